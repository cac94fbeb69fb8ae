"""From an SBML file to the text of a model file with the same meaning, or to a list of what stands in the way."""

from pathlib import Path
from typing import Any

import libsbml
import sympy as sp

from hybridrd_spec._errors import UsageError
from hybridrd_spec.sbml.document import read_document
from hybridrd_spec.sbml.events import read_events
from hybridrd_spec.sbml.findings import Findings, Inexpressible
from hybridrd_spec.sbml.layout import Draft, Layout
from hybridrd_spec.sbml.reactions import Reactions
from hybridrd_spec.sbml.signs import Signs
from hybridrd_spec.sbml.symbols import Symbols
from hybridrd_spec.spec import ModelError, limits, parse_model
from hybridrd_spec.spec.decoding import as_windows_text
from hybridrd_spec.spec.diagnostics import listing, quoted
from hybridrd_spec.symbolic import build_network


def import_sbml(path: Path) -> tuple[str, list[str]]:
    """The YAML text, and notes for the user."""
    findings = Findings(f"cannot import {as_windows_text(str(path))}")
    document = read_document(path, findings)
    model = document.getModel()
    _refuse_continuous_rules(model, findings)
    findings.stop_if_refused()
    symbols = Symbols(model, findings)
    draft = Draft(model.getId() or as_windows_text(path.stem), model.getName())
    _add_parameters(draft, symbols)
    _add_species(draft, symbols)
    draft.events = read_events(model, symbols)
    _add_reactions(draft, model, symbols)
    _add_observables(draft, symbols)
    findings.stop_if_refused()
    _add_remarks(draft, model, symbols)
    notes = list(findings.notes)
    text = Layout(draft).text(as_windows_text(path.name), notes)
    try:
        build_network(parse_model(text, name="the translation"))
    except ModelError as error:
        raise UsageError(f"{findings.heading}: it holds what a model file does not allow.\n{error}") from None
    return text, notes


def _refuse_continuous_rules(model: Any, findings: Findings) -> None:
    for rule in model.getListOfRules():
        if rule.isRate() and rule.isSetMath():
            cause = "it makes a quantity change continuously, and import does not turn that into a field"
            findings.refuse(f"rate rule for {quoted(rule.getVariable())}", cause)
        elif rule.isAlgebraic() and rule.isSetMath():
            cause = "equations that must be solved during a run are not supported; write it as an assignment rule"
            findings.refuse(f"algebraic rule on line {rule.getLine()}", cause)


def _add_parameters(draft: Draft, symbols: Symbols) -> None:
    for name in symbols.stated:
        kind = "compartment" if name in symbols.compartments else "parameter"
        with symbols.findings.at(
            f"assignment rule for {quoted(name)}" if name in symbols.rules else f"{kind} {quoted(name)}"
        ):
            if not symbols.has_value(name):
                if kind == "parameter" and name not in symbols.references:
                    symbols.findings.note(f"the parameter {quoted(name)} has no value and no use, and is left out")
            elif symbols.is_parameter(name):
                if symbols.value(definition := symbols.definition(name)) is None or definition is -sp.oo:
                    raise Inexpressible("its value is not a finite real number")
                draft.parameters[name] = definition


def _add_species(draft: Draft, symbols: Symbols) -> None:
    names = [name for name in symbols.species if name not in symbols.rules]
    if not names:
        symbols.findings.refuse("the model", "it has no species" + " but those that rules set" * bool(symbols.species))
    for name in names:
        with symbols.findings.at(f"species {quoted(name)}"):
            draft.species[name] = symbols.initial_amount(name)
            amount = symbols.value(draft.species[name])
            if amount is None or not 0 <= amount <= limits.COUNT:
                shown = "not a number" if amount is None else f"{float(amount):g}"
                raise Inexpressible(f"its initial amount is {shown}, and a count lies between 0 and 2^53")
            draft.fractional |= not float(amount).is_integer()
            if symbols.is_held(name):
                draft.held.add(name)
                if not float(amount).is_integer():
                    symbols.findings.note("ssa rounds amounts at random in each run, those of constant species too")
            species = symbols.species[name]
            if (
                species.getConstant()
                and not species.getHasOnlySubstanceUnits()
                and symbols.has_value(species.getCompartment())
            ):
                purpose = "it is a constant concentration, but the size of its compartment"
                symbols.require_fixed(symbols.size_for(name, symbols.now), purpose)


def _add_reactions(draft: Draft, model: Any, symbols: Symbols) -> None:
    new_values: dict[str, list[sp.Expr]] = {}
    for event in draft.events:
        for name, value in event.values.items():
            if name in draft.parameters:
                new_values.setdefault(name, []).append(value)
            elif name in draft.species and not symbols.varying_behind(value) and (symbols.value(value) or 0) < 0:
                symbols.findings.refuse(f"event {quoted(event.label)}", f"it gives {quoted(name)} a negative amount")
    with symbols.findings.at("the events"):
        reactions = Reactions(model, symbols, Signs(symbols, new_values))
        for name in symbols.reactions:
            with symbols.findings.at(f"reaction {quoted(name)}"):
                if directions := reactions.directions(name):
                    draft.reactions[name] = directions
                else:
                    symbols.findings.note(f"the reaction {quoted(name)} changes no species, and is left out")


def _add_observables(draft: Draft, symbols: Symbols) -> None:
    """Whatever a rule or an event sets, if it is not among the species, so that its course can be seen."""
    for name in (*symbols.species, *symbols.stated):
        if name in symbols.rules or (name in symbols.set_by_events and name in draft.parameters):
            with symbols.findings.at(f"assignment rule for {quoted(name)}"):
                size = symbols.size_for(name, symbols.now) if name in symbols.species else 1
                draft.observables[name] = symbols.now(name) * size


def _add_remarks(draft: Draft, model: Any, symbols: Symbols) -> None:
    findings = symbols.findings
    for element in (*model.getListOfParameters(), *symbols.species.values(), *symbols.reactions.values()):
        if element.getName() != element.getId():
            draft.remarks[element.getId()] = element.getName()
    draft.remarks |= dict.fromkeys(symbols.compartments, "size of a compartment")
    for reaction, names in symbols.locals.items():
        draft.remarks |= {node.name: f"local to {reaction}" for node in names.values()}
    if len(symbols.compartments) > 1:
        for name, species in symbols.species.items():
            draft.remarks[name] = f"{draft.remarks.get(name, '')} in {species.getCompartment()}"
    for old, new in draft.renamed().items():
        findings.note(f"{quoted(old)} is renamed {quoted(new)}, because the model also reads the time")
    if model.getNumConstraints():
        findings.note("constraints are left out: they change no value, but nothing here checks them")
    if "volume" in (*draft.parameters, *draft.species):
        findings.note("the id 'volume' hides the volume of a box, so events, observables and N - 1 take that as 1")
    if in_moles := [quoted(name) for name in draft.species if _is_in_moles(symbols.species[name], model)]:
        which = listing(in_moles, "and") if len(in_moles) < min(4, len(draft.species)) else "the species"
        findings.note(
            f"the file measures {which} in moles, and no unit is converted: hybrid and ssa take an amount of 1 "
            "for one particle"
        )


def _is_in_moles(species: Any, model: Any) -> bool:
    unit = species.getSubstanceUnits() or (model.getSubstanceUnits() if model.getLevel() > 2 else "substance")
    if definition := model.getUnitDefinition(unit):
        return any(part.getKind() == libsbml.UNIT_KIND_MOLE for part in definition.getListOfUnits())
    return unit in ("mole", "substance")
