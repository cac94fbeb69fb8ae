"""Properties of a law in counts, which both directions of translation ask for."""

from collections.abc import Callable, Container

import sympy as sp


def falling_factorial(symbol: sp.Symbol, order: int, step: sp.Expr = sp.S.One) -> sp.Expr:
    return sp.Mul(*(symbol - taken * step for taken in range(order)))


def without_factorials(law: sp.Expr, species: Container[str]) -> tuple[dict[str, int], sp.Expr]:
    """The orders of the factors N(N-1)... of a law, and the rest of it."""
    factors, orders = list(sp.Mul.make_args(law)), {}
    for symbol in [factor for factor in factors if factor.is_Symbol and factor.name in species]:
        factors.remove(symbol)
        order = 1
        # SymPy turns (N - 1)/2 into N/2 - 1/2.
        while found := [f for f in factors if f.is_Add and f.primitive()[1] == symbol - order]:
            factors[factors.index(found[0])] = found[0].primitive()[0]
            order += 1
        orders[symbol.name] = order
    return orders, sp.Mul(*factors)


def is_leading_order(term: sp.Expr, law: sp.Expr, species: Container[str]) -> bool:
    """Whether `term` is the law with a power of N in place of each N(N-1)..."""
    orders, rest = without_factorials(law, species)
    return term == sp.Mul(rest, *(sp.Symbol(name) ** order for name, order in orders.items()))


def at_count(law: sp.Expr, species: str, count: int, is_positive: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    """None if it has no value there."""
    symbol = sp.Symbol(species)
    if symbol - count in sp.Mul.make_args(law):
        return sp.S.Zero
    try:
        value = law.xreplace({symbol: sp.Integer(count)})
        value = value.replace(lambda e: e.is_Pow and e.base == 0 and is_positive(e.exp), lambda _: sp.S.Zero)
    except (TypeError, ValueError):  # a comparison with 1/0
        return None
    return None if value.has(sp.nan, sp.zoo) else value


def vanishes_below(law: sp.Expr, species: str, count: int, is_positive: Callable[[sp.Expr], bool]) -> bool:
    """Whether the law is plainly zero at each whole count of the species under `count`."""
    return all(at_count(law, species, present, is_positive) == 0 for present in range(count))
