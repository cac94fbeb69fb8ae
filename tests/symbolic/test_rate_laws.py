import math

import pytest
import sympy as sp
from authoring import examples, formulas, network_of, one_reaction, sympy_of, value_of
from hypothesis import assume, given
from hypothesis import strategies as st

from hybridrd_spec import derive_mean_field, load_model
from hybridrd_spec.codegen.lowering import lowered
from hybridrd_spec.spec import ModelError
from hybridrd_spec.symbolic.network import boxes_of, total_of
from hybridrd_spec.symbolic.numeric import context, value_at
from hybridrd_spec.symbolic.printer import Printer

N, M, volume = sp.symbols("N M volume")


def built(equation="N -> 0", **law):
    return network_of(one_reaction(equation, **law)).reactions[0]


def propensity(reaction):
    falling = (sp.Symbol(name) - j for name, length in reaction.factorials.items() for j in range(length))
    return sp.Mul(reaction.factor, *falling)


def same(found, expected):
    return found == expected or sp.cancel(found - expected) == 0


@pytest.mark.parametrize(
    ("equation", "counts", "densities", "change"),
    [
        ("0 -> N", "a*volume", "a", {"N": 1}),
        ("N -> 2 N", "a*N", "a*N", {"N": 1}),
        ("2 N -> N", "a*N*(N - 1)/volume", "a*N**2", {"N": -1}),
        ("N + N -> M", "a*N*(N - 1)/volume", "a*N**2", {"N": -2, "M": 1}),
        ("3 N + M -> M", "a*N*(N - 1)*(N - 2)*M/volume**3", "a*N**3*M", {"N": -3}),
    ],
)
def test_mass_action(equation, counts, densities, change):
    reaction = built(equation, rate="a")
    assert same(propensity(reaction), sympy_of(counts))
    assert (reaction.mean_field, reaction.change) == (sympy_of(densities), change)


@pytest.mark.parametrize(
    ("law", "factorials"),
    [("a*N/(K + N)", {"N": 1}), ("a*N^2*M", {"M": 1}), ("N*(N - 1)", {"N": 1}), ("a", {}), ("a*N^b", {})],
)
def test_a_rate_law_is_its_own_mean_field(law, factorials):
    reaction, f = built(rate_law=law), sympy_of(law)
    assert (reaction.mean_field, reaction.factorials) == (f, factorials)
    assert same(propensity(reaction), volume * f.subs({N: N / volume, M: M / volume}))


@pytest.mark.parametrize(
    ("law", "lead", "factorials"),
    [
        ("a*N*(N - 1)", "a*N**2", {"N": 2}),
        ("(N - 1)*a*N/2", "a*N**2/2", {"N": 2}),
        ("a*(N^2 - N)", "a*N**2", {"N": 2}),
        ("a*N^2 - a*N", "a*N**2", {"N": 2}),
        ("0.5*N*N/a - N/(2*a)", "N**2/(2*a)", {"N": 2}),
        ("N*(3*N - 3)", "3*N**2", {"N": 2}),
        ("a*binomial(N, 3)", "a*N**3/6", {"N": 3}),
        ("N^3 - 3*N^2 + 2*N", "N**3", {"N": 3}),
        ("(N^2 - N)*(N - 2)", "N**3", {"N": 3}),
        ("N^2*(N - 1) - 2*N*(N - 1)", "N**3", {"N": 3}),
        ("N^2*M^2 - N^2*M - N*M^2 + N*M", "N**2*M**2", {"N": 2, "M": 2}),
        ("N/volume*(N/volume - 1/volume)", "N**2/volume**2", {"N": 2}),
        ("M*(M*(M*N - 3*N) + 2*N)", "N*M**3", {"N": 1, "M": 3}),
        ("(a + b)*N^2 - a*N - b*N", "(a + b)*N**2", {"N": 2}),
        ("(N*(N - 1))^2", "N**4", {"N": 2}),
        ("a*N - a/(Om*volume)*(N^2 - N)", "a*N - a*N**2/(Om*volume)", {"N": 1}),
        ("2*N - 0.01*(N^2 - N)", "2*N - N**2/100", {"N": 1}),
        ("a*N*(1 - (N - 1)/K)", "a*N*(1 - N/K)", {"N": 1}),
        ("N*(1 - (N - 1)/100)", "N*(1 - N/100)", {"N": 1}),
        ("a*N*(N - 1) + b*N*(N - 1)*(N - 2)", "a*N**2 + b*N**3", {"N": 2}),
        ("3*N*(N - 1) + N*(N - 1)*(N - 2)", "3*N**2 + N**3", {"N": 2}),
        ("N^2 - N + M^2 - M", "N**2 + M**2", {}),
        ("a*N*(N - 1)/(K + N*(N - 1))", "a*N**2/(K + N**2)", {"N": 2}),
        ("a/(1 + N^2 - N)", "a/(1 + N**2)", {}),
        ("a/N/(N - 1)", "a/N**2", {}),
        ("exp(-a*N*(N - 1))", "exp(-a*N**2)", {}),
        ("N*(1 - N)", "-N**2", {"N": 2}),
        ("N*(N - 1)^2", "N**2*(N - 1)", {"N": 2}),
        *((law, law, {"N": 1}) for law in ["N*(K - N)", "N*(10 - N)", "N*(N + 1)", "N*(N - 2)", "a*N/(K + N)"]),
        *((law, law, {"N": 1}) for law in ["a*N*(1 - N/K)", "N/(N - 1)", "N*(M - 1)", "2.01*N - 0.01*N**2"]),
        *((law, law, {}) for law in ["a", "a + b*N", "N - 1", "(N - 1)*(N - 2)", "N**2", "N**2/(K**2 + N**2)"]),
    ],
)
def test_leading_order(law, lead, factorials):
    reaction = built(propensity=law)
    assert reaction.factorials == factorials
    assert same(propensity(reaction), sp.expand_func(sympy_of(law)))
    assert same(reaction.mean_field, sympy_of(lead).subs({N: N * volume, M: M * volume}) / volume)


def test_a_guarded_factorial_is_still_one():
    assert built(propensity="N*max(N - 1, 0)").mean_field == volume * N**2
    assert built(propensity="N*where(t > 1, N - 1, 0)").mean_field.subs("t", 2) == volume * N**2


@examples(40)
@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3), st.integers(1, 9)), min_size=1, max_size=3), st.randoms()
)
def test_sums_of_mass_action_terms_in_any_spelling(terms, random):
    law, lead = [], 0
    for name, (n, m, scale) in zip(sp.symbols("a b K"), terms, strict=False):
        term = name * sp.expand_func(sp.ff(N, n) * sp.ff(M, m)) / scale
        binomials = f"{name}*binomial(N, {n})*binomial(M, {m})*{math.factorial(n) * math.factorial(m)}/{scale}"
        law.append(random.choice([str(term), str(sp.expand(term)), str(sp.horner(sp.expand(term))), binomials]))
        lead += name * (N * volume) ** n * (M * volume) ** m / scale / volume
    assert sp.expand(built(propensity=" + ".join(law)).mean_field - lead) == 0


ALLOWED = (
    *(sp.Symbol, sp.Rational, sp.NumberSymbol, sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.Abs, sp.Min, sp.Max),
    *(sp.floor, sp.ceiling, sp.sin, sp.cos, sp.tan, sp.tanh, sp.Piecewise, sp.Tuple, sp.logic.boolalg.Boolean),
)


@examples(120)
@given(formulas)
def test_any_propensity_keeps_its_value_through_sympy_and_the_printer(law):
    values = {"a": 1.3, "b": 0.4, "N": 7, "M": 3}
    try:
        found = propensity(built(propensity=law))
    except ModelError:
        assume(False)
    assert all(isinstance(node, ALLOWED) for node in sp.preorder_traversal(found))
    exact = value_at(found, {sp.Symbol(name): context.mpf(value) for name, value in values.items()})
    expected = value_of(law, **values)
    assume(exact is not None and abs(expected) < 1e9)
    # Floats are no oracle where a rounding error decides, as in "not sin(pi)" or "log(exp(a)) < a".
    assume(not ("pi" in law and any(name in law for name in ("sin", "cos", "tan"))))
    nudged = [{name: value * (1 + step * 1e-13) for name, value in values.items()} for step in range(-8, 9)]
    assume(all(value_of(law, **point) == pytest.approx(expected, rel=1e-7, abs=1e-10) for point in nudged))
    assert float(exact) == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert value_of(Printer().show(found), **values) == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    "text", ["0.37^0.123456789", "0.999^5000", "12^0.997", "(-1.001)^1001*-1", "exp(1e6*log(1.000001))"]
)
def test_powers_of_literals_stay_small(text):
    factor = built(rate=text).factor
    assert float(factor) == pytest.approx(value_of(text), rel=1e-9)
    assert len(str(factor)) < 100


def test_reversible_reactions_constant_species_and_overrides():
    network = network_of("""
        species: {A: , B: , F: {constant: true}}
        reactions:
          - {name: r, equation: A + F <-> 2 B, propensity: [A*F, B*(B - 1)], mean_field: [A, 3*B]}
          - {equation: A -> 0, rate: 1}
          - {equation: A -> 0, rate: 2}
        """)
    assert [(r.name, r.change, str(r.mean_field)) for r in network.reactions] == [
        ("r (forward)", {"A": -1, "B": 2}, "A"),
        ("r (backward)", {"A": 1, "B": -2}, "3*B"),
        ("A -> 0", {"A": -1}, "A"),
        ("A -> 0 (2)", {"A": -1}, "2*A"),
    ]


@pytest.mark.parametrize("law", ["(C - 0)*(C - 1)", "(C - 1)*(C + 0)"])
def test_a_term_of_zero_does_not_hide_a_falling_factorial(law):
    def term(propensity):
        model = {"species": {"C": {}}, "reactions": [{"equation": "2 C -> C", "propensity": propensity}]}
        return derive_mean_field(load_model(model)).reaction_terms["C"]

    assert term(law) == term("C^2")


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("N*(N - 1)", "pairs"),
        ("N*max(N - 1, 0)", "pairs"),
        ("a*N + b*N*(N - 1)", "a*share + b*pairs"),
        ("1 + N^2 - N", "1 + pairs"),
        ("N*(N - 1)/(K + N*(N - 1))", "pairs/(K + pairs)"),
        ("a + 6*binomial(N, 3)", "a + pairs*(count - 2)/boxes"),
        ("N*(K - N) + M*(M - 1)", "share*(K - share) + M*(M - 1)"),
    ],
)
def test_a_factorial_of_a_pool_counts_the_whole_pool_wherever_it_stands(law, expected):
    source = one_reaction("0 -> M", propensity=law) | {"species": {"N": {"well_mixed": True}, "M": {}}}
    (reaction,) = lowered(network_of(source)).reactions
    count, boxes = sp.symbols("count boxes")
    found = reaction.factor.subs({total_of("N"): count, boxes_of("N"): boxes})
    wanted = sympy_of(expected).subs({"share": count / boxes, "pairs": count * (count - 1) / boxes**2})
    for particles in (0, 1, 2, 3, 50):
        assert sp.simplify((found - wanted).subs({count: particles, boxes: 4})) == 0
