"""Helpers for the tests of reading and deriving models."""

import math
import textwrap

import pytest
import sympy as sp
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from hybridrd_spec.spec import ModelError, load_model, parse_model
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.expressions import parse_expression
from hybridrd_spec.symbolic import build_network

EVERY_FEATURE = """\
name: every feature
description: Uses each construct once.
parameters: {λ: 1.5, Ω: 100, k_on: 1e-6, k_off: 2*k_on*volume, L: 10, h: 0.5, v: 0.037}
definitions: {late: t > 2, r2: (x - 5)^2 + y^2, gone: total(A) == 0}
domain:
  shape: [L/h, 4]
  spacing: [h, 1]
  boundary: {x_min: {fixed: Ω*h}, x_max: absorbing, y: periodic}
  mask: r2 < 100
species:
  A: {diffusion: 1 + x/L, drift: [v, -y], initial: {density: 10*exp(-x), where: x < 3, distribution: poisson}}
  B: {diffusion: 2, threshold: .inf, initial: {total: 100}, boundary: {x_min: {flux: 2}, x_max: reflecting}}
  C: {boundary: {x: reflecting}, initial: 2}
  E: {constant: true, initial: 3, boundary: {x: reflecting}}
  NO: {boundary: {x: reflecting}}
  off: {boundary: {x: reflecting}}
reactions:
  - {name: bind, equation: A + B <-> C, rate: [k_on, k_off*late]}
  - {equation: 2 NO + E -> off, propensity: "binomial(NO, 2)*max(E, 1)/(1 + abs(sin(t)))"}
  - {equation: 2A -> B + C, rate_law: λ*A^2/(Ω + sqrt(A)), mean_field: "where(x > 2 or t < 1, A^2, floor(A))"}
events:
  - {at: 5, every: 2*h, until: 7, set: {λ: 2*λ, C: C/2}}
observables: {moment: x*A}
simulation: {t_end: 10, times: [0, h, 10], stop_when: gone or t > 9}
"""


def examples(count):
    return settings(
        max_examples=count, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )


def model_of(source):
    return load_model(source) if isinstance(source, dict) else parse_model(textwrap.dedent(source), name="m.yaml")


def network_of(source):
    return build_network(model_of(source))


def error_of(source):
    with pytest.raises(ModelError) as caught:
        network_of(source)
    return str(caught.value)


def one_reaction(equation="N -> 0", **law):
    return {
        "parameters": {"a": 2, "b": 3, "K": 50, "Om": 7},
        "domain": {"shape": [4], "spacing": 0.5},
        "species": {"N": {}, "M": {}},
        "reactions": [{"equation": equation, **law}],
    }


def value_of(text, **values):
    node = parse_expression(text, {name: name for name in values})
    return evaluate(node, {"pi": math.pi} | {name: float(value) for name, value in values.items()})


def sympy_of(text):
    """An expected value, through SymPy's own parser."""
    names = {name: sp.Symbol(name) for name in ("N", "S", "E", "I", "C", "O", "Q")}
    return sp.sympify(text, locals=names, rational=True)


def _compound(inner):
    return st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("({} {} {})".format, inner, st.sampled_from(["<", ">=", "and", "or"]), inner),
        st.builds("({})**{}".format, inner, st.sampled_from(["2", "3", "-1", "0.5", "a"])),
        st.builds("({}{})".format, st.sampled_from(["-", "not "]), inner),
        st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "abs", "sin", "cos", "tan", "tanh"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("where({}, {}, {})".format, inner, inner, inner),
    )


formulas = st.recursive(st.sampled_from(["a", "b", "N", "M", "1", "2", "0.37", "pi"]), _compound, max_leaves=7)
