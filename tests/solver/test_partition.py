"""The rules of the partition and of rounding, on given and on random states."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_mean
from specimens import MODELS, Linear, altered, binding, bundled, heap

SHAPES = st.lists(st.integers(1, 9), min_size=1, max_size=3).map(tuple)


def opening(counts, threshold, side, periodic):
    """The mean-field domain, by trying every cube."""
    domain = counts >= max(16 * threshold, 100)
    sides = [min(side, size) for size in counts.shape]
    corners = [
        range(size if wraps else size - n + 1) for size, n, wraps in zip(counts.shape, sides, periodic, strict=True)
    ]
    for corner in itertools.product(*corners):
        cube = np.ix_(
            *[np.arange(start, start + n) % size for start, n, size in zip(corner, sides, counts.shape, strict=True)]
        )
        domain[cube] |= (counts[cube] >= threshold).all()
    return domain


@settings(max_examples=60)
@given(shape=SHAPES, side=st.integers(1, 6), wraps=st.booleans(), seed=st.integers(0, 999))
def test_the_mean_field_domain_is_an_opening(shape, side, wraps, seed):
    shape = shape[:2] if wraps else shape
    counts = np.random.default_rng(seed).choice([3, 24, 25, 60, 400], shape, p=[0.02, 0.03, 0.3, 0.6, 0.05])
    sim = Linear(shape, sides=["periodic"] * 2 * len(shape) if wraps else None).sim
    result = sim.simulate(t_end=0, initial={"A": counts}, min_region=side)
    np.testing.assert_array_equal(result.mean_field[0, 0, 0], opening(counts, 25, side, [wraps] * len(shape)))


def test_a_species_that_does_not_move_needs_no_cube_and_has_no_interface():
    start = np.arange(24) % 2 * 50.0
    result = Linear((24,), [0.5]).sim.simulate(t_end=0.5, parameters={"DA": 0, "death": 1}, initial={"A": start})
    np.testing.assert_array_equal(result.mean_field[0, -1, 0], start > 0)
    np.testing.assert_allclose(result["A"][0, -1], start * np.exp(-0.5), rtol=1e-5)
    assert result.events[0] == 0


def test_interface_reactions_are_single_events_unless_asked_otherwise():
    sim, start = Linear((24,), [0.5]).sim, heap((24,), 300)
    settings = {"t_end": 0.2, "seed": 1, "parameters": {"DA": 1e-12, "death": 1}, "initial": {"A": start}}
    noisy, smooth = (sim.simulate(interface_reactions=kind, **settings) for kind in ("stochastic", "deterministic"))
    edges = np.flatnonzero(start)[[0, -1]]
    assert noisy.events[0] == pytest.approx(600 - noisy["A"][0, -1, edges].sum(), abs=1e-6)
    assert noisy.events[0] > 0
    np.testing.assert_allclose(np.delete(noisy["A"][0, -1], edges), np.delete(start, edges) * np.exp(-0.2), rtol=1e-5)
    np.testing.assert_allclose(smooth["A"][0, -1], start * np.exp(-0.2), rtol=1e-5)


@pytest.mark.parametrize("shape", [(150,), (36, 30), (18, 16, 14)])
def test_diffusion_keeps_its_total_while_interfaces_appear_merge_and_vanish(shape):
    start = heap(shape, 100, 8)
    start = start + np.roll(start, 11 if len(shape) == 1 else 9, axis=0)
    t_end = (900, 40, 16)[len(shape) - 1]
    threshold = 45 if len(shape) == 3 else 25
    result = Linear(shape).sim.simulate(t_end=t_end, runs=6, seed=1, initial={"A": start}, threshold=threshold)
    np.testing.assert_allclose(result.totals[:, :, 0], start.sum(), rtol=1e-12)
    np.testing.assert_allclose(result["A"].reshape(6, 101, -1).sum(axis=2), start.sum(), rtol=1e-12)
    assert (result.counts[~result.mean_field] % 1 == 0).all()
    assert result.mean_field[:, 1, 0].any()
    assert not result.mean_field[:, -1].any()


def test_empty_space_around_a_colony_changes_nothing():
    """Passes over the lattice leave its empty ends out. A margin as wide as the lattice switches that off."""
    sim = bundled("colony")
    whole = altered(MODELS / "colony.yaml", "(max(cube) + 1) * sum(self.strides) // 64 + 2", "self.words")
    settings = {"t_end": 12, "save_every": 3, "seed": 1, "runs": 2, "parameters": {"side": 150}}
    settings["exact_if_cheaper"] = False  # a wider band is counted as more work
    np.testing.assert_array_equal(sim.simulate(**settings).counts, whole.simulate(**settings).counts)


def test_a_domain_too_large_to_share_every_remainder_keeps_its_total():
    start = heap((150, 150), 60, 90)
    result = Linear((150, 150)).sim.simulate(t_end=3, save_every=1, seed=1, initial={"A": start})
    assert result.mean_field[0, -1].sum() > 4096
    np.testing.assert_allclose(result.totals[0, :, 0], start.sum(), rtol=1e-12)


def test_rounding_on_the_way_out_of_the_mean_field_is_unbiased():
    """Without mean-field boxes to make up for it, any bias in the rounding would stay in the mean."""
    result = Linear().sim.simulate(
        t_end=1, save_every=1, runs=20_000, seed=2, parameters={"death": 1}, initial={"A": 4}, threshold=3
    )
    assert result.mean_field[:, 1, 0].mean() < 0.5
    assert_mean(result["A"][:, 1], 4 / np.e)


def test_fractional_initial_counts_are_rounded_anew_in_each_box_and_run():
    result = Linear((24,), [0.5]).sim.simulate(t_end=0, runs=4000, seed=3, initial={"A": 2.3, "B": 30.5})
    assert set(np.unique(result["A"])) == {2, 3}
    assert_mean(result["A"], np.full((1, 24), 2.3))
    assert_mean((result.totals[:, 0, 0] - 24 * 2.3) ** 2, 24 * 0.3 * 0.7)
    assert (result["B"] == 30.5).all()


@settings(max_examples=120)
@given(
    shape=st.one_of(st.just(()), SHAPES),
    thresholds=st.lists(st.one_of(st.integers(1, 30), st.integers(1, 1000)), min_size=3, max_size=3),
    rates=st.lists(st.sampled_from([0, 0.01, 1, 20]), min_size=4, max_size=4),
    side=st.integers(1, 5),
    kind=st.sampled_from(["stochastic", "deterministic"]),
    switches=st.fixed_dictionaries({"noise": st.booleans(), "exact_if_cheaper": st.booleans()}),
    seed=st.integers(0, 10**6),
)
def test_random_states_stay_valid_and_keep_their_conserved_sum(shape, thresholds, rates, side, kind, switches, seed):
    generator = np.random.default_rng(seed)
    initial = {
        name: np.floor(threshold * generator.choice([0, 0.5, 1.2, 3]) * generator.lognormal(0, 0.4, shape))
        for name, threshold in zip("ABC", thresholds, strict=True)
    }
    scale = [1 / max(thresholds), 1] * 2
    result = binding(shape).simulate(
        t_end=0.5,
        save_every=0.05,
        seed=seed,
        initial=initial,
        parameters=dict(zip(("on", "off", "join", "split"), np.multiply(rates, scale), strict=True)),
        threshold=dict(zip("ABC", thresholds, strict=True)),
        min_region=side,
        interface_reactions=kind,
        **switches,
    )
    assert (result.counts >= 0).all()
    assert (result.counts[~result.mean_field] % 1 == 0).all()
    conserved = result.totals[0] @ [1, 2, 3]
    assert np.abs(conserved - conserved[0]).max() < 1 + 2 + 3
    covered = result.mean_field[0].reshape(11, 3, -1).any(axis=2).all(axis=1)
    np.testing.assert_allclose(conserved[covered], conserved[0], rtol=1e-10)
