"""The random numbers of leaps, against SciPy's distributions."""

import numpy as np
import pytest
from oracles import assert_distribution
from scipy import special, stats

from hybridrd_spec.engine.jit.linking import uncompiled
from hybridrd_spec.engine.leap.draws import draw_binomial, draw_poisson, expanded_quantile
from hybridrd_spec.engine.leap.jumps import fill_jump_table
from hybridrd_spec.engine.leap.state import JUMP_BITS, JUMP_ROW, LONGEST_JUMP, MOST_HOPS
from hybridrd_spec.engine.numerics.random import load_stream, seed_stream
from hybridrd_spec.engine.numerics.ziggurat import build_ziggurats, next_exponential, next_normal
from hybridrd_spec.engine.state import Run


@pytest.fixture
def run():
    run = Run()
    run.leap.ziggurats = build_ziggurats()
    with np.errstate(over="ignore"):
        seed_stream(run.stream, np.uint64(1), np.uint64(0))
        yield run


@pytest.mark.parametrize(("draw", "law"), [(next_exponential, stats.expon), (next_normal, stats.norm)])
def test_a_ziggurat_has_its_density_out_into_the_tail(run, draw, law):
    state, values = load_stream(run.stream), np.empty(100_000)
    for index in range(len(values)):
        values[index], state = draw(run.leap.ziggurats, state)
    edges = np.array([0, 1e-4, 1e-3, *np.linspace(0.01, 0.99, 50), 1 - 1e-3, 1 - 3e-4, 1 - 1e-4, 1])
    bins = np.digitize(law.cdf(values), edges) - 1
    assert_distribution(bins, {(number,): share for number, share in enumerate(np.diff(edges))})


@pytest.mark.parametrize(
    ("size", "odds"), [(20, 0.5), (64, 0.1), (300, 0.985), (10**9, 4e-9), (10**4, 0.9996), (80, 0.3), (10**5, 0.01)]
)
def test_binomial_numbers(run, size, odds):
    draw = uncompiled(draw_binomial, None)
    values = [draw(run, size, odds) for _ in range(4000)]
    support = range(max(min(values) - 50, 0), max(values) + 50)
    assert_distribution(values, {(own,): stats.binom.pmf(own, size, odds) for own in support})


@pytest.mark.parametrize("mean", [0.7, 9, 400])
def test_poisson_numbers(run, mean):
    values = [draw_poisson(run, mean) for _ in range(4000)]
    assert_distribution(values, {(own,): stats.poisson.pmf(own, mean) for own in range(1000)})


@pytest.mark.parametrize("odds", [0, 0.05, 0.5, 0.9])
def test_the_expansion_is_as_close_as_the_manual_says_at_its_least_variance(odds):
    size = np.ceil(9 / (odds * (1 - odds))) if odds else None
    law = stats.binom(size, odds) if odds else stats.poisson(9)
    normals = np.linspace(-4.5, 4.5, 2001)
    quantiles = [expanded_quantile(own, law.mean(), odds) for own in normals]
    counts = np.arange(np.ceil(law.mean() - 7), law.mean() + 7)
    assert np.abs(stats.norm.cdf(np.interp(counts + 1, quantiles, normals)) - law.cdf(counts)).max() < 3.1e-4


@pytest.mark.parametrize("reach", [7, LONGEST_JUMP])
@pytest.mark.parametrize("hops", [0, 1e-9, 0.3, 5, MOST_HOPS])
def test_a_table_and_its_remainders_hold_the_odds_of_a_free_walk(hops, reach):
    table, remainders = np.zeros(2**JUMP_BITS, np.uint8), np.zeros(JUMP_ROW)
    fill_jump_table(table, remainders, hops, reach)
    jumps = np.arange(-LONGEST_JUMP, LONGEST_JUMP + 1)
    entries = np.bincount(table, minlength=256)
    left_out = np.diff(remainders[: len(jumps)], prepend=0)
    assert entries[len(jumps) :].sum() == pytest.approx(left_out.sum(), abs=1e-9)
    np.testing.assert_allclose((entries[: len(jumps)] + left_out) / len(table), special.ive(jumps, hops), atol=1e-15)
