"""The equations that are derived and printed for movement that reads the state, against ones derived by hand."""

import json
import re
import shutil
import subprocess
import time

import numpy as np
import pytest
import sympy as sp
from authoring import examples, formulas, model_of, network_of, sympy_of, value_of
from hypothesis import assume, given

from hybridrd_spec.spec import ModelError
from hybridrd_spec.symbolic import derive_mean_field, equations_text
from hybridrd_spec.symbolic.as_json import equations_json
from hybridrd_spec.symbolic.continuum import Continuum
from hybridrd_spec.symbolic.latex import equations_latex

LONGEST_SECONDS = 5


def model(keys, spacing="h"):
    return {
        "parameters": {"d": 1, "K": 5, "J": 0.1, "chi": 0.1, "h": 1, "a": 2, "b": 3},
        "definitions": {"room": "1 - to(A + B)/K"},
        "data": {"m": np.ones((3, 3))},
        "domain": {"shape": [3, 3], "spacing": spacing},
        "species": {"A": keys if isinstance(keys, dict) else {"hop": keys}, "B": {}, "P": {"well_mixed": True}},
        "fields": {"c": {}},
    }


def printed(keys, spacing="h"):
    return repr(derive_mean_field(model_of(model(keys, spacing)))).splitlines()[0].removeprefix("dA/dt = ")


def in_json(rule):
    return json.loads(equations_json(network_of(model(rule))))["hop_equations"]["A"]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("d", {"A": "d"}),
        ("d*(1 - to(A)/K)", {"A": "d"}),
        ("d*room", {"A": "d*(1 - B*V/K)", "B": "d*A*V/K"}),
        ("d*(1 - to(A)/K)^2", {"A": "d*(1 - (A*V/K)^2)"}),
        ("exp(-J*A)", {"A": "(1 - J*A*V)*exp(-J*A*V)"}),
        ("1/(1 + A)", {"A": "1/(1 + A*V)^2"}),
        ("B", {"A": "B*V", "B": "A*V"}),
        ("exp(chi*(to(c) - c))", {"A": "1", "c": "-2*chi*A"}),
        ("2^(to(c) - c)", {"A": "1", "c": "-2*log(2)*A"}),
        ("to(c)/(c + to(c))", {"A": "1/2", "c": "-A/(2*c)"}),
        ("sqrt(m*to(m))", {"A": "sqrt(m^2)"}),
        ("to(m)", {"A": "m", "m": "-A"}),
        ("d + chi*(to(x) - x)", {"A": "d", "x": "-2*chi*A"}),
        ("log(c) + cos(to(c))", {"A": "log(c) + cos(c)", "c": "A*(1/c + sin(c))"}),
        ("tan(c) + tanh(to(c))", {"A": "tan(c) + tanh(c)", "c": "A*(tan(c)^2 + tanh(c)^2)"}),
        ("t*to(P)*floor(P)", {"A": "t*P*V*floor(P*V)"}),
        ("max(0, chi*(to(c) - c))", {"c": "-chi*A"}),
        ("where(to(c) > c, chi*(to(c) - c), 0)", {"c": "-chi*A"}),
        ("d + abs(to(c) - c)", {"A": "d"}),
        ("min(1, exp(J*(to(A) - A)))", {"A": "1 - J*A*V"}),
    ],
)
def test_the_coefficient_of_each_gradient(rule, expected):
    network = network_of(model(rule))
    found = Continuum(network).equation(network.species[0]).coefficients
    assert list(found) == list(expected)
    for name, text in expected.items():
        assert sp.cancel(found[name] - sympy_of(text.replace("V", "volume"))) == 0


@pytest.mark.parametrize(
    ("rule", "point", "own", "cross"),
    [
        ("max(0, room)", {"B": 1}, 0.6, 0.4),
        ("max(0, room)", {"B": 1.5}, 0.2, 0.2),
        ("max(0, room)", {"B": 2}, 0, 0),
        ("abs(B - 4)", {"B": 1}, 2, -2),
        ("min(B, 3, K)", {"B": 1}, 2, 2),
        ("min(B, 3, K)", {"B": 2}, 3, 0),
        ("where(B > K, B - K, 0)", {"B": 3}, 1, 2),
        ("where(t > 1, B, to(B))", {"B": 3, "t": 0}, 6, -2),
        ("where(t > 1, B, to(B))", {"B": 3, "t": 2}, 6, 2),
    ],
)
def test_kinks_and_cases_are_written_in_the_models_own_language(rule, point, own, cross):
    coefficients = in_json(rule)["coefficients"]
    values = [value_of(coefficients[name], A=1, K=5, volume=2, **point) for name in "AB"]
    assert values == pytest.approx([own, cross])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"diffusion": "d*(1 - B/K)"}, "div(d*(1 - B/K)*grad(A))"),
        ({"diffusion": "t*P"}, "t*P*laplacian(A)"),
        ({"diffusion": 1, "taxis": {"c": "chi", "B": -2}}, "laplacian(A) - div(chi*A*grad(c)) + div(2*A*grad(B))"),
        ("d*room", "d*dx^2*div((1 - volume*B/K)*grad(A) + volume*A/K*grad(B))"),
        ("d*(1 - to(A)/K)", "d*dx^2*laplacian(A)"),
        ("d/h^2", "d*laplacian(A)"),
        ("(a + b)/2", "dx^2*(a/2 + b/2)*laplacian(A)"),
        ("(a + b)*c/2", "dx^2*(a/2 + b/2)*div(c*grad(A) + A*grad(c))"),
        ("0", "0"),
        ("t > 1", "dx^2*where(t > 1, 1, 0)*laplacian(A)"),
        ("d*(B > K)", "d*dx^2*laplacian(A*where(volume*B > K, 1, 0))"),
        ("d*floor(to(c))", "d*dx^2*div(floor(c)*grad(A) - A*grad(floor(c)))"),
        ("m*ceil(to(c))", "dx^2*div(ceil(c)*grad(m*A) - m*A*grad(ceil(c)))"),
    ],
)
def test_printed_equations(keys, expected):
    assert printed(keys) == expected


def test_unequal_spacings_give_a_term_for_each_axis():
    along_x, along_y = "dx^2*diff(d*diff(A, x) - 2*chi*A, x)", "dy^2*diff(d*diff(A, y), y)"
    assert printed("d + chi*(to(x) - x)", [1, 2]) == f"{along_x} + {along_y}"


@pytest.mark.parametrize(
    "rule",
    [
        "(to(A) < K)*exp(chi*(to(c) - c))",
        "where(A > 1 and to(B) < K, d*c, 0)",
        "where(to(A) < K, c, A + to(c))",
        "(floor(c) + to(B))^2",
    ],
)
def test_the_factors_of_a_rule_that_jumps_add_up_to_it(rule):
    products = in_json(rule)["products"]
    constants = {"K": 5, "d": 7, "chi": 0.3, "volume": 2}
    as_written = rule.replace("to(A)", "A2").replace("to(B)", "B2").replace("to(c)", "c2")
    for a, a2, b2, c, c2 in np.random.default_rng(1).uniform(0, 4, (20, 5)):
        factors = [
            (value_of(pair["f"], A=a, c=c, **constants), value_of(pair["g"], A=a2, B=b2, c=c2, **constants))
            for pair in products
        ]
        rate = value_of(as_written, A=2 * a, A2=2 * a2, B2=2 * b2, c=c, c2=c2, **constants)
        assert sum(f * g for f, g in factors) == pytest.approx(rate)


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("1 + (to(c) > c)", "can jump between boxes"),
        ("floor(to(c) - c)", "can jump between boxes"),
        ("sqrt(abs(to(c) - c))", "no finite slope"),
        ("(to(c) - c)/(1 - exp(c - to(c)))", "no finite slope"),
        ("max(0, to(c) - c, to(B) - B)", "several kinks"),
        ("max(to(B) - B, abs(to(c) - c))", "several kinks"),
        ("binomial(to(A), B)", "binomial"),
    ],
)
def test_a_rule_without_a_continuum_form_says_so(rule, reason):
    line = printed(rule)
    assert line.startswith("sum_over_neighbours(") and "there is no continuum form" in line and reason in line
    assert reason in in_json(rule)["reason"]


def test_the_lattice_equation_swaps_the_boxes():
    line = printed("floor(A/to(c))")
    assert line.startswith("sum_over_neighbours(to(A)*floor(volume*to(A)/c) - A*floor(volume*A/to(c)))")


def test_the_keys_are_shown():
    source = model("d*room")
    source["fields"]["c"] = {"taxis": {"B": "chi/(1 + c)"}}
    network = network_of(source)
    text, document = equations_text(network), json.loads(equations_json(network))
    assert "hop: d*(1 - (to(A) + to(B))/K), to each neighbour" in text
    assert "taxis up B: chi/(c + 1)" in text and "room: 1 - (to(A) + to(B))/K" in text
    assert document["species"]["A"]["hop"] == "d*(1 - (to(A) + to(B))/K)"
    assert document["fields"]["c"]["taxis"] == {"B": "chi/(c + 1)"}
    assert r"\operatorname{to}\left({A}\right)" in equations_latex(network)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("spacing", [1, [1, 2]])
def test_latex_compiles(spacing, tmp_path):
    source = model("max(0, room)*to(x)", spacing)
    source["species"] |= {"B": {"hop": "A*floor(to(c))"}, "C": {"hop": "to(c) > c"}, "E": {"taxis": {"c": "-E"}}}
    (tmp_path / "m.tex").write_text(equations_latex(network_of(source)))
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "m.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-1000:]


def nested(pattern, depth):
    rule = "to(A)"
    for _ in range(depth):
        rule = pattern.format(rule)
    return rule


@pytest.mark.parametrize(
    "rule",
    [
        nested("1/(A + {})", 30),
        nested("(c/3 + {})^4", 15),
        nested("max(c, B*{})", 30),
        nested("sin(A*{})", 30),
        "*".join(f"(A + {n}*to(B))" for n in range(1, 40)),
        "*".join(f"(A + {n}*to(B))" for n in range(1, 200)),
        "max(" + ", ".join(f"{n}*to(c) - c^{n}" for n in range(1, 40)) + ")",
        "(1 + A + to(B) + c)^1000",
        "(2 + to(A) - A)^1e9",
        "(0.37 + to(A) - A)^0.123456789",
        "exp(c + 1e9*log(2 + to(A) - A))",
        "max(1, exp(exp(exp(100 + to(A) - A))))",
        "log(to(A) - A - 1)",
    ],
    ids=lambda rule: rule[:30],
)
def test_no_rule_takes_long(rule):
    network = network_of(model(rule))
    start = time.process_time()
    equations_text(network)
    assert time.process_time() - start < LONGEST_SECONDS


@pytest.mark.parametrize("rule", ["x - a >= a - y", "2*x - 2*a >= 2*a - 2*y"])
def test_a_comparison_that_sympy_cannot_put_in_order(rule):
    hop = json.loads(equations_json(network_of(model(rule))))["species"]["A"]["hop"]
    assert [value_of(hop, a=2, x=x, y=1) for x in (2, 3, 4)] == [0, 1, 1]


@examples(30)
@given(formulas)
def test_any_rule_can_be_printed(formula):
    try:
        network = network_of(model(formula.replace("N", "A").replace("M", "to(A)").replace("0.37", "(to(c) - c)")))
    except ModelError:
        assume(False)
    equations_latex(network)
    assert not re.search(r"Heaviside|NaN|Infinity|\b(re|im|sign)\(", equations_text(network))
