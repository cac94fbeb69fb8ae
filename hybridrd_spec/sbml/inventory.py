"""The elements of an SBML model by their ids, and what sets each."""

import math
from collections.abc import Container, Iterable
from typing import Any

from hybridrd_spec.spec.tree import Node


def unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _with_math(elements: Iterable[Any]) -> list[Any]:
    """Level 3 Version 2 lets math be left out, and then the element does nothing."""
    return [element for element in elements if element.isSetMath()]


def assignments_of(event: Any) -> list[Any]:
    triggered = event.isSetTrigger() and event.getTrigger().isSetMath()
    return _with_math(event.getListOfEventAssignments()) if triggered else []


class Inventory:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.species = {species.getId(): species for species in model.getListOfSpecies()}
        self.compartments = {compartment.getId(): compartment for compartment in model.getListOfCompartments()}
        self.reactions = {reaction.getId(): reaction for reaction in model.getListOfReactions()}
        self.rules = {rule.getVariable(): rule for rule in _with_math(model.getListOfRules()) if rule.isAssignment()}
        self.rate_rules = {rule.getVariable(): rule for rule in _with_math(model.getListOfRules()) if rule.isRate()}
        self.starts = {entry.getSymbol(): entry for entry in _with_math(model.getListOfInitialAssignments())}
        self.set_by_events = {entry.getVariable() for e in model.getListOfEvents() for entry in assignments_of(e)}
        # Everything that may become a parameter, with its stated value.
        self.stated: dict[str, float] = {
            name: compartment.getSize() if compartment.isSetSize() else math.nan
            for name, compartment in self.compartments.items()
        }
        self.stated |= {parameter.getId(): _value_of(parameter) for parameter in model.getListOfParameters()}
        self.references = {
            reference.getId(): reference
            for reaction in self.reactions.values()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if reference.isSetId() and model.getLevel() > 2
        }
        self.stated |= {name: reference.getStoichiometry() for name, reference in self.references.items()}
        self.reactions_of: dict[str, list[str]] = {name: [] for name in self.species}  # that take or make it
        for name, reaction in self.reactions.items():
            for species in {
                own.getSpecies() for own in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            }:
                self.reactions_of[species].append(name)
        self.locals = self._name_locals()
        self._taken = {*self.stated, *self.species, *self.reactions}

    def _name_locals(self) -> dict[str, dict[str, Node]]:
        """A local parameter keeps its id unless another thing has it too."""
        found = [
            (name, parameter)
            for name, reaction in self.reactions.items()
            if (law := reaction.getKineticLaw())
            for parameter in map(law.getParameter, range(law.getNumParameters()))
        ]
        owners = dict.fromkeys((*self.stated, *self.species, *self.reactions), 1)
        for _, parameter in found:
            owners[parameter.getId()] = owners.get(parameter.getId(), 0) + 1
        names: dict[str, dict[str, Node]] = {name: {} for name in self.reactions}
        for reaction, parameter in found:
            own = parameter.getId()
            name = own if owners[own] == 1 else unused(f"{reaction}_{own}", owners)
            owners.setdefault(name, 1)
            names[reaction][own] = Node("name", name=name)
            self.stated[name] = _value_of(parameter)
        return names

    def new_name(self, wanted: str) -> str:
        """For something that the translation adds."""
        name = unused(wanted, self._taken)
        self._taken.add(name)
        return name

    def has_value(self, name: str) -> bool:
        return name in self.rules or name in self.starts or not math.isnan(self.stated[name])

    def has_law(self, name: str) -> bool:
        law = self.reactions[name].getKineticLaw() if name in self.reactions else None
        return law is not None and law.isSetMath()

    def is_held(self, name: str) -> bool:
        """Whether reactions leave this species alone."""
        return bool(self.species[name].getBoundaryCondition() or self.species[name].getConstant())


def _value_of(parameter: Any) -> float:
    return parameter.getValue() if parameter.isSetValue() else math.nan
