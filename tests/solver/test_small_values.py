"""A concentration of 1e-9 is as accurate as a count, also at a switch, beside a large count, and after a large past."""

import numpy as np
import pytest
from oracles import assert_mean_under
from scipy.linalg import expm
from specimens import domain, run_and_look, simulator

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("method", ["pde", "hybrid"])]

CROWD = {"Z": {"initial": 1e6}}
CROWD_DECAYS = ("Z -> 0", "rate", 1e-4)
SCALES = [1e6, 1, 1e-9, 1e-15]


def final(sim, name, method, t_end, **parameters):
    return sim.simulate(method=method, t_end=t_end, save_every=t_end, seed=1, parameters=parameters)[name][0, -1]


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("start", [0, 3])
def test_a_species_without_a_threshold_relaxes(method, scale, start):
    sim = simulator(
        {"A": {"threshold": 0, "initial": "start * c"}, "Z": {"initial": 5}},
        [("0 -> A", "rate", "c"), ("A -> 0", "rate", 1), CROWD_DECAYS],
        parameters={"c": 1, "start": 0},
    )
    value = final(sim, "A", method, 2, c=scale, start=start)
    assert value / scale == pytest.approx(1 + (start - 1) * np.exp(-2), rel=3e-4)


@pytest.mark.parametrize("scale", SCALES)
def test_a_species_rests_at_its_set_point(method, scale):
    sim = simulator(
        {"A": {"threshold": 0}, **CROWD},
        [("0 -> A", "rate_law", "3*c*(A < c)"), ("A -> 0", "rate", 1), CROWD_DECAYS],
        parameters={"c": 1},
    )
    assert final(sim, "A", method, 10, c=scale) / scale == pytest.approx(1, rel=3e-4)


@pytest.mark.parametrize("level", [1e-3, 1e-6, 1e-9])
def test_a_field_that_was_large_rests_at_its_set_point(method, level):
    fields = {"u": {"initial": 1, "rate": "3*c*(u < c) - u"}}
    sim = simulator(CROWD, [CROWD_DECAYS], fields=fields, parameters={"c": 1})
    assert final(sim, "u", method, 50, c=level) / level == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", ["B", "u"])
def test_a_sink_holds_a_value_at_zero_until_the_supply_is_too_much(method, scale, start, name):
    if name == "B":
        species = {"B": {"threshold": 0, "initial": "start * c"}, **CROWD}
        reactions = [("0 -> B", "rate", "0.03*c*t"), ("B -> 0", "rate_law", "10*c*(B > 0)"), CROWD_DECAYS]
        sim = simulator(species, reactions, parameters={"c": 1, "start": 0})
    else:
        fields = {"u": {"initial": "start * c", "rate": "0.03*c*t - 10*c*(u > 0)"}}
        sim = simulator(CROWD, [CROWD_DECAYS], fields=fields, parameters={"c": 1, "start": 0})
    value = final(sim, name, method, 350, c=scale, start=start)
    assert value / scale == pytest.approx(0.015 * (350 - 1000 / 3) ** 2, rel=1e-4)


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_a_nutrient_that_is_used_at_a_constant_rate_leaves_a_dead_core(method, scale):
    """The supply is enough for ten boxes and a half, so the flux through the faces is 9.5, 8.5, ..., 0.5."""
    sim = simulator(
        {"O": {"threshold": 0, "diffusion": 50}, **CROWD},
        [("O -> 0", "rate_law", "c*(O > 0)"), ("0 -> O", "rate", "10.5*c*(x < 1)"), CROWD_DECAYS],
        parameters={"c": 1},
        domain=domain([30]),
    )
    expected = np.maximum(10 - np.arange(30), 0) ** 2 / 100
    np.testing.assert_allclose(final(sim, "O", method, 20, c=scale) / scale, expected, atol=1e-5)


@pytest.mark.parametrize("days", [10, 30, 45])
def test_fields_rebound_from_far_below_their_peaks(method, days):
    """A drug stops new infections for some days. Two kinds of cell make the virus."""
    fields = {
        "I": {"initial": 1, "rate": "(1 - (t < days))*4*V - I"},
        "L": {"initial": 1, "rate": "0.5*I - 3*L"},
        "V": {"initial": 1, "rate": "I + 0.2*L - 2*V"},
    }
    sim = simulator(CROWD, [CROWD_DECAYS], fields=fields, parameters={"days": 1})
    treated, untreated = (np.array([[-1, 0, infection], [0.5, -3, 0], [1, 0.2, -2]]) for infection in (0, 4))
    exact = expm(untreated * days) @ expm(treated * days) @ np.ones(3)
    assert final(sim, "V", method, 2 * days, days=days) == pytest.approx(exact[2], rel=1e-3, abs=0)


def test_fields_whose_sources_cancel_come_to_rest_at_zero(method):
    fields = {
        "u": {"initial": 1, "rate": "sin(t) - u"},
        "v": {"initial": 2, "rate": "sin(t) - v"},
        "gap": {"initial": 1, "rate": "v - u - gap"},
        "echo": {"rate": "gap - echo"},
    }
    sim = simulator(CROWD, [CROWD_DECAYS], fields=fields)
    assert final(sim, "echo", method, 200) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("name", ["A", "u"])
def test_a_value_grows_again_from_a_trace(method, name):
    species = {"A": {"threshold": 0, "initial": "share"}, "Z": {"initial": 5}}
    reactions = [("A -> 2 A", "rate", "2*(t > 45)"), ("A -> 0", "rate", 1), CROWD_DECAYS]
    fields = {"u": {"initial": "1 - share", "rate": "(2*(t > 45) - 1)*u"}}
    sim = simulator(species, reactions, fields=fields, parameters={"share": 1})
    assert final(sim, name, method, 90, share=int(name == "A")) == pytest.approx(1, rel=5e-3)


def test_a_field_that_has_decayed_to_either_side_of_zero_represses_nothing(method):
    """Its errors take it just below zero, where a root has no value, and where a product is negative."""
    laws = {"S": "20/(1 + c^2.5)", "Q": "20*max(0, 0.5 - c)*min(1, c)"}
    sim = simulator(
        {"S": {"threshold": ".inf"}, "Q": {"threshold": 0}},
        [(f"0 -> {name}", "rate_law", law) for name, law in laws.items()],
        fields={"c": {"initial": 1, "rate": "-100*c"}},
    )
    for way, runs in {"pde": [("pde", 1)], "hybrid": [("hybrid", 300), ("ssa", 300), ("leap", 300)]}[method]:
        result = sim.simulate(method=way, times=[3], runs=runs, seed=1)
        assert_mean_under(way, result["S"][:, -1], 60 - 20 * np.log(2) / 250)
        assert way in ("ssa", "leap") or result["Q"][0, -1] == pytest.approx(0.025, rel=1e-3)


@pytest.mark.parametrize("force", ["-sin(u) - speed", "u*(1 - u^2/1.7) - speed", "1.3 + k*u - 5*speed"])
def test_an_oscillator_that_comes_to_rest_takes_few_steps(method, force):
    """There, the force is mere round-off. To follow that takes millions of steps."""
    fields = {"u": {"initial": 6, "rate": "speed"}, "speed": {"initial": 1, "rate": force}}
    sim = simulator(CROWD, [CROWD_DECAYS], fields=fields, parameters={"k": -0.7})
    _, run = run_and_look(sim, method=method, times=[1000])
    assert run.integrator.steps < 30_000


def test_a_field_grows_again_once_an_event_turns_its_loss_into_a_gain(method):
    fields, events = {"u": {"initial": 1, "rate": "-k*u"}}, [{"at": 45, "set": {"k": -1}}]
    sim = simulator(CROWD, [CROWD_DECAYS], fields=fields, parameters={"k": 1}, events=events)
    assert final(sim, "u", method, 90) == pytest.approx(1, rel=5e-3)
