"""Spots a number with a unit on the command line. It is converted later, when the model is known."""

import re

import typer

_NUMBER_AND_UNIT = re.compile(r"\s*[-+−]?\.?[0-9](?>[0-9_.]*(?:[eE][-+−]?[0-9]+)?)[^,=]*?[^\W\d_][^,=]*")


def has_unit(text: str) -> bool:
    return _NUMBER_AND_UNIT.fullmatch(text) is not None


def time_or_quantity(text: str) -> float | str:
    try:
        return text if has_unit(text) else float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a number.") from None
