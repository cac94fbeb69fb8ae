"""`hybridrd new`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The model file to write. It must not exist yet.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="Copy this bundled model; see 'hybridrd models'.")
    ] = None,
) -> None:
    """Start a model: write a commented one that runs as it is, or copy a bundled one with its data files."""
    from hybridrd_spec.spec.library import start_model

    for path in start_model(file, source):
        print(f"wrote {path}")
    print(f"Next: hybridrd run {file}", file=sys.stderr)
