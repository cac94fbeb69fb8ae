import ast
import math
import operator

import pytest
from authoring import examples, formulas, value_of
from hypothesis import assume, given
from hypothesis import strategies as st

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.expressions import parse_expression


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *{
            "1e-3": 0.001,
            "1E5": 1e5,
            "1.0e10": 1e10,
            ".5": 0.5,
            "5.": 5,
            "1_000": 1000,
            "010": 10,
            "1/3": 1 / 3,
        }.items(),
        *{"k*A^2": 18, "k*A**2": 18, "1/2*k*A": 3, "-A^2": -9, "2^3^2": 512, "2^-1": 0.5, "A/k/2": 0.75}.items(),
        *{"A − k": 1, "k×A": 6, "k·A": 6, "A ÷ k": 1.5, "A²": 9, "5×10⁻³": 0.005, "k\xa0*\u200bA": 6}.items(),
        *{"A > k": 1, "1 < k < 1.5": 0, "1 < k ≤ 2": 1, "A ≠ 3": 0, "5*(A == 3) + 1": 6}.items(),
        *{"not k > A and A > 1": 1, "0 and 0 or 1": 1, "k and A": 1, "not not A": 1}.items(),
        *{"max(1, A, k)": 3, "where(k > A, 1/0, 7)": 7, "binomial(5, k)": 10, "binomial(1, 2)": 0}.items(),
        *{"floor(-0.5) + ceil(0.5)": 0, "cos(π)": -1, "log(exp(k))": 2, ".inf": math.inf}.items(),
    ],
)
def test_values(text, value):
    assert value_of(text, k=2, A=3) == pytest.approx(value, rel=1e-15)


def test_keywords_and_functions_are_names_where_the_grammar_allows():
    names = {"exp": 2, "and": 3, "or": 5, "not": 7, "max": 11}
    assert value_of("exp*exp(0) + and*or - not + max(max, 1)", **names) == 2 + 15 - 7 + 11
    assert value_of("not - 1", **names) == 6
    assert value_of("not and or", **names) == 1
    assert value_of("not (not - 7)", **names) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,5", "write 0.5"),
        ("1,000", "1000 if the comma marks thousands"),
        ("2 k", "write 2*k"),
        ("2(k + 1)", "write 2*("),
        ("k(1 + k)", "k*(...)"),
        ("5 um", "no units"),
        ("k.real", "no attributes"),
        ("__import__(k)", "unknown function"),
        ("import os", "operator is missing"),
        ("k if k else 1", "where("),
        ("lambda: 1", "cannot stand"),
        ("ln(k)", "write log"),
        ("sqr(k)", "did you mean 'sqrt'"),
        ("exp(0,5)", "with a point"),
        ("k = 1", "=="),
        ("(k", "never closed"),
        ("k)", "closes nothing"),
        ("k *", "ends after"),
        ("7 // 2", "floor"),
        ("1e999", "out of range"),
        ("1e-99999999999", "out of range"),
        ("(" * 5000 + "1" + ")" * 5000, "nested deeper"),
        ("-" * 5000 + "1", "nested deeper"),
        ("2^" * 5000 + "1", "nested deeper"),
        ("1+" * 20000 + "1", "longer than the limit"),
        ("+".join(f"(k > {n})" for n in range(30)) + " > 3", "other conditions"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(TextError) as caught:
        parse_expression(text, {"k": "k"})
    assert cause in f"{caught.value.message} {caught.value.fix}"


_PYTHON = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.GtE: operator.ge,
    ast.And: all,
    ast.Or: any,
    "abs": abs,
    "min": min,
    "max": max,
    "where": lambda c, a, b: a if c else b,
}


def python_value(node, names):
    def of(child):
        return python_value(child, names)

    match node:
        case ast.Constant():
            return float(node.value)
        case ast.Name():
            return names[node.id]
        case ast.BinOp():
            return _PYTHON[type(node.op)](of(node.left), of(node.right))
        case ast.UnaryOp():
            return float(_PYTHON[type(node.op)](of(node.operand)))
        case ast.Compare():
            return float(_PYTHON[type(node.ops[0])](of(node.left), of(node.comparators[0])))
        case ast.BoolOp():
            return float(_PYTHON[type(node.op)]([of(value) for value in node.values]))
    return (_PYTHON.get(node.func.id) or getattr(math, node.func.id))(*map(of, node.args))


def assert_as_in_python(text):
    names = {"a": 1.3, "b": 0.4, "N": 7.0, "M": 2.9}
    try:
        expected = python_value(ast.parse(text, mode="eval").body, names | {"pi": math.pi})
    except (ArithmeticError, ValueError):
        assume(False)
    assert value_of(text, **names) == pytest.approx(expected, rel=1e-9, abs=1e-12)


@examples(150)
@given(formulas)
def test_functions_agree_with_python(text):
    assert_as_in_python(text)


@examples(150)
@given(
    st.lists(st.tuples(st.sampled_from(["+", "-", "*", "/", "**", "*-", "**-"]), st.sampled_from("abM2")), max_size=6)
)
def test_precedence_agrees_with_python(steps):
    assert_as_in_python("-N" + "".join(op + name for op, name in steps))


@examples(300)
@given(
    st.text(max_size=12) | st.lists(st.sampled_from([*"()+-*/^,<.1eλ² ", "not ", " and ", "max(", "=="])).map("".join)
)
def test_any_text_is_parsed_or_refused_at_a_place_inside_it(text):
    try:
        node = parse_expression(text)
    except TextError as fault:
        assert fault.span is None or 0 <= fault.span[0] < fault.span[1] <= len(text) + 1
    else:
        assert all(name.isidentifier() for name in node.names)
