"""A rate rule for a concentration, in a compartment whose size follows an assignment rule.

The rate of the amount would need that of the size, which may even jump. So the concentration gets a name of its own.
"""

from typing import Any

import libsbml

from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.sbml.symbols import Symbols
from hybridrd_spec.spec.diagnostics import quoted


def separate_concentrations(symbols: Symbols) -> bool:
    """Rewrites the SBML model. Returns whether it has changed."""
    names = []
    for name in symbols.rate_rules:
        with symbols.findings.at(f"rate rule for {quoted(name)}"):
            names += [name] * _is_in_moving_compartment(name, symbols)
    for name in names:
        with symbols.findings.at(f"rate rule for {quoted(name)}"):
            _separate(name, symbols.new_name(f"{name}_concentration"), symbols)
    symbols.findings.stop_if_refused()
    return bool(names)


def _is_in_moving_compartment(name: str, symbols: Symbols) -> bool:
    if name not in symbols.species or not symbols.is_concentration(name):
        return False
    home = symbols.species[name].getCompartment()
    if home not in symbols.rules or symbols.is_parameter(home):
        return False
    if symbols.varying_behind(symbols.rule(home)) & symbols.set_by_events:
        raise Inexpressible(
            f"the size of {quoted(home)} changes both by itself and through events, so it is not clear whether an "
            "event keeps the amount or the concentration"
        )
    return True


def _name_node(name: str) -> Any:
    node = libsbml.ASTNode(libsbml.AST_NAME)
    node.setName(name)
    return node


def _separate(name: str, concentration: str, symbols: Symbols) -> None:
    model, species = symbols.model, symbols.species[name]
    parameter = model.createParameter()
    parameter.setId(concentration)
    parameter.setConstant(False)
    if name in symbols.starts:
        symbols.starts[name].setSymbol(concentration)
    elif species.isSetInitialConcentration():
        parameter.setValue(species.getInitialConcentration())
    elif species.isSetInitialAmount():
        _start_from_amount(concentration, species, symbols)
    symbols.rate_rules[name].setVariable(concentration)
    for event in model.getListOfEvents():
        if assignment := event.getEventAssignment(name):
            assignment.setVariable(concentration)
    rule = model.createAssignmentRule()
    rule.setVariable(name)
    rule.setMath(_name_node(concentration))


def _start_from_amount(concentration: str, species: Any, symbols: Symbols) -> None:
    if symbols.model.getLevel() == 2 and symbols.model.getVersion() == 1:
        raise Inexpressible("Level 2 Version 1 cannot start it from an amount; give its initial concentration")
    amount, quotient = libsbml.ASTNode(libsbml.AST_REAL), libsbml.ASTNode(libsbml.AST_DIVIDE)
    amount.setValue(species.getInitialAmount())
    quotient.addChild(amount)
    quotient.addChild(_name_node(species.getCompartment()))
    start = symbols.model.createInitialAssignment()
    start.setSymbol(concentration)
    start.setMath(quotient)
