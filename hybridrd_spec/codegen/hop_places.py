"""Jumps in a `hop` rule that read the places of both boxes. No rounding error decides `to(x) >= x + dx`.

NumPy sees to those that read one place, as they are worked out before a run.
"""

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.engine.lattice.position import POSITION_ROUND_OFF
from hybridrd_spec.symbolic.network import Network, entered, total_of


def _without_cancelling(formula: Expr) -> Expr:
    if formula.is_Add or formula.is_Mul:
        return formula.func(*map(_without_cancelling, formula.args))
    return _without_cancelling(formula.args[0]) if isinstance(formula, sympy.Abs) else sympy.Abs(formula)


def _with_slack(jump: Basic) -> Basic:
    slack = POSITION_ROUND_OFF * sympy.Add(*map(_without_cancelling, jump.args))
    if isinstance(jump, sympy.floor):
        return sympy.floor(jump.args[0] + slack)
    if isinstance(jump, sympy.ceiling):
        return sympy.ceiling(jump.args[0] - slack)
    if jump.rel_op in ("==", "!="):
        distance = sympy.Abs(jump.lhs - jump.rhs)
        return distance <= slack if jump.rel_op == "==" else distance > slack
    excess = jump.gts - jump.lts
    return excess > slack if jump.rel_op in ("<", ">") else excess >= -slack


def changing_symbols(network: Network) -> frozenset[Symbol]:
    """All that a rule can read and that changes within a run."""
    state = {symbol(own.name) for own in network.variables for symbol in (Symbol, entered, total_of)}
    return frozenset(network.timed_symbols.union(state))


def with_firm_jumps(rule: Expr, network: Network) -> Expr:
    here, there = network.spatial_symbols, {entered(own.name) for own in network.spatial_symbols}
    changing = changing_symbols(network)
    # The same value in two boxes has the same rounding error, so `to(x) > x` needs nothing.
    twins = [{own, entered(own.name)} for own in here]

    def needs_slack(node: Basic) -> bool:
        if not (node.is_Relational or isinstance(node, sympy.floor | sympy.ceiling)) or set(node.args) in twins:
            return False
        read, are_numbers = node.free_symbols, all(isinstance(part, Expr) for part in node.args)
        return are_numbers and read.isdisjoint(changing) and not (read.isdisjoint(here) or read.isdisjoint(there))

    return rule.replace(needs_slack, _with_slack)
