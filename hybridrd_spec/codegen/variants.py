"""Printers that treat a formula's edges with care: jumps in position, jumps in counts, and roots."""

from functools import reduce

import sympy
from sympy import Basic, Expr, Symbol
from sympy.core.relational import Relational

from hybridrd_spec.codegen.channels import is_difference
from hybridrd_spec.codegen.coefficients import Coefficients
from hybridrd_spec.codegen.names import Names
from hybridrd_spec.codegen.printer import FUNCTIONS, Printer, ordered
from hybridrd_spec.symbolic.network import Network, total_of

_ORDERINGS = ("<", "<=", ">", ">=")


def is_ordering(node: Basic) -> bool:
    return bool(node.is_Relational and node.rel_op in _ORDERINGS)


def has_count_switch(formula: Basic, species: frozenset[Symbol]) -> bool:
    return any(
        isinstance(node, sympy.floor | sympy.ceiling) or is_ordering(node)
        for node in sympy.preorder_traversal(formula)
        if node.free_symbols & species
    )


class ArrayPrinter(Printer):
    """For NumPy. No rounding error in a position decides on which side of a jump it lies."""

    _where = "np.where"
    _binomial = "binomials"

    def __init__(self, names: Names, coefficients: Coefficients, network: Network) -> None:
        super().__init__(names)
        self._is_local, self._is_steady, self._network = coefficients.is_local, coefficients.is_steady, network

    def _name(self, symbol: Symbol) -> str:
        data, builtins = self._network.data.get(symbol.name), self._network.builtins
        if data is None:
            return super()._name(symbol)
        if data.is_series:
            return f"series_values(_TABLES[{data.table!r}], {self(builtins.t)}, {data.is_stepped})"
        position, spacing = (", ".join(map(self, symbols)) for symbols in (builtins.position, builtins.spacing))
        return f"box_values(_TABLES[{data.table!r}], [{position}], [{spacing}])"

    def _terms(self, *parts: Expr) -> str:
        return " + ".join(self.size(part.replace(sympy.Abs, lambda inner: inner)) for part in parts if part != 0)

    def _relation(self, node: Basic) -> str:
        if not (self._is_local(node) and isinstance(node.lhs, Expr)):
            return super()._relation(node)
        return f"gap({self(node.lhs)}, {self(node.rhs)}, {self._terms(node.lhs, node.rhs)}) {node.rel_op} 0.0"

    def _call(self, node: Basic) -> str:
        if not (isinstance(node, sympy.floor | sympy.ceiling) and self._is_steady(node)):
            return super()._call(node)
        return f"np.{FUNCTIONS[node.func]}(whole_if_near({self(node.args[0])}, {self._terms(node.args[0])}))"


class LawPrinter(Printer):
    """For single events. An overshoot may leave a value just below zero under a root."""

    def _base(self, power: Expr, level: int) -> str:
        if power.exp.is_Integer:
            return super()._base(power, level)
        return f"under_root(_run, {self(power.base)})"


class RampPrinter(Printer):
    """For the mean field. Each jump in a count is a ramp, whose width is zero until the integrator needs one."""

    def __init__(
        self, names: Names, species: frozenset[Symbol], peaks: dict[Symbol, Symbol], ramp_sizes: dict[Symbol, Symbol]
    ) -> None:
        """`peaks` holds the size of each field. Like its error, that is no smaller where the field is near zero.

        `ramp_sizes` are added to the values in the width of a ramp, so that a switch at zero has a width too.
        """
        super().__init__(names)
        self._species, self._peaks = species, peaks
        self._ramp_sizes = ramp_sizes | {total_of(own.name): size for own, size in ramp_sizes.items()}
        self.width = names.fresh("ramp_width")

    def size_with_peaks(self, formula: Expr) -> str:
        """Each factor counts in full, also one that a field's peak would shut off."""
        plain = Printer(self._names)
        if formula.free_symbols.isdisjoint(self._peaks):
            return plain.size(formula)
        if formula.is_Add or formula.is_Mul:
            joint = " + " if formula.is_Add else " * "
            return f"({joint.join(map(self.size_with_peaks, ordered(formula.args)))})"
        raised = {own: own + peak for own, peak in self._peaks.items()}
        raised |= {test: test for test in formula.atoms(Relational)}
        return f"max({plain.size(formula)}, {plain.size(formula.xreplace(raised))})"

    def largest_count(self, formula: Expr) -> str:
        """Of those in the terms that may cancel."""
        differences = [node for node in formula.atoms(sympy.Add) if is_difference(node)]
        read = set().union(*(node.free_symbols for node in differences or [formula])) & self._species
        if not (differences or read.isdisjoint(self._peaks)):
            read = set()  # only a field can make it negative, and no single event moves that
        read -= self._peaks.keys()
        return reduce(lambda left, right: f"max({left}, {right})", map(self, ordered(read) or [sympy.oo]))

    def _base(self, power: Expr, level: int) -> str:
        base = power.base
        may_overshoot = any(
            own in self._peaks or (is_difference(own) and own.free_symbols & self._species)
            for own in sympy.Mul.make_args(base)
        )
        if power.exp.is_Integer or not may_overshoot:
            return super()._base(power, level)
        size = self.size_with_peaks(base)
        return f"not_below_zero({self(base)}, {size}, {self.largest_count(base)}, overshoot_allowed(_run))"

    def _width_of(self, *parts: Expr) -> str:
        raised = {own: own + self._ramp_sizes[own] for own in self._species}
        plain = Printer(self._names)
        return f"{self(self.width)} * ({' + '.join(plain.size(part.xreplace(raised)) for part in parts)})"

    def _weight(self, condition: Basic) -> str:
        """From 0 where a condition is false to 1 where it is true."""
        if not has_count_switch(condition, self._species):
            return f"1.0 * ({self(condition)})"
        if is_ordering(condition):
            larger, smaller = condition.gts, condition.lts
            width = self._width_of(larger, smaller)
            if condition.rel_op in ("<", ">"):
                return f"ramp({self.factor(larger)} - {self.factor(smaller)}, {width})"
            return f"(1.0 - ramp({self.factor(smaller)} - {self.factor(larger)}, {width}))"
        if isinstance(condition, sympy.And | sympy.Or):
            joint = "min" if isinstance(condition, sympy.And) else "max"
            return reduce(lambda left, right: f"{joint}({left}, {right})", map(self._weight, ordered(condition.args)))
        if isinstance(condition, sympy.Not):
            return f"(1.0 - {self._weight(condition.args[0])})"
        if isinstance(condition, sympy.ITE):
            return f"blend({', '.join(map(self._weight, condition.args))})"
        return f"1.0 * ({Printer(self._names)(condition)})"

    def _call(self, node: Basic) -> str:
        if not has_count_switch(node, self._species):
            return super()._call(node)
        if isinstance(node, sympy.Piecewise):
            *branches, (last, _) = node.args
            code = self(last)
            for value, condition in reversed(branches):
                code = f"blend({self._weight(condition)}, {self(value)}, {code})"
            return code
        if isinstance(node, sympy.floor):
            return f"ramped_floor({self(node.args[0])}, {self._width_of(node.args[0])})"
        if isinstance(node, sympy.ceiling):
            return f"(-ramped_floor(-{self.factor(node.args[0])}, {self._width_of(node.args[0])}))"
        return super()._call(node)
