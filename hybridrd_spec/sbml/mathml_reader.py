"""From libSBML's math to the syntax tree of the model language, with function definitions written out."""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import Any

import libsbml

from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.spec.tree import Node, number

# No SBML id can be spelled like these.
TIME, PI = "(t)", "(pi)"
RATE_OF = "(rate of)"  # is followed by an id
_AVOGADRO = Fraction("6.02214179e23")  # the value that Level 3 fixes
_NODES = 20_000
_ZERO, _ONE, _HALF = number(0), number(1), number(Fraction(1, 2))


def _op(op: str, *args: Node) -> Node:
    return Node(op, args)


def _over(a: Node, b: Node) -> Node:
    return _op("product", a, _op("inv", b))


def _minus(a: Node, b: Node) -> Node:
    return _op("sum", a, _op("neg", b))


def _sinh(x: Node) -> Node:
    return _op("product", _op("tanh", x), _cosh(x))  # a difference of exponentials would cancel near 0


def _cosh(x: Node) -> Node:
    return _op("product", _HALF, _op("sum", _op("exp", x), _op("exp", _op("neg", x))))


def _arcsinh(x: Node) -> Node:
    size = _op("log", _op("sum", _op("abs", x), _op("sqrt", _op("sum", _op("product", x, x), _ONE))))
    return _op("product", _op("where", _op("<", x, _ZERO), number(-1), _ONE), size)


def _arccosh(x: Node) -> Node:
    return _op("log", _op("sum", x, _op("sqrt", _minus(_op("product", x, x), _ONE))))


def _arctanh(x: Node) -> Node:
    return _op("product", _HALF, _op("log", _over(_op("sum", _ONE, x), _minus(_ONE, x))))


def _quotient(a: Node, b: Node) -> Node:
    """MathML rounds toward zero."""
    ratio = _over(a, b)
    return _op("where", _op("<", ratio, _ZERO), _op("ceil", ratio), _op("floor", ratio))


def _xor(a: Node, b: Node) -> Node:
    return _op("or", _op("and", a, _op("not", b)), _op("and", _op("not", a), b))


def _piecewise(*args: Node) -> Node:
    if not args:
        raise Inexpressible("a piecewise without pieces has no value")
    *pieces, result = args
    if len(args) % 2 == 0:
        # Where no piece holds, SBML has no value. The root is NaN there, and 0 elsewhere.
        result = _op("sum", pieces.pop(), _op("sqrt", _minus(_op("and", result), _ONE)))
    while pieces:
        *pieces, value, condition = pieces
        result = _op("where", condition, value, result)
    return result


def _factorial(n: float) -> float:
    if n != int(n):
        raise ValueError
    return float(math.factorial(min(int(n), 171)))  # 171! overflows, as all beyond it would


def _rate_of(target: Node) -> Node:
    if target.op != "name" or target.name.startswith((TIME, PI, RATE_OF)):
        raise Inexpressible("rateOf takes the id of a species, a compartment or a parameter")
    return Node("name", name=RATE_OF + target.name)


def _chain(op: str) -> Callable[..., Node]:
    return lambda *args: _op("and", *(_op(op, a, b) for a, b in pairwise(args)))


def _same(op: str) -> Callable[..., Node]:
    return lambda *args: Node(op, args)


_FORMS: dict[str, Callable[..., Node]] = {
    **{f"FUNCTION_{op.upper()}": _same(op) for op in ("abs", "exp", "floor", "sin", "cos", "tan", "tanh")},
    **{f"LOGICAL_{op.upper()}": _same(op) for op in ("and", "or", "not")},
    **{
        f"RELATIONAL_{name}": _chain(op)
        for name, op in {"EQ": "==", "NEQ": "!=", "LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">="}.items()
    },
    "PLUS": _same("sum"),
    "TIMES": _same("product"),
    "MINUS": lambda a, b=None: _minus(a, b) if b else _op("neg", a),
    "DIVIDE": _over,
    "POWER": _same("pow"),
    "FUNCTION_POWER": _same("pow"),
    "FUNCTION_ROOT": lambda a, b=None: _op("pow", b, _op("inv", a)) if b else _op("sqrt", a),
    "FUNCTION_LN": _same("log"),
    "FUNCTION_LOG": lambda a, b=None: _over(_op("log", b or a), _op("log", a if b else number(10))),
    "FUNCTION_CEILING": _same("ceil"),
    "FUNCTION_MIN": lambda first, *rest: _op("min", first, *rest),
    "FUNCTION_MAX": lambda first, *rest: _op("max", first, *rest),
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda a, b: _minus(a, _op("product", b, _quotient(a, b))),
    "FUNCTION_PIECEWISE": _piecewise,
    "FUNCTION_SEC": lambda x: _op("inv", _op("cos", x)),
    "FUNCTION_CSC": lambda x: _op("inv", _op("sin", x)),
    "FUNCTION_COT": lambda x: _over(_op("cos", x), _op("sin", x)),
    "FUNCTION_SINH": _sinh,
    "FUNCTION_COSH": _cosh,
    "FUNCTION_SECH": lambda x: _op("inv", _cosh(x)),
    "FUNCTION_CSCH": lambda x: _op("inv", _sinh(x)),
    "FUNCTION_COTH": lambda x: _op("inv", _op("tanh", x)),
    "FUNCTION_ARCSINH": _arcsinh,
    "FUNCTION_ARCCOSH": _arccosh,
    "FUNCTION_ARCTANH": _arctanh,
    "FUNCTION_ARCCSCH": lambda x: _arcsinh(_op("inv", x)),
    "FUNCTION_ARCSECH": lambda x: _arccosh(_op("inv", x)),
    "FUNCTION_ARCCOTH": lambda x: _arctanh(_op("inv", x)),
    "FUNCTION_RATE_OF": _rate_of,
    "LOGICAL_XOR": lambda *args: reduce(_xor, args, _ZERO),
    "LOGICAL_IMPLIES": lambda a, b: _op("or", _op("not", a), b),
    "CONSTANT_TRUE": lambda: _ONE,
    "CONSTANT_FALSE": lambda: _ZERO,
    "CONSTANT_E": lambda: _op("exp", _ONE),
    "CONSTANT_PI": lambda: Node("name", name=PI),
    "NAME_TIME": lambda: Node("name", name=TIME),
    "NAME_AVOGADRO": lambda: number(_AVOGADRO),
}
# The model language lacks these, so only their value at a constant can be written.
_NUMERIC: dict[str, Callable[[float], float]] = {
    "FUNCTION_ARCSIN": math.asin,
    "FUNCTION_ARCCOS": math.acos,
    "FUNCTION_ARCTAN": math.atan,
    "FUNCTION_ARCCSC": lambda x: math.asin(1 / x),
    "FUNCTION_ARCSEC": lambda x: math.acos(1 / x),
    "FUNCTION_ARCCOT": lambda x: math.atan(1 / x) if x else math.pi / 2,
    "FUNCTION_FACTORIAL": _factorial,
}
_REFUSED = {
    "FUNCTION_DELAY": "the delay function reads the past, and a model has only its present state",
}
_KINDS = {getattr(libsbml, f"AST_{kind}"): kind for kind in (*_FORMS, *_NUMERIC, *_REFUSED)}
_SPECIAL_FUNCTIONS = ("sbml.org/annotations/distribution", "sbml.org/annotations/symbols")


def literal(value: float) -> Node:
    if math.isnan(value):
        raise Inexpressible("NaN is not a value that a model can hold")
    if math.isinf(value):
        return Node("inf") if value > 0 else _op("neg", Node("inf"))
    return number(Fraction(repr(value)))


class MathReader:
    """`constant(node, purpose)` gives the value of a part that must not vary, or refuses."""

    def __init__(self, model: Any, constant: Callable[[Node, str], float]) -> None:
        self._functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._constant = constant
        self.ids_read: set[str] = set()

    def read(self, math_: Any, bound: Mapping[str, Node] | None = None) -> Node:
        """`bound` holds the names that hide global ones."""
        return self._read(math_, {name: (node, 1) for name, node in (bound or {}).items()})[0]

    def _read(self, ast: Any, bound: Mapping[str, tuple[Node, int]]) -> tuple[Node, int]:
        """The tree and its size, which calls within calls can make grow exponentially."""
        if ast.getType() == libsbml.AST_NAME:
            self.ids_read |= {ast.getName()} - bound.keys()
            return bound.get(ast.getName()) or (Node("name", name=ast.getName()), 1)
        if ast.isNumber():
            return _number(ast), 1
        children = [self._read(child, bound) for child in _operands(ast)]
        if ast.getType() == libsbml.AST_FUNCTION:
            return self._call(ast.getName(), children)
        node = self._apply(ast, [child for child, _ in children])
        size = 1 + sum(size for _, size in children)
        if size > _NODES or (ast.isFunction() or ast.isLogical()) and _exceeds(node):
            raise Inexpressible(f"written out, its math is past the limit of {_NODES:,} terms")
        return node, size

    def _apply(self, ast: Any, args: list[Node]) -> Node:
        kind = _KINDS.get(ast.getType(), "")
        name = ast.getName() or kind.lower()
        if kind in _REFUSED or not kind:
            raise Inexpressible(_REFUSED.get(kind, f"the MathML operator '{name}' is not supported"))
        if not ast.hasCorrectNumberArguments() or (kind.endswith(("MIN", "MAX")) and not args):
            raise Inexpressible(f"'{name}' has the wrong number of arguments")
        if kind in _FORMS:
            return _FORMS[kind](*args)
        value = self._constant(args[0], f"the argument of {name}")
        try:
            return literal(_NUMERIC[kind](value))
        except (ArithmeticError, ValueError):
            raise Inexpressible(f"{name}({value:g}) has no value") from None

    def _call(self, name: str, args: list[tuple[Node, int]]) -> tuple[Node, int]:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise Inexpressible(f"the function '{name}' has no definition")
        if any(mark in function.getAnnotationString() for mark in _SPECIAL_FUNCTIONS):
            raise Inexpressible(f"the function '{name}' is annotated as a random draw or a derivative")
        if len(args) != function.getNumArguments():
            raise Inexpressible(f"the function '{name}' is called with the wrong number of arguments")
        return self._read(function.getBody(), {function.getArgument(i).getName(): a for i, a in enumerate(args)})


def _operands(ast: Any) -> list[Any]:
    """libSBML stores a long sum or product as a deep chain of pairs; this flattens it."""
    found, pending = [], [ast]
    while pending:
        part = pending.pop()
        if part is ast or part.getType() == ast.getType() in (libsbml.AST_PLUS, libsbml.AST_TIMES):
            pending += [part.getChild(index) for index in reversed(range(part.getNumChildren()))]
        else:
            found.append(part)
    return found


def _exceeds(node: Node) -> bool:
    """Some forms repeat their arguments."""
    return any(count > _NODES for count, _ in enumerate(node.walk()))


def _number(ast: Any) -> Node:
    if ast.isInteger():
        return number(ast.getInteger())
    if ast.isRational():
        return _over(number(ast.getNumerator()), number(ast.getDenominator()))
    if ast.getType() == libsbml.AST_REAL_E and math.isfinite(ast.getMantissa()):
        # libSBML's own product of the two is often a rounding error off.
        return literal(float(f"{Decimal(repr(ast.getMantissa())):f}e{ast.getExponent()}"))
    return literal(ast.getReal())
