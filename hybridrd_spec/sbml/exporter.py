"""From a model to SBML Level 3 Version 2: the reaction network of one box, in counts."""

import re
import unicodedata
from typing import Any
from xml.sax.saxutils import escape

import libsbml
import sympy as sp

from hybridrd_spec._errors import HybridrdError
from hybridrd_spec.sbml.annotation import write_mean_field
from hybridrd_spec.sbml.findings import Findings, Inexpressible
from hybridrd_spec.sbml.laws import falling_factorial, vanishes_below
from hybridrd_spec.sbml.mathml_writer import MathWriter
from hybridrd_spec.sbml.one_box import box_volume, left_out, mean_initial_count
from hybridrd_spec.sbml.symbols import unused
from hybridrd_spec.spec import Model
from hybridrd_spec.spec.diagnostics import listing, quoted
from hybridrd_spec.symbolic import build_network
from hybridrd_spec.symbolic.network import Event, Reaction, Species
from hybridrd_spec.symbolic.printer import Printer, decimal_form

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_JUST_BEYOND = 1 + sp.Rational(1, 10**13)  # `until` holds for a repeat that misses it by a rounding error


def export_sbml(model: Model) -> tuple[str, list[str]]:
    """The XML text, and notes on what it leaves out."""
    exporter = _Exporter(model)
    return exporter.text(), list(exporter.findings.notes)


def _ascii_id(name: str) -> str:
    """λ becomes lambda, and é becomes e."""
    letters = []
    for character in unicodedata.normalize("NFKD", name):
        if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
            word = greek[2].lower().replace("lamda", "lambda")
            letters.append(word if greek[1] == "SMALL" else word.capitalize())
        elif not unicodedata.combining(character):
            letters.append(character)
    return re.sub(r"^(?=\d|$)", "_", "_".join(re.findall(r"\w+", "".join(letters), re.ASCII)))


def _xml_text(text: str) -> str:
    return _NOT_XML.sub(" ", text)


class _IdPrinter(Printer):
    def __init__(self, ids: dict[str, str]) -> None:
        super().__init__()
        self._ids = ids

    def name(self, name: str) -> str:
        return self._ids.get(name, name)


class _Exporter:
    def __init__(self, model: Model) -> None:
        self.model, self.network = model, build_network(model)
        self.findings = Findings(f"cannot export {quoted(model.name)}")
        network, builtins = self.network, self.network.builtins
        names = [*network.parameters, *model.species]
        self.taken = {name for name in names if name.isascii()}
        self.ids = {name: name if name.isascii() else self._new_id(name) for name in names}
        self.box = self._new_id("box")
        self.ids[builtins.volume.name] = self.box
        self.math = MathWriter(self.ids, builtins.t)
        self.geometry = dict(zip(builtins.spacing, network.spacing, strict=True))
        if not network.shape:
            self.geometry[builtins.volume] = sp.S.One
        self.set_by_events = {name for event in network.events for name in (*event.parameters, *event.species)}
        # The initial value of each parameter that changes during a run, in those that do not.
        self.at_start: dict[sp.Symbol, sp.Expr] = {}
        for name, value in network.parameters.items():
            if name in self.set_by_events or value.free_symbols & self.at_start.keys():
                self.at_start[sp.Symbol(name)] = value.xreplace(self.at_start)
        self.averaged: dict[str, float] = {}  # the mean initial count of each species that varies in space
        self.document = libsbml.SBMLDocument(3, 2)
        self.sbml = self.document.createModel()

    def _new_id(self, name: str) -> str:
        found = unused(_ascii_id(name), self.taken)
        self.taken.add(found)
        return found

    def _identify(self, element: Any, id_: str, name: str) -> None:
        element.setId(id_)
        if name != id_:
            # libSBML leaves an ampersand as it is if it looks like the start of an entity.
            element.setName(_xml_text(name).replace("&", "&amp;"))

    def _formula(self, expression: sp.Basic) -> Any:
        return self.math(expression.xreplace(self.geometry))

    def text(self) -> str:
        network, findings = self.network, self.findings
        for note in left_out(self.model, network):
            findings.note(note)
        self._add_frame()
        for name, value in network.parameters.items():
            with findings.at(f"parameter {quoted(name)}"):
                self._add_parameter(name, value)
        for species in network.species:
            with findings.at(f"species {quoted(species.name)}"):
                self._add_species(species)
        if means := [f"{mean:g} for {quoted(name)}" for name, mean in self.averaged.items()]:
            findings.note(f"a species that varies in space starts at its mean count per box: {listing(means, 'and')}")
        for name, value in network.observables.items():
            with findings.at(f"observable {quoted(name)}"):
                self._add_observable(name, value)
        for number, reaction in enumerate(network.reactions, 1):
            with findings.at(f"reaction {quoted(reaction.name)}"):
                self._add_reaction(number, reaction)
        for number, event in enumerate(network.events, 1):
            with findings.at(f"event {number}"):
                self._add_event(number, event)
        findings.stop_if_refused()
        if respelled := [f"{name} is {self.ids[name]}" for name in self.ids if not name.isascii()]:
            findings.note(f"SBML ids are ASCII, so {listing(respelled, 'and')}")
        self._validate()
        return libsbml.writeSBMLToString(self.document)

    def _validate(self) -> None:
        for category in (libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, libsbml.LIBSBML_CAT_MODELING_PRACTICE):
            self.document.setConsistencyChecks(category, False)
        self.document.checkConsistency()
        for error in map(self.document.getError, range(self.document.getNumErrors())):
            if error.isError() or error.isFatal():
                raise HybridrdError(f"{self.findings.heading}: libSBML rejects the result. {error.getMessage()}")

    def _add_frame(self) -> None:
        self._identify(self.sbml, self._new_id(self.network.name), self.network.name)
        if description := self.network.description:
            self.sbml.setNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{escape(_xml_text(description))}</p>')
        self.sbml.setSubstanceUnits("item")
        self.sbml.setExtentUnits("item")
        box = self.sbml.createCompartment()
        box.setId(self.box)
        box.setConstant(True)
        box.setSpatialDimensions(len(self.network.shape) or 3)
        box.setSize(float(box_volume(self.model)))
        if (volume := sp.Mul(*self.network.spacing)).free_symbols:
            self._assign_at_start(self.box, volume)

    def _assign_at_start(self, id_: str, value: sp.Expr) -> None:
        assignment = self.sbml.createInitialAssignment()
        assignment.setSymbol(id_)
        assignment.setMath(self._formula(value))

    def _assign_always(self, id_: str, value: sp.Expr) -> None:
        rule = self.sbml.createAssignmentRule()
        rule.setVariable(id_)
        rule.setMath(self._formula(value))

    def _add_parameter(self, name: str, value: sp.Expr) -> None:
        parameter = self.sbml.createParameter()
        self._identify(parameter, self.ids[name], name)
        parameter.setConstant(sp.Symbol(name) not in self.at_start)
        if followed := sorted(quoted(symbol.name) for symbol in value.free_symbols & self.at_start.keys()):
            if name in self.set_by_events:
                raise Inexpressible(
                    f"it follows {listing(followed, 'and')} until an event sets it, and SBML cannot end a rule"
                )
            self._assign_always(self.ids[name], value)
            return
        parameter.setValue(self.model.values[name])
        if not _is_decimal(value) and value is not sp.oo:
            self._assign_at_start(self.ids[name], value)

    def _add_species(self, species: Species) -> None:
        element, initial = self.sbml.createSpecies(), species.initial
        self._identify(element, self.ids[species.name], species.name)
        element.setCompartment(self.box)
        element.setHasOnlySubstanceUnits(True)
        element.setBoundaryCondition(species.constant)
        element.setConstant(species.constant and species.name not in self.set_by_events)
        count = initial.count if initial.where is None and initial.table is None else None
        if count is not None and not count.free_symbols & set(self.network.builtins.position):
            count = count.xreplace(self.geometry)
            if _is_decimal(count):
                element.setInitialAmount(float(count))
            else:
                self._assign_at_start(self.ids[species.name], count)
            return
        element.setInitialAmount(mean := mean_initial_count(self.model, species.name))
        if self.network.shape:
            self.averaged[species.name] = mean

    def _add_observable(self, name: str, value: sp.Expr) -> None:
        if value.free_symbols & set(self.network.builtins.position):
            self.findings.note(f"the observable {quoted(name)} depends on position, and is left out")
        elif name not in self.ids or value.xreplace(self.geometry) != sp.Symbol(name):
            parameter = self.sbml.createParameter()
            self._identify(parameter, self._new_id(name), name)
            parameter.setConstant(False)
            self._assign_always(parameter.getId(), value)

    def _law(self, reaction: Reaction) -> sp.Expr:
        factorials = (falling_factorial(sp.Symbol(name), order) for name, order in reaction.factorials.items())
        law, needs, unguarded = sp.Mul(reaction.factor, *factorials), [], []
        for name, count in reaction.reactants.items():
            if vanishes_below(law, name, count, lambda e: e.is_Symbol and self.model.values.get(e.name, 0) > 0):
                continue
            if reaction.change.get(name) == -count:
                unguarded.append(f"{count} of {quoted(name)}")
            else:
                # SBML would not wait for a reactant that the reaction gives back.
                needs.append(sp.Symbol(name) >= count)
        if unguarded:
            self.findings.note(
                f"the law of {quoted(reaction.name)} is not zero with fewer than {listing(unguarded)}; "
                "another simulator may let that count turn negative"
            )
        return sp.Piecewise((law, sp.And(*needs)), (0, True))

    def _add_reaction(self, number: int, reaction: Reaction) -> None:
        element = self.sbml.createReaction()
        wanted = f"reaction_{number}" if "->" in reaction.name else reaction.name
        self._identify(element, self._new_id(wanted), reaction.name)
        element.setReversible(False)
        for side, create in ((reaction.reactants, element.createReactant), (reaction.products, element.createProduct)):
            for name, count in side.items():
                reference = create()
                reference.setSpecies(self.ids[name])
                reference.setStoichiometry(count)
                reference.setConstant(True)
        law = self._law(reaction)
        read = {symbol.name for symbol in law.free_symbols} & self.model.species.keys()
        for name in sorted(read - {*reaction.reactants, *reaction.products}):
            element.createModifier().setSpecies(self.ids[name])
        element.createKineticLaw().setMath(self._formula(law))
        volume, term = self.network.builtins.volume, reaction.mean_field
        term = volume * term.xreplace({s: s / volume for s in term.free_symbols if s.name in self.model.species})
        term, law = term.xreplace(self.geometry), law.xreplace(self.geometry)
        self.math(term)  # refuses a term that depends on position
        if term != law and sp.expand_mul(term - law) != 0:
            formula = _IdPrinter(self.ids).show(term)
            write_mean_field(element, formula)
            self.findings.note(
                f"the kinetic law of {quoted(reaction.name)} is its propensity; its mean-field rate, {formula}, "
                "is kept in an annotation, which other tools ignore"
            )

    def _add_counter(self, number: int, element: Any) -> sp.Symbol:
        """A parameter that counts how often an event has acted."""
        name = unused(f"event_{number}_count", self.ids.keys() | self.taken)
        self.ids[name] = self._new_id(name)
        parameter, assignment = self.sbml.createParameter(), element.createEventAssignment()
        parameter.setId(self.ids[name])
        parameter.setConstant(False)
        parameter.setValue(0)
        assignment.setVariable(self.ids[name])
        assignment.setMath(self.math(sp.Symbol(name) + 1))
        return sp.Symbol(name)

    def _add_event(self, number: int, event: Event) -> None:
        element = self.sbml.createEvent()
        element.setId(self._new_id(f"event_{number}"))
        element.setUseValuesFromTriggerTime(False)
        trigger = element.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        due = event.at.xreplace(self.at_start)
        if event.every is not None:
            due += event.every.xreplace(self.at_start) * self._add_counter(number, element)
        condition = sp.Ge(self.network.builtins.t, due, evaluate=False)
        if event.until is not None:
            last = event.until.xreplace(self.at_start) * _JUST_BEYOND
            condition = sp.And(condition, sp.Le(due, last, evaluate=False))
        trigger.setMath(self._formula(condition))
        if len(self.network.events) > 1:
            # Events of the same time act in the file's order.
            element.createPriority().setMath(self.math(sp.Integer(len(self.network.events) - number)))
        for name, value in (event.parameters | event.species).items():
            assignment = element.createEventAssignment()
            assignment.setVariable(self.ids[name])
            assignment.setMath(self._formula(value))


def _is_decimal(value: sp.Expr) -> bool:
    return bool(value.is_Rational and decimal_form(abs(value)))
