"""What import turns into fields and definitions, against closed forms."""

import numpy as np
import pytest
import yaml
from pytest import approx
from sbml_files import Rates

from hybridrd_spec import load_model
from hybridrd_spec._errors import UsageError
from hybridrd_spec.spec import limits
from hybridrd_spec.spec.evaluate import evaluate

pytestmark = pytest.mark.usefixtures("uncompiled")

T = np.arange(4.0)
DILUTE = {"A": {"initialConcentration": 5}}
CLOSED_FORMS = {
    "no species": ({"species": {}, "rates": {"k": "-k"}}, "k", 3 * np.exp(-T)),
    "nothing but a rule": ({"species": {}, "rules": {"k": "TIME^2"}}, "k", T**2),
    "an amount": ({"rates": {"A": "-k*2"}}, "A", 10 - 6 * T),
    "a concentration": ({"species": DILUTE, "rates": {"A": "k"}}, "A", 2 * (5 + 3 * T)),
    "in a compartment with a rate": ({"species": DILUTE, "rates": {"A": "k", "C": "1"}}, "A", (2 + T) * (5 + 3 * T)),
    "in a compartment with a rule": (
        {"species": {"A": {"initialAmount": 10}}, "rates": {"A": "k"}, "rules": {"C": "piecewise(2, TIME < 1.5, 4)"}},
        "A",
        [2, 2, 4, 4] * (5 + 3 * T),
    ),
    "an event on the compartment keeps the amount": (
        {"species": DILUTE, "rates": {"A": "k"}, "events": [("TIME >= 1", {"C": "4"})]},
        "A",
        [10, 16, 28, 40],
    ),
    "a growing compartment dilutes a reaction": (
        {"species": DILUTE, "rates": {"C": "1"}, "reactions": [("A -> ", "A")]},
        "A",
        20 / (2 + T),
    ),
    "half a product": ({"reactions": [("A -> 0.5 B", "A")]}, "B", 5 * (1 - np.exp(-T))),
    "a stoichiometry that grows": ({"reactions": [("-> n B", "k")], "rules": {"n": "TIME"}}, "B", 1.5 * T**2),
    "one that an event sets": (
        {"reactions": [("-> n B", "k")], "starts": {"n": "1"}, "events": [("TIME >= 1", {"n": "2"})]},
        "B",
        [0, 3, 9, 15],
    ),
    "a conversion factor": (
        {"model": {"conversionFactor": "factor"}, "parameters": {"factor": 0.1}, "reactions": [("-> B", "2")]},
        "B",
        0.2 * T,
    ),
    "a negative start": ({"species": {"A": -1, "B": 0}, "reactions": [("A -> B", "A")]}, "B", np.exp(-T) - 1),
    "drained below zero": ({"reactions": [("A -> ", "5")]}, "A", 10 - 5 * T),
    "dragged below zero": ({"reactions": [("A -> ", "10"), ("-> B", "A")]}, "B", 10 * T - 5 * T**2),
    "set below zero": ({"events": [("TIME >= 1", {"A": "A - 11"})]}, "A", [10, -1, -1, -1]),
    "rateOf an amount": ({"reactions": [("2 A -> ", "A")], "rules": {"k": "rateOf(A)"}}, "k", -20 * np.exp(-2 * T)),
    "rateOf a diluted species": (
        {"species": DILUTE, "rates": {"C": "1"}, "rules": {"k": "rateOf(A)"}},
        "k",
        -10 / (2 + T) ** 2,
    ),
    "rateOf at the start": ({"rates": {"k": "2*k"}, "starts": {"B": "rateOf(k) + rateOf(C)"}}, "B", [6] * 4),
    "the rate of a reaction": ({"reactions": [(" -> ", "k*TIME")]}, "R1", 3 * T),
}


@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_closed_form(imported, case):
    parts, name, expected = CLOSED_FORMS[case]
    assert list(imported(unit="mole", **parts).course(3)[name]) == approx(list(expected), rel=1e-6, abs=1e-9)


def test_only_what_cannot_be_counted_becomes_a_field(imported):
    found = imported(unit="mole", species={"A": 1, "B": 0, "D": 1}, reactions=[("A -> 0.5 B + D", "k*A/(1 + A)")])
    assert (list(found.model.species), list(found.model.fields)) == (["A", "D"], ["B"])
    assert "'B' becomes a field" in found.notes


@pytest.mark.parametrize(("start", "is_field"), [(10, False), (10.5, True)])
def test_whole_items_stop_at_zero_and_other_amounts_go_on(imported, start, is_field):
    found = imported(species={"A": start}, reactions=[("A -> ", "k")])
    assert ("A" in found.model.fields, "go on taking 'A'" in found.notes) == (is_field, not is_field)


def test_a_species_whose_rate_would_be_too_long_for_a_field_stays_a_species(imported, monkeypatch):
    monkeypatch.setattr(limits, "EXPRESSION_TERMS", 10)
    found = imported(unit="mole", reactions=[("A -> ", f"k*exp({number}*B)") for number in range(2, 8)])
    assert "A" in found.model.species and "go on taking 'A'" in found.notes


def test_rules_keep_their_names_and_read_densities_on_a_lattice(imported):
    found = imported(
        parameters={"k": 3, "v": 1, "bound": None},
        rules={"bound": "A/(2 + A)"},
        rates={"v": "bound - v"},
        reactions=[("A -> B", "k*bound")],
        events=[("TIME >= 1", {"v": "bound"})],
    )
    written = yaml.safe_load(found.text)
    assert (written["definitions"], written["reactions"][0]["rate_law"]) == ({"bound": "A/(A + 2)"}, "bound*k")
    model = load_model(written | {"domain": {"shape": [3], "spacing": 5}})
    assert Rates(model).slopes(A=6, B=0, v=1) == approx({"A": -2.25, "B": 2.25, "v": -0.25})
    assert evaluate(model.events[0].assignments["v"].node, {"A": 30.0, "volume": 5.0}) == approx(0.75)


def test_a_long_list_of_cases_is_not_too_deep(imported):
    pieces = ", ".join(f"{step}, A < {step}" for step in range(1, 70))
    found = imported(reactions=[("-> B", f"piecewise({pieces}, 0)")])
    assert [found.slopes(A=level, B=0)["B"] for level in (0, 17.5, 35, 68, 69)] == [1, 18, 36, 69, 0]


def test_an_event_on_a_compartment_that_also_moves_by_itself_is_refused_for_a_ruled_concentration(imported):
    with pytest.raises(UsageError, match="rate rule for 'A'.*keeps the amount or the concentration"):
        imported(species=DILUTE, rates={"A": "1"}, rules={"C": "k + TIME"}, events=[("TIME > 1", {"k": "1"})])
