"""What `hybridrd equations` says about a network, section by section, in either notation."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import sympy as sp

from hybridrd_spec.spec.model import AXES, SPACINGS
from hybridrd_spec.symbolic.conservation import find_conservation, moves
from hybridrd_spec.symbolic.network import Boundary, Network, Reaction, Species, boxes_of, entered, total_of
from hybridrd_spec.symbolic.printer import Printer
from hybridrd_spec.symbolic.style import Style
from hybridrd_spec.symbolic.terms import reaction_terms
from hybridrd_spec.symbolic.transport import Transport, joined

Entry = tuple[str, list[str]]  # a line, and the lines that are indented under it
Section = tuple[str, list[Entry]]
_ON_THE_LATTICE = ("count", "count per length", "count per area")  # a density, by the number of axes


def builtin_aliases(network: Network) -> dict[sp.Symbol, sp.Expr]:
    """Totals and `to` become calls. Where the model has taken `volume` or `dx`, the built-in is written out."""
    builtins = network.builtins
    spacings = zip(builtins.spacing, SPACINGS, network.spacing, strict=False)
    aliases = {symbol: value for symbol, usual, value in spacings if symbol.name != usual}
    if builtins.volume.name != "volume":
        aliases[builtins.volume] = sp.Mul(*builtins.spacing).xreplace(aliases)
    for name in (species.name for species in network.species):
        aliases[total_of(name)] = sp.Function("total")(sp.Symbol(name))
        aliases[boxes_of(name)] = sp.Function("boxes")(sp.Symbol(name))
    local = [*(own.name for own in network.variables), *map(str, network.spatial_symbols), *network.definitions]
    return aliases | {entered(name): sp.Function("to")(sp.Symbol(name)) for name in local}


def on_totals(condition: sp.Basic | None, network: Network) -> sp.Basic | None:
    """A `when` or `stop_when` with its calls of `total` put back, for printing."""
    totals = {own: sp.Function("total")(own) for own in (sp.Symbol(species.name) for species in network.species)}
    return None if condition is None else condition.xreplace(totals)


def simulation_keys(network: Network) -> dict[str, Any]:
    return vars(network.simulation) | {"stop_when": on_totals(network.simulation.stop_when, network)}


def show_propensity(reaction: Reaction, network: Network, printer: Printer) -> str:
    """One particle less of a well-mixed species is a small share less in each box."""
    steps = {species.name: 1 / boxes_of(species.name) for species in network.species if species.well_mixed}
    orders = reaction.factorials.items()
    factors = [sp.Symbol(name) - j * steps.get(name, 1) for name, length in orders for j in range(length)]
    return printer.show_product(reaction.factor, factors)


class Outline:
    def __init__(self, network: Network, style: type[Style]) -> None:
        self.network = network
        self.style = style([own.name for own in network.variables], builtin_aliases(network))

    @cached_property
    def _terms(self) -> dict[str, sp.Expr]:
        return reaction_terms(self.network)

    def sections(self) -> list[Section]:
        network = self.network
        plain = {
            f"Reaction terms (a species stands for its {self._meaning_of_density()})": [
                self.style.math(f"{self._term(name)} = {self.style.show(term)}") for name, term in self._terms.items()
            ],
            "Mean-field equations": self.equations(inline=False),
            "Conservation laws (totals over all boxes)": list(self._conservation()) if network.species else [],
            "Events": list(self._events()),
            "Observables (summed over all boxes; a species stands for its count)": [
                self._equals(name, value) + self._unit("observables", name)
                for name, value in network.observables.items()
            ],
            "Simulation": list(self._simulation()),
        }
        sections: list[Section] = [
            ("Units", [(line, []) for line in self._units()]),
            ("Parameters", [(self._parameter(*item), []) for item in network.parameters.items()]),
            ("Definitions (written out below)", [(self._defines(*item), []) for item in network.definitions.items()]),
            ("Data", [(line, []) for line in self._data()]),
            ("Domain", [(line, []) for line in self._domain()]),
            ("Species", [(self._name(species.name), list(self._species(species))) for species in network.species]),
            ("Fields", [(self._field(field.name), list(self._species(field))) for field in network.fields]),
            ("Reactions (in a propensity, a species stands for its count in the box)", list(self._reactions())),
        ]
        for title, lines in plain.items():
            sections.append((title, [(line, []) for line in lines]))
        return [(title, entries) for title, entries in sections if entries]

    def equations(self, inline: bool) -> list[str]:
        """The PDE of each species. With `inline`, the reaction term is written out."""
        style, lines = self.style, []
        transport = Transport(self.network, style)
        for species in self.network.variables:
            terms, remark = transport.terms(species)
            term = self._terms[species.name]
            if term != 0:
                shown = style.show(term) if inline else self._term(species.name)
                terms.append(style.template("mean", shown) if species.well_mixed else shown)
            rate = style.template("rate", style.name(species.name), style.name(self.network.builtins.t.name))
            place = "" if species.region is None else f", where {self._show(species.region)}"
            lines.append(style.math(f"{rate} = {joined(terms)}") + place + (remark and f", {remark}"))
        return lines

    def _show(self, expression: sp.Basic) -> str:
        return self.style.math(self.style.show(expression))

    def _name(self, name: str) -> str:
        return self.style.math(self.style.name(name))

    def _term(self, name: str) -> str:
        return self.style.template("term", self.style.name(name))

    def _equals(self, name: str, value: sp.Expr) -> str:
        return self.style.math(f"{self.style.name(name)} = {self.style.show(value)}")

    def _defines(self, name: str, value: sp.Basic) -> str:
        return f"{self._name(name)}: {self._show(value)}"

    def _unit(self, section: str, name: str) -> str:
        unit = self.network.units and self.network.units.labels[section].get(name)
        return self.style.prose(f"  [{unit}]") if unit else ""

    def _parameter(self, name: str, value: sp.Expr) -> str:
        return self._equals(name, value) + self._unit("parameters", name)

    def _field(self, name: str) -> str:
        return self._name(name) + self._unit("fields", name)

    @property
    def _missing_size(self) -> str | None:
        return self.network.units.system.size if self.network.units else None

    def _meaning_of_density(self) -> str:
        return _ON_THE_LATTICE[len(self.network.shape)] if self._missing_size else "density, count per volume"

    def _units(self) -> Iterator[str]:
        if self.network.units is None:
            return
        system = self.network.units.system
        bases = [("length", system.length), ("time", system.time), *(("other", unit) for unit in system.others)]
        yield from (self.style.prose(f"{kind}: {unit.symbol}") for kind, unit in bases if unit)
        yield "amount: particles"
        if system.size:
            size = self._name(system.size)
            yield f"a density below is a {self._meaning_of_density()}: that of the model file, times {size}"
            if self.network.shape:
                yield f"the volume of a box and the area of a side below leave out its {size}"

    def _data(self) -> Iterator[str]:
        for name, data in self.network.data.items():
            table = self.network.tables[data.table]
            values, kind = table, "one value for each box"
            if data.is_series:
                values, joined = table[:, 1], "steps" if data.is_stepped else "straight lines"
                kind = f"{len(table)} values from t = {table[0, 0]:g} to {table[-1, 0]:g}, joined by {joined}"
            extent = f"between {values.min():g} and {values.max():g}"
            yield f"{self._name(name)}: " + self.style.prose(f"{data.table}; {kind}; {extent}")

    def _real_volume(self) -> str:
        size = self._missing_size
        return self._show(self.network.parameters[size]) + self._unit("parameters", size) if size else "1"

    def _domain(self) -> Iterator[str]:
        network, builtins = self.network, self.network.builtins
        if not network.shape:
            yield f"one well-mixed box of volume {self._real_volume()}"
            return
        for axis, boxes, spacing, symbol in zip(AXES, network.shape, network.spacing, builtins.spacing, strict=False):
            side = self._equals(symbol.name, spacing) if symbol.name in SPACINGS else self._show(spacing)
            yield f"{axis}: {self._show(boxes)} boxes, spacing {side}"
        if builtins.volume.name == "volume":
            yield self._equals("volume", sp.Mul(*builtins.spacing))
        if isinstance(network.mask, str):
            inside = int(network.tables[network.mask].sum())
            yield f"mask: {self.style.prose(network.mask)}, with {inside} boxes inside"
        elif network.mask is not None:
            yield f"mask: {self._show(network.mask)}"

    def _species(self, species: Species) -> Iterator[str]:
        if species.constant:
            yield "constant: reactions do not change it"
        if species.region is not None:
            yield f"region: {self._show(species.region)}"
        if species.well_mixed:
            yield "well mixed: it has one count, and in a box it stands for that box's share"
        elif species.hop is not None:
            yield f"hop: {self._show(species.hop)}, to each neighbour; a species stands for its count"
        elif self.network.shape:
            yield f"diffusion: {self._show(species.diffusion)}"
        if species.drift:
            yield f"drift: {self.style.math(self.style.vector(species.drift))}"
        for signal, coefficient in species.taxis.items():
            yield f"taxis up {self._name(signal)}: {self._show(coefficient)}"
        unit = " per box" if species.rate is None else ""
        if species.rate is None:
            yield f"threshold: {self._show(species.threshold)}"
        yield f"initial: {self._initial(species, unit)}"
        sides: dict[str, Boundary] = {}
        for axis, (low, high) in zip(AXES, species.boundaries, strict=False):
            sides |= {axis: low} if low == high else {f"{axis}_min": low, f"{axis}_max": high}
        if len(set(sides.values())) > 1:
            for side, boundary in sides.items():
                yield f"boundary {self.style.prose(side)}: {self._boundary(boundary, unit)}"
        elif sides and (moves(species) or species.boundaries[0][0].value is not None):
            yield f"boundary: {self._boundary(species.boundaries[0][0], unit)}"

    def _boundary(self, boundary: Boundary, unit: str) -> str:
        if boundary.kind == "fixed":
            return f"fixed at {self._show(boundary.value)}{unit}"
        if boundary.kind == "flux":
            return f"inward flux of {self._show(boundary.value)} per unit area and time"
        if boundary.kind == "leak":
            return f"outward flux of {self._show(boundary.value)} times the density at the wall"
        return boundary.kind

    def _initial(self, species: Species, unit: str) -> str:
        initial = species.initial
        if initial.table is not None:
            total = self.network.tables[initial.table].sum()
            text = f"the table {self.style.prose(initial.table)}, which sums to {total:.10g}"
        elif initial.total is not None:
            text = f"a total of {self._show(initial.total)}" + ("" if species.well_mixed else ", scattered at random")
        else:
            text = f"{self._show(initial.count)}{unit}"
        if initial.where is not None:
            text += f", where {self._show(initial.where)}"
        return text + ", Poisson distributed" * initial.poisson

    def _reactions(self) -> Iterator[Entry]:
        style = self.style
        for reaction in self.network.reactions:
            left, right = (
                " + ".join(f"{n} " * (n != 1) + style.name(name) for name, n in side.items()) or "0"
                for side in (reaction.reactants, reaction.products)
            )
            title = style.math(style.template("arrow", left, right))
            change = ", ".join(f"{self._name(name)} {style.math(f'{net:+}')}" for name, net in reaction.change.items())
            yield (
                title if reaction.name == reaction.equation else f"{style.prose(reaction.name)}: {title}",
                [
                    f"propensity: {style.math(show_propensity(reaction, self.network, style))}",
                    f"change: {change or 'none'}",
                    f"mean field: {self._show(reaction.mean_field)}",
                    *([] if reaction.where is None else [f"only where: {self._show(reaction.where)}"]),
                ],
            )

    def _conservation(self) -> Iterator[str]:
        found = find_conservation(self.network)
        yield from map(self._show, found.laws)
        if not found.laws:
            yield "none"
        for law, cause in found.broken:
            yield f"the reactions keep {self._show(law)}, but it is changed by {cause}"

    def _events(self) -> Iterator[str]:
        for event in self.network.events:
            changes = [self._equals(name, value) for name, value in event.parameters.items()]
            changes += [f"{self._equals(name, value)} in each box" for name, value in event.species.items()]
            if event.at is None:
                when = f"when {self._show(on_totals(event.when, self.network))} turns true"
            else:
                when = f"at {self._equals(self.network.builtins.t.name, event.at)}"
            for word, value in (("every", event.every), ("until", event.until)):
                when += "" if value is None else f", {word} {self._show(value)}"
            yield f"{when}: {'; '.join(changes)}"

    def _simulation(self) -> Iterator[str]:
        for key, value in simulation_keys(self.network).items():
            if isinstance(value, bool):
                yield f"{self.style.prose(key)}: {str(value).lower()}"
            elif isinstance(value, tuple):
                yield f"{self.style.prose(key)}: {', '.join(map(self._show, value))}"
            elif value is not None:
                yield f"{self.style.prose(key)}: {value if isinstance(value, str) else self._show(value)}"
