"""What a notation must supply for `hybridrd equations`."""

from abc import ABC, abstractmethod

import sympy as sp

from hybridrd_spec.symbolic.printer import PRODUCT, Printer


class Style(Printer, ABC):
    """A printer that can also set prose and the operators of a PDE."""

    @abstractmethod
    def prose(self, text: str) -> str: ...

    @abstractmethod
    def math(self, formula: str) -> str: ...

    @abstractmethod
    def template(self, kind: str, *parts: str) -> str:
        """Fill in the notation for: term, rate, laplacian, div, grad, partial, slope, neighbours, mean, or arrow."""

    def operand(self, formula: sp.Expr) -> str:
        """As laplacian, grad and slope take it."""
        return self.show(formula)

    def vector(self, components: tuple[sp.Expr, ...]) -> str:
        if len(components) == 1:
            return self.within(components[0], PRODUCT)
        return self.bracket(", ".join(map(self.show, components)))
