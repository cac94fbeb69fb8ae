"""`hybridrd plot`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hybridrd_spec.cli import _running as options


def command(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result file (.nc).", show_default=False)],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help=".png, .pdf, .svg or an animated .gif. By default RESULT as .png."
        ),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="totals, profile, spacetime, field or sweep. By default, what suits."),
    ] = None,
    species: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="What to draw, such as N,M: species, fields, observables or parameters."),
    ] = None,
    run: Annotated[
        str | None, typer.Option(metavar="N", help="The run to draw, counted from 0, or mean for their mean.")
    ] = None,
    time: Annotated[str | None, typer.Option(metavar="LIST", help="The times to draw, such as 10,20.")] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Pick a point of a sweep, or a slice such as z=4. Repeatable."),
    ] = None,
) -> None:
    """Draw or animate a result."""
    from hybridrd_spec.plots import plot
    from hybridrd_spec.plots.files import default_picture

    output = output or default_picture(result)
    plot(
        result,
        output,
        kind=kind,
        species=None if species is None else [name.strip() for name in species.split(",")],
        run=int(run) if run and run.isdecimal() else run,
        time=None if time is None else options.parse_numbers(time, "--time"),
        at=options.parse_assignments("--at", at, "z=4"),
    )
    print(f"The picture is in {output}.", file=sys.stderr)
