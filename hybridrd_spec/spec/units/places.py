"""The dimension that each place of a model asks for, and the check of every formula against it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from hybridrd_spec.spec.diagnostics import Report, quoted
from hybridrd_spec.spec.model import AXES, SPACINGS, Expression, Model, Species
from hybridrd_spec.spec.tree import Node
from hybridrd_spec.spec.units.dimension import LENGTH, PURE, TIME, Dimension
from hybridrd_spec.spec.units.inference import UNKNOWN, Finding, Inference
from hybridrd_spec.spec.units.system import AXES_OF_SPACE, UnitSystem

_SPEED, _DIFFUSIVITY = LENGTH / TIME, LENGTH**2 / TIME
_TIMES = ("t_end", "save_every", "max_step")
_COUNT = Finding(PURE)
_PI = Finding(PURE, has_bare=True, is_literal=True)  # pure as a factor, and by itself a bare number
_PROVISO = "if the bare numbers here have no unit, "
_FOR_A_COUNT = "this is a number of particles; multiply a concentration by volume"
_FOR_INITIAL_COUNT = "this is a number of particles; for a concentration, write 'initial: {density: ...}'"
_AS_COUNTS = "species stand for counts here, so a concentration is A/volume"
_AS_DENSITIES = "species stand for densities here"
_BY_DEFAULT = "look for a missing factor or a wrong unit"


class DimensionCheck:
    """`given` replaces the dimensions of some parameters. With `factors_are_pure`, it finds likely lost volumes."""

    def __init__(
        self,
        model: Model,
        system: UnitSystem,
        report: Report,
        given: Mapping[str, Dimension] | None = None,
        factors_are_pure: bool = False,
    ) -> None:
        self.model, self.system, self.report, self.factors_are_pure = model, system, report, factors_are_pure
        self.density = system.box_volume**-1
        self.observables: dict[str, Finding] = {}
        self.names = {"pi": _PI, "t": Finding(TIME), "volume": Finding(LENGTH**system.axes)}
        self.names |= dict.fromkeys((*AXES, *SPACINGS), Finding(LENGTH))
        self.names |= dict.fromkeys(model.declared_names, UNKNOWN)
        self.formulas: list[Expression] = []  # all that have been looked at
        self._read_parameters(given or {})
        for field in model.fields.values():
            self.names[field.name] = self._dimension_of_field(field)

    def run(self) -> None:
        model, faults_before = self.model, len(self.report)
        for definition in model.definitions.values():
            self._find(definition, UNKNOWN)
        if len(self.report) > faults_before:
            return  # each use would show the same fault again
        self._lattice()
        for own in model.variables.values():
            self._variable(own)
        self._reactions()
        self._events()
        self.observables = {name: self._find(formula) for name, formula in model.observables.items()}
        self._simulation()

    def _find(self, formula: Expression | None, species: Finding = _COUNT, is_silent: bool = False) -> Finding:
        """`species` is what the name of a species stands for."""
        if formula is None or not formula.valid:
            return UNKNOWN
        self.formulas.append(formula)

        def of_name(name: str) -> Finding:
            return species if name in self.model.species else self.names.get(name, UNKNOWN)

        fix = self._advice_on_species(formula, species)
        complain = (lambda *_: None) if is_silent else partial(self._complain, formula, fix)
        return Inference(of_name, self.model.values, complain, self.factors_are_pure).of(formula.node)

    def _advice_on_species(self, formula: Expression, species: Finding) -> str:
        if species is UNKNOWN or formula.node.names.isdisjoint(self.model.species):
            return ""
        return _AS_COUNTS if species is _COUNT else _AS_DENSITIES

    def _complain(
        self, formula: Expression, fix: str, part: Node, first: str, wanted: Dimension, second: str, found: Dimension
    ) -> None:
        system, gap = self.system, found / wanted
        message = f"{first} the dimension {system.describe(wanted)}, but {second} {system.describe(found)}"
        if self.factors_are_pure and not self._is_lost_volume(gap):
            return
        advice = [fix or _BY_DEFAULT]
        if self._is_missing_size(gap) and max(abs(wanted.of_length), abs(found.of_length)) >= AXES_OF_SPACE:
            advice.append(system.size_advice or f"densities are per volume, since 'units' gives the {system.size}")
        self.report.add(
            formula.path, _PROVISO * self.factors_are_pure + message, "; ".join(dict.fromkeys(advice)), span=part.span
        )

    def _is_lost_volume(self, gap: Dimension) -> bool:
        """A bare factor is often a rate or a length, but a volume means that a count was taken for a density."""
        return gap.matches(self.density) or (gap.is_of_length_alone and gap.of_length % AXES_OF_SPACE == 0)

    def _is_missing_size(self, gap: Dimension) -> bool:
        missing = AXES_OF_SPACE - self.system.axes
        is_from_lattice = gap.of_length % AXES_OF_SPACE != 0 or not self.system.size
        return missing > 0 and gap.is_of_length_alone and gap.of_length % missing == 0 and is_from_lattice

    def _require(
        self, formula: Expression | None, what: str, wanted: Dimension | None, species: Finding = _COUNT, fix: str = ""
    ) -> None:
        finding = self._find(formula, species)
        if not (formula and wanted and finding.certain) or finding.certain.matches(wanted):
            return
        if finding.has_unit or not self.factors_are_pure:
            fix = fix if (finding.certain / wanted).is_of_length_alone else ""
            fix = fix or self._advice_on_species(formula, species)
            self._complain(formula, fix, formula.node, f"{what} needs", wanted, "this has", finding.certain)

    def _read_parameters(self, given: Mapping[str, Dimension]) -> None:
        for name, formula in self.model.parameters.items():
            if name == self.system.size:
                size = LENGTH ** (AXES_OF_SPACE - self.system.axes)
                self._require(formula, quoted(name), size)
                self.names[name] = Finding(size)
            elif name in given:
                self.names[name] = Finding(given[name], has_unit=True)
            else:
                finding = self._find(formula)
                self.names[name] = UNKNOWN if finding.is_literal else finding

    def _dimension_of_field(self, field: Species) -> Finding:
        """That of the first of its values that was written with units, or else what its rate implies."""
        findings = [self._find(value, is_silent=True) for value in self._values_of(field)]
        rate = self._find(field.rate, Finding(self.density), is_silent=True)
        findings.append(replace(rate, dimension=rate.dimension and rate.dimension * TIME))
        known = next((finding.dimension for finding in findings if finding.dimension and finding.has_unit), None)
        return Finding(known, has_unit=not self.factors_are_pure, has_bare=self.factors_are_pure) if known else UNKNOWN

    def _values_of(self, field: Species) -> Iterator[Expression | None]:
        yield from (field.initial.amount, *field.initial.cells.values())
        yield from (side.value for sides in field.boundaries for side in sides if side.kind == "fixed")
        yield from (event.assignments.get(field.name) for event in self.model.events)

    def _lattice(self) -> None:
        for boxes in () if self.factors_are_pure else self.model.shape:  # the 20 of 20/h is a length
            self._require(boxes, "the shape", PURE, fix="'shape' counts boxes; for a length L, write L/dx")
        for spacing in self.model.spacing:
            self._require(spacing, "the spacing", LENGTH)
        if isinstance(self.model.mask, Expression):
            self._find(self.model.mask)

    def _level_of(self, name: str) -> Dimension | None:
        """Of a species' density, or of a field."""
        return self.density if name in self.model.species else self.names.get(name, UNKNOWN).dimension

    def _variable(self, own: Species) -> None:
        initial, level, in_densities = own.initial, self._level_of(own.name), Finding(self.density)
        for condition in (own.region, initial.where):
            self._find(condition)
        if own.name in self.model.fields:
            self._require(own.rate, f"the rate of {own.name}", level and level / TIME, in_densities)
            for value in (initial.amount, *initial.cells.values()):
                self._require(value, f"a value of {own.name}", level)
        elif initial.kind == "density":
            self._require(initial.amount, "an initial density", level)
        else:
            for count in (initial.amount, *initial.cells.values()):
                self._require(count, "an initial count", PURE, fix=_FOR_INITIAL_COUNT)
        self._require(own.threshold, "a threshold", PURE, fix=_FOR_A_COUNT)
        if self.model.shape:
            self._movement(own)
            self._sides(own, level)

    def _movement(self, own: Species) -> None:
        in_densities = Finding(self.density)
        self._require(own.diffusion, "diffusion", _DIFFUSIVITY, in_densities)
        for velocity in own.drift:
            self._require(velocity, "drift", _SPEED)
        for signal, coefficient in own.taxis.items():
            level = self._level_of(signal)
            self._require(coefficient, f"taxis up {signal}", level and _DIFFUSIVITY / level, in_densities)
        self._require(own.hop, "a hop rate", TIME**-1)

    def _sides(self, own: Species, level: Dimension | None) -> None:
        for_a_flux = self.system.size_advice if own.name in self.model.species else None
        for side in (side for sides in own.boundaries for side in sides):
            if side.kind == "flux":
                self._require(side.value, f"a flux of {own.name}", level and level * _SPEED, fix=for_a_flux or "")
            elif side.kind == "leak":
                self._require(side.value, "a leak", _SPEED)
            else:
                self._new_value(side.value, own.name, "a fixed")

    def _new_value(self, formula: Expression | None, name: str, which: str) -> None:
        if name in self.model.species:
            self._require(formula, f"{which} count", PURE, fix=_FOR_A_COUNT)
        else:
            self._require(formula, f"{which} value of {name}", self.names.get(name, UNKNOWN).certain)

    def _reactions(self) -> None:
        in_densities, term = Finding(self.density), self.density / TIME
        for reaction in self.model.reactions:
            order = sum(reaction.reactants.values())
            if reaction.kind == "rate":
                self._require(reaction.law, f"the 'rate' of a reaction of order {order}", term / self.density**order)
            elif reaction.kind == "rate_law":
                self._require(reaction.law, "a 'rate_law'", term, in_densities)
            else:
                self._require(reaction.law, "a 'propensity'", TIME**-1)
            self._require(reaction.mean_field, "'mean_field'", term, in_densities)
        for name, expected in self.model.expect.items():
            level = self._level_of(name)
            self._require(expected, f"the expected term of {name}", level and level / TIME, in_densities)

    def _events(self) -> None:
        for event in self.model.events:
            for key, time in (("at", event.at), ("every", event.every), ("until", event.until)):
                self._require(time, quoted(key), TIME)
            self._find(event.when)
            for name, value in event.assignments.items():
                self._new_value(value, name, "a new")

    def _simulation(self) -> None:
        simulation = self.model.simulation
        for key, value in simulation.numbers.items():
            self._require(value, quoted(key), TIME if key in _TIMES else PURE)
        for time in simulation.times:
            self._require(time, "a sample time", TIME)
        self._find(simulation.stop_when)
