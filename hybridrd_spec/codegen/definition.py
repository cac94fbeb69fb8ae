"""Plans the model's definition: every formula that NumPy evaluates."""

import base64
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.channels import Channel, is_monomial, least_counts
from hybridrd_spec.codegen.coefficients import confined
from hybridrd_spec.codegen.formulas import Formulas
from hybridrd_spec.codegen.hop_terms import at_face
from hybridrd_spec.codegen.near_zero import cancelling_fields, may_regrow
from hybridrd_spec.codegen.printer import ordered
from hybridrd_spec.codegen.variants import ArrayPrinter
from hybridrd_spec.symbolic.network import Boundary, Event, Reaction, Species, boxes_of, entered

_TABLE_LINE = 104  # characters


class Named(NamedTuple):
    name: str
    code: str


@dataclass(frozen=True)
class Assignment:
    name: str
    code: str
    parameter: str | None  # by which a caller may give it another value


@dataclass(frozen=True)
class ReactionCode:
    is_mass_action: bool
    arguments: list[Named]


@dataclass(frozen=True)
class InterventionCode:
    reads: tuple[str, ...]
    times: list[Named]
    parameters: str
    species: str
    reads_state: bool


@dataclass(frozen=True)
class PackedTable:
    key: str
    kind: str
    shape: tuple[int, ...]
    lines: list[str]


@dataclass(frozen=True)
class DefinitionPlan:
    assignments: list[Assignment]
    pools: list[Named]  # the number of boxes that share each
    parameters: list[Named]
    shape: str
    spacing: str
    volume: str
    mask: str | None
    species: list[list[Named]]  # the arguments of each that differ from the defaults
    reactions: list[ReactionCode]
    interventions: list[InterventionCode]
    simulation: list[Named]
    coefficients: list[Named]
    local_coefficients: list[Named]
    face_coefficients: list[Named]
    tables: list[PackedTable]

    @property
    def constants(self) -> list[str]:
        """The variables that interventions read."""
        return sorted({name for intervention in self.interventions for name in intervention.reads})


def plan_definition(formulas: Formulas) -> DefinitionPlan:
    """Call it last, when all coefficients are known."""
    network, names, coefficients = formulas.network, formulas.names, formulas.coefficients
    writer = _Writer(formulas)
    return DefinitionPlan(
        assignments=writer.assignments(),
        pools=writer.pools(),
        parameters=[Named(name, names[Symbol(name)]) for name in network.parameters],
        shape=_tuple(map(writer.print, network.shape)),
        spacing=_tuple(map(writer.print, network.builtins.spacing)),
        volume=writer.print(network.builtins.volume),
        mask=writer.in_space(network.mask),
        species=[writer.species(species) for species in network.variables],
        reactions=[writer.reaction(reaction) for reaction in network.reactions],
        interventions=[writer.intervention(event) for event in network.events],
        simulation=writer.simulation(),
        coefficients=[Named(names[name], writer.print(value)) for name, value in coefficients.uniform.items()],
        local_coefficients=writer.all_in_space(coefficients.local),
        face_coefficients=writer.all_in_space(formulas.face_coefficients.local),
        tables=[_packed(key, values) for key, values in network.tables.items()],
    )


class _Writer:
    def __init__(self, formulas: Formulas) -> None:
        self._network, self._names, self._formulas = formulas.network, formulas.names, formulas
        self._channels = {id(channel.reaction): channel for channel in formulas.channels}
        self._cancelling = cancelling_fields(formulas.network)
        self.print = ArrayPrinter(formulas.names, formulas.coefficients, formulas.network)
        self._position = list(formulas.network.builtins.position)
        self._state = [formulas.time, *self._position, *formulas.species, *formulas.totals]

    def assignments(self) -> list[Assignment]:
        """Parameters, spacings and the volume, each after those that it reads."""
        network, builtins = self._network, self._network.builtins
        values = {Symbol(name): value for name, value in network.parameters.items()}
        values |= dict(zip(builtins.spacing, network.spacing, strict=True))
        values[builtins.volume] = sympy.Mul(*builtins.spacing)
        graph = TopologicalSorter({symbol: ordered(value.free_symbols) for symbol, value in values.items()})
        return [
            Assignment(
                self._names[symbol],
                self.print(values[symbol]),
                symbol.name if symbol.name in network.parameters else None,
            )
            for symbol in graph.static_order()
        ]

    def _function(self, arguments: list[Symbol], body: str) -> str:
        return " ".join(["lambda", ", ".join(self._names[symbol] for symbol in arguments)]).strip() + f": {body}"

    def in_space(self, formula: Basic | str | None) -> str | None:
        """A function of position, from a formula or from the key of a table."""
        if formula is None:
            return None
        body = f"_TABLES[{formula!r}]" if isinstance(formula, str) else self.print(formula)
        return self._function(self._position, body)

    def all_in_space(self, formulas: dict[Symbol, Expr]) -> list[Named]:
        return [Named(self._names[name], str(self.in_space(value))) for name, value in formulas.items()]

    def pools(self) -> list[Named]:
        network = self._network
        lattice = [_tuple(map(self.print, own)) for own in (network.shape, network.builtins.spacing)]
        pools = []
        for own in network.species:
            if own.well_mixed:
                outlines = filter(None, map(self.in_space, (network.mask, own.region)))
                pools.append(Named(self._names[boxes_of(own.name)], f"count_boxes({', '.join([*lattice, *outlines])})"))
        return pools

    def _side(self, name: str, number: int, side: Boundary) -> str:
        for law, moving in enumerate(self._formulas.moving_sides, 1):
            if (moving.species, moving.side) == (name, number):
                return f"Side({side.kind!r}, law={law})"
        return f"Side({side.kind!r})" if side.value is None else f"Side({side.kind!r}, {self.in_space(side.value)})"

    def _rule(self, name: str) -> str:
        formulas, terms = self._formulas, self._formulas.hop_terms[name]
        read, places = terms.free_symbols, self._network.spatial_symbols
        traits = {
            "reads": tuple(own.name for own in formulas.species if own in read or entered(own.name) in read),
            "totals": tuple(number for total, number in formulas.totals.items() if total in read),
            "is_fitted": not terms.rates,
            "has_taxis": bool(terms.taxis),
            "is_timed": not read.isdisjoint(formulas.outside),
            "reads_position": any(read & {own, entered(own.name), at_face(own)} for own in places),
            "can_fill": bool(terms.rates) and terms.rates[0].has(entered(name)),
        }
        return f"Rule({', '.join(f'{key}={value!r}' for key, value in traits.items() if value)})"

    def species(self, species: Species) -> list[Named]:
        initial = species.initial
        regrows = species.rate is not None and may_regrow(species, self._network, self._formulas.coefficients)
        arguments = {
            "threshold": self.print(species.threshold),
            "initial": self.in_space(initial.count if initial.table is None else initial.table),
            "where": self.in_space(initial.where),
            "total": None if initial.total is None else self.print(initial.total),
            "poisson": "True" if initial.poisson else None,
            "region": self.in_space(species.region),
            "is_pool": "True" if species.well_mixed else None,
            "may_cancel": "True" if species.name in self._cancelling else None,
            "may_regrow": "True" if regrows else None,
        }
        if self._network.shape:
            if species.name in self._formulas.hop_terms:
                arguments["rule"] = self._rule(species.name)
            else:
                arguments["diffusion"] = self.in_space(species.diffusion)
            arguments["drift"] = _tuple(map(self.in_space, species.drift)) if species.drift else None
            sides = enumerate(side for pair in species.boundaries for side in pair)
            arguments["sides"] = _tuple(self._side(species.name, *numbered) for numbered in sides)
            for key, parts in (("diffusion", [species.diffusion]), ("drift", species.drift)):
                if any(symbol.name in self._network.data for own in parts for symbol in own.free_symbols):
                    arguments[f"has_box_{key}"] = "True"
        return [Named(key, code) for key, code in arguments.items() if code]

    def reaction(self, reaction: Reaction) -> ReactionCode:
        channel, least = self._channels.get(id(reaction)), least_counts(reaction)
        arguments = {"name": repr(reaction.name), "change": repr(reaction.change), "orders": repr(reaction.factorials)}
        if channel is None:  # it changes nothing, so only NumPy ever evaluates it
            arguments["rate"] = (
                f"Law({self._function(self._state, self.print(confined(reaction.factor, reaction.where)))})"
            )
        else:
            arguments["rate"] = self._rate(channel)
        if reaction.origin != "reaction":
            arguments["origin"] = repr(reaction.origin)
        if least != reaction.factorials:
            arguments["needs"] = repr(least)
        if channel and not channel.is_mass_action:
            scale = None if channel.is_field else channel.mean_field_scale
            arguments["mean_field"] = self._law(
                confined(reaction.mean_field, reaction.where), scale, channel.mean_field_rest
            )
        is_mass_action = channel is not None and channel.is_mass_action
        return ReactionCode(is_mass_action, [Named(*pair) for pair in arguments.items()])

    def _coefficient(self, value: Expr) -> str:
        """A local one goes by its name."""
        return self.print(self._formulas.coefficients.uniform.get(value, value))

    def _rate(self, channel: Channel) -> str:
        if not channel.has_law:
            return self._coefficient(channel.scale)
        kinds = {"is_timed": self._formulas.needs_window(channel.rest), "is_irregular": not channel.rises_with_counts}
        kinds["mixes_time"] = self._formulas.mixes_time(channel.rest)
        chosen = [f"{kind}=True" for kind, holds in kinds.items() if holds]
        powers, counted = (
            channel.rest.as_powers_dict(),
            [own for own in channel.involved if own in self._formulas.counted],
        )
        if factors := tuple(own.name for own in counted if sympy.S(powers.get(own, 0)).is_positive):
            chosen.append(f"factors={factors!r}")
        return self._law(
            confined(channel.reaction.factor, channel.reaction.where), channel.scale, channel.rest, *chosen
        )

    def _law(self, formula: Expr, scale: Expr | None, rest: Expr, *others: str) -> str:
        """Without a `scale`, it may have either sign."""
        arguments = [self._function(self._state, self.print(formula))]
        if reads := tuple(species.name for species in self._formulas.species if species in rest.free_symbols):
            arguments.append(f"reads={reads!r}")
        if totals := tuple(number for total, number in self._formulas.totals.items() if total in rest.free_symbols):
            arguments.append(f"totals={totals!r}")
        if scale is not None and is_monomial(rest, self._formulas.counted):
            arguments.append(f"sign={self._coefficient(scale)}")
        return f"Law({', '.join([*arguments, *others])})"

    def _functions(self, formulas: dict[str, Basic], arguments: list[Symbol]) -> str:
        pairs = (f"{name!r}: {self._function(arguments, self.print(value))}" for name, value in formulas.items())
        return "{" + ", ".join(pairs) + "}"

    def intervention(self, event: Event) -> InterventionCode:
        times = {key: value for key in ("at", "every", "until") if (value := getattr(event, key)) is not None}
        formulas = (*times.values(), *event.parameters.values(), *event.species.values())
        read, network = set().union(*(formula.free_symbols for formula in formulas)), self._network
        if data := {symbol for symbol in read if symbol.name in network.data}:
            read = (read - data).union(network.builtins.spacing)
        constants = ordered(read - set(self._state))
        return InterventionCode(
            reads=tuple(self._names[symbol] for symbol in constants),
            times=[Named(key, self._function(constants, self.print(value))) for key, value in times.items()],
            parameters=self._functions(event.parameters, [*constants, *self._state]),
            species=self._functions(event.species, [*constants, *self._state]),
            reads_state=any(value.free_symbols & self._formulas.state for value in event.parameters.values()),
        )

    def simulation(self) -> list[Named]:
        def code(value: Any) -> str:
            if value is None or isinstance(value, str | bool):
                return repr(value)
            if isinstance(value, tuple):
                return _tuple(map(code, value))
            return str(value) if value.is_Integer and abs(value) < 2**64 else self.print(value)

        return [Named(key, code(value)) for key, value in vars(self._network.simulation).items() if key != "stop_when"]


def _tuple(items: Iterable[str | None]) -> str:
    texts = [str(item) for item in items]
    return f"({texts[0]},)" if len(texts) == 1 else f"({', '.join(texts)})"


def _packed(key: str, values: np.ndarray) -> PackedTable:
    stored = values.astype("?" if values.dtype == bool else "<f8")
    text = base64.b64encode(zlib.compress(stored.tobytes())).decode()
    lines = [text[start : start + _TABLE_LINE] for start in range(0, len(text), _TABLE_LINE)]
    return PackedTable(key, stored.dtype.str, values.shape, lines)
