"""From a model to SBML Level 3 Version 2: the reaction network of one box, in counts."""

from collections.abc import Callable
from typing import Any
from xml.sax.saxutils import escape

import libsbml
import sympy as sp

from hybridrd_spec._errors import HybridrdError
from hybridrd_spec.sbml.event_writer import EventWriter
from hybridrd_spec.sbml.findings import Findings, Inexpressible
from hybridrd_spec.sbml.ids import Ids, identify, xml_text
from hybridrd_spec.sbml.mathml_writer import MathWriter
from hybridrd_spec.sbml.one_box import beyond_one_box, in_counts, left_out, mean_initial, missing_size, real_volume
from hybridrd_spec.sbml.reaction_writer import ReactionWriter
from hybridrd_spec.sbml.series_writer import MOST_SERIES_ROWS, series_formula
from hybridrd_spec.sbml.unit_writer import add_units, note_on_units
from hybridrd_spec.spec import Model
from hybridrd_spec.spec.diagnostics import listing, quoted
from hybridrd_spec.spec.units.system import AXES_OF_SPACE
from hybridrd_spec.symbolic import build_network
from hybridrd_spec.symbolic.network import Species
from hybridrd_spec.symbolic.printer import decimal_form


def export_sbml(model: Model) -> tuple[str, list[str]]:
    """The XML text, and notes on what it leaves out."""
    exporter = _Exporter(model)
    return exporter.text(), list(exporter.findings.notes)


class _Exporter:
    def __init__(self, model: Model) -> None:
        self.model, self.network = model, build_network(model)
        self.findings = Findings(f"cannot export {quoted(model.name)}")
        network, builtins = self.network, self.network.builtins
        rows = {name: len(model.tables[own.table]) for name, own in model.data.items() if own.is_series}
        self.series = [name for name in rows if rows[name] <= MOST_SERIES_ROWS]
        self.long_series = {
            name: f"the series {quoted(name)}, whose {count:,} rows are past the limit of {MOST_SERIES_ROWS:,}"
            for name, count in rows.items()
            if count > MOST_SERIES_ROWS
        }
        self.ids = Ids([*network.parameters, *model.variables, *self.series], builtins.t.name)
        self.box = self.ids[builtins.volume.name] = self.ids.new("box")
        geometry = dict(zip(builtins.spacing, network.spacing, strict=True))
        if not network.shape or missing_size(model):  # the compartment's size is then not that of the lattice's box
            geometry[builtins.volume] = sp.Mul(*network.spacing)
        self.lacking = beyond_one_box(network)
        self.lacking |= {sp.Symbol(name): f"it depends on {what}" for name, what in self.long_series.items()}
        self.math = MathWriter(self.ids, builtins.t, geometry, self.lacking)
        self.set_by_events = {name for event in network.events for name in (*event.parameters, *event.species)}
        # The initial value of each parameter that changes during a run, in those that do not.
        self.at_start: dict[sp.Symbol, sp.Expr] = {}
        for name, value in network.parameters.items():
            if name in self.set_by_events or value.free_symbols & self.at_start.keys():
                self.at_start[sp.Symbol(name)] = value.xreplace(self.at_start)
        self.averaged: dict[str, float] = {}  # the mean start of each species and field that varies in space
        self.document = libsbml.SBMLDocument(3, 2)
        self.sbml = self.document.createModel()

    def text(self) -> str:
        network, findings = self.network, self.findings
        for note in left_out(self.model, network):
            findings.note(note)
        for what in self.long_series.values():
            findings.note(f"{what}, is left out")
        self._add_frame()
        self._add_quantities()
        reactions = ReactionWriter(self.sbml, self.model, network, self.ids, self.math, findings)
        for number, reaction in enumerate(network.reactions, 1):
            with findings.at(f"reaction {quoted(reaction.name)}"):
                reactions.add(number, reaction)
        events = EventWriter(self.sbml, network, self.ids, self.math, self.at_start)
        for number, event in enumerate(network.events, 1):
            with findings.at(f"event {number}"):
                events.add(number, event)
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
        identify(self.sbml, self.ids.new(self.network.name), self.network.name)
        if description := self.network.description:
            self.sbml.setNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{escape(xml_text(description))}</p>')
        self.sbml.setSubstanceUnits("item")
        self.sbml.setExtentUnits("item")
        if units := self.model.units:
            add_units(self.sbml, units.system, self.ids)
            self.findings.note(note_on_units(units.system))
        self._add_box()

    def _add_box(self) -> None:
        box = self.sbml.createCompartment()
        box.setId(self.box)
        box.setSize(float(real_volume(self.model)))
        axes, volume = len(self.network.shape), sp.Mul(*self.network.spacing)
        if size := missing_size(self.model):
            axes, volume = AXES_OF_SPACE, volume * sp.Symbol(size)
        box.setSpatialDimensions(axes or AXES_OF_SPACE)
        box.setConstant(volume.free_symbols.isdisjoint(self.at_start))
        if not box.getConstant():
            self._assign_always(self.box, volume)
        elif volume.free_symbols:
            self._assign_at_start(self.box, volume)

    def _add_quantities(self) -> None:
        network, findings = self.network, self.findings
        for name, value in network.parameters.items():
            with findings.at(f"parameter {quoted(name)}"):
                self._add_parameter(name, value)
        for name in self.series:
            with findings.at(f"data {quoted(name)}"):
                self._add_series(name)
        for species in network.species:
            with findings.at(f"species {quoted(species.name)}"):
                self._add_species(species)
        for field in network.fields:
            with findings.at(f"field {quoted(field.name)}"):
                self._add_field(field)
        self._note_means(network.species, "a species that varies in space starts at its mean count per box")
        self._note_means(network.fields, "a field that varies in space starts at its mean value")
        for name, value in network.observables.items():
            with findings.at(f"observable {quoted(name)}"):
                self._add_observable(name, value)

    def _note_means(self, variables: tuple[Species, ...], text: str) -> None:
        names = [own.name for own in variables if own.name in self.averaged]
        if means := [f"{self.averaged[name]:g} for {quoted(name)}" for name in names]:
            self.findings.note(f"{text}: {listing(means, 'and')}")

    def _assign_at_start(self, id_: str, value: sp.Expr) -> None:
        assignment = self.sbml.createInitialAssignment()
        assignment.setSymbol(id_)
        assignment.setMath(self.math(value))

    def _assign_always(self, id_: str, value: sp.Expr) -> None:
        rule = self.sbml.createAssignmentRule()
        rule.setVariable(id_)
        rule.setMath(self.math(value))

    def _new_parameter(self, id_: str, name: str, is_constant: bool = False) -> Any:
        parameter = self.sbml.createParameter()
        identify(parameter, id_, name)
        parameter.setConstant(is_constant)
        return parameter

    def _add_parameter(self, name: str, value: sp.Expr) -> None:
        parameter = self._new_parameter(self.ids[name], name, is_constant=sp.Symbol(name) not in self.at_start)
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

    def _add_series(self, name: str) -> None:
        data = self.model.data[name]
        formula = series_formula(self.model.tables[data.table], data.is_stepped, self.network.builtins.t)
        self._new_parameter(self.ids[name], name)
        self._assign_always(self.ids[name], formula)

    def _add_species(self, species: Species) -> None:
        element = self.sbml.createSpecies()
        identify(element, self.ids[species.name], species.name)
        element.setCompartment(self.box)
        element.setHasOnlySubstanceUnits(True)
        element.setBoundaryCondition(species.constant)
        element.setConstant(species.constant and species.name not in self.set_by_events)
        self._start(species, element.setInitialAmount)

    def _add_field(self, field: Species) -> None:
        """As a species, it would be rounded and kept from turning negative."""
        self._start(field, self._new_parameter(self.ids[field.name], field.name).setValue)
        rule = self.sbml.createRateRule()
        rule.setVariable(self.ids[field.name])
        rule.setMath(self.math(in_counts(field.rate, self.network)))

    def _start(self, own: Species, set_number: Callable[[float], object]) -> None:
        initial = own.initial
        amount = initial.count if initial.where is None and initial.table is None else None
        if amount is None or amount.free_symbols & self.network.spatial_symbols:
            set_number(mean := mean_initial(self.model, own.name))
            if self.network.shape and not own.well_mixed:
                self.averaged[own.name] = mean
        elif _is_decimal(amount := self.math.written_out(amount)):
            set_number(float(amount))
        else:
            self._assign_at_start(self.ids[own.name], amount)

    def _add_observable(self, name: str, value: sp.Expr) -> None:
        if causes := sorted(self.lacking[symbol] for symbol in value.free_symbols & self.lacking.keys()):
            self.findings.note(f"the observable {quoted(name)} is left out: {causes[0]}")
        elif name not in self.ids or self.math.written_out(value) != sp.Symbol(name):
            parameter = self._new_parameter(self.ids.new(name), name)
            self._assign_always(parameter.getId(), value)


def _is_decimal(value: sp.Expr) -> bool:
    return bool(value.is_Rational and decimal_form(abs(value)))
