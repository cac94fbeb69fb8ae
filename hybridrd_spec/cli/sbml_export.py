"""`hybridrd export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="The model file.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="The SBML file to write; by default <stem>.xml, here.")
    ] = None,
) -> None:
    """Write a model's reaction network as SBML, and say what that leaves out."""
    from hybridrd_spec.sbml import export_sbml
    from hybridrd_spec.sbml.output import XML_SEAL, write_translation
    from hybridrd_spec.spec import load_model
    from hybridrd_spec.spec.diagnostics import printable

    text, notes = export_sbml(load_model(model))
    path = output or Path(f"{model.stem}.xml")
    write_translation(path, text, XML_SEAL)
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    print(path)
