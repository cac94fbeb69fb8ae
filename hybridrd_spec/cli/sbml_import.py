"""`hybridrd import`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hybridrd_spec.cli._running import parse_number


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The SBML file, of Level 2 or 3.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="The model file to write; by default <stem>.yaml, here.")
    ] = None,
    particles: Annotated[
        bool, typer.Option("--particles", help="Convert amounts to molecules by the file's units, for ssa and hybrid.")
    ] = False,
    scale: Annotated[
        str | None,
        typer.Option(metavar="N", help="Convert to particles with N in one unit of amount, whatever the units say."),
    ] = None,
) -> None:
    """Translate SBML into a model file, to which you can add a domain and diffusion."""
    from hybridrd_spec.sbml import import_sbml
    from hybridrd_spec.sbml.output import YAML_SEAL, write_translation

    per_unit = None if scale is None else parse_number(scale, "--scale")
    text, notes = import_sbml(file, particles=particles, scale=per_unit)
    path = output or Path(f"{file.stem}.yaml")
    write_translation(path, text, YAML_SEAL)
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
    print(path)
    print(f"Next: hybridrd run {path} --t-end TIME", file=sys.stderr)
