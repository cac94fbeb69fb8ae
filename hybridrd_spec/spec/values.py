"""Checks the numbers of a model at its own parameter values: no negative rate, count or diffusion."""

import math
from collections.abc import Callable
from typing import Any

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import Report, quoted
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.model import Expression, Model, Species
from hybridrd_spec.spec.sampling import Sample, Sampler
from hybridrd_spec.spec.tree import Node

Rule = tuple[Callable[[Any], Any], str]
_FINITE: Rule = (lambda value: abs(value) < math.inf, "must be finite")
_NOT_NEGATIVE: Rule = (lambda value: (value >= 0) & (value < math.inf), "must be finite and not negative")
_POSITIVE: Rule = (lambda value: 0 < value < math.inf, "must be positive")
_COUNT: Rule = (lambda value: (value >= 0) & (value <= limits.COUNT), "must not be negative or above 2^53")
_UP_TO_INFINITY: Rule = (lambda value: value >= 0, "must not be negative")
_NATURAL: Rule = (lambda value: value >= 1 and value.is_integer(), "must be a whole number from 1 up")
_SIMULATION: dict[str, Rule] = {
    "t_end": _NOT_NEGATIVE,
    "save_every": _POSITIVE,
    "runs": _NATURAL,
    "seed": (lambda value: value >= 0 and value.is_integer(), "must be a whole number from 0 up"),
    "min_region": _NATURAL,
    "tolerance": (lambda value: 0 < value < 1, "must lie between 0 and 1"),
    "max_step": _POSITIVE,
}


def check_values(model: Model, report: Report) -> None:
    checker = _Checker(model, report)
    checker.mask()
    for species in model.species.values():
        checker.species(species)
    for field in model.fields.values():
        checker.field(field)
    for reaction in model.reactions:
        if _sign_is_fixed(reaction.law.node, model):
            ones = {name: 1.0 for name in reaction.law.node.names if name in model.species}
            what = quoted(reaction.kind) + (" (with each species at 1)" if ones else "")
            checker.require(reaction.law, what, _NOT_NEGATIVE, given=ones, where=model.regions_of(reaction))
    for event in model.events:
        checker.require(event.at, "an event's time", _NOT_NEGATIVE)
        checker.require(event.every, "'every'", _POSITIVE)
        checker.require(event.until, "'until'", _UP_TO_INFINITY)
        for name, value in event.assignments.items():
            # A value that reads a name can only be judged when the event acts.
            if name in model.species and not value.node.names:
                checker.require(value, "a new count", _COUNT)
    for key, expression in model.simulation.numbers.items():
        checker.require(expression, quoted(key), _SIMULATION[key])
    _check_times(model, report)
    _check_totals(model, report)


def _check_totals(model: Model, report: Report) -> None:
    """A side that follows the clock would change a total between any two events."""
    timed = {name for name, own in model.data.items() if own.is_series} | ({"t"} - model.declared_names)
    moving = {
        name
        for name, species in model.species.items()
        for sides in species.boundaries
        for side in sides
        if side.kind == "fixed" and side.value and not timed.isdisjoint(side.value.node.names)
    }
    readers = [model.simulation.stop_when, *(event.when for event in model.events)]
    readers += [own for reaction in model.reactions for own in (reaction.law, reaction.mean_field)]
    readers += [formula for own in model.variables.values() for formula in (own.rate, *own.movement)]
    for formula in filter(None, readers if moving else []):
        for part in formula.node.walk():
            if part.op == "total" and part.args[0].name in moving:
                message = (
                    f"the total of {part.args[0].name} cannot be followed: it has a fixed side that changes in time"
                )
                report.add(formula.path, message, "use a 'flux' side, or change the side by events", span=part.span)


def _check_times(model: Model, report: Report) -> None:
    def value_of(expression: Expression | None) -> float | None:
        is_known = expression is not None and expression.valid and expression.node.names <= model.values.keys()
        return evaluate(expression.node, model.values) if expression and is_known else None

    t_end, before = value_of(model.simulation.numbers.get("t_end")), None
    for expression in model.simulation.times:
        if (time := value_of(expression)) is None:
            continue
        if not 0 <= time < math.inf:
            report.add(expression.path, f"a sample time must be finite and not negative, but it is {time:g}")
        elif before is not None and time <= before:
            fix = "decimals take a point, not a comma"
            report.add(expression.path, f"the sample times must rise, but {time:g} follows {before:g}", fix)
        elif t_end is not None and time > t_end:
            report.add(expression.path, f"this sample comes after t_end = {t_end:g}", "raise t_end, or leave it out")
        before = time


def _sign_is_fixed(node: Node, model: Model) -> bool:
    """Whether species enter only as factors. Any other law may be positive in the states that a run reaches."""
    if node.op == "name" or not any(name in model.species for name in node.names):
        return True
    if node.op == "pow":
        return node.args[0].op == "name" and not any(name in model.species for name in node.args[1].names)
    return node.op in ("product", "neg", "inv") and all(_sign_is_fixed(arg, model) for arg in node.args)


class _Checker:
    def __init__(self, model: Model, report: Report) -> None:
        self.model, self.report = model, report
        self.sampler = Sampler(model)

    def require(self, expression: Expression | None, what: str, rule: Rule, **options: Any) -> None:
        """`options` say where on the lattice to look: see `Sampler.sample`."""
        if expression:
            self._judge(expression, self.sampler.sample(expression, **options), what, rule)

    def _judge(self, expression: Expression, sample: Sample | None, what: str, rule: Rule) -> None:
        holds, demand = rule
        if sample and (wrong := sample.first_failing(holds)):
            value, place = wrong
            read = [name for name in sorted(expression.node.names) if name in self.model.parameters][:5]
            fix = ", ".join(f"{name} is {self.model.values[name]:g}" for name in read)
            if math.isnan(value):
                fix = "look for 0/0, or a root or logarithm of a negative number"
            self.report.add(expression.path, f"{what} {demand}, but it is {value:g}{place}", fix)

    def mask(self) -> None:
        mask = self.model.mask
        if isinstance(mask, Expression) and self.sampler.is_nowhere(mask, masked=False):
            self.report.add(mask.path, "no box is inside the mask", self.sampler.extent())

    def _transport(self, own: Species, held: tuple[str, Rule], flux: Rule) -> None:
        region = [own.region]
        if own.region and self.sampler.is_nowhere(own.region):
            self.report.add(own.region.path, f"no box is in the region of {own.name}", self.sampler.extent())
        for axis in range(len(self.model.shape)) or [None]:
            self.require(own.diffusion, "diffusion", _NOT_NEGATIVE, faces=axis, where=region)
            for coefficient in own.taxis.values():
                self.require(coefficient, "a taxis coefficient", _FINITE, faces=axis, where=region)
        if own.hop:
            self._judge(own.hop, self.sampler.sample_hops(own.hop, own.region), "a hop rate", _NOT_NEGATIVE)
        for axis, velocity in enumerate(own.drift[: len(self.model.shape)]):
            self.require(velocity, "drift", _FINITE, faces=axis, where=region)
        rules = {"fixed": held, "flux": ("a flux", flux), "leak": ("a leak", _NOT_NEGATIVE)}
        for axis, sides in enumerate(own.boundaries):
            for end, side in enumerate(sides):
                if side.value:
                    self.require(side.value, *rules[side.kind], layer=(axis, end), where=region)

    def field(self, field: Species) -> None:
        self._transport(field, ("a fixed value", _FINITE), _FINITE)
        for value in (field.initial.amount, *field.initial.cells.values()):
            self.require(value, "an initial value", _FINITE, where=[field.region])

    def species(self, species: Species) -> None:
        self._transport(species, ("a fixed count", _COUNT), _NOT_NEGATIVE)
        self.require(species.threshold, "a threshold", _UP_TO_INFINITY)
        initial = species.initial
        self.require(
            initial.amount,
            f"the initial {initial.kind}",
            _NOT_NEGATIVE if initial.kind == "density" else _COUNT,
            where=[initial.where, species.region],
        )
        for cell in initial.cells.values():
            self.require(cell, "an initial count", _COUNT)
        if initial.kind == "total" and initial.where and self.sampler.is_nowhere(initial.where, region=species.region):
            self.report.add(initial.where.path, "'where' leaves no box for the total", self.sampler.extent())
