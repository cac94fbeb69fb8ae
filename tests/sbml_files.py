"""Writes small SBML models for the tests, from formulas in libSBML's infix notation."""

import math
import re
from functools import cached_property
from pathlib import Path

import libsbml
from sympy import Symbol

from hybridrd_spec import compile_model
from hybridrd_spec.sbml import import_sbml
from hybridrd_spec.spec import parse_model
from hybridrd_spec.symbolic import build_network
from hybridrd_spec.symbolic.mean_field import reaction_terms
from hybridrd_spec.symbolic.numeric import context, value_at


def _math(element, formula):
    if formula is not None:
        settings = libsbml.L3ParserSettings()
        settings.setModel(element.getModel())  # so that a declared `time` or `pi` is a name
        parsed = libsbml.parseL3FormulaWithSettings(formula.replace("TIME", "CLOCK"), settings)
        assert parsed is not None, libsbml.getLastParseL3Error()
        pending = [parsed]
        while pending:
            node = pending.pop()
            if node.getType() == libsbml.AST_NAME and node.getName() == "CLOCK":
                node.setType(libsbml.AST_NAME_TIME)
            pending += map(node.getChild, range(node.getNumChildren()))
        element.setMath(parsed)


def _set(element, attributes):
    for key, value in attributes.items():
        if value is not None:
            getattr(element, f"set{key[0].upper()}{key[1:]}")(value)


def _reaction(model, name, equation, law, options=None):
    options, reaction = dict(options or {}), model.createReaction()
    local = options.pop("local", {})
    _set(reaction, {"id": name, "reversible": "<->" in equation, "fast": False, **options})
    written = set()
    for side, create in zip(re.split("<?->", equation), (reaction.createReactant, reaction.createProduct), strict=True):
        for *count, species in filter(None, map(str.split, side.split("+"))):
            reference, count = create(), "".join(count) or "1"
            _set(reference, {"species": species, "constant": not count.isidentifier()})
            if not count.isidentifier():
                reference.setStoichiometry(float(count))
            elif model.getLevel() == 2:
                _math(reference.createStoichiometryMath(), count)
            else:
                reference.setId(count)
            written.add(species)
    if law is not None:
        kinetics = reaction.createKineticLaw()
        _math(kinetics, law)
        for key, value in local.items():
            create = kinetics.createLocalParameter if model.getLevel() == 3 else kinetics.createParameter
            _set(create(), {"id": key, "value": value})
        for species in sorted(set(re.findall(r"\w+", law)) - written - set(local)):
            if model.getSpecies(species):
                reaction.createModifier().setSpecies(species)


def _event(model, name, trigger, assignments, options=None):
    options, event = dict(options or {}), model.createEvent()
    _set(event, {"id": name, "useValuesFromTriggerTime": options.pop("early", True)})
    for key, create in (("delay", event.createDelay), ("priority", event.createPriority)):
        if key in options:
            _math(create(), options.pop(key))
    _set(event.createTrigger(), {"initialValue": True, "persistent": True, **options})
    _math(event.getTrigger(), trigger)
    for variable, formula in assignments.items():
        assignment = event.createEventAssignment()
        assignment.setVariable(variable)
        _math(assignment, formula)


def _unit(model, name, parts):
    """Each part is a kind, a power of ten, and maybe an exponent."""
    definition = model.createUnitDefinition()
    definition.setId(name)
    for kind, scale, *exponent in parts:
        values = {"scale": scale, "exponent": exponent[0] if exponent else 1, "multiplier": 1}
        _set(definition.createUnit(), {"kind": libsbml.UnitKind_forName(kind), **values})


def sbml(level=(3, 2), unit="item", **parts):
    """By default: 10 items of A and none of B in a compartment C of size 2, and k = 3. TIME is the time."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    _set(model, parts.get("model", {}))
    for name, entry in parts.get("units", {}).items():
        _unit(model, name, entry)
    for name, entry in parts.get("compartments", {"C": 2}).items():
        entry = entry if isinstance(entry, dict) else {"size": entry}
        _set(model.createCompartment(), {"id": name, "constant": False, **entry})
    for name, entry in parts.get("species", {"A": 10, "B": 0}).items():
        entry = entry if isinstance(entry, dict) else {"initialAmount": entry, "hasOnlySubstanceUnits": True}
        flags = dict.fromkeys(("hasOnlySubstanceUnits", "boundaryCondition", "constant"), False)
        _set(model.createSpecies(), {"id": name, "compartment": "C", "substanceUnits": unit, **flags, **entry})
    for name, value in parts.get("parameters", {"k": 3}).items():
        _set(model.createParameter(), {"id": name, "value": value, "constant": name.startswith("factor")})
    for name, formula in parts.get("functions", {}).items():
        _set(function := model.createFunctionDefinition(), {"id": name})
        _math(function, formula)
    for key, create, target in (
        ("starts", model.createInitialAssignment, "symbol"),
        ("rules", model.createAssignmentRule, "variable"),
        ("rates", model.createRateRule, "variable"),
    ):
        for name, formula in parts.get(key, {}).items():
            _set(element := create(), {target: name})
            _math(element, formula)
    for key, create in (("algebraic", model.createAlgebraicRule), ("constraint", model.createConstraint)):
        if key in parts:
            _math(create(), parts[key])
    for number, reaction in enumerate(parts.get("reactions", []), 1):
        _reaction(model, f"R{number}", *reaction)
    for number, event in enumerate(parts.get("events", []), 1):
        _event(model, f"E{number}", *event)
    return libsbml.writeSBMLToString(document)


class Rates:
    """The rates of a model, straight from its network: generating a module for each test would be slow."""

    def __init__(self, model):
        self.model, self.network = model, build_network(model)

    def _value(self, expression, t, given):
        builtins, volume = self.network.builtins, math.prod(spacing for _, spacing in self.model.lattice)
        point = {Symbol(name): value for name, value in (self.model.values | given).items()}
        point |= {builtins.t: t, builtins.volume: volume}
        value = value_at(expression, {symbol: context.mpf(value) for symbol, value in point.items()})
        return math.nan if value is None else float(value)

    def slopes(self, t=0.0, **densities):
        return {name: self._value(term, t, densities) for name, term in reaction_terms(self.network).items()}

    def propensities(self, t=0.0, **counts):
        return [
            self._value(reaction.factor, t, counts)
            * math.prod(math.perm(counts[name], order) for name, order in reaction.factorials.items())
            * all(counts[name] >= needed for name, needed in reaction.reactants.items())
            for reaction in self.network.reactions
        ]


class Imported(Rates):
    def __init__(self, folder, xml, **conversion):
        """`xml` is a file's content, or its path."""
        path = xml if isinstance(xml, Path) else folder / "model.xml"
        if path is not xml:
            path.write_bytes(xml if isinstance(xml, bytes) else xml.encode())
        self.text, notes = import_sbml(path, **conversion)
        self.notes = "\n".join(notes)
        super().__init__(parse_model(self.text))

    @cached_property
    def module(self):
        return compile_model(self.model)

    def course(self, t_end, save_every=1):
        result = self.module.simulate(t_end=t_end, save_every=save_every, method="pde", progress=False)
        return {name: result[name][0] for name in (*self.model.variables, *self.model.observables)}
