"""From a SymPy expression to libSBML's math."""

from collections.abc import Mapping
from typing import Any

import libsbml
import sympy as sp

from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.symbolic.printer import decimal_form

_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">{}</csymbol>'
_CONSTANTS = {sp.pi: "pi", sp.E: "exponentiale", sp.oo: "infinity", sp.true: "true", sp.false: "false"}
_RELATIONS = {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_OPERATORS = {"Pow": "power", "log": "ln"} | {
    name: name.lower()
    for name in ("exp", "Abs", "Min", "Max", "floor", "ceiling", "sin", "cos", "tan", "tanh", "And", "Or", "Not")
}
_INTEGER = 2**31  # readers need hold no larger <cn type="integer">


def _apply(operator: str, *args: str) -> str:
    return f"<apply><{operator}/>{''.join(args)}</apply>"


def _joined(operator: str, args: list[str]) -> str:
    return args[0] if len(args) == 1 else _apply(operator, *args)


class MathWriter:
    def __init__(
        self,
        ids: Mapping[str, str],
        time: sp.Symbol,
        geometry: Mapping[sp.Symbol, sp.Expr],
        lacking: Mapping[sp.Symbol, str],
    ) -> None:
        """`geometry` holds the built-in constants without an id, and `lacking` says why a symbol is refused."""
        self._ids, self._time = ids, time
        self._geometry, self._lacking = geometry, lacking

    def written_out(self, expression: sp.Basic) -> sp.Basic:
        return expression.xreplace(self._geometry)

    def __call__(self, expression: sp.Basic) -> Any:
        text = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{self._xml(self.written_out(expression))}</math>'
        if (math_ := libsbml.readMathMLFromString(text)) is None:
            raise Inexpressible("libSBML cannot hold its formula")
        return math_

    def _xml(self, e: sp.Basic) -> str:
        if e.is_Symbol:
            if e in self._lacking:
                raise Inexpressible(self._lacking[e])
            # libSBML's checks take the label of the time for an id, so it is a name that nothing else has.
            return _TIME.format(e.name) if e == self._time else f"<ci>{self._ids[e.name]}</ci>"
        if e in _CONSTANTS:
            return f"<{_CONSTANTS[e]}/>"
        if e.is_Add:
            terms = e.as_ordered_terms()
            plus = [self._xml(term) for term in terms if not _is_negative(term)]
            minus = [self._xml(-term) for term in terms if _is_negative(term)]
            sums = [_joined("plus", side) for side in (plus, minus) if side]
            return _apply("minus", *sums) if minus else sums[0]
        if isinstance(e, sp.Expr) and _is_negative(e):
            return _apply("minus", self._xml(-e))
        if e.is_Rational:
            return self._number(e)
        if e.is_Mul or (e.is_Pow and _is_negative(e.exp)):
            factors = e.as_ordered_factors()
            below = [factor for factor in factors if factor.is_Pow and _is_negative(factor.exp)]
            above = _joined("times", [self._xml(f) for f in factors if f not in below] or [self._number(sp.S.One)])
            under = [self._xml(sp.Pow(factor.base, -factor.exp)) for factor in below]
            return _apply("divide", above, _joined("times", under)) if under else above
        if isinstance(e, sp.Piecewise):
            *pieces, (last, _) = e.args
            cases = "".join(f"<piece>{self._xml(value)}{self._xml(condition)}</piece>" for value, condition in pieces)
            return f"<piecewise>{cases}<otherwise>{self._xml(last)}</otherwise></piecewise>"
        if isinstance(e, sp.ITE):
            return self._xml(e.to_nnf(simplify=False))
        operator = _RELATIONS[e.rel_op] if e.is_Relational else _OPERATORS.get(type(e).__name__)
        if operator is None:
            raise Inexpressible(f"SBML has no {type(e).__name__} whose second argument is not a number")
        return _apply(operator, *map(self._xml, e.args))

    def _number(self, number: sp.Rational) -> str:
        if number.is_Integer and number < _INTEGER:
            return f'<cn type="integer">{number}</cn>'
        if decimal_form(number) is None and max(number.p, number.q) < _INTEGER:
            return _apply("divide", self._number(sp.Integer(number.p)), self._number(sp.Integer(number.q)))
        mantissa, _, exponent = f"{float(number):.15g}".partition("e")
        return f'<cn type="e-notation">{mantissa}<sep/>{int(exponent)}</cn>' if exponent else f"<cn>{mantissa}</cn>"


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)
