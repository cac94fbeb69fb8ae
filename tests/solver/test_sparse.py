"""Scattered particles, short-lived species and large networks stay exact."""

import numpy as np
import pytest
from oracles import assert_distribution, assert_mean, assert_share, hop_matrix, linear_means, master_equation
from scipy import stats
from specimens import binding, domain, simulator


def capture(shape, sides=None):
    """A turns into C where it meets B."""
    return simulator(
        {"A": {"diffusion": "DA"}, "B": {"diffusion": "DB", **(sides or {})}, "C": {}},
        [("A + B -> B + C", "rate", "k"), ("0 -> B", "rate", "supply")],
        parameters={"DA": 1, "DB": 0, "k": 1, "supply": 0},
        domain=domain(shape),
    )


@pytest.mark.parametrize("k", [0.02, 50], ids=["slower than a hop", "faster"])
def test_tracers_are_caught_by_scattered_traps(k):
    shape, traps = (9, 8), np.random.default_rng(0).poisson(0.3, (9, 8)) * 3
    start = np.zeros(shape)
    start[1, ::2] = 1
    result = capture(shape).simulate(
        method="ssa", t_end=3, save_every=3, runs=6000, seed=1, parameters={"k": k}, initial={"A": start, "B": traps}
    )
    hops = [hop_matrix(shape, [1, 1], ["reflecting"] * 4, diffusion) for diffusion in (1, 0)]
    exact = linear_means(hops, [[-k * traps, 0], [k * traps, 0]], [0, 0], [start, 0 * start], [3])[0]
    assert_mean(result.counts[:, -1, ::2], exact)


def test_a_partner_that_grows_past_its_cap_still_counts_in_full():
    """B arrives at random, so A survives with the chance exp(-supply (t - (1 - exp(-k t)) / k))."""
    start = np.eye(1, 40)[0]
    values = {"DA": 1e-9, "DB": 1e-9, "k": 0.02, "supply": 8}
    sim = simulator(
        {"A": {"diffusion": "DA"}, "B": {"diffusion": "DB"}, "W": {"diffusion": 1, "initial": 1}},
        [("A + B -> B", "rate", "k"), ("0 -> B", "rate", "supply*(x < 1)")],
        parameters=values,
        domain=domain([40]),
    )
    result = sim.simulate(method="ssa", t_end=4, save_every=4, runs=4000, seed=2, initial={"A": start})
    assert_share(result.final_totals[:, 0] == 1, np.exp(-8 * (4 - (1 - np.exp(-0.08)) / 0.02)))


def test_tokens_that_partners_leave_behind_do_not_react():
    """The first reaction uses A in trials of B, and the second uses it in its own. W only hops."""
    sim = simulator(
        {"A": {"diffusion": 1e-9}, "B": {"diffusion": 1e-9}, "C": {}, "W": {"diffusion": 5, "initial": 2}},
        [("A + B -> B", "rate", 2), ("A -> C", "rate", 0.5)],
        domain=domain([4]),
    )
    initial = {"A": [4, 1, 1, 1], "B": [1, 0, 0, 0]}
    result = sim.simulate(method="ssa", t_end=1, save_every=1, runs=20_000, seed=3, initial=initial)
    chance = 0.2 * (1 - np.exp(-2.5))
    assert_distribution(result["C"][:, -1, 0], {(n,): stats.binom.pmf(n, 4, chance) for n in range(5)})


def test_walkers_react_with_a_held_cell_whose_species_walks_too():
    start = np.array([0, 0, 1, 1, 1, 0, 0, 1.0])
    sim = capture((8,), {"boundary": {"x_min": {"fixed": 2}}})
    values = {"DB": 1e-12, "k": 0.3}
    result = sim.simulate(
        method="ssa", t_end=6, save_every=6, runs=8000, seed=4, parameters=values, initial={"A": start}
    )
    hops = [hop_matrix((8,), [1], ["reflecting"] * 2, diffusion) for diffusion in (1, 0)]
    rate = 0.6 * np.eye(1, 8)[0]
    assert_mean(
        result.counts[:, -1, ::2], linear_means(hops, [[-rate, 0], [rate, 0]], [0, 0], [start, 0 * start], [6])[0]
    )


@pytest.mark.parametrize("diffusion", [1, 0], ids=["moving", "resting"])
def test_a_very_short_lived_intermediate_splits_by_its_rates(diffusion):
    sim = simulator(
        {"A": {"diffusion": 1, "initial": 6}, "B": {"diffusion": "D"}, "C": {}},
        [("A -> B", "rate", 1), ("B -> A", "rate", 7e8), ("B -> C", "rate", 3e8)],
        parameters={"D": diffusion},
        domain=domain([30]),
    )
    result = sim.simulate(method="ssa", t_end=2, save_every=2, runs=2000, seed=5)
    chance = 1 - np.exp(-0.6)
    assert_distribution(result.final_totals[:, 2], {(n,): stats.binom.pmf(n, 180, chance) for n in range(181)})


def test_a_species_that_thins_out_and_one_that_crowds_in_keep_their_law():
    """A goes from dense to sparse, and B the other way."""
    sim = simulator(
        {"A": {"diffusion": 3, "initial": 30}, "B": {"diffusion": 2}},
        [("A -> B", "rate", 1)],
        domain=domain([5, 4], sides=["periodic"] * 4),
    )
    result = sim.simulate(method="ssa", t_end=4, save_every=4, runs=1500, seed=6)
    assert_distribution(result.final_totals[:, 0], {(n,): stats.binom.pmf(n, 600, np.exp(-4)) for n in range(601)})
    assert_mean(result.events, 600 * (8 * 4 + (1 + 12 - 8) * (1 - np.exp(-4))))


def test_a_lattice_too_large_for_the_caches_spreads_walkers_rightly():
    start = np.zeros((500, 500))
    start[250, 100:400] = 1
    sim = binding((500, 500))
    final = sim.simulate(method="ssa", t_end=100, save_every=100, runs=4, seed=7, initial={"A": start})["A"][:, -1]
    offsets = np.repeat(np.arange(500) - 250, final.sum(axis=(0, 2)).astype(int))
    assert len(offsets) == 1200
    assert_mean(offsets**2.0, 200)


def chain(length, shape):
    """S0 -> S1 -> ... at rate 1, so a particle's place in the chain is Poisson."""
    return simulator(
        {f"S{n}": {"diffusion": 1} if shape else {} for n in range(length + 1)},
        [(f"S{n} -> S{n + 1}", "rate", 1) for n in range(length)],
        **({"domain": domain(shape)} if shape else {}),
    )


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("count", [2, 300])
def test_a_long_chain_of_reactions_under_each_method(shape, count):
    sim, settings = chain(40, shape), {"t_end": 9, "save_every": 9, "initial": {"S0": count}}
    expected = count * np.prod(shape) * np.append(stats.poisson.pmf(range(40), 9), stats.poisson.sf(39, 9))
    np.testing.assert_allclose(sim.simulate(method="pde", **settings).final_totals[0], expected, rtol=1e-4, atol=1e-6)
    assert_mean(sim.simulate(method="ssa", runs=300, seed=8, **settings).final_totals, expected)
    assert_mean(sim.simulate(runs=100, seed=9, **settings).final_totals, expected, bias=0.015)


def test_a_large_network_in_one_box_follows_the_master_equation():
    copies = [("2 A -> B", "rate", 0.01), ("B -> 2 A", "rate", 0.05), ("A + B -> 3 A", "propensity", "A*B/(90 + A)")]
    sim = simulator({"A": {"initial": 60}, "B": {}}, copies * 10)

    def jumps(state):
        a, b = state
        yield 0.1 * a * (a - 1), (a - 2, b + 1)
        yield 0.5 * b + 10 * a * b / (90 + a), (a + 2, b - 1)

    result = sim.simulate(method="ssa", t_end=0.3, save_every=0.3, runs=20_000, seed=10)
    assert_distribution(result.final_totals, master_equation((60, 0), jumps, 0.3))


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
def test_a_run_does_not_depend_on_those_before_it(method):
    start = np.random.default_rng(1).poisson([[[0.3]], [[0.3]], [[12]]], (3, 6, 5))
    settings = {"method": method, "t_end": 5, "seed": 11, "runs": 12, "initial": dict(zip("ABC", start, strict=True))}
    settings["parameters"] = {"on": 30, "off": 1, "join": 0.1, "split": 2}
    sim = binding((6, 5))
    np.testing.assert_array_equal(
        sim.simulate(workers=1, **settings).counts, sim.simulate(workers=5, **settings).counts
    )
