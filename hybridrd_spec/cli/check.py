"""`hybridrd check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Model files.")]) -> None:
    """Validate models, warn of likely mistakes, and hold the derived terms against 'expect'."""
    raise typer.Exit(max(_check(path) for path in models))


def _check(path: Path) -> int:
    from hybridrd_spec.spec import ModelError, load_model
    from hybridrd_spec.spec.diagnostics import printable

    try:
        model = load_model(path)
        # SymPy is imported only now, so that a file with errors gets its answer sooner.
        from hybridrd_spec.symbolic import advice, build_network, expect

        network = build_network(model)
        mismatches = expect.mismatches(model, network)
    except ModelError as error:
        print(error, end="\n\n", file=sys.stderr)
        return error.exit_status
    warnings = advice.advise(model, network)
    for message in (*warnings, *mismatches):
        print(message, end="\n\n", file=sys.stderr)
    facts = [f"{len(model.species)} species", _count(len(model.reactions), "reaction")]
    if model.fields:
        facts.insert(1, _count(len(model.fields), "field"))
    if model.expect:
        facts.append(f"{len(model.expect) - len(mismatches)} of {_count(len(model.expect), 'term')} as expected")
    if warnings:
        facts.append(_count(len(warnings), "warning"))
    print(f"{printable(str(path))}: {'failed' if mismatches else 'ok'} ({', '.join(facts)})", flush=True)
    return 1 if mismatches else 0


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
