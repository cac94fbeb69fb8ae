"""Where the mean field saves no work, `hybrid` runs single events alone, and comes back when it pays."""

import numpy as np
import pytest
from oracles import assert_mean, assert_variance
from specimens import Linear, bundled, heap, simulator

THRIFTY = {"exact_if_cheaper": True, "seed": 1}
EXCHANGE = {"parameters": {"forth": 22 / 60, "back": 38 / 60, "DA": 0, "DB": 0}, "initial": {"A": 38, "B": 22}}


@pytest.mark.parametrize("shape", [(), (24,)])
def test_counts_that_hover_at_the_threshold_run_exactly(shape):
    sim = Linear(shape, [0.5] * len(shape)).sim
    result = sim.simulate(t_end=300, save_every=30, runs=400 // (1 + 3 * len(shape)), **EXCHANGE, **THRIFTY)
    assert result.mean_field[:, 1:].mean() < 0.05
    assert np.abs(result.counts.sum(axis=2) - 60).max() < 2
    assert_variance(result["A"][:, 1:].reshape(-1, 1), [38 * 22 / 60], bias=0.05)


def test_the_mean_field_can_be_made_to_stay():
    result = Linear().sim.simulate(t_end=300, save_every=30, runs=20, seed=1, exact_if_cheaper=False, **EXCHANGE)
    assert result.mean_field[:, 1:, 0].all()


@pytest.mark.parametrize("shape", [(), (24,)])
@pytest.mark.parametrize("noise", [False, True])
def test_a_population_that_takes_off_after_a_long_wait_is_mean_field_again(shape, noise):
    sim = simulator(
        {"A": {"initial": 22, "diffusion": 1} if shape else {"initial": 22}},
        [("0 -> A", "rate", 22), ("A -> 0", "rate", 1), ("A -> 2 A", "rate", "2*(t > 200)")],
        **({"domain": {"shape": list(shape)}} if shape else {}),
    )
    result = sim.simulate(t_end=220, save_every=20, runs=200, noise=noise, **THRIFTY)
    assert result.mean_field[:, 5:10].mean() < 0.1 and result.mean_field[:, -1].all()
    assert result.events.max() < 1e-4 * result.final_totals.min()
    assert_mean(result.final_totals / result["A"][0, 0].size, [44 * np.exp(20) - 22], bias=0.012)


def test_means_stay_right_through_spells_on_a_lattice_with_empty_ends():
    model = Linear((150,))
    rates = {"birth": 0.5, "death": 0.3, "forth": 2, "back": 2, "DA": 0.2, "DB": 0}
    result = model.sim.simulate(
        t_end=40, save_every=8, runs=600, parameters=rates, initial={"A": heap((150,), 45)}, **THRIFTY
    )
    assert (~result.mean_field[:, 1].any(axis=(1, 2))).mean() > 0.5 and result.mean_field[:, -1].any(axis=(1, 2)).any()
    assert_mean(result.counts, model.exact(result), bias=0.012)


def test_an_event_in_the_middle_of_a_spell_takes_effect():
    sim = simulator(
        {"A": {"initial": 22}},
        [("0 -> A", "rate", 22), ("A -> 0", "rate", 1)],
        events=[{"at": 100, "set": {"A": 1e12}}],
    )
    result = sim.simulate(t_end=101, save_every=1, runs=20, **THRIFTY)
    assert result.mean_field[:, 99].mean() < 0.5
    np.testing.assert_allclose(result.final_totals, 1e12 / np.e, rtol=1e-3)


def test_a_field_that_no_event_touches_is_never_rounded():
    sim = simulator(
        {"F": {"initial": 0.3, "threshold": 0}, "A": {"initial": 22}},
        [
            ("0 -> F", "rate", 0.3),
            ("F -> 0", "rate", 1),
            ("0 -> A", "propensity", "22*(F > 0.2)"),
            ("A -> 0", "rate", 1),
        ],
    )
    np.testing.assert_allclose(sim.simulate(t_end=300, runs=3, **THRIFTY)["F"], 0.3)


def test_the_choice_depends_on_neither_the_threads_nor_the_other_runs():
    sim, settings = bundled("invasion"), {"t_end": 30, "save": "totals", **THRIFTY}
    one, two = (sim.simulate(runs=runs, workers=workers, **settings) for runs, workers in ((12, 1), (7, 2)))
    np.testing.assert_array_equal(one.totals[:7], two.totals)
