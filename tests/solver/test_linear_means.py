"""Where reactions are linear the mean is known exactly, box by box, so any kink at an interface shows."""

import numpy as np
import pytest
from oracles import assert_mean
from specimens import Linear, heap

# The splitting is of second order in the step; docs/method.md states this much at the default step.
SPLITTING = 0.012
GROWTH = {"birth": 1.0, "death": 0.3, "forth": 0.5, "back": 0.2, "supply": 0.4}

LATTICES = {
    "line": Linear((24,), [0.5]),
    "ring": Linear((24,), [0.7], ["periodic"] * 2),
    "line with open ends": Linear((20,), [1], [{"flux": 120}, "absorbing"]),
    "tube between a source and a sink": Linear(
        (12, 7), [1, 0.6], [{"fixed": 150}, "absorbing", "periodic", "periodic"]
    ),
    "block": Linear(
        (9, 8, 7), [1, 1.3, 0.8], [{"flux": 30}, "reflecting", "periodic", "periodic", {"fixed": 2.5}, "absorbing"]
    ),
}


def run(model, **settings):
    initial = {"A": heap(model.shape, 120), "B": 1.5}
    settings = {"t_end": 1.5, "save_every": 0.5, "seed": 1, "parameters": GROWTH, "initial": initial} | settings
    return model.sim.simulate(**settings)


@pytest.mark.parametrize("name", LATTICES)
@pytest.mark.parametrize("interface_reactions", ["stochastic", "deterministic"])
def test_hybrid_mean_with_unequal_thresholds(name, interface_reactions):
    model = LATTICES[name]
    runs = (3000, 1000, 300)[len(model.shape) - 1]
    result = run(model, runs=runs, threshold={"A": 25, "B": 8}, min_region=3, interface_reactions=interface_reactions)
    assert 0.05 < result.mean_field[:, 1:].mean() < 0.95
    assert_mean(result.counts, model.exact(result), bias=SPLITTING)
    assert_mean(result.totals, model.exact(result).reshape(4, 2, -1).sum(axis=2), bias=SPLITTING / 4)


@pytest.mark.parametrize("name", LATTICES)
def test_exact_mean(name):
    model = LATTICES[name]
    result = run(model, method="ssa", runs=(1500, 400, 100)[len(model.shape) - 1])
    assert_mean(result.counts, model.exact(result))


@pytest.mark.parametrize("name", LATTICES)
def test_mean_field(name):
    model = LATTICES[name]
    result = run(model, method="pde")
    np.testing.assert_allclose(result.counts[0], model.exact(result), rtol=1e-5, atol=1e-6)


def test_no_kink_where_a_steady_flux_crosses_an_interface():
    model = LATTICES["line with open ends"]
    result = model.sim.simulate(t_end=30, save_every=30, runs=1500, seed=2, parameters={"death": 0.1})
    assert result.mean_field[:, 1, 0, 0].all()
    assert not result.mean_field[:, 1, 0, -1].any()
    assert_mean(result.counts, model.exact(result), bias=SPLITTING)


def test_the_error_shrinks_with_the_step():
    model = LATTICES["line"]

    def error(**settings):
        result = model.sim.simulate(
            t_end=1, save_every=1, runs=20_000, seed=3, initial={"A": heap((24,), 300)}, save="summary", **settings
        )
        deviation = (result.counts_mean - model.exact(result))[1, 0]
        return np.linalg.norm(deviation), np.sqrt(result.counts_variance[1, 0].sum() / 20_000)

    (coarse, noise), (fine, _) = error(tolerance=2e-3), error(max_step=0.015)
    assert coarse > 6 * noise
    assert fine < 2 * noise


def test_a_single_box_with_one_species_in_each_regime():
    model = Linear()
    settings = {"t_end": 2, "save_every": 0.5, "runs": 4000, "seed": 4, "threshold": {"A": 25, "B": np.inf}}
    for parameters, start in (({"death": 1, "forth": 1}, 1000), ({"death": 4, "forth": 1e-3}, 1e6)):
        result = model.sim.simulate(parameters=parameters, initial={"A": start}, **settings)
        assert_mean(result.counts, model.exact(result), bias=SPLITTING / 4)


@pytest.mark.parametrize("shape", [(), (24,)])
def test_rare_jumps_in_a_mean_field_that_relaxes_quickly(shape):
    """The mean field is at rest, and B, always stochastic, adds to A only now and then."""
    model = Linear(shape, [0.5] if shape else None)
    result = model.sim.simulate(
        t_end=3,
        save_every=3,
        runs=2000,
        seed=6,
        parameters={"death": 4, "back": 0.3, "DA": 0, "DB": 0},
        initial={"B": 1},
        threshold={"A": 0, "B": np.inf},
    )
    assert_mean(result.totals[:, 1], model.exact(result)[1].reshape(2, -1).sum(axis=1), bias=SPLITTING)


def test_a_box_wakes_when_its_only_event_has_happened():
    model, start = LATTICES["line"], np.eye(24)[10]
    settings = {"parameters": {"death": 0.1, "back": 1, "DB": 0}, "threshold": {"A": 0, "B": np.inf}}
    result = model.sim.simulate(t_end=400, save_every=200, runs=20, seed=7, initial={"B": start}, **settings)
    assert result.final_totals.max() < 1e-9


def test_a_point_source_of_a_billion_particles():
    model, start = LATTICES["line"], np.zeros(24)
    start[0] = 1e9
    result = model.sim.simulate(t_end=0.5, save_every=0.25, runs=400, seed=5, initial={"A": start})
    assert_mean(result.counts, model.exact(result), bias=SPLITTING)
    assert result.events.max() < 50_000
