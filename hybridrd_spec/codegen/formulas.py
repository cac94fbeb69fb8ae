"""What the plans of all compiled functions share: the channels, the printers, and the values that a formula loads."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from sympy import Basic, Symbol

from hybridrd_spec.codegen.channels import Channel, build_channels, may_be_pulse
from hybridrd_spec.codegen.coefficients import Coefficients
from hybridrd_spec.codegen.names import Names
from hybridrd_spec.codegen.printer import Printer
from hybridrd_spec.codegen.ranges import RangePrinter
from hybridrd_spec.codegen.variants import RampPrinter, has_count_switch
from hybridrd_spec.symbolic.network import Network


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
    time: bool
    ramps: list[str]  # the names of their width and their floor, if there are any


class Formulas:
    def __init__(self, network: Network, names: Names) -> None:
        self.network, self.names, self.time = network, names, network.builtins.t
        self.species = [Symbol(species.name) for species in network.species]
        self.all_species = frozenset(self.species)
        self.flags = {species: names.fresh(f"{names[species]}_flags") for species in self.species}
        self.limits = {species: names.fresh(f"{names[species]}_limit") for species in self.species}
        self.printer = Printer(names)
        self.ramps = RampPrinter(names, self.all_species)
        self.ranges = RangePrinter(self.printer, frozenset({self.time}), self.time)
        self.state_ranges = RangePrinter(self.printer, self.all_species | {self.time}, self.time)
        self.coefficients = Coefficients(names, self.all_species | {self.time}, frozenset(network.builtins.position))
        self.channels = build_channels(network, self.coefficients)
        rates = (channel.mean_field_rest for channel in self.channels if not channel.is_mass_action)
        self.possible_pulses = [rate for rate in rates if may_be_pulse(rate, self.all_species)]
        self.inflows = [
            number
            for number, species in enumerate(network.species)
            if any(side.kind == "flux" for sides in species.boundaries for side in sides)
        ]

    def reads(self, symbols: set[Symbol]) -> Reads:
        def loads(candidates: Iterable[Symbol]) -> list[Load]:
            return [Load(self.names[symbol], number) for number, symbol in enumerate(candidates) if symbol in symbols]

        return Reads(
            coefficients=loads(self.coefficients.uniform),
            local_coefficients=loads(self.coefficients.local),
            counts=loads(self.species),
            limits=loads(self.limits.values()),
            flags=loads(self.flags.values()),
            time=self.time in symbols,
            ramps=[
                self.names[symbol] for symbol in (self.ramps.width, self.ramps.floor) if self.ramps.width in symbols
            ],
        )

    def reads_in(self, formulas: Iterable[Basic]) -> Reads:
        return self.reads(set().union(*(formula.free_symbols for formula in formulas)))

    def symbols_of_mean(self, formula: Basic) -> set[Symbol]:
        """What a mean-field rate reads, the width of its ramps included."""
        return formula.free_symbols | ({self.ramps.width} if has_count_switch(formula, self.all_species) else set())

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
