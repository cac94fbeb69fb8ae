"""What the template of the model's definition is given: every formula that NumPy evaluates."""

import base64
import zlib
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import sympy
from sympy import Basic, Symbol

from hybridrd_spec.codegen.channels import propensity_code
from hybridrd_spec.codegen.kernels import KernelPlan
from hybridrd_spec.codegen.names import Names
from hybridrd_spec.codegen.printer import Printer, ordered
from hybridrd_spec.symbolic.network import Boundary, Network, Species


class DefinitionPlan:
    def __init__(self, network: Network, names: Names, kernels: KernelPlan) -> None:
        self._network, self._names, self._kernels = network, names, kernels
        self.printer = Printer(names, compiled=False)
        self._position = list(network.builtins.position)
        self._state = [network.builtins.t, *self._position, *(Symbol(species.name) for species in network.species)]

    def context(self) -> dict[str, Any]:
        network, builtins, coefficients = self._network, self._network.builtins, self._kernels.coefficients
        return {
            "assignments": self._assignments(),
            "parameters": [(repr(name), self._names[Symbol(name)]) for name in network.parameters],
            "shape": _tuple(map(self.printer, network.shape)),
            "spacing": _tuple(map(self.printer, builtins.spacing)),
            "volume": self.printer(builtins.volume),
            "mask": self._in_space(network.mask),
            "species": [self._species(species) for species in network.species],
            "state": ", ".join(self._names[symbol] for symbol in self._state),
            "reactions": [
                {
                    "name": repr(reaction.name),
                    "change": repr(reaction.change),
                    "propensity": propensity_code(self.printer, reaction, self.printer.factor(reaction.factor)),
                    "mean_field": self.printer(reaction.mean_field),
                }
                for reaction in network.reactions
            ],
            "rates_read_position": any(
                form.has(*self._position) for r in network.reactions for form in (r.factor, r.mean_field)
            ),
            "scalars": [(self._names[name], self.printer(value)) for name, value in coefficients.scalars.items()],
            "fields": [(self._names[name], self._in_space(value)) for name, value in coefficients.fields.items()],
            "events": [
                {
                    "at": self.printer(event.at),
                    "parameters": self._settings(event.parameters, self._state[:1]),
                    "species": self._settings(event.species, self._state),
                }
                for event in network.events
            ],
            "simulation": self._simulation(),
            "tables": [_table(key, values) for key, values in network.tables.items()],
            **self._structure(),
        }

    def _structure(self) -> dict[str, Any]:
        kernels, species = self._kernels, self._state[1 + len(self._position) :]
        places = {symbol: ("coefficients", index) for index, symbol in enumerate(kernels.coefficients.scalars)}
        places |= {symbol: ("fields", index) for index, symbol in enumerate(kernels.coefficients.fields)}
        coupled = {symbol for channel in kernels.channels if len(channel.involved) > 1 for symbol in channel.involved}
        sources = any(not c.reaction.reactants and not c.reaction.factorials for c in kernels.channels)
        return {
            "rate_constants": [repr((*places[scale], c.reaction.name)) for scale, c in kernels.plain_scales()],
            "scales": _tuple(repr(places[channel.scale]) for channel in kernels.channels),
            "coupled": _tuple(str(index) for index, symbol in enumerate(species) if symbol in coupled),
            "watched": _tuple(map(str, kernels.watched())),
            "inflows": _tuple(map(str, kernels.inflows)),
            "spontaneous": sources or bool(kernels.inflows),
        }

    def _assignments(self) -> list[dict[str, str]]:
        """Parameters, spacings and the volume, each after those that it reads."""
        network, builtins = self._network, self._network.builtins
        values = {Symbol(name): value for name, value in network.parameters.items()}
        values |= dict(zip(builtins.spacing, network.spacing, strict=True))
        values[builtins.volume] = sympy.Mul(*builtins.spacing)
        graph = TopologicalSorter({symbol: ordered(value.free_symbols) for symbol, value in values.items()})
        return [
            {
                "name": self._names[symbol],
                "key": repr(symbol.name) if symbol.name in network.parameters else "",
                "code": self.printer(values[symbol]),
            }
            for symbol in graph.static_order()
        ]

    def _function(self, arguments: list[Symbol], body: str) -> str:
        return " ".join(["lambda", ", ".join(self._names[symbol] for symbol in arguments)]).strip() + f": {body}"

    def _in_space(self, formula: Basic | str | None) -> str:
        """A function of position, from a formula or from the key of a table."""
        if formula is None:
            return "None"
        body = f"_TABLES[{formula!r}]" if isinstance(formula, str) else self.printer(formula)
        return self._function(self._position, body)

    def _settings(self, formulas: dict[str, Basic], arguments: list[Symbol]) -> str:
        pairs = (f"{name!r}: {self._function(arguments, self.printer(value))}" for name, value in formulas.items())
        return "{" + ", ".join(pairs) + "}"

    def _boundary(self, side: Boundary) -> str:
        return f"({side.kind!r}, {self._in_space(side.value)})"

    def _species(self, species: Species) -> list[tuple[str, str]]:
        """The arguments of `_Species` that differ from its defaults."""
        initial = species.initial
        arguments = {
            "threshold": self.printer(species.threshold),
            "initial": self._in_space(initial.count if initial.table is None else initial.table),
            "where": self._in_space(initial.where),
            "total": "None" if initial.total is None else self.printer(initial.total),
            "poisson": "True" if initial.poisson else "None",
        }
        if self._network.shape:
            arguments["diffusion"] = self._in_space(species.diffusion)
            arguments["drift"] = _tuple(map(self._in_space, species.drift)) if species.drift else "None"
            arguments["sides"] = _tuple(self._boundary(side) for sides in species.boundaries for side in sides)
        return [(key, code) for key, code in arguments.items() if code != "None"]

    def _simulation(self) -> list[tuple[str, str]]:
        def code(value: Any) -> str:
            if value is None or isinstance(value, str):
                return repr(value)
            return str(value) if value.is_Integer and abs(value) < 2**64 else self.printer(value)

        return [(key, code(value)) for key, value in vars(self._network.simulation).items() if key != "stop_when"]


def _tuple(items: Any) -> str:
    items = list(items)
    return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"


def _table(key: str, values: np.ndarray) -> dict[str, Any]:
    stored = values.astype("?" if values.dtype == bool else "<f8")
    text = base64.b64encode(zlib.compress(stored.tobytes())).decode()
    lines = [text[start : start + 104] for start in range(0, len(text), 104)]
    return {"key": repr(key), "kind": stored.dtype.str, "shape": values.shape, "lines": lines}
