"""What the kernel templates are given: the lines of each model-specific kernel, and the values that they read."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.channels import Channel, build_channels, is_monomial, least_counts, propensity_code
from hybridrd_spec.codegen.coefficients import Coefficients
from hybridrd_spec.codegen.features import Features
from hybridrd_spec.codegen.names import Names
from hybridrd_spec.codegen.printer import Printer, ordered
from hybridrd_spec.codegen.ranges import RangePrinter
from hybridrd_spec.symbolic.network import Network

_Loads = list[tuple[str, int]]


@dataclass(frozen=True)
class Reads:
    """The variables that a kernel must load, each with its index in its array."""

    coefficients: _Loads
    fields: _Loads
    counts: _Loads
    limits: _Loads
    flags: _Loads
    time: bool


class KernelPlan:
    def __init__(self, network: Network, features: Features, names: Names) -> None:
        self._network, self._features, self._names = network, features, names
        self._time = network.builtins.t
        self._species = [Symbol(species.name) for species in network.species]
        self._all_species = frozenset(self._species)
        self._flags = {species: names.fresh(f"{names[species]}_flags") for species in self._species}
        self._limits = {species: names.fresh(f"{names[species]}_limit") for species in self._species}
        self.printer = Printer(names, compiled=True)
        self._ranges = RangePrinter(self.printer, self._time)
        self.coefficients = Coefficients(names, self._all_species | {self._time}, frozenset(network.builtins.position))
        self.channels = build_channels(network, self.coefficients)
        self.inflows = [
            index
            for index, species in enumerate(network.species)
            if any(side.kind == "flux" for sides in species.boundaries for side in sides)
        ]
        self.irregular = [channel for channel in self.channels if not channel.rises_with_counts]

    def context(self) -> dict[str, Any]:
        context = {
            "events": self._events(),
            "slopes": self._slopes(),
            "jacobian": self._jacobian(),
            "horizon": self._horizon(),
            "stop": self._stop(),
            "observables": self._observables(),
        }
        return {**context, "intervals": self._ranges.operations}

    def watched(self) -> list[int]:
        """The species whose every change calls for a new look at the propensities."""
        read = set().union(*(self._reads_of(channel) for channel in self.irregular))
        return [index for index, species in enumerate(self._species) if species in read]

    def plain_scales(self) -> list[tuple[Symbol, Channel]]:
        """Coefficients whose sign is that of their reaction's rate, so that they can be checked before a run."""
        pairs = [((c.scale, c.rest), (c.mean_field_scale, c.mean_field_rest)) for c in self.channels]
        return [
            (scale, channel)
            for channel, forms in zip(self.channels, pairs, strict=True)
            for scale in dict.fromkeys(scale for scale, rest in forms if is_monomial(rest, self._all_species))
        ]

    def _reads(self, symbols: set[Symbol]) -> Reads:
        def loads(candidates: Iterable[Symbol]) -> _Loads:
            return [(self._names[symbol], index) for index, symbol in enumerate(candidates) if symbol in symbols]

        return Reads(
            coefficients=loads(self.coefficients.scalars),
            fields=loads(self.coefficients.fields),
            counts=loads(self._species),
            limits=loads(self._limits.values()),
            flags=loads(self._flags.values()),
            time=self._time in symbols,
        )

    def _reads_of(self, channel: Channel) -> set[Symbol]:
        factorials = map(Symbol, channel.reaction.factorials)
        return {channel.scale, *channel.rest.free_symbols, *least_counts(channel.reaction), *factorials}

    def _common_flags(self, channel: Channel, used: set[Symbol]) -> str:
        flags = [self._flags[species] for species in channel.involved]
        used.update(flags)
        return " & ".join(self._names[flag] for flag in flags)

    def _factor(self, formula: Expr) -> str:
        """A formula that may come out a rounding error below zero, such as 1 - N / K, is told from a negative one."""
        sums = (factor for factor in sympy.Mul.make_args(formula) if factor.is_Add)
        if any(term.could_extract_minus_sign() for factor in sums for term in factor.args):
            return f"_without_round_off({self.printer(formula)}, {self.printer.size(formula)})"
        return self.printer.factor(formula)

    def _propensity(self, channel: Channel, used: set[Symbol]) -> str:
        used |= self._reads_of(channel)
        gate = f"_fires_singly({self._common_flags(channel, used)})"
        return propensity_code(self.printer, channel.reaction, self._factor(channel.scale * channel.rest), gate)

    def _bound(self, channel: Channel, used: set[Symbol]) -> str:
        at_limits = self._features.lattice and channel.rises_with_counts
        rename = self._limits if at_limits else {}
        used |= {rename.get(symbol, symbol) for symbol in self._reads_of(channel)}
        formula = (channel.scale * channel.rest).xreplace(rename)
        # Room to grow spares a new token at every other change of a propensity that has no limit.
        room = "1.2 * " if self._features.lattice and not at_limits else ""
        timed = formula.has(self._time)
        factor = f"max({self._ranges(formula)}[1], 0.0)" if timed else self._factor(formula)
        gate = f"_fires_singly({self._common_flags(channel, used)})"
        code = propensity_code(self.printer, channel.reaction, factor, gate, rename)
        return room + (code if timed or channel.rises_with_counts else f"_checked({code})")

    def _stirring(self, used: set[Symbol]) -> list[dict[str, str]]:
        """For each species that single events may change while it is bulk: how many particles they move."""
        flows: dict[str, list[Expr]] = {}
        for channel in self.channels:
            for name, change in channel.reaction.change.items() if len(channel.involved) > 1 else ():
                flows.setdefault(name, []).append(abs(change) * channel.rate)
        used |= {symbol for name in flows for symbol in (Symbol(name), self._flags[Symbol(name)])}
        return [
            {
                "count": self._names[Symbol(name)],
                "flags": self._names[self._flags[Symbol(name)]],
                "flow": self.printer(sympy.Add(*terms)),
            }
            for name, terms in flows.items()
        ]

    def _inflow(self, index: int, used: set[Symbol]) -> dict[str, str]:
        flags = self._flags[self._species[index]]
        used.add(flags)
        rate = f"_at(_run.inflow, {index} * _run.boxes)[_box]"
        code = self.printer.where(f"({self._names[flags]} & _MEAN_FIELD) == 0", rate)
        name = self._names[self._species[index]]
        return {"label": f"inflow of {name}", "name": f"_inflow_{index}", "code": code}

    def _events(self) -> dict[str, Any]:
        kernels = {}
        for name, write in (("choice", self._propensity), ("bound", self._bound)):
            used: set[Symbol] = set()
            rates = [{"label": c.label, "name": self._names[c.rate], "code": write(c, used)} for c in self.channels]
            rates += [self._inflow(index, used) for index in self.inflows]
            stirring = self._stirring(used) if name == "bound" else []
            kernels[name] = {"rates": rates, "stirring": stirring, "reads": self._reads(used)}
        slow = ["_WATCHED"] * bool(self.irregular) + ["_PINNED"] * self._features.held
        return {
            **kernels,
            "highest_order": max((n for c in self.channels for n in least_counts(c.reaction).values()), default=1),
            "has_irregular": bool(self.irregular),
            "slow_flags": f"({' | '.join(slow)})" if len(slow) > 1 else "".join(slow),
            "trial_work": 1 + (len(self.channels) + len(self._species)) // 6 + 5 * self._features.timed,
        }

    def _slopes(self) -> dict[str, Any]:
        used: set[Symbol] = set()
        clamped: set[Symbol] = set()
        rates = []
        terms: dict[str, list[Expr]] = {species.name: [] for species in self._species}
        for channel in self.channels:
            formula = channel.mean_field_scale * channel.mean_field_rest
            used |= formula.free_symbols
            factors = []
            if not _is_polynomial(formula, self._all_species):
                clamped |= formula.free_symbols & self._all_species
                needed = map(Symbol, channel.reaction.reactants | channel.reaction.factorials)
                factors = [self._names[species] for species in needed if species in formula.free_symbols]
            rates.append(
                {
                    "label": channel.label,
                    "name": self._names[channel.rate],
                    "active": f"({self._common_flags(channel, used)} & _BULK) != 0",
                    "code": self.printer(formula),
                    "empty": " * ".join(factors),
                    "size": ""
                    if is_monomial(channel.mean_field_rest, self._all_species)
                    else self.printer.size(formula),
                }
            )
            for name, change in channel.reaction.change.items():
                terms[name].append(change * channel.rate)
        lines = []
        for index, species in enumerate(self._species):
            if terms[species.name]:
                code = self.printer(sympy.Add(*terms[species.name]))
                if self._features.held:
                    code = self.printer.where(f"({self._names[self._flags[species]]} & _FREE) != 0", code)
                lines.append({"index": index, "code": code})
        names = {self._names[species] for species in clamped}
        return {"rates": rates, "terms": lines, "clamped": names, "reads": self._reads(used)}

    def _jacobian(self) -> dict[str, Any]:
        used: set[Symbol] = set()
        nudges: dict[Symbol, Symbol] = {}
        variable = {Symbol(species.name): i for i, species in enumerate(self._network.species) if not species.constant}
        reactions = []
        for index, channel in enumerate(self.channels):
            formula = channel.mean_field_scale * channel.mean_field_rest
            derivatives = []
            for species in channel.involved:
                if species not in variable or species not in formula.free_symbols:
                    continue
                if is_monomial(channel.mean_field_rest, self._all_species):
                    derivative = formula * formula.as_powers_dict()[species] / species
                    code = self.printer(derivative)
                    used |= derivative.free_symbols
                else:
                    if species not in nudges:
                        nudges[species] = self._names.fresh(f"{self._names[species]}_nudge")
                    moved = self.printer(formula.xreplace({species: species + nudges[species]}))
                    code = f"({moved} - {self.printer.factor(formula)}) / {self._names[nudges[species]]}"
                    used |= formula.free_symbols
                derivatives.append((variable[species], code))
            if derivatives:
                active = f"{self._common_flags(channel, used)} & _BULK"
                reactions.append(
                    {"label": channel.label, "channel": index, "active": active, "derivatives": derivatives}
                )
        nudged = [(self._names[nudge], variable[species]) for species, nudge in nudges.items()]
        return {"reactions": reactions, "nudges": nudged, "reads": self._reads(used)}

    def _horizon(self) -> dict[str, Any]:
        """The functions of time inside the rates, sorted into those that jump, smooth ones and local ones."""
        groups: dict[str, list[Basic]] = {"switches": [], "courses": [], "local_courses": []}
        formulas = [form for c in self.channels for form in (c.rest, c.mean_field_rest) if form.has(self._time)]
        nodes = {self._timed_part(node) for formula in formulas for node in sympy.preorder_traversal(formula)}
        for node in ordered(node for node in nodes if node is not None):
            if any(symbol in self.coefficients.fields for symbol in node.free_symbols):
                groups["local_courses"].append(node)
            elif node.is_Relational or isinstance(node, sympy.floor | sympy.ceiling):
                groups["switches"].append(node)
            elif isinstance(node, Expr) and not (node.is_Add or node.is_Mul or isinstance(node, sympy.Piecewise)):
                groups["courses"].append(node)
        return {
            **{name: bool(nodes) for name, nodes in groups.items()},
            "groups": [
                {"name": name, "ranges": [self._ranges(node) for node in nodes], "reads": self._reads_in(nodes)}
                for name, nodes in groups.items()
                if nodes
            ],
        }

    def _timed_part(self, node: Basic) -> Basic | None:
        """The node as a function of time and position alone, if it can make a pulse that its arguments do not show."""
        if node.is_Add or node.is_Mul:
            parts = [part for part in node.args if part.has(self._time) and not part.free_symbols & self._all_species]
            return node.func(*parts) if len(parts) > 1 else None
        curved = node.is_Relational or node.is_Pow or isinstance(node, sympy.core.function.Application)
        return node if curved and node.has(self._time) and not node.free_symbols & self._all_species else None

    def _reads_in(self, formulas: Iterable[Basic]) -> Reads:
        return self._reads(set().union(*(formula.free_symbols for formula in formulas)))

    def _stop(self) -> dict[str, Any] | None:
        if self._network.simulation.stop_when is None:
            return None
        condition = self.coefficients.hoist(self._network.simulation.stop_when, "stop")
        return {"code": self.printer(condition), "reads": self._reads_in([condition])}

    def _observables(self) -> dict[str, Any]:
        formulas = [self.coefficients.hoist(formula, name) for name, formula in self._network.observables.items()]
        return {"codes": [self.printer(formula) for formula in formulas], "reads": self._reads_in(formulas)}


def _is_polynomial(formula: Expr, species: frozenset[Symbol]) -> bool:
    if formula.is_Atom or not formula.free_symbols & species:
        return True
    whole_power = formula.is_Pow and formula.exp.is_Integer and formula.exp > 0
    return (formula.is_Add or formula.is_Mul or whole_power) and all(_is_polynomial(a, species) for a in formula.args)
