"""A *gate* is a part of a rate that may rise and fall again within a step, however little that changes the rate.

Intervals see a window in any difference of two values that move together. So the factors of a gate read one each,
unless the window itself lies in such a difference.
"""

from collections import defaultdict
from collections.abc import Iterator

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.channels import is_polynomial
from hybridrd_spec.codegen.pulses import TURNING, has_edge, may_be_pulse


def gates_in(node: Basic, changing: frozenset[Symbol]) -> Iterator[Expr]:
    """The innermost ones, which no larger term hides."""
    inner = [gate for part in node.args for gate in gates_in(part, changing)]
    yield from inner
    if node.is_Add or node.is_Mul or isinstance(node, sympy.And | sympy.Or):
        yield from _joint_gates(node, changing)
    elif not inner and _reads_one_quantity(node, changing) and _is_peak(node, changing):
        yield _as_number(_without_level(node, changing))


def _reads_one(node: Basic, changing: frozenset[Symbol]) -> bool:
    return len(node.free_symbols & changing) == 1


def _reads_one_quantity(node: Basic, changing: frozenset[Symbol]) -> bool:
    """One value, or a sum such as c - e and no other."""
    read = node.free_symbols & changing
    sums = {own.as_independent(*changing)[1] for own in node.atoms(sympy.Add) if read <= own.free_symbols}
    plain = [own for own in sums if is_polynomial(own, changing)]
    return len(read) == 1 or (len(plain) == 1 and all(node.count(own) == 1 for own in read))


def _has_edge(node: Basic, changing: frozenset[Symbol]) -> bool:
    return has_edge(node, changing, with_parameters=True)


def _is_peak(node: Basic, changing: frozenset[Symbol]) -> bool:
    """A turn such as that of (c - K)^2 shows far from it, unless something else cuts it off."""
    if isinstance(node, TURNING) or (node.is_Pow and node.exp.is_positive and not node.exp.has(*changing)):
        return False
    return (isinstance(node, Expr) or node.is_Relational) and may_be_pulse(node, changing)


def _joint_gates(node: Basic, changing: frozenset[Symbol]) -> Iterator[Expr]:
    """That of two edges; and that of one with factors which may grow from nothing until then, as in c * (c < K)."""
    edged = [part for part in node.args if _reads_one(part, changing) and _has_edge(part, changing)]
    edges = [part for part in edged if not may_be_pulse(part, changing)]
    if len(edges) > 1 and may_be_pulse(node.func(*edges), changing):
        yield _as_number(node.func(*edges))
    yield from _gates_of_several_values(node, changing)
    smooth = [part for part in node.args if part.has(*changing) and not _has_edge(part, changing)]
    if node.is_Mul and edges and smooth:
        # The values in a factor such as to(c) - c stand in for it.
        stand_ins = (own if _reads_one(own, changing) else sympy.Add(*own.free_symbols & changing) for own in smooth)
        yield sympy.Mul(*edges, *stand_ins)


def _gates_of_several_values(node: Basic, changing: frozenset[Symbol]) -> Iterator[Expr]:
    """Two edges in the same values, as in (c > e) * (c < e + 1)."""
    by_values: dict[frozenset[Basic], list[Basic]] = defaultdict(list)
    for part in node.args:
        if _has_edge(part, changing) and not (_reads_one(part, changing) or may_be_pulse(part, changing)):
            by_values[frozenset(part.free_symbols & changing)].append(part)
    for edges in by_values.values():
        if len(edges) > 1 and may_be_pulse(node.func(*edges), changing):
            yield _as_number(node.func(*edges))


def _without_level(node: Basic, changing: frozenset[Symbol]) -> Basic:
    """The bump in max(1, 1.1 - abs(c - K)) stands on a level of 1."""
    levels = [own for own in node.args if not own.has(*changing)]
    return node - node.func(*levels) if levels and isinstance(node, sympy.Min | sympy.Max) else node


def _as_number(node: Basic) -> Expr:
    return node if isinstance(node, Expr) else sympy.Piecewise((1, node), (0, True))
