"""From an SBML file to the text of a model file with the same meaning, or to a list of what stands in the way."""

import math
import os
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from hybridrd_spec._errors import UsageError
from hybridrd_spec.sbml.concentrations import separate_concentrations
from hybridrd_spec.sbml.counting import choose_counting
from hybridrd_spec.sbml.document import read_document
from hybridrd_spec.sbml.draft import Draft
from hybridrd_spec.sbml.drafting import fill_draft
from hybridrd_spec.sbml.findings import Findings
from hybridrd_spec.sbml.layout import Layout
from hybridrd_spec.sbml.remarks import add_remarks
from hybridrd_spec.sbml.symbols import Symbols
from hybridrd_spec.spec import ModelError, parse_model
from hybridrd_spec.spec.decoding import as_windows_text
from hybridrd_spec.spec.diagnostics import quoted
from hybridrd_spec.symbolic import build_network


def import_sbml(
    path: str | os.PathLike[str], *, particles: bool = False, scale: float | None = None
) -> tuple[str, list[str]]:
    """The text of a model file, and notes for the user.

    particles: converts amounts to molecules by the file's own units, so that `ssa` and `hybrid` mean something.
    scale: does so with this many particles in one unit of amount, whatever the file's units are.
    """
    _check_conversion(particles, scale)
    translate = partial(_translate, Path(path), particles, None if scale is None else float(scale))
    try:
        return translate(follows_negatives=True)
    except ModelError:
        # The rate of a field is one formula, which may be too long where many reactions meet.
        try:
            return translate(follows_negatives=False)
        except ModelError as error:
            raise UsageError(f"{_heading(Path(path))}: it holds what a model file does not allow.\n{error}") from None


def _heading(path: Path) -> str:
    return f"cannot import {as_windows_text(str(path))}"


def _translate(path: Path, particles: bool, scale: float | None, follows_negatives: bool) -> tuple[str, list[str]]:
    findings = Findings(_heading(path))
    source = read_document(path, findings)
    model = source.document.getModel()
    _refuse_equations(model, findings)
    counting = choose_counting(model, findings, particles, scale)
    symbols = Symbols(model, findings, counting)
    if separate_concentrations(symbols):
        symbols = Symbols(model, findings, counting)
    draft = Draft(model.getId() or as_windows_text(path.stem), model.getName())
    # Where submodels are joined, any reaction may have taken the place of a parameter.
    fill_draft(draft, symbols, follows_negatives, observes_rates=source.had_submodels)
    add_remarks(draft, symbols)
    notes = list(findings.notes)
    text = Layout(draft).text(as_windows_text(path.name), notes)
    build_network(parse_model(text, name="the translation"))
    return text, notes


def _check_conversion(particles: object, scale: object) -> None:
    if not isinstance(particles, bool):
        raise UsageError(f"particles must be True or False, not {particles!r}; a number of particles is a scale")
    if scale is not None and (
        isinstance(scale, bool) or not isinstance(scale, Real) or not 0 < float(scale) < math.inf
    ):
        raise UsageError(f"the scale is the particles in one unit of amount: a finite number above 0, not {scale!r}")


def _refuse_equations(model: Any, findings: Findings) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic() and rule.isSetMath():
            cause = "equations that must be solved during a run are not supported; write it as an assignment rule"
            findings.refuse(f"algebraic rule on line {rule.getLine()}", cause)
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            cause = "a fast reaction is an equilibrium, not a rate; give it a large rate instead"
            findings.refuse(f"reaction {quoted(reaction.getId())}", cause)
    findings.stop_if_refused()
