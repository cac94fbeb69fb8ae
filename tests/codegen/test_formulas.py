"""Printed formulas against plain arithmetic, and the derived terms against the generated propensities."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from specimens import domain, simulator

from hybridrd_spec import compile_model, derive_mean_field, load_model

FORMULAS = {
    "k - (A - B) / (k * B) / 2": lambda a, b: 3 - (a - b) / (3 * b) / 2,
    "(A / B)^-1.5 + 2^-A + (A^2)^0.25": lambda a, b: (a / b) ** -1.5 + 2**-a + math.sqrt(a),
    "1 / sqrt(A + B) + exp(-A / k) * log(B)": lambda a, b: (a + b) ** -0.5 + math.exp(-a / 3) * math.log(b),
    "abs(A - B) + min(A, B, k) * max(A, k)": lambda a, b: abs(a - b) + min(a, b, 3) * max(a, 3),
    "floor(A / k) + ceil(B / 2) + (-1)^A + 1": lambda a, b: a // 3 + math.ceil(b / 2) + (-1) ** a + 1,
    "9 + sin(A) * cos(B) - tanh(A) + tan(1 / B)": lambda a, b: (
        9 + math.sin(a) * math.cos(b) - math.tanh(a) + math.tan(1 / b)
    ),
    "(A > 2) + (B <= 3) + (A == B) + (A != 1)": lambda a, b: (a > 2) + (b <= 3) + (a == b) + (a != 1),
    "where(not (A > 2 and B > 2) or k < 1, A, B)": lambda a, b: b if a > 2 and b > 2 else a,
    "where(where(A > 2, B, k) > 3, 1, pi)": lambda a, b: 1 if (b if a > 2 else 3) > 3 else math.pi,
    "binomial(A + B, k) + binomial(A, 2)": lambda a, b: math.comb(a + b, 3) + math.comb(a, 2),
}


def test_numpy_and_the_kernels_agree_with_plain_arithmetic():
    a, b = np.array([1, 2, 3, 4, 7]), np.array([5, 2, 3, 6, 1])
    products = [f"P{number}" for number in range(len(FORMULAS))]
    sim = simulator(
        {name: {} for name in ("A", "B", *products)},
        [(f"0 -> {product}", "rate_law", formula) for product, formula in zip(products, FORMULAS, strict=True)],
        parameters={"k": 3},
        domain=domain([5]),
    )
    expected = np.array(
        [[formula(*pair) for pair in zip(a.tolist(), b.tolist(), strict=True)] for formula in FORMULAS.values()]
    )
    state = [a, b, *np.zeros_like(expected)]
    np.testing.assert_allclose(sim.propensities(state), expected, rtol=1e-13)
    np.testing.assert_allclose(sim.reaction_terms(state)[2:], expected, rtol=1e-13)
    result = sim.simulate(method="pde", t_end=1, initial={"A": a, "B": b})
    np.testing.assert_allclose(result.counts[0, -1, 2:], expected, rtol=1e-12)


SIDE = st.dictionaries(st.sampled_from("ABC"), st.integers(1, 3), max_size=2)


def reaction(left, right, style, constant):
    order = sum(left.values())
    equation = " -> ".join(" + ".join(f"{n} {name}" for name, n in side.items()) or "0" for side in (left, right))
    falling = [f"({name} - {j})" for name, n in left.items() for j in range(n)]
    key, law = {
        "rate": ("rate", constant),
        "law": ("rate_law", " * ".join([str(constant), *left]) + " / (2 + A^2)"),
        "factored": ("propensity", " * ".join([f"{constant} * volume^{1 - order}", *falling])),
        "binomial": (
            "propensity",
            " * ".join([f"volume^{1 - order}", *(f"binomial({s}, {n})" for s, n in left.items())]),
        ),
        "saturating": ("propensity", " * ".join([f"volume^{2 - order}", *falling]) + f" / ({constant} * volume + B)"),
    }[style]
    return {"equation": equation, key: law}


STYLES = st.sampled_from(["rate", "law", "factored", "binomial", "saturating"])


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(SIDE, SIDE, STYLES, st.sampled_from([0.3, 2])).filter(lambda r: r[0] != r[1]), min_size=1, max_size=4
    ),
    st.lists(st.floats(0.5, 4), min_size=3, max_size=3),
)
def test_the_derived_terms_are_the_large_count_limit_of_the_propensities(network, densities):
    volume = 1e9
    reactions = [reaction(*entry) for entry in network]
    model = load_model(
        {"species": {name: {} for name in "ABC"}, "reactions": reactions, "domain": domain([1], [volume])}
    )
    rates = compile_model(model).propensities(np.multiply(densities, volume)) / volume
    values = dict(zip("ABC", densities, strict=True)) | {"volume": volume}
    for name, term in derive_mean_field(model).reaction_terms.items():
        changes = np.array([right.get(name, 0) - left.get(name, 0) for left, right, *_ in network])
        derived = float(term.subs({symbol: values[symbol.name] for symbol in term.free_symbols}))
        assert derived == pytest.approx(changes @ rates, abs=1e-7 * np.abs(changes) @ rates + 1e-12)
