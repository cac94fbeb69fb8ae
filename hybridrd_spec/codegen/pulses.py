"""Which rates may be on only in a narrow window of counts, so that a step of the mean field could pass over it.

A window takes two *edges*, or a turning point. A power is an edge if it is steep, which may hang on a parameter.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import sympy
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from hybridrd_spec.codegen.channels import Channel, is_difference, is_polynomial
from hybridrd_spec.codegen.coefficients import confined
from hybridrd_spec.codegen.variants import is_ordering

_EDGED = (sympy.Min, sympy.Max, sympy.floor, sympy.ceiling, sympy.exp, sympy.tanh)
TURNING = (sympy.Abs, sympy.sin, sympy.cos, sympy.tan)
_EDGES_OF_PULSE = 2
_GENTLE_POWER = 8  # up to here, the error control sees the tails of a Hill function
_GENTLE_POWER_IN_LONG_STEP = 2  # the same in a step that may take a count from nothing to any size


def narrow_pulses(laws: Sequence[Channel], gates: Sequence[Expr], species: frozenset[Symbol]) -> list[Expr]:
    """Formulas of which one at least rises and falls again within any such window."""
    parts = [*(own.mean_field_rest for own in laws), *gates]
    pulses = [_only_if(_narrow_condition(part, species), part) for part in parts]
    return [pulse for pulse in dict.fromkeys([*pulses, *_shared_windows(laws, species)]) if pulse != 0]


def broad_pulses(laws: Sequence[Channel], species: frozenset[Symbol], clock: frozenset[Symbol]) -> list[Expr]:
    """Of rates with one edge, which a count or the time may yet raise from nothing before that, as in A * (A < K).

    Only a step in which a count changes by much of its size can pass over these.
    """
    rates = (own.mean_field_rest for own in laws)
    others = (rate for rate in rates if _narrow_condition(rate, species) is not sympy.true)
    pulses = (_only_if(_broad_condition(rate, species, clock), rate) for rate in others)
    return [pulse for pulse in dict.fromkeys(pulses) if pulse != 0]


def hidden_switches(laws: Sequence[Channel], species: frozenset[Symbol], clock: frozenset[Symbol]) -> list[Boolean]:
    """Tests that such a step must not turn: both sides of A * (A > K) start at 0, which hides the jump."""
    rates = (own.mean_field_rest for own in laws)
    broad = (rate for rate in rates if _broad_condition(rate, species, clock) is not sympy.false)
    switches = (switch for rate in broad for switch in _switches_in(rate, species))
    return list(dict.fromkeys(is_sharp & test for test, is_sharp in switches if not _is_at_zero(test)))


def _is_at_zero(test: Boolean) -> bool:
    return 0 in test.args and not any(map(is_difference, test.atoms(sympy.Add)))


def _broad_condition(expression: Expr, species: frozenset[Symbol], clock: frozenset[Symbol]) -> Boolean:
    nodes = (node for node in sympy.preorder_traversal(expression) if not isinstance(node, sympy.Eq | sympy.Ne))
    edges = [node for node in nodes if _edges(node, species)]
    powers = _steep_powers(expression, species, _GENTLE_POWER_IN_LONG_STEP)
    if is_polynomial(expression, species) or not (edges or powers):
        return sympy.false
    beside_edge = expression.xreplace({node: sympy.Dummy() for node in (*edges, *powers)})
    is_one_edge = len(edges) + len(powers) == 1 and all(_is_one_way(expression, power) for power in powers)
    if is_one_edge and beside_edge.free_symbols.isdisjoint(species | clock):
        return sympy.false
    return sympy.true if edges else _any_steep(powers, _GENTLE_POWER_IN_LONG_STEP)


def may_be_pulse(expression: Expr, species: frozenset[Symbol]) -> bool:
    """Whether it can rise and fall again within a narrow range of counts, at any parameters."""
    return _pulse_condition(expression, species) is not sympy.false


def has_edge(expression: Expr, species: frozenset[Symbol], with_parameters: bool) -> bool:
    """Whether it can set in abruptly. A power that is a parameter counts only `with_parameters`."""
    is_steep = any(with_parameters or own.exp.is_Number for own in _steep_powers(expression, species))
    return is_steep or any(_edges(node, species) for node in sympy.preorder_traversal(expression))


def _only_if(condition: Boolean, formula: Expr) -> Expr:
    """The formula then costs nothing while all powers are gentle, as those of most Hill functions are."""
    return (
        sympy.S.Zero if condition is sympy.false else confined(formula, None if condition is sympy.true else condition)
    )


def _narrow_condition(rate: Expr, species: frozenset[Symbol]) -> Boolean:
    return _pulse_condition(rate, species, int(_has_zero(rate, species)))


def _pulse_condition(expression: Expr, species: frozenset[Symbol], other_edges: int = 0) -> Boolean:
    edges = other_edges + sum(_edges(node, species) for node in sympy.preorder_traversal(expression))
    if edges >= _EDGES_OF_PULSE:
        return sympy.true
    powers = _steep_powers(expression, species)
    edges += sum(1 if _is_one_way(expression, power) else _EDGES_OF_PULSE for power in powers)
    return _any_steep(powers) if edges >= _EDGES_OF_PULSE else sympy.false


def _has_zero(expression: Expr, species: frozenset[Symbol]) -> bool:
    """Whether it has a factor such as A - c, which may start from zero at any count."""
    factors = (own for own in sympy.Mul.make_args(expression) if own.free_symbols & species)
    return any(is_difference(own) and is_polynomial(own, species) for own in factors)


def _steep_powers(expression: Basic, species: frozenset[Symbol], gentle: int = _GENTLE_POWER) -> set[Expr]:
    """Those of a count that are steep, or may be."""
    powers = (own for own in expression.atoms(sympy.Pow) if own.base.free_symbols & species)
    return {own for own in powers if not own.exp.is_Number or abs(own.exp) > gentle}


def _any_steep(powers: Iterable[Expr], gentle: int = _GENTLE_POWER) -> Boolean:
    return sympy.Or(*(sympy.Or(own.exp > gentle, own.exp < -gentle) for own in powers))


def _is_one_way(expression: Expr, power: Expr) -> bool:
    """Whether it only rises or only falls with a power P, as P / (K + P) does, and P / (K + P)^2 does not."""
    if expression.count(power) == 1:
        return True
    variable = sympy.Dummy()
    parts = expression.xreplace({power: variable}).as_numer_denom()
    return all(is_polynomial(part, frozenset({variable})) and _degree(part, variable) <= 1 for part in parts)


def _degree(polynomial: Expr, variable: Symbol) -> int:
    """Without expanding it, which may take long."""
    if not polynomial.has(variable):
        return 0
    if polynomial.is_Pow:
        return int(polynomial.exp) * _degree(polynomial.base, variable)
    degrees = [_degree(part, variable) for part in polynomial.args]
    return sum(degrees) if polynomial.is_Mul else max(degrees, default=1)


def _edges(node: Basic, species: frozenset[Symbol]) -> int:
    """Those that it adds to the edges of its arguments, but for a steep power."""
    read = node.free_symbols & species
    if node.is_Atom or not read:
        return 0
    if node.is_Pow and not _is_exponential(node, species) and (node.exp.is_even or not node.exp.is_Number):
        factors = [own for own in sympy.Mul.make_args(node.base) if own.free_symbols & species]
        if any(is_difference(own) or isinstance(own, sympy.log) for own in factors):
            return _EDGES_OF_PULSE
        return int(bool(node.base.is_Add and node.exp.is_positive))  # a parameter in the sum may be negative
    if node.is_Relational or isinstance(node, _EDGED) or _is_exponential(node, species) or _has_pole(node, species):
        # An argument that reads a count twice may turn round, as (A - 100) * (101 - A) does.
        return _EDGES_OF_PULSE if any(node.count(own) > 1 for own in read) else 1
    return _EDGES_OF_PULSE if isinstance(node, TURNING) else 0


def _is_exponential(node: Basic, species: frozenset[Symbol]) -> bool:
    return bool((node.is_Pow or isinstance(node, sympy.exp)) and node.exp.free_symbols & species)


def _is_divisor(node: Basic) -> bool:
    return bool(node.is_Pow and node.exp.is_negative and node.base.is_Add)


def _has_pole(node: Basic, species: frozenset[Symbol]) -> bool:
    """Or comes near one, as 1 / (1 + k (A - c)) does."""
    if not (_is_divisor(node) and is_polynomial(node.base, species)):
        return False
    return any(is_difference(own) and own.free_symbols & species for own in node.base.atoms(sympy.Add))


def _shared_windows(channels: Sequence[Channel], species: frozenset[Symbol]) -> Iterator[Expr]:
    """One reaction may switch on, and another that undoes it soon after. So no step is to pass two such switches."""
    switches: dict[str, dict[frozenset[Expr], tuple[Boolean, Boolean]]] = defaultdict(dict)
    switched_channels: Counter[str] = Counter()
    for channel in channels:
        found = _switches_in(channel.mean_field_rest, species)
        # A < K and A >= K are one switch.
        own = {frozenset((test.lhs - test.rhs, test.rhs - test.lhs)): (test, is_sharp) for test, is_sharp in found}
        for name in channel.reaction.change if own else ():
            switches[name] |= own
            switched_channels[name] += 1
    for name, own in switches.items():
        if min(len(own), switched_channels[name]) >= _EDGES_OF_PULSE:
            tests, sharpnesses = zip(*own.values(), strict=True)
            yield _only_if(sympy.Or(*sharpnesses), _pulse_at_two(tests))


def _switches_in(rate: Expr, species: frozenset[Symbol]) -> Iterator[tuple[Boolean, Boolean]]:
    nodes = (node for node in sympy.preorder_traversal(rate) if node.free_symbols & species)
    return (switch for node in nodes for switch in _switch_in(node, species))


def _switch_in(node: Basic, species: frozenset[Symbol]) -> Iterator[tuple[Boolean, Boolean]]:
    """An ordering that turns at a jump, at a kink or in the middle of a sigmoid; and when that is sharp."""
    if is_ordering(node):
        yield node, sympy.true
    elif isinstance(node, sympy.Min | sympy.Max) and not node.has(sympy.Piecewise):
        yield sympy.Gt(*node.args[:2], evaluate=False), sympy.true
    elif isinstance(node, sympy.tanh) and not node.has(sympy.Piecewise):
        yield sympy.Gt(node.args[0], 0, evaluate=False), sympy.true
    elif _is_divisor(node) and not node.has(sympy.Piecewise):
        steady, varying = node.base.as_independent(*species, as_Add=True)
        is_logistic = any(_is_exponential(own, species) for own in sympy.preorder_traversal(varying))
        is_sharp = sympy.true if is_logistic else _any_steep(_steep_powers(varying, species))
        if steady != 0 and is_sharp is not sympy.false:
            yield sympy.Gt(varying, steady, evaluate=False), is_sharp


def _pulse_at_two(tests: Sequence[Boolean]) -> Expr:
    """It is 0 at any one point. In interval arithmetic, a test that turns counts both as true and as false."""
    outcomes = [sympy.Piecewise((value, test), (1 - value, True)) for test in tests for value in (0, 1)]
    return sympy.Max(0, sympy.Add(*outcomes) - len(tests) - 1, evaluate=False)
