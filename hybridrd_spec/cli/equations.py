"""`hybridrd equations`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    text = "text"
    latex = "latex"
    json = "json"


def command(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="The model file.")],
    format: Annotated[Format, typer.Option("--format", help="Plain text, a LaTeX document or JSON.")] = Format.text,
) -> None:
    """Print the propensities, stoichiometry, reaction terms, PDE and conservation laws of a model."""
    from hybridrd_spec.spec import load_model

    loaded = load_model(model)

    from hybridrd_spec.symbolic import as_json, build_network, equations_text, latex

    writers = {Format.text: equations_text, Format.latex: latex.equations_latex, Format.json: as_json.equations_json}
    print(writers[format](build_network(loaded)), end="")
