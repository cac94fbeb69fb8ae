"""Warnings about models that are valid but probably not what their author meant."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import sympy as sp

from hybridrd_spec.spec import Model
from hybridrd_spec.spec.diagnostics import KeyPath, Report, listing, quoted
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.model import Expression, Reaction, Species
from hybridrd_spec.spec.sampling import Sampler
from hybridrd_spec.spec.tree import Node, number
from hybridrd_spec.spec.units.applying import warn_of_bare_factors, warn_of_double_conversions
from hybridrd_spec.symbolic.confinement import find_corner_pieces, find_leak, touches_side
from hybridrd_spec.symbolic.conservation import moves
from hybridrd_spec.symbolic.gradients import find_seam, stays_flat
from hybridrd_spec.symbolic.network import Network, total_of
from hybridrd_spec.symbolic.numeric import context, value_at
from hybridrd_spec.symbolic.terms import reaction_terms

_COARSEST = 2  # box sides per reaction-diffusion length; the paper's Fisher front has 1
_FAR_FASTER = 100  # in diffusion coefficient
_NAMES_SHOWN = 8
_FACTORS_SHOWN = 3


def advise(model: Model, network: Network) -> list[str]:
    advisor = _Advisor(model, network)
    advisor.unused_names()
    advisor.idle_settings()
    for reaction, built in zip(model.reactions, network.reactions, strict=True):
        advisor.law(reaction)
        if not built.change:
            advisor.report.add((*reaction.path, "equation"), "this reaction changes no species", "check both sides")
    if model.simulation.method == "hybrid":
        advisor.thresholds()
    if model.simulation.method == "leap":
        advisor.leaps()
    if model.shape:
        advisor.resolution()
        advisor.confinement()
        advisor.regions()
        advisor.unreached_sides()
        advisor.seams()
        advisor.flat_signals()
    advisor.triggers()
    advisor.first_dates()
    if model.units:
        warn_of_bare_factors(model.units, advisor.report)
        warn_of_double_conversions(model.units, advisor.report)
    return advisor.report.messages()


def _formulas(model: Model) -> Iterator[Expression | str | None]:
    """Everything that can read a name, but for `expect`."""
    yield from (*model.parameters.values(), *model.shape, *model.spacing, model.mask, *model.observables.values())
    yield from (model.simulation.stop_when, *model.simulation.times, *model.simulation.numbers.values())
    for species in model.variables.values():
        yield from (species.region, species.rate, species.threshold, *species.movement)
        yield from (species.initial.amount, species.initial.where, *species.initial.cells.values())
        yield from (side.value for sides in species.boundaries for side in sides)
    for reaction in model.reactions:
        yield from (reaction.law, reaction.mean_field)
    for event in model.events:
        yield from (event.at, event.when, event.every, event.until, *event.assignments.values())


def _named(names: Iterable[str]) -> str:
    """One warning names all the species that it holds for."""
    names = list(names)
    if len(names) > _NAMES_SHOWN:
        names[_NAMES_SHOWN - 1 :] = [f"{len(names) - _NAMES_SHOWN + 1} more"]
    return listing(names, "and")


def _likewise(others: Sequence[str]) -> str:
    return f"; likewise for {_named(others)}" if others else ""


class _Advisor:
    def __init__(self, model: Model, network: Network) -> None:
        self.model, self.network = model, network
        self.report = Report(model.source, "warning")
        self.sampler = Sampler(model)

    def _value(self, formula: Expression) -> float:
        return evaluate(formula.node, self.model.values)

    def _is_zero(self, formula: Expression) -> bool:
        """False if that depends on the time or the state."""
        return formula.node.names <= self.model.values.keys() and self._value(formula) == 0

    def _path_of(self, name: str) -> tuple[str, str]:
        return "species" if name in self.model.species else "fields", name

    def unused_names(self) -> None:
        model = self.model
        used = {name for formula in _formulas(model) if isinstance(formula, Expression) for name in formula.node.names}
        for name, formula in model.parameters.items():
            if name not in used and formula.path[0] == "parameters":  # and not the size under `units`
                self.report.add(
                    ("parameters", name), f"the parameter {quoted(name)} is unused", "use or remove it", key=True
                )
        for name in model.data:
            if name not in used:
                self.report.add(("data", name), f"the data {quoted(name)} are unused", "use or remove them", key=True)
        for name in model.definitions:
            if name not in model.used_definitions:
                message = f"the definition {quoted(name)} is unused"
                self.report.add(("definitions", name), message, "use or remove it", key=True)
        used.update(name for reaction in model.reactions for name in (*reaction.reactants, *reaction.products))
        used.update(name for event in model.events for name in event.assignments)
        used.update(name for species in model.variables.values() for name in species.taxis)
        unused = []
        for species in self.network.species:
            fed = any(side.value is not None for sides in species.boundaries for side in sides)
            if species.name not in used and (model.reactions or not (moves(species) or fed)):
                unused.append(species.name)
        if unused:
            message = f"the species {quoted(unused[0])} is unused: it takes part in no reaction{_likewise(unused[1:])}"
            self.report.add(("species", unused[0]), message, "use or remove it", key=True)

    def idle_settings(self) -> None:
        empty: list[str] = []
        idle: dict[str, list[str]] = defaultdict(list)
        for name, species in self.model.variables.items():
            if (where := species.initial.where) and self.sampler.is_nowhere(where, region=species.region):
                empty.append(name)
            if not self.model.shape:
                given = {
                    "diffusion": not self._is_zero(species.diffusion),
                    "drift": bool(species.drift),
                    "taxis": bool(species.taxis),
                    "hop": species.hop is not None,
                    "boundary": self.model.source.holds((*self._path_of(name), "boundary")),
                    "region": species.region is not None,
                }
                for key in filter(given.get, given):
                    idle[key].append(name)
        if empty:
            message = f"'where' holds in no box, so {empty[0]} starts empty{_likewise(empty[1:])}"
            self.report.add(("species", empty[0], "initial", "where"), message, self.sampler.extent())
        for key, (name, *others) in idle.items():
            message = f"{quoted(key)} has no effect in a model without a domain{_likewise(others)}"
            self.report.add((*self._path_of(name), key), message, "add 'domain: {shape: [...]}'", key=True)
        simulation = self.model.simulation
        t_end = simulation.numbers.get("t_end", simulation.times[-1] if simulation.times else None)
        for event in self.model.events:
            if event.at is None:
                continue
            if t_end and self._value(event.at) > self._value(t_end):
                self.report.add(event.at.path, f"this event comes after t_end = {self._value(t_end):g}")
            if event.until and self._value(event.until) < self._value(event.at):
                self.report.add(event.until.path, "this event never acts: 'until' comes before 'at'")

    def _probe(self, reaction: Reaction, fixed: dict[str, float]) -> list[float]:
        """The law at a few states, times and places, with the counts in `fixed`."""
        volume = math.prod(h for _, h in self.model.lattice) if reaction.kind == "rate_law" else 1.0
        names, results = sorted(reaction.law.node.names), []
        for trial, (count, share) in enumerate([(1, 0.1), (2, 0.9), (3, 0.5), (30, 0.3), (1000, 0.7), (10**6, 0.02)]):
            values = {}
            for index, name in enumerate(names):
                if name in self.model.species:
                    values[name] = fixed.get(name, count * (1 + 9 * ((index + trial) % 2))) / volume
                elif name in self.sampler.axes:
                    values[name] = share * math.prod(self.model.lattice[self.sampler.axes[name]])
                else:
                    values[name] = self.model.values.get(name, share * count)
            results.append(evaluate(reaction.law.node, values))
        return results

    def _missing_reactants(self, reaction: Reaction) -> None:
        faults = []
        for name, needed in reaction.reactants.items():
            # A rate law is in densities, where A^2 is the usual way to write a pair.
            counts = range(needed if reaction.kind == "propensity" else 1)
            wrong = (n for n in counts if any(abs(value) > 0 for value in self._probe(reaction, {name: float(n)})))
            if not self.model.species[name].constant and (count := next(wrong, None)) is not None:
                factors = [name, *(f"({name} - {j})" for j in counts[1:_FACTORS_SHOWN])]
                faults.append((name, count, "*".join(factors) + "*..." * (len(counts) > _FACTORS_SHOWN)))
        if faults:
            (name, count, _), *others = faults
            kind, needed = reaction.kind.replace("_", " "), reaction.reactants[name]
            message = f"this {kind} is not zero when {name} is {count}, though the reaction takes {needed} {name}"
            factor = "*".join(factor for _, _, factor in faults)
            fix = f"no event fires without its reactants; give the law a factor such as {factor}"
            self.report.add(reaction.law.path, message + _likewise([other for other, _, _ in others]), fix)

    def law(self, reaction: Reaction) -> None:
        if reaction.kind == "rate":
            return
        self._missing_reactants(reaction)
        path = reaction.law.path
        if reaction.kind != "propensity":
            return
        read = [name for name in reaction.law.node.names if name in self.model.species]
        if len(read) == 1 and reaction.law.node.names <= {*read, *self.model.values}:
            values = [
                value for n in (0, 1, 2, 3, 10, 100, 1e4, 1e8) for value in self._probe(reaction, {read[0]: n})[:1]
            ]
            if min(values) < 0 and not max(values) > 0:
                fix = "in a propensity, species are whole counts; for densities, use 'rate_law'"
                self.report.add(path, "this propensity is negative or zero at every count that was tried", fix)
        for node in reaction.law.node.walk() if not reaction.mean_field else ():
            if node.op == "binomial" and node.args[1].names and not node.args[0].names.isdisjoint(read):
                message = "this binomial stays as it is in the mean field, because its k is not a literal number"
                self.report.add(path, message, "write k as a number, or give 'mean_field'", span=node.span)

    def thresholds(self) -> None:
        largest: dict[str, tuple[int, str]] = defaultdict(lambda: (0, ""))
        for reaction in self.network.reactions:
            for name, net in reaction.change.items():
                largest[name] = max(largest[name], (max(abs(net), reaction.reactants.get(name, 0)), reaction.name))
        values = {name: self._value(self.model.species[name].threshold) for name in largest}
        too_low = [name for name, (jump, _) in largest.items() if 0 < values[name] <= jump]
        if too_low:
            # What is advised for the largest jump will do for the others.
            name, *others = sorted(too_low, key=lambda name: -largest[name][0])
            jump, culprit = largest[name]
            cause = f"one event of {quoted(culprit)} involves {jump} {name}"
            message = f"the threshold of {name}, {values[name]:g}, is too low: {cause}{_likewise(others)}"
            fix = f"the mean field needs many more than that; try {max(10, 5 * jump)}"
            self.report.add(self.model.species[name].threshold.path, message, fix)

    def leaps(self) -> None:
        if ruled := [own.name for own in self.network.species if self.network.has_rule(own)]:
            cause = "its hop, taxis or diffusion reads the state or the time"
            message = f"method leap cannot move {ruled[0]}: {cause}{_likewise(ruled[1:])}"
            self.report.add(("simulation", "method"), message, "a run would be refused; use ssa or hybrid")

    def first_dates(self) -> None:
        """Each series of dates counts from its own earliest."""
        dated = [(name, own.start) for name, own in self.model.data.items() if own.start]
        for (name, start), (other, other_start) in pairwise(dated):
            if other_start.seconds != start.seconds:
                message = f"t = 0 is {quoted(start.text)} for {name}, but {quoted(other_start.text)} for {other}"
                fix = "each file counts from its own earliest date; to keep them in step, start both on the same one"
                self.report.add(("data", other), message, fix, key=True)

    def confinement(self) -> None:
        alike: dict[Node, list[Species]] = defaultdict(list)
        for species in self.model.variables.values():
            if species.region is None:
                alike[species.diffusion.node].append(species)
        places = {group[0].name: find_leak(group[0], self.sampler) for group in alike.values()}
        leaking = [species for group in alike.values() if places[group[0].name] for species in group]
        if leaking:
            first, *others = leaking
            message = (
                f"a diffusion coefficient does not confine a species to a region: that of {first.name} is zero at "
                f"some box centres, but it is taken at faces, and {first.name} can cross the face of such a box at "
                f"{places[first.name]}{_likewise([other.name for other in others])}"
            )
            fix = "give it a 'region', such as 'region: x > 3', and a plain 'diffusion'"
            self.report.add(first.diffusion.path, message, fix)

    def regions(self) -> None:
        alike: dict[Node, list[Species]] = defaultdict(list)
        for species in self.model.variables.values():
            if species.region and (species.diffusion.node != number(0) or species.taxis or species.hop):
                alike[species.region.node].append(species)
        for first, *others in alike.values():
            if first.region and (found := find_corner_pieces(first, self.sampler)):
                pieces, place = found
                message = (
                    f"the region of {first.name} falls into {pieces} pieces, and some touch only at a corner, as at "
                    f"{place}. Particles cross faces alone{_likewise([other.name for other in others])}"
                )
                self.report.add(
                    first.region.path, message, "make a thin shell at least 1.5 boxes thick, or 1.8 with three axes"
                )

    def unreached_sides(self) -> None:
        is_reached: dict[KeyPath, bool] = defaultdict(bool)
        for species in self.model.variables.values():
            for axis, sides in enumerate(species.boundaries):
                for side, is_upper in zip(sides, (False, True), strict=True):
                    if side.kind not in ("reflecting", "periodic") and not is_reached[side.path]:
                        is_reached[side.path] = touches_side(species, axis, is_upper, self.sampler)
        for path in (path for path, reached in is_reached.items() if not reached):
            message = "this boundary has no effect: the mask or a region keeps everything away from its side"
            fix = "the walls of a mask or a region always reflect; to lose particles there, add a reaction beside them"
            self.report.add(path, message, fix)

    def seams(self) -> None:
        seams = [(own, seam) for own in self.model.species.values() if (seam := find_seam(own, self.sampler))]
        if seams:
            (first, (axis, node)), *others = seams
            message = (
                f"the hop rule of {first.name} reads to({axis}) along a periodic axis: that is the centre of the box "
                f"entered, so it jumps by the whole length where the ends join"
            )
            message += _likewise([other.name for other, _ in others])
            fix = f"for a steady bias, use 'diffusion' and 'drift'; otherwise make the rule periodic in to({axis})"
            self.report.add(("species", first.name, "hop"), message, fix, span=node.span)

    def flat_signals(self) -> None:
        climbers: dict[str, list[Species]] = defaultdict(list)
        for species in self.model.variables.values():
            for signal in species.taxis:
                climbers[signal].append(species)
        for signal, (first, *others) in climbers.items():
            if stays_flat(signal, self.model):
                message = f"the taxis of {first.name} has no effect: {signal} is always the same in every box"
                message += _likewise([other.name for other in others])
                fix = f"give {signal} an 'initial' that reads position, a 'rate' that reads a species, or a fixed side"
                self.report.add(first.taxis[signal].path, message, fix, key=True)

    def triggers(self) -> None:
        for event in self.model.events:
            if event.when and self._holds_at_start(event.when):
                message = "this condition holds at the start, so the event acts only after it has been false"
                self.report.add(event.when.path, message, "to act at the start too, add 'and t > 0'")

    def _holds_at_start(self, condition: Expression) -> bool:
        """False unless that is sure."""
        values = {"t": 0.0} | self.model.values
        for name in condition.node.names & self.model.variables.keys():
            if (total := self.sampler.initial_total(self.model.variables[name])) is not None:
                values[name] = total
        return condition.node.names <= values.keys() and evaluate(condition.node, values) != 0

    def _mean_count(self, species: Species) -> float:
        initial, volume = species.initial, math.prod(h for _, h in self.model.lattice)
        if initial.table:
            return float(self.model.tables[initial.table].mean())
        sample = self.sampler.sample(initial.amount) if initial.amount else None
        share = self.sampler.sample(initial.where) if initial.where else None
        boxes = math.prod(n for n, _ in self.model.lattice)
        if sample and initial.kind == "total":
            return sample.mean / boxes
        mean = (sample.mean if sample else 0.0) * (share.mean if share else 1.0)
        return mean * volume if initial.kind == "density" else mean

    def _is_laid_down(self, name: str, diffusion: float) -> bool:
        """Whether only far faster species make it, as they do a bound form. Its profile is then as smooth as theirs."""

        def is_fast(other: str) -> bool:
            """Or may be, as far as can be told before a run."""
            maker = self.model.species[other]
            sample = self.sampler.sample(maker.diffusion)
            return sample is None or maker.hop is not None or sample.largest > _FAR_FASTER * diffusion

        makers = [reaction for reaction in self.network.reactions if reaction.change.get(name, 0) > 0]
        is_fed = any(side.value for sides in self.model.variables[name].boundaries for side in sides)
        return bool(makers) and not is_fed and all(any(map(is_fast, reaction.reactants)) for reaction in makers)

    def resolution(self) -> None:
        """The length sqrt(D/k), with k the rate at which a species' own density grows or decays."""
        model, builtins = self.model, self.network.builtins
        volume = math.prod(h for _, h in model.lattice)
        side = max((h for boxes, h in model.lattice if boxes > 1), default=0.0)
        values = {sp.Symbol(name): model.values[name] for name in model.parameters} | {
            builtins.t: 0,
            builtins.volume: volume,
        }
        for x, dx, (boxes, h) in zip(builtins.position, builtins.spacing, model.lattice, strict=True):
            values |= {x: boxes * h / 2, dx: h}
        values |= {sp.Symbol(name): self._mean_count(species) / volume for name, species in model.species.items()}
        values |= {sp.Symbol(name): self._mean_count(field) for name, field in model.fields.items()}
        values |= {
            total_of(name): values[sp.Symbol(name)] * math.prod(n * h for n, h in model.lattice)
            for name in model.species
        }
        for name, data in model.data.items():
            values[sp.Symbol(name)] = float(
                model.tables[data.table][0, 1] if data.is_series else model.tables[data.table].mean()
            )
        point = {symbol: context.mpf(value) for symbol, value in values.items()}
        too_short = []
        for name, term in reaction_terms(self.network).items():
            diffusion = self.sampler.sample(model.variables[name].diffusion)
            if diffusion is None or not diffusion.largest > 0 or self._is_laid_down(name, diffusion.largest):
                continue
            symbol, one = sp.Symbol(name), context.mpf(1) / volume
            densities = (point[symbol] or context.mpf(1),) if name in model.fields else (one, max(point[symbol], one))
            rate = max(_slope(term, symbol, density, point) for density in densities)
            if rate and side > _COARSEST * (length := math.sqrt(diffusion.largest / rate)):
                too_short.append((length, rate, name))
        if too_short:
            (length, rate, name), *others = sorted(too_short)
            sizes = f"its reaction-diffusion length is {length:.3g}, and a box is {side:g} wide"
            message = f"the lattice is too coarse for {name}: {sizes}{_likewise([other for _, _, other in others])}"
            fix = f"the length is sqrt(D/k), with k = {rate:.3g} at the start; try a spacing of {length:.2g}"
            self.report.add(("domain", "spacing"), message, fix)


def _slope(term: sp.Expr, symbol: sp.Symbol, density: Any, point: dict[sp.Symbol, Any]) -> float:
    step = density * 1e-9
    low, high = (value_at(term, ChainMap({symbol: at}, point)) for at in (density, density + step))
    return 0.0 if low is None or high is None else float(abs((high - low) / step))
