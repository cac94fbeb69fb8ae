"""What the plans of all compiled functions share: the channels, the printers, and the values that a formula loads."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sympy import Basic, Expr, Piecewise, Symbol, preorder_traversal
from sympy.core.function import Application

from hybridrd_spec.codegen.channels import Channel, build_channels
from hybridrd_spec.codegen.coefficients import Coefficients
from hybridrd_spec.codegen.gates import gates_in
from hybridrd_spec.codegen.hop_terms import at_face, find_hop_terms
from hybridrd_spec.codegen.lowering import totalled_species
from hybridrd_spec.codegen.names import Names
from hybridrd_spec.codegen.printer import Printer
from hybridrd_spec.codegen.pulses import broad_pulses, hidden_switches, narrow_pulses
from hybridrd_spec.codegen.ranges import RangePrinter
from hybridrd_spec.codegen.variants import RampPrinter, has_count_switch
from hybridrd_spec.symbolic.network import Network, entered, total_of


class Load(NamedTuple):
    name: str
    number: int  # its place in its array


@dataclass(frozen=True)
class Reads:
    """The variables that a function must load."""

    coefficients: list[Load]
    local_coefficients: list[Load]
    counts: list[Load]
    limits: list[Load]
    flags: list[Load]
    peaks: list[Load]  # the largest size that a field has had
    ramp_sizes: list[Load]  # added to a value for the width of its ramps
    totals: list[Load]
    series: list[Load]
    time: bool
    ramp_width: str  # its name, if there are ramps


class MovingSide(NamedTuple):
    """A fixed side that changes in time."""

    species: str
    side: int  # x_min, x_max, y_min, ...
    value: Expr  # with its coefficients taken out


class Formulas:
    """`network` has been lowered. To the kernels, a field is a species too."""

    def __init__(self, network: Network, names: Names) -> None:
        self.network, self.names, self.time = network, names, network.builtins.t
        self.species = [Symbol(own.name) for own in network.variables]
        self.all_species = frozenset(self.species)
        self.fields = self.species[len(network.species) :]
        self.counted = self.all_species.difference(self.fields)
        self.totals = {total_of(name): self.species.index(Symbol(name)) for name in totalled_species(network)}
        self.series = [Symbol(name) for name, own in network.data.items() if own.is_series]
        self.clock = network.timed_symbols
        self.state = self.all_species.union(self.totals)
        self.outside = self.clock.union(self.totals)  # what changes in a box without an event in it, fields aside
        self.flags = {species: names.fresh(f"{names[species]}_flags") for species in self.species}
        self.limits = {species: names.fresh(f"{names[species]}_limit") for species in self.species}
        self.peaks = {field: names.fresh(f"{names[field]}_peak") for field in self.fields}
        self.ramp_sizes = {species: names.fresh(f"{names[species]}_size") for species in self.species}
        self.printer = Printer(names)
        self.ramps = RampPrinter(names, self.state, self.peaks, self.ramp_sizes)
        self.ranges = RangePrinter(self.printer, self.outside, self.time)
        self.state_ranges = RangePrinter(self.printer, self.state | self.clock, self.time)
        self.coefficients = Coefficients(names, self.state | self.clock, network.spatial_symbols)
        self.channels = build_channels(network, self.coefficients)
        laws = [channel for channel in self.channels if not channel.is_mass_action]
        gates = [gate for own in laws for gate in gates_in(own.mean_field_rest, self.state)]
        self.narrow_pulses = narrow_pulses(laws, gates, self.state)
        self.broad_pulses = broad_pulses(laws, self.state, self.clock)
        self.hidden_switches = hidden_switches(laws, self.state, self.clock)
        self.pulses = [*self.narrow_pulses, *self.broad_pulses, *self.hidden_switches]
        self.inflows = [
            number
            for number, species in enumerate(network.species)
            if any(side.kind == "flux" for sides in species.boundaries for side in sides)
        ]
        self.held = {
            own.name for own in network.variables for sides in own.boundaries for side in sides if side.kind == "fixed"
        }
        self.moving_sides = [
            MovingSide(own.name, number, self.coefficients.hoist(side.value, f"{own.name}_held"))
            for own in network.variables
            for number, side in enumerate(side for sides in own.boundaries for side in sides)
            if side.kind == "fixed" and self.is_timed(side.value)
        ]
        self.hop_terms = find_hop_terms(network)
        self.face_coefficients = Coefficients(names, self.coefficients.changing, network.spatial_symbols)

    @cached_property
    def movements(self) -> list[Expr]:
        """Stand-ins for the rules within one box, which show their courses in time and their switches."""
        builtins = self.network.builtins
        # What differs between the two boxes of a face must not cancel.
        moved = {entered(own.name): 2 * own for own in self.all_species | self.network.spatial_symbols}
        moved |= {entered(x.name): x + step for x, step in zip(builtins.position, builtins.spacing, strict=True)}
        moved |= {at_face(x): x for x in builtins.position}
        rules = (formula.xreplace(moved) for terms in self.hop_terms.values() for formula in terms.formulas)
        return [self.coefficients.hoist(own, "hop") if self.needs_window(own) else own for own in rules]

    def is_timed(self, formula: Basic) -> bool:
        return not self.clock.isdisjoint(formula.free_symbols)

    def mixes_time(self, formula: Basic) -> bool:
        """Whether the state may decide when it switches or peaks, as in t > c."""
        nodes = (node for node in preorder_traversal(formula) if not isinstance(node, Piecewise))
        edges = (node for node in nodes if node.is_Relational or isinstance(node, Application))
        return any(self.is_timed(edge) and not self.state.isdisjoint(edge.free_symbols) for edge in edges)

    def needs_window(self, formula: Basic) -> bool:
        """Whether a bound on it holds only while the time and the totals stay within ranges."""
        return not self.outside.isdisjoint(formula.free_symbols)

    def reads(self, symbols: set[Symbol]) -> Reads:
        def loads(candidates: Iterable[Symbol], first: int = 0) -> list[Load]:
            numbered = enumerate(candidates, first)
            return [Load(self.names[symbol], number) for number, symbol in numbered if symbol in symbols]

        return Reads(
            coefficients=loads(self.coefficients.uniform),
            local_coefficients=loads(self.coefficients.local),
            counts=loads(self.species),
            limits=loads(self.limits.values()),
            flags=loads(self.flags.values()),
            peaks=loads(self.peaks.values(), len(self.counted)),
            ramp_sizes=loads(self.ramp_sizes.values()),
            totals=[Load(self.names[total], number) for total, number in self.totals.items() if total in symbols],
            series=loads(self.series),
            time=not self.clock.isdisjoint(symbols),
            ramp_width=self.names[self.ramps.width] if self.ramps.width in symbols else "",
        )

    def reads_in(self, formulas: Iterable[Basic]) -> Reads:
        return self.reads(set().union(*(formula.free_symbols for formula in formulas)))

    def symbols_of_mean(self, formula: Basic) -> set[Symbol]:
        """What a mean-field rate reads, the width of its ramps included."""
        return formula.free_symbols | ({self.ramps.width} if has_count_switch(formula, self.state) else set())

    def sizes_in(self, code: str) -> set[Symbol]:
        """Only some formulas need the sizes of what they read, and the printer decides which."""
        words = set(re.split(r"[\s()*/+,-]+", code))
        return {size for size in (*self.peaks.values(), *self.ramp_sizes.values()) if self.names[size] in words}

    def where_allowed(self, channel: Channel, scale: Expr, code: str) -> str:
        return self.printer.where(f"{self.printer(scale)} != 0.0", code) if channel.is_confined else code

    def shared_flags(self, species: Iterable[Symbol], used: set[Symbol]) -> str:
        """The flags that all these species have. What this reads is added to `used`."""
        flags = [self.flags[own] for own in species]
        used.update(flags)
        return " & ".join(self.names[flag] for flag in flags)

    def common_flags(self, channel: Channel, used: set[Symbol]) -> str:
        """Flags that have BULK where a channel is part of the mean field."""
        of_all = self.shared_flags(channel.involved, used)
        if not channel.catalysts:
            return of_all
        return f"joint_flags({of_all}, {self.shared_flags(map(Symbol, channel.reaction.change), used)})"
