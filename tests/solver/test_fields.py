"""Fields against closed forms, alone and beside single events."""

import numpy as np
import pytest
from oracles import assert_mean, assert_share, assert_variance, hop_matrix
from scipy import integrate, linalg, stats
from specimens import METHODS, domain, simulator

from hybridrd_spec.engine.errors import SimulationError

STOCHASTIC = ("ssa", "hybrid")
SPLITTING = {"ssa": 1e-3, "hybrid": 0.015}  # the relative errors that the manual allows


def gene():
    return simulator(
        {"G": {}, "Off": {"initial": 1}, "A": {"initial": "cells", "threshold": ".inf"}},
        [("Off -> G", "rate", "on"), ("G -> Off", "rate", "off + feedback*L"), ("A -> 0", "rate", "kill*L")],
        fields={"L": {"initial": "start", "rate": "gain*G + supply - decay*L"}},
        parameters={"on": 0, "off": 0, "feedback": 0, "kill": 0, "cells": 0}
        | {"start": 0, "gain": 0, "supply": 0, "decay": 0},
    )


@pytest.mark.parametrize("method", STOCHASTIC)
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_gene_that_switches_at_the_rate_of_decay_leaves_its_product_uniform(method, unit):
    values = {"on": 1, "off": 1, "gain": unit, "decay": 1}
    result = gene().simulate(method=method, t_end=12, times=[12], runs=3000, seed=1, parameters=values)
    assert stats.kstest(result["L"][:, -1] / unit, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("method", STOCHASTIC)
@pytest.mark.parametrize(
    ("values", "hazard"),
    [
        ({"start": 2, "decay": 1}, lambda t: 2 * (1 - np.exp(-t))),
        ({"supply": 0.5}, lambda t: t**2 / 4),
        ({"start": 60, "decay": 50}, lambda t: 1.2 * (1 - np.exp(-50 * t))),
    ],
)
def test_a_hazard_that_follows_a_field_gives_the_right_survival(method, values, hazard):
    values = values | {"kill": 1, "cells": 500}
    result = gene().simulate(method=method, times=[1, 3], runs=400, seed=2, parameters=values)
    alive = np.exp(-hazard(result.times))
    assert_mean(result["A"], 500 * alive, bias=SPLITTING[method])
    assert_variance(result["A"], 500 * alive * (1 - alive))


@pytest.mark.parametrize("method", STOCHASTIC)
def test_a_gene_that_its_own_product_turns_off(method):
    """L = t while it is on, so it lasts for a Rayleigh time, and L keeps that time."""
    values = {"feedback": 1, "gain": 1}
    result = gene().simulate(method=method, times=[8], runs=4000, seed=3, parameters=values, initial={"G": 1, "Off": 0})
    assert stats.kstest(result["L"][:, -1], "rayleigh").pvalue > 1e-4
    assert_mean(result["L"][:, -1], np.sqrt(np.pi / 2), bias=SPLITTING[method])


def test_a_field_learns_of_an_event_at_its_very_time():
    sim = simulator(
        {"G": {"initial": 1}},
        [("G -> 0", "rate", 1)],
        fields={"L": {"rate": "G"}},
        parameters={"death": 0},
        events=[{"when": "G == 0", "set": {"death": "t"}}],
    )
    result = sim.simulate(method="ssa", times=[30], runs=200, seed=4)
    np.testing.assert_allclose(result["L"], result["death"], rtol=2e-4)


def test_a_hazard_that_a_field_makes_negative_is_an_error():
    with pytest.raises(SimulationError, match="propensity of reaction 'r2' is -"):
        gene().simulate(method="ssa", t_end=2, seed=1, parameters={"start": 1, "supply": -1, "kill": 0.1, "cells": 50})


@pytest.mark.parametrize("method", METHODS)
def test_fields_alone_take_either_sign(method):
    sim = simulator({}, fields={"u": {"initial": 1, "rate": "v"}, "v": {"rate": "-u"}, "still": {"initial": -3}})
    result = sim.simulate(method=method, t_end=20)
    assert (sim.SPECIES, sim.FIELDS, result.counts.shape) == ((), ("u", "v", "still"), (1, 101, 0))
    np.testing.assert_allclose(result["u"][0], np.cos(result.times), atol=1e-6)
    assert (result["still"] == -3).all()
    assert sim.reaction_terms({"u": 2, "v": -5, "still": 0}) == {"u": -5, "v": -2, "still": 0}


def tissue():
    """Cells make a field, which spreads and decays. Their density is twice their count."""
    return simulator(
        {"T": {"diffusion": "D"}, "A": {"initial": "cells", "threshold": ".inf"}},
        [("T -> 0", "rate", "death"), ("A -> 0", "rate", "kill*sqrt(c)")],
        fields={"c": {"diffusion": "Dc", "rate": "gain*T - decay*c"}},
        parameters={"D": 0, "death": 0, "Dc": 1, "gain": 0, "decay": 0, "kill": 0, "cells": 0},
        domain=domain([8], [0.5]),
    )


def hops(diffusion):
    return hop_matrix((8,), [0.5], ["reflecting"] * 2, diffusion)[0].toarray()


@pytest.mark.parametrize(("method", "settings"), [("ssa", {}), ("hybrid", {}), ("hybrid", {"noise": True})])
@pytest.mark.parametrize("cells", [2, 60])
def test_cells_that_move_and_die_drive_a_field(method, settings, cells):
    values, start = {"D": 0.25, "death": 0.5, "gain": -3, "decay": 2}, np.eye(8)[2] * cells
    result = tissue().simulate(
        method=method, times=[0.5, 2], runs=500, seed=5, parameters=values, initial={"T": start}, **settings
    )
    matrix = np.block([[hops(0.25) - 0.5 * np.eye(8), np.zeros((8, 8))], [-6 * np.eye(8), hops(1) - 2 * np.eye(8)]])
    exact = [linalg.expm(matrix * t)[8:, :8] @ start for t in result.times]
    assert_mean(result["c"], exact, bias=SPLITTING[method])


@pytest.mark.parametrize("method", STOCHASTIC)
def test_a_spreading_field_sets_the_hazard_of_each_box(method):
    start = np.eye(8)[0] * 4
    result = tissue().simulate(
        method=method, times=[2], runs=300, seed=6, parameters={"kill": 1, "cells": 40}, initial={"c": start}
    )
    hazard = integrate.quad_vec(lambda t: np.sqrt(np.abs(linalg.expm(hops(1) * t) @ start)), 0, 2)[0]
    assert_mean(result["A"][:, -1], 40 * np.exp(-hazard), bias=SPLITTING[method])
    assert_share(result["A"][:, -1, -1] == 0, (1 - np.exp(-hazard[-1])) ** 40 + 1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_field_whose_boxes_add_up_to_zero_is_kept(method):
    mode = np.cos(np.pi * (np.arange(8) + 0.5) / 8)
    result = tissue().simulate(method=method, times=[0, 1], seed=1, initial={"c": np.round(mode, 12)})
    np.testing.assert_allclose(result["c"][0], [mode, linalg.expm(hops(1)) @ mode], rtol=1e-3)


def waves():
    """u is cos(t) unless it is told otherwise."""
    return simulator(
        {"P": {}, "W": {}, "Y": {"threshold": ".inf"}},
        [
            ("P -> W", "rate", 0.3),
            ("W -> 0", "rate", 50),
            ("W -> Y", "rate", "50*(u > level)"),
            ("0 -> Y", "propensity", "k*(u > level)"),
        ],
        fields={"u": {"initial": 1, "rate": "v - decay*u"}, "v": {"rate": "-spring*u"}},
        parameters={"level": 0.95, "k": 0, "decay": 0, "spring": 1},
    )


@pytest.mark.parametrize("method", STOCHASTIC)
def test_a_reactant_that_appears_within_a_step_meets_the_field_of_its_own_time(method):
    values, until = {"decay": 0.02, "spring": 0}, -50 * np.log(0.95)
    result = waves().simulate(method=method, times=[10], runs=2000, seed=7, parameters=values, initial={"P": 1})
    waiting = 0.3 / 99.7 * np.exp(-0.3 * until)
    assert_share(result["Y"][:, -1] == 1, (1 - np.exp(-0.3 * until) - waiting) / 2)


@pytest.mark.parametrize("method", STOCHASTIC)
@pytest.mark.parametrize("level", [0.9, 0.99])
def test_a_field_that_turns_round_near_a_switch(method, level):
    result = waves().simulate(method=method, times=[20 * np.pi], runs=300, seed=8, parameters={"k": 30, "level": level})
    assert_mean(result["Y"][:, -1], 30 * 10 * 2 * np.arccos(level), bias=SPLITTING[method])


def test_a_field_that_speeds_up_is_not_late_at_a_switch():
    """Y counts the time since u = exp(t) passed the level."""
    for level in np.geomspace(2, 400, 40):
        values = {"decay": -1, "spring": 0, "k": 2e5, "level": level}
        result = waves().simulate(method="ssa", times=[np.log(level) + 0.05], seed=9, parameters=values)
        assert abs(result["Y"][0, -1] - 1e4) < 4.5 * 100


def bolus():
    return simulator(
        {"A": {"initial": 100}},
        [("A -> 0", "rate", "F")],
        fields={"G": {"initial": "dose", "rate": "-G"}, "F": {"rate": "G - F + pulse*exp(-(t - 50)^2)"}},
        parameters={"dose": 0, "pulse": 0},
    )


def test_a_brief_transient_in_a_long_run():
    result = bolus().simulate(method="ssa", times=[1e8], runs=20, seed=10, parameters={"dose": 1})
    assert_mean(result["A"][:, -1], 100 / np.e)


@pytest.mark.parametrize("method", ["pde", "hybrid"])
def test_the_error_of_a_field_that_rises_from_nothing_is_no_negative_rate(method):
    result = bolus().simulate(method=method, threshold=0, t_end=100, parameters={"pulse": 1})
    assert result["A"][0, -1] == pytest.approx(100 * np.exp(-np.sqrt(np.pi)), rel=1e-4)
