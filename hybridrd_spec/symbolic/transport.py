"""Writes the terms of a mean-field equation by which a species moves, in either notation."""

from collections.abc import Iterable, Iterator

import sympy as sp

from hybridrd_spec.symbolic.continuum import Continuum, Factors, Gradients, Lattice
from hybridrd_spec.symbolic.network import Network, Species, entered
from hybridrd_spec.symbolic.printer import PRODUCT
from hybridrd_spec.symbolic.style import Style

Flux = list[tuple[sp.Expr, sp.Expr]]  # each coefficient, and that whose gradient it multiplies


def joined(terms: Iterable[str]) -> str:
    """A term that starts with a minus is subtracted."""
    text = ""
    for term in terms:
        text += term if not text else f" - {term[1:]}" if term.startswith("-") else f" + {term}"
    return text or "0"


class Transport:
    def __init__(self, network: Network, style: Style) -> None:
        self.network, self.style = network, style
        self._continuum = Continuum(network)
        self._varying = network.varying_symbols

    def terms(self, species: Species) -> tuple[list[str], str]:
        """And a remark to follow the equation, which is mostly empty."""
        if species.hop is None:
            return list(self._diffusion_and_drift(species)), ""
        density, equation = sp.Symbol(species.name), self._continuum.equation(species)
        if isinstance(equation, Lattice):
            exchange = [entered(species.name) * equation.inward, -density * equation.outward]
            term = self.style.template("neighbours", joined(map(self.style.show, exchange)))
            return [term], f"on the lattice; there is no continuum form, since {equation.reason}"
        return list(self._hops(species.hop, self._flux(density, equation))), ""

    def _varies(self, formula: sp.Expr) -> bool:
        return not self._varying.isdisjoint(formula.free_symbols)

    def _times(self, coefficient: sp.Expr, operator: str) -> str:
        is_negative = coefficient.as_coeff_Mul()[0] < 0
        size = -coefficient if is_negative else coefficient
        factors = [self.style.piece(size)] * (size != 1)
        return "-" * bool(is_negative) + self.style.times([*factors, (operator, PRODUCT)])[0]

    def _diffusion_and_drift(self, species: Species) -> Iterator[str]:
        style, density = self.style, sp.Symbol(species.name)
        name = style.name(species.name)
        if self._varies(species.diffusion):
            yield style.template("div", self._times(species.diffusion, style.template("grad", name)))
        elif species.diffusion != 0:
            yield self._times(species.diffusion, style.template("laplacian", name))
        if any(velocity != 0 for velocity in species.drift):
            carried, _ = style.times([(style.vector(species.drift), PRODUCT), (name, PRODUCT)])
            yield "-" + style.template("div", carried)
        for signal, coefficient in species.taxis.items():
            if coefficient != 0:
                carried = self._times(coefficient * density, style.template("grad", style.name(signal)))
                yield "-" * (not carried.startswith("-")) + style.template("div", carried.removeprefix("-"))

    def _flux(self, density: sp.Symbol, equation: Gradients | Factors) -> Flux:
        if isinstance(equation, Gradients):
            return [(coefficient, sp.Symbol(name)) for name, coefficient in equation.coefficients.items()]
        flux: Flux = []
        for f, g in equation.products:
            (f_constant, f_rest), (g_constant, g_rest) = self._split(f), self._split(g)
            constant = f_constant * g_constant
            flux.append((constant * g_rest, f_rest * density))
            if self._varies(g_rest):
                flux.append((-constant * f_rest * density, g_rest))
        return flux

    def _split(self, formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Into the factors that are the same in every box, and the others."""
        factors = sp.Mul.make_args(formula)
        return sp.Mul(*(own for own in factors if not self._varies(own))), sp.Mul(*filter(self._varies, factors))

    def _hops(self, rule: sp.Expr, flux: Flux) -> Iterator[str]:
        if not flux:
            return
        style, builtins = self.style, self.network.builtins
        # The factors as they stand: multiplied anew, 2 and (a + b) would merge into one that no coefficient has.
        factors = [set(sp.Mul.make_args(coefficient)) for coefficient, _ in flux]
        common = {factor for factor in set.intersection(*factors) if not self._varies(factor)}
        shared = sp.Mul(*common)
        # Not by division, which SymPy carries into the branches of a condition, even those that are 0.
        flux = [(sp.Mul(*(own - common)), of) for own, (_, of) in zip(factors, flux, strict=True)]
        # Where the rule has the spacing by a parameter's name, that name lets D/h^2 cancel.
        sides = [
            spacing if spacing.is_Symbol and rule.has(spacing) else symbol
            for symbol, spacing in zip(builtins.spacing, self.network.spacing, strict=True)
        ]
        if len(set(self.network.spacing)) == 1:
            yield self._times(shared * sides[0] ** 2, self._divergence(flux))
            return
        for axis, side in zip(builtins.position, sides, strict=True):
            if along := list(self._along(flux, axis)):
                yield self._times(shared * side**2, style.template("partial", joined(along), style.name(axis.name)))

    def _divergence(self, flux: Flux) -> str:
        style, (coefficient, of) = self.style, flux[0]
        if len(flux) == 1 and coefficient == 1:
            return style.template("laplacian", style.operand(of))
        terms = (self._times(coefficient, style.template("grad", style.operand(of))) for coefficient, of in flux)
        return style.template("div", joined(terms))

    def _along(self, flux: Flux, axis: sp.Symbol) -> Iterator[str]:
        style = self.style
        for coefficient, of in flux:
            if of == axis:
                yield style.show(coefficient)
            elif of not in self.network.builtins.position:
                yield self._times(coefficient, style.template("slope", style.operand(of), style.name(axis.name)))
