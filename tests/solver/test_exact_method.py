"""`ssa` against the master equation: whole distributions."""

import numpy as np
import pytest
from oracles import assert_distribution, assert_mean, assert_share, master_equation, moved
from scipy import stats
from specimens import Linear, binding, domain, simulator

RATES = {"on": 0.9, "off": 0.7, "join": 0.4, "split": 0.3}


def binding_jumps(boxes, spacing, periodic=False):
    """States are (A in each box, B in each box, C in each box)."""

    def jumps(state):
        for box in range(boxes):
            a, b, c = box, boxes + box, 2 * boxes + box
            yield RATES["on"] * state[a] * state[b] / spacing, moved(state, (a, -1), (b, -1), (c, 1))
            yield RATES["off"] * state[c], moved(state, (a, 1), (b, 1), (c, -1))
            yield RATES["join"] * state[a] * (state[a] - 1) / spacing, moved(state, (a, -2), (b, 1))
            yield RATES["split"] * state[b], moved(state, (a, 2), (b, -1))
            for cell, diffusion in ((a, 1), (b, 0.5), (c, 0.25)):
                for there in (box - 1, box + 1):
                    if periodic or 0 <= there < boxes:
                        target = cell - box + there % boxes
                        yield diffusion / spacing**2 * state[cell], moved(state, (cell, -1), (target, 1))

    return jumps


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
def test_bimolecular_reactions_on_three_boxes(method):
    initial = {"A": [3, 0, 0], "B": [0, 0, 2], "C": [0, 0, 0]}
    result = binding((3,), spacing=[0.8]).simulate(
        method=method, t_end=1.5, save_every=0.5, runs=40_000, seed=1, parameters=RATES, initial=initial
    )
    start = tuple(np.ravel(list(initial.values())))
    for sample in (1, 3):
        exact = master_equation(start, binding_jumps(3, 0.8), result.times[sample])
        assert_distribution(result.counts[:, sample], exact)


def test_bimolecular_reactions_in_one_box():
    result = binding().simulate(
        method="ssa", t_end=0.4, save_every=0.2, runs=40_000, seed=2, parameters=RATES, initial={"A": 12, "B": 5}
    )
    assert_distribution(result.counts[:, 2], master_equation((12, 5, 0), binding_jumps(1, 1.0), 0.4))


def test_the_number_of_events_is_poisson():
    """Every hop counts on a ring, so this tests the clock through all the table's rebuilds."""
    model = Linear((40,), [0.5], ["periodic"] * 2)
    start = np.zeros(40)
    start[3] = 25
    result = model.sim.simulate(method="ssa", t_end=4, save_every=4, runs=20_000, seed=3, initial={"A": start})
    mean = 25 * 2 * 4 * 4
    assert_distribution(result.events, {(n,): stats.poisson.pmf(n, mean) for n in range(2 * mean)})


def test_propensities_that_fall_with_the_count_follow_every_hop():
    """A repressor hops about. Production reads it without changing it, and is fastest when it has just left."""
    sim = simulator(
        {"R": {"diffusion": 1, "initial": {"values": [2, 0]}}, "P": {}},
        [("0 -> P", "propensity", "3 * (P < 3) / (1 + 20*R^2)"), ("P -> 0", "propensity", "P * R / (0.5 + R)")],
        domain=domain([2]),
    )

    def jumps(state):
        for box in (0, 1):
            r, p = state[box], state[2 + box]
            yield r, moved(state, (box, -1), (1 - box, 1))
            yield 3 * (p < 3) / (1 + 20 * r**2), moved(state, (2 + box, 1))
            yield p * r / (0.5 + r), moved(state, (2 + box, -1))

    result = sim.simulate(method="ssa", t_end=2, save_every=2, runs=40_000, seed=4)
    assert_distribution(result.counts[:, 1], master_equation((2, 0, 0, 0), jumps, 2))


@pytest.mark.parametrize("shape", [(), (12,)])
def test_reactions_that_compete_at_equal_rates_have_equal_yields(shape):
    result = Linear(shape).sim.simulate(
        method="ssa", t_end=30, save_every=30, runs=4000, seed=5, parameters={"death": 1, "forth": 1}, initial={"A": 10}
    )
    assert_mean(result.final_totals[:, 1], 5 * np.prod(shape))


def test_a_slow_reaction_beside_fast_hops_keeps_its_rate():
    result = Linear((12,)).sim.simulate(
        method="ssa", t_end=1, save_every=1, runs=3000, seed=6, parameters={"forth": 0.01, "DA": 100}, initial={"A": 4}
    )
    assert_share(result.final_totals[:, 1] == 0, np.exp(-0.48))
