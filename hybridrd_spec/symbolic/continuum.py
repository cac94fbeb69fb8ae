"""The continuum limit of a `hop` rule. In all that is derived here, a species stands for its density.

The flux from box i to its neighbour j is n_i r(i, j) - n_j r(j, i). To leading order in the spacing h, that gives

    dn/dt = h^2 div(r grad n + n sum_k (dr/d left_k - dr/d entered_k) grad u_k),

with r and its derivatives taken where the two boxes are alike. Each axis has its own h.
"""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from hybridrd_spec.symbolic.expansion import Expansion, NoExpansionError, expand_rule
from hybridrd_spec.symbolic.network import Network, Species, entered
from hybridrd_spec.symbolic.rebuild import substituted
from hybridrd_spec.symbolic.separation import Products, separate
from hybridrd_spec.symbolic.tidy import tidied

_MOST_TIDIED = 12  # gradients of one rule; of more, only the species' own is shortened


@dataclass(frozen=True)
class Gradients:
    """dn/dt = h^2 div(sum of coefficient * grad(name)). A kink leaves a `Heaviside`, which is 1/2 at 0."""

    coefficients: dict[str, sp.Expr]  # by species, field, data or coordinate; none is 0


@dataclass(frozen=True)
class Factors:
    """dn/dt = h^2 div(sum of g*grad(f*n) - f*n*grad(g)), which keeps the delta function of a jump in f or g."""

    products: Products  # (f, g), both read at the same place


@dataclass(frozen=True)
class Lattice:
    """dn/dt = the sum over the neighbours of to(n)*inward - n*outward."""

    inward: sp.Expr
    outward: sp.Expr
    reason: str  # why there is no continuum form


HopEquation = Gradients | Factors | Lattice


class Continuum:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._expansions: dict[sp.Expr, Expansion | str] = {}  # species often share a rule

    def equation(self, species: Species) -> HopEquation:
        """Of a species that has a `hop` rule."""
        expansion = self._expansion(species.hop)
        if isinstance(expansion, Expansion):
            return self._gradients(sp.Symbol(species.name), expansion)
        here, there = self._boxes
        if (products := separate(species.hop, here.keys(), there.keys())) is not None:
            alike = {symbol: own.value for symbol, own in self._names.items()}
            return Factors([(substituted(f, alike), substituted(g, alike)) for f, g in products])
        swapped = dict(zip([*here, *there], [*there.values(), *here.values()], strict=True))
        return Lattice(substituted(species.hop, swapped), substituted(species.hop, here | there), expansion)

    @cached_property
    def _scales(self) -> dict[sp.Symbol, sp.Expr]:
        """Of all that `to` can read, in the order of printing. A rule reads counts, which are densities times this."""
        network = self._network
        scales = {sp.Symbol(own.name): network.builtins.volume for own in network.species}
        others = [*(sp.Symbol(own.name) for own in network.fields), *sorted(network.spatial_symbols, key=str)]
        return scales | dict.fromkeys(others, sp.S.One)

    @cached_property
    def _boxes(self) -> tuple[dict[sp.Symbol, sp.Expr], dict[sp.Symbol, sp.Expr]]:
        """What the symbols of the box left stand for, and those of the box entered."""
        here = {symbol: symbol * scale for symbol, scale in self._scales.items()}
        there = {entered(symbol.name): entered(symbol.name) * scale for symbol, scale in self._scales.items()}
        return here, there

    @cached_property
    def _names(self) -> dict[sp.Symbol, Expansion]:
        varying, names = self._network.varying_symbols, {}
        for symbol, scale in self._scales.items():
            for own, slope in ((symbol, scale), (entered(symbol.name), -scale)):
                names[own] = Expansion(symbol * scale, {symbol: slope} if symbol in varying else {})
        return names

    def _expansion(self, rule: sp.Expr) -> Expansion | str:
        """Or the reason why there is none."""
        if rule not in self._expansions:
            try:
                self._expansions[rule] = expand_rule(rule, self._names)
            except NoExpansionError as reason:
                self._expansions[rule] = str(reason)
        return self._expansions[rule]

    def _gradients(self, density: sp.Symbol, expansion: Expansion) -> Gradients:
        slopes = expansion.slopes
        coefficients = {density.name: tidied(expansion.value + density * slopes.get(density, 0))}
        for symbol in self._scales:
            if symbol in slopes and symbol != density:
                coefficient = density * slopes[symbol]
                coefficients[symbol.name] = tidied(coefficient) if len(slopes) <= _MOST_TIDIED else coefficient
        return Gradients({name: coefficient for name, coefficient in coefficients.items() if coefficient != 0})
