"""The meaning of each SBML construct, against values worked out from the specification."""

import math

import pytest
import yaml
from pytest import approx
from sbml_files import Rates, sbml

from hybridrd_spec import load_model
from hybridrd_spec._errors import UsageError
from hybridrd_spec.spec.evaluate import evaluate

DECAY = [("A -> B", "k*A")]
CONCENTRATIONS = {"A": {"initialConcentration": 5}, "B": {"initialAmount": 4}}


def initial(found, name):
    return evaluate(found.model.species[name].initial.amount.node, found.model.values)


def reactions(found):
    return [{k: v for k, v in entry.items() if k != "name"} for entry in yaml.safe_load(found.text)["reactions"]]


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 1), (3, 2)])
def test_concentrations_become_amounts_and_mass_action_is_recognised(imported, level):
    found = imported(level=level, species=CONCENTRATIONS, reactions=[("A + B -> 2 B", "C*k*A*B")])
    assert (initial(found, "A"), initial(found, "B")) == (10, 4)
    assert found.slopes(A=10, B=4) == {"A": -2 * 3 * 5 * 2, "B": 2 * 3 * 5 * 2}
    assert reactions(found) == [{"equation": "A + B -> 2 B", "rate": "k/C"}]


def test_each_species_is_scaled_by_its_own_compartment(imported):
    found = imported(
        compartments={"C": 2, "D": 5, "P": {"spatialDimensions": 0}},
        species={
            "A": {"initialConcentration": 1, "hasOnlySubstanceUnits": True},
            "B": {"initialConcentration": 1, "compartment": "D"},
            "E": {"initialAmount": 7, "compartment": "P"},
        },
        reactions=[("A -> B", "A*B*E")],
    )
    assert [initial(found, name) for name in "ABE"] == [2, 5, 7]
    assert found.slopes(A=2, B=15, E=7)["B"] == approx(2 * 3 * 7)


def test_a_growing_compartment_dilutes(imported):
    found = imported(species=CONCENTRATIONS, rules={"C": "2 + TIME"}, reactions=DECAY)
    assert initial(found, "A") == 10
    assert found.slopes(t=3, A=10, B=0)["B"] == approx(3 * 10 / 5)


def test_local_parameters_hide_globals_and_species(imported):
    laws = [("A -> B", "k*B*A", {"local": {"k": 5, "B": 2}}), ("A -> B", "k*own*A", {"local": {"own": 7}})]
    found = imported(parameters={"k": 3, "R1_k": 100}, reactions=laws)
    assert found.propensities(A=1, B=50) == [10, 21]
    assert found.model.values["own"] == 7


def test_function_arguments_do_not_capture_each_other(imported):
    functions = {"f": "lambda(A, k, A - 2*k)", "g": "lambda(k, A, f(A, k)^2)"}
    assert imported(functions=functions, reactions=[("-> B", "g(A, k)")]).slopes(A=10, B=0)["B"] == (3 - 20) ** 2


def test_initial_assignments_read_the_start_in_any_order(imported):
    found = imported(
        species=CONCENTRATIONS,
        parameters={"k": 3, "p": None, "q": None},
        starts={"p": "B + q + R1 + TIME", "B": "A + k", "C": "2*k"},
        rules={"q": "A*(1 + TIME)"},
        reactions=DECAY,
    )
    assert (initial(found, "A"), initial(found, "B"), found.model.values["p"]) == (30, 48, 8 + 5 + 15)


def test_rules_are_written_out_and_observed_as_amounts(imported):
    found = imported(
        species={"A": 10, "B": 0, "Y": {}}, parameters={"k": 3, "p": None}, rules={"Y": "p + 1", "p": "k*A"},
        reactions=[("A -> B", "Y*A")],
    )  # fmt: skip
    assert found.slopes(A=10, B=0)["B"] == 310
    values = {**found.model.values, "A": 10.0}
    assert {name: evaluate(value.node, values) for name, value in found.model.observables.items()} == {"Y": 62, "p": 30}


def test_boundary_species_and_idle_catalysts_are_not_waited_for(imported):
    source = {"initialAmount": 0, "boundaryCondition": True}
    laws = [("S -> A", "k"), ("A + B -> 2 B", "k*A"), ("2 A -> 3 A", "k*A")]
    found = imported(species={"A": 1, "B": 0, "S": source}, reactions=laws)
    assert found.propensities(A=1, B=0, S=0) == [3, 3, 3]
    assert found.slopes(A=1, B=0, S=0) == {"A": 3, "B": 3, "S": 0}


@pytest.mark.parametrize(
    ("equation", "law", "rates"),
    [
        ("A <-> B", "k*A - 2*B", [12, 14]),
        ("A <-> B", "-(2*B - k*A)/(1 + A)", [12 / 5, 14 / 5]),
        ("A <-> B", "k*A + minus*B", [12, 7]),
        ("2 A <-> B", "k*A*((A - 1)/2) - B", [18, 7]),
        ("A -> B", "k*A - 2*B", [0, 2]),  # one net stream, since the file says that it is not reversible
        ("A <-> B", "A - 9", [0, 5]),  # the second term is not a rate of B -> A
        ("A -> B", "minus*B", [7]),
        ("A -> B", "A*cos(B*pi)", [0, 4]),
    ],
)
def test_a_law_of_either_sign_becomes_directions_that_are_never_negative(imported, equation, law, rates):
    found = imported(parameters={"k": 3, "minus": -1}, reactions=[(equation, law)])
    assert found.propensities(A=4, B=7) == approx(rates)
    assert found.slopes(A=4, B=7)["B"] == approx(rates[0] - rates[1] if rates[1:] else -rates[0])


def test_a_parameter_that_an_event_makes_negative_reverses_its_reaction(imported):
    found = imported(parameters={"k": 3, "p": 1}, reactions=DECAY, events=[("TIME >= 1", {"k": "p", "p": "p - 2"})])
    assert found.propensities(A=4, B=7, k=-1) == [0, 4]


@pytest.mark.parametrize(("law", "rate"), [("k*A*(A - 1)/2", 18), ("k*A^2", 48), ("k*A*(A - 1)/(1 + A)", 36 / 5)])
def test_a_law_is_literal_under_both_readings(imported, law, rate):
    found = imported(reactions=[("2 A -> B", law)])
    assert found.propensities(A=4, B=0) == approx([rate])
    assert found.slopes(A=4, B=0)["B"] == approx(rate)


@pytest.mark.parametrize("spacing", [0.25, 4])
def test_the_mean_field_does_not_depend_on_the_spacing_that_a_user_adds(imported, spacing):
    found = imported(reactions=[("A + B -> 2 B", "k*A*B"), ("A -> ", "k*A/(2 + A)"), ("-> A", "k")])
    model = load_model(yaml.safe_load(found.text) | {"domain": {"shape": [3], "spacing": spacing}})
    assert Rates(model).slopes(A=4, B=7)["A"] == approx(-84 - 2 + 3)
    assert model.species["A"].initial.kind == "density"


@pytest.mark.parametrize(
    ("parts", "slopes"),
    [
        ({"reactions": [("A + A -> 2 B + B", "k")]}, (-6, 9)),
        ({"reactions": [("-2 A -> 0 B", "k")]}, (6, 0)),
        ({"reactions": [("0.5 A -> 1.5 A", "k")]}, (3, 0)),
        ({"level": (2, 4), "reactions": [("A -> k B", "k")]}, (-3, 9)),
        ({"reactions": [("A -> n B", "k*n")], "starts": {"n": "k + 1"}}, (-12, 48)),
        ({"reactions": [("A -> n B", "k")], "rules": {"n": "k - 1"}}, (-3, 6)),
        (
            {
                "model": {"conversionFactor": "factor"},
                "parameters": {"k": 3, "factor": 4},
                "reactions": [("A -> 0.5 B", "k")],
            },
            (-12, 6),
        ),
    ],
)
def test_stoichiometry(imported, parts, slopes):
    assert tuple(imported(**parts).slopes(A=4, B=7).values()) == slopes


X = 0.3
MATH = {
    "root(3, A)": X ** (1 / 3),
    "sqrt(A)": math.sqrt(X),
    "log10(A)": math.log10(X),
    "log(2, A)": math.log2(X),
    "ln(A)*exponentiale*pi": math.log(X) * math.e * math.pi,
    "avogadro*1e-23": 6.02214179,
    "sec(A) + 2*csc(A) + 4*cot(A) + 8*tan(A)": 1 / math.cos(X) + 2 / math.sin(X) + 4 / math.tan(X) + 8 * math.tan(X),
    "sinh(A) + 2*cosh(A) + 4*tanh(A)": math.sinh(X) + 2 * math.cosh(X) + 4 * math.tanh(X),
    "sech(A) + 2*csch(A) + 4*coth(A)": 1 / math.cosh(X) + 2 / math.sinh(X) + 4 / math.tanh(X),
    "arcsinh(-A) + 2*arccosh(1 + A) + 4*arctanh(A)": math.asinh(-X) + 2 * math.acosh(1 + X) + 4 * math.atanh(X),
    "arccsch(A) + 2*arcsech(A) + 4*arccoth(1 + A)": math.asinh(1 / X) + 2 * math.acosh(1 / X) + 4 * math.atanh(1 / 1.3),
    "arcsin(0.5) + 2*arccos(0.5) + 4*arctan(1)": math.pi * (1 / 6 + 2 / 3 + 1),
    "arccsc(2) + 2*arcsec(2) + 4*arccot(-1)": math.pi * (1 / 6 + 2 / 3 - 1),
    "factorial(k + 1)": 24,
    "floor(-A) + 10*ceil(A) + abs(-A)": 9.3,
    "quotient(-7, 10*A) + 10*quotient(7, 10*A)": 18,
    "rem(-7, 10*A) + 10*rem(7, -10*A)": 9,
    "min(A, 1, 2) + max(A) + max(1, A)": 1.6,
    "lt(0, A, 1) + 2*lt(0, A, 0.1) + 4*eq(k, 3, 3) + 8*geq(k, 3, A) + 16*neq(A, k)": 29,
    "xor(A > 0, A < 1, true) + 2*xor(A > 0, A < 1) + 4*xor() + 8*and() + 16*or()": 9,
    "implies(A > 1, false) + 2*implies(A < 1, false) + 4*not(A)": 1,
    "plus() + times() + plus(A) + times(A)": 1.6,
    "piecewise(1, A > 1, 2, A > 0, 3)": 2,
    "piecewise(1, A > 1, 2, A > 0)": 2,
    "piecewise(5)": 5,
    "piecewise(1, piecewise(A, k > 1, 7) < 1, 2)": 1,
    "2^-A^2": 2 ** -(X**2),
}


@pytest.mark.parametrize("formula", MATH)
def test_mathml(imported, formula):
    found = imported(parameters={"k": 3, "y": None}, rules={"y": formula})
    value = evaluate(found.model.observables["y"].node, {**found.model.values, "A": X})
    assert value == approx(MATH[formula], rel=1e-13)


def test_a_piecewise_without_otherwise_has_no_value_where_no_piece_holds(imported):
    found = imported(reactions=[("-> B", "piecewise(2, A > 1)")])
    assert found.slopes(A=2, B=0)["B"] == 2
    assert not math.isfinite(found.slopes(A=0, B=0)["B"])


def test_a_long_sum_is_not_too_deep(imported):
    assert imported(reactions=[("-> B", " + ".join(["A"] * 1500))]).slopes(A=2, B=0)["B"] == 3000


def test_ids_may_be_our_own_words(imported):
    names = ["t", "volume", "x", "exp", "where", "null", "no", "lambda", "dx", "time"]
    found = imported(
        parameters=dict(zip(names, range(2, 12), strict=True)),
        reactions=[("-> B", f"{'*'.join(names)}*TIME*exponentiale^A")],
    )
    assert found.slopes(t=0.5, A=1, B=0)["B"] == approx(math.factorial(11) * 0.5 * math.e)
    assert found.model.values["t_"] == 2
    assert "'t' is renamed 't_'" in found.notes


def test_the_constant_pi_beside_an_id_pi(imported):
    xml = sbml(parameters={"pi": 3}, reactions=[("-> B", "pi*exponentiale")]).replace("<exponentiale/>", "<pi/>")
    assert imported(xml).slopes(A=0, B=0)["B"] == approx(3 * math.pi, rel=1e-15)


def test_elements_without_math_do_nothing(imported):
    found = imported(rules={"k": None}, starts={"A": None}, rates={"B": None}, events=[(None, {"A": "1"})])
    assert (found.model.values["k"], initial(found, "A"), found.model.events) == (3, 10, ())


def test_what_is_left_out_is_said(imported):
    found = imported(parameters={"k": 3, "idle": None}, constraint="A > 0", reactions=[("A -> A", "k")])
    assert all(words in found.notes for words in ("constraints", "'idle' has no value", "'R1' changes no species"))


def test_amounts_that_are_not_counts_choose_the_mean_field(imported):
    assert imported(species={"A": 0.5}).model.simulation.method == "pde"
    assert imported(species={"A": 5}).model.simulation.method == "hybrid"


def test_a_boundary_amount_that_is_not_whole_is_kept_from_rounding(imported):
    found = imported(species={"S": {"initialAmount": 0.5, "boundaryCondition": True}})
    assert evaluate(found.model.species["S"].threshold.node, {}) == 0
    assert "ssa rounds" in found.notes


DOUBLING = {"f0": "lambda(x, x + sin(x))"} | {f"f{n}": f"lambda(x, f{n - 1}(f{n - 1}(x)))" for n in range(1, 7)}


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"algebraic": "k - 1"}, "algebraic rule"),
        ({"level": (3, 1), "reactions": [("A -> B", "k*A", {"fast": True})]}, "'R1': a fast reaction"),
        ({"reactions": [("A -> B", "delay(A, 1)")]}, "the delay function"),
        ({"reactions": [("A -> n B", "k")]}, "stoichiometry of 'B' is not given"),
        ({"reactions": [("A -> B", None)]}, "no kinetic law"),
        ({"reactions": [("A -> B", "factorial(A)")]}, "argument of factorial depends on 'A'"),
        ({"reactions": [("A -> B", "arctan(TIME)")]}, "argument of arctan depends on time"),
        ({"reactions": [("A -> B", "NaN")]}, "NaN"),
        ({"reactions": [("A -> B", "INF")]}, "infinite"),
        ({"reactions": [("A -> B", "1/0")]}, "no real value"),
        ({"reactions": [("A -> B", "nothing")]}, "invalid SBML.*nothing"),
        ({"reactions": DECAY, "parameters": {"k": None}}, "'k', which has no value"),
        ({"reactions": DECAY, "species": CONCENTRATIONS, "compartments": {"C": None}}, "'C', which has no size"),
        ({"species": {"A": {}}}, "no initial amount"),
        ({"species": {"A": {"initialAmount": 1, "constant": True}}, "rules": {"C": "1 + TIME"}}, "constant concentr"),
        ({"parameters": {"p": 1, "q": 1}, "rules": {"p": "q", "q": "p"}}, "invalid SBML"),
        ({"functions": DOUBLING, "reactions": [("A -> B", "f6(A)")]}, "past the limit"),
        ({"rates": {"A": "delay(k, 1)", "B": "delay(k, 1)"}}, "(?s)rate rule for 'A'.*rate rule for 'B'"),
    ],
)
def test_refusals_name_the_construct(imported, parts, words):
    with pytest.raises(UsageError, match=words):
        imported(**parts)
