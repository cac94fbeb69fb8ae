"""Which rates may be on only in a narrow window of counts, so that a step of the mean field could pass over it."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.channels import Channel, is_difference
from hybridrd_spec.codegen.variants import is_ordering

_EDGED = (sympy.Min, sympy.Max, sympy.floor, sympy.ceiling, sympy.exp, sympy.tanh)
_TURNING = (sympy.Abs, sympy.sin, sympy.cos, sympy.tan)
_EDGES_OF_PULSE = 2
_GENTLE_POWER = 8  # up to here, the error control sees the tails of a Hill function


def possible_pulses(channels: Sequence[Channel], species: frozenset[Symbol]) -> list[Expr]:
    """Formulas of which one at least rises and falls again within any such window."""
    laws = [channel for channel in channels if not channel.is_mass_action]
    pulses = [channel.mean_field_rest for channel in laws if may_be_pulse(channel.mean_field_rest, species)]
    return pulses + _shared_windows(laws, species)


def _shared_windows(channels: Sequence[Channel], species: frozenset[Symbol]) -> list[Expr]:
    """One reaction may switch on, and another that undoes it soon after.

    For each species that switches in several reactions change, this gives a sign that flips at each of them.
    """
    switches: dict[str, dict[frozenset[Expr], Basic]] = defaultdict(dict)
    switched_channels: Counter[str] = Counter()
    for channel in channels:
        orderings = filter(is_ordering, sympy.preorder_traversal(channel.mean_field_rest))
        # A < K and A >= K are one switch.
        own = {frozenset((n.lhs - n.rhs, n.rhs - n.lhs)): n for n in orderings if n.free_symbols & species}
        for name in channel.reaction.change if own else ():
            switches[name] |= own
            switched_channels[name] += 1
    shared = (own for name, own in switches.items() if min(len(own), switched_channels[name]) >= _EDGES_OF_PULSE)
    signs = (sympy.Mul(*(sympy.Piecewise((1, switch), (-1, True)) for switch in own.values())) for own in shared)
    return list(dict.fromkeys(signs))


def may_be_pulse(expression: Expr, species: frozenset[Symbol]) -> bool:
    """Whether it can rise and fall again within a narrow range of counts. That takes two edges, or a turning point."""
    nodes = list(sympy.preorder_traversal(expression))
    # Hill functions are common, and make no narrow pulse unless two of them read the same count.
    steep = Counter(own for node in set(nodes) for own in _read_steeply(node) & species)
    return max([sum(_edges(node, species) for node in nodes), *steep.values()]) >= _EDGES_OF_PULSE


def _read_steeply(node: Basic) -> set[Symbol]:
    """What has a high power in a divisor such as K^n + A^n. A power that is a parameter may be high."""
    if not (node.is_Pow and node.exp.is_negative and node.base.is_Add):
        return set()
    powers = (own for own in node.base.atoms(sympy.Pow) if not own.exp.is_Number or abs(own.exp) > _GENTLE_POWER)
    return set().union(*(power.free_symbols for power in powers))


def _edges(node: Basic, species: frozenset[Symbol]) -> int:
    """Those that it adds to the edges of its arguments."""
    read = node.free_symbols & species
    if node.is_Atom or not read:
        return 0
    if node.is_Pow and node.exp.is_even:
        if is_difference(node.base) or isinstance(node.base, sympy.log):
            return _EDGES_OF_PULSE
        return int(node.base.is_Add and node.exp.is_positive)  # a parameter in the sum may be negative
    if node.is_Relational or isinstance(node, _EDGED):
        # An argument that reads a count twice may turn round, as (A - 100) * (101 - A) does.
        return _EDGES_OF_PULSE if any(node.count(own) > 1 for own in read) else 1
    return _EDGES_OF_PULSE if isinstance(node, _TURNING) else 0
