"""Interval bounds, random numbers and other arithmetic, as plain Python against NumPy and SciPy."""

import math
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hybridrd_spec.engine.jit import language
from hybridrd_spec.engine.lattice import transport
from hybridrd_spec.engine.numerics import intervals
from hybridrd_spec.engine.numerics.banded import factor_banded, solve_banded
from hybridrd_spec.engine.numerics.binomial import binomial
from hybridrd_spec.engine.numerics.distributions import order_statistic, poisson
from hybridrd_spec.engine.numerics.random import Stream, next_bits, seed_stream
from hybridrd_spec.engine.rules.fitting import fitted_pair, leak_rate

ENDS = st.one_of(st.integers(-4, 4).map(float), st.floats(-20, 20))
RANGES = st.tuples(ENDS, ENDS).map(lambda ends: tuple(np.sort(ends)))
UNARY = ("exp", "log", "tanh", "floor", "ceil", "abs", "sin", "cos", "tan")
BINARY = {"add": np.add, "mul": np.multiply, "min": np.minimum, "max": np.maximum, "less": operator.lt}


@pytest.fixture(autouse=True)
def wrapping_arithmetic():
    with np.errstate(all="ignore"):
        yield


@pytest.fixture
def stream():
    stream = Stream()
    seed_stream(stream, np.uint64(1), np.uint64(0))
    return stream


def assert_encloses(bounds, values, *, tightly=True):
    values = np.asarray(values, float)[np.isfinite(values)]
    if values.size:
        slack = 1e-12 * (1 + abs(values).max())
        assert bounds[0] - slack <= values.min() and values.max() <= bounds[1] + slack
        if tightly and np.isfinite(bounds).all():
            np.testing.assert_allclose(bounds, [values.min(), values.max()], atol=0.01, rtol=1e-9)


@pytest.mark.parametrize("name", UNARY)
@given(a=RANGES)
def test_the_range_of_a_function_is_what_it_takes_on(name, a):
    assert_encloses(getattr(intervals, f"range_{name}")(a), getattr(np, name)(np.linspace(*a, 4001)))


@pytest.mark.parametrize("name", BINARY)
@given(a=RANGES, b=RANGES)
def test_the_range_of_an_operation_is_what_it_takes_on(name, a, b):
    values = BINARY[name](np.linspace(*a, 9)[:, None], np.linspace(*b, 9))
    assert_encloses(getattr(intervals, f"range_{name}")(a, b), values)


@given(base=RANGES, power=st.integers(-3, 4), real_power=RANGES)
def test_the_range_of_a_power(base, power, real_power):
    points = np.linspace(*base, 101)
    assert_encloses(intervals.range_pow(base, intervals.range_point(power)), points**power, tightly=False)
    values = points[points > 0, None] ** np.linspace(*real_power, 11)
    assert_encloses(intervals.range_pow(base, real_power), values, tightly=False)


@given(base=RANGES, power=RANGES)
def test_the_range_of_a_power_holds_the_whole_powers_of_a_negative_base(base, power):
    whole = np.arange(np.ceil(power[0]), np.floor(power[1]) + 1)
    assert_encloses(intervals.range_pow(base, power), np.linspace(*base, 101)[:, None] ** whole, tightly=False)


def test_the_sign_of_a_zero_does_not_turn_a_range_round():
    from_zero = np.float64(-0.0), np.float64(2.0)
    assert intervals.range_pow(from_zero, intervals.range_point(-1)) == (0.5, math.inf)
    assert intervals.range_div(intervals.range_point(1), from_zero) == (0.5, math.inf)


@given(a=RANGES, b=RANGES)
def test_the_range_of_a_quotient_holds_it_to_the_last_bit(a, b):
    low, high = intervals.range_div(a, b)
    values = np.linspace(*a, 9)[:, None] / np.linspace(*b, 9)
    values = values[np.isfinite(values)]
    assert ((low <= values) & (values <= high)).all()
    if b[0] > 0 or b[1] < 0:
        assert_encloses((low, high), values)


def test_conditions_are_sure_or_open():
    assert [intervals.range_equal(a, (1, 1)) for a in ((1, 1), (0, 2), (2, 3))] == [(1, 1), (0, 1), (0, 0)]
    assert [intervals.range_not(a) for a in ((1, 1), (0, 1))] == [(0, 0), (0, 1)]
    assert [intervals.range_where(c, (1, 2), (5, 6)) for c in ((1, 1), (0, 1), (0, 0))] == [(1, 2), (1, 6), (5, 6)]


def test_the_generator_is_sfc64():
    reference = np.random.SFC64(1)
    state = tuple(reference.state["state"]["state"])
    for expected in reference.random_raw(50):
        output, state = next_bits(state)
        assert output == expected


@pytest.mark.parametrize("mean", [0.7, 9.9, 10, 300])
def test_poisson_numbers(stream, mean):
    edges = np.unique([-1, *stats.poisson.ppf(np.linspace(0.1, 0.9, 9), mean), 1e9]) + 0.5
    found = np.histogram([poisson(stream, mean) for _ in range(3000)], edges)[0]
    assert stats.chisquare(found, 3000 * np.diff(stats.poisson.cdf(edges, mean))).pvalue > 1e-4


@pytest.mark.parametrize(("rank", "size"), [(1, 1), (3, 40)])
def test_order_statistics(stream, rank, size):
    sample = [order_statistic(stream, rank, size) for _ in range(1500)]
    assert stats.kstest(sample, stats.beta(rank, size - rank + 1).cdf).pvalue > 1e-4


@given(word=st.integers(1, 2**64 - 1), size=st.integers(1, 2**32 - 1))
def test_operations_on_bits(word, size):
    assert language.bit_count(np.uint64(word)) == word.bit_count()
    assert language.lowest_bit(np.uint64(word)) == (word & -word).bit_length() - 1
    assert language.pick(np.uint64(word), size) == word * size >> 64


def test_the_binomial_coefficient():
    assert [binomial(n, k) for n in range(9) for k in range(9)] == [math.comb(n, k) for n in range(9) for k in range(9)]
    assert (binomial(2.5, 2), binomial(0.5, 2), math.isnan(binomial(4, 1.5))) == (1.875, 0, True)


@pytest.mark.parametrize(("size", "band"), [(1, 1), (3, 3), (2, 4), (9, 1), (9, 4)])
def test_a_banded_system_is_solved(size, band):
    random = np.random.default_rng(size)
    matrix = np.triu(np.tril(random.normal(size=(size, size)), band), -band) + 5 * np.eye(size)
    vector = random.normal(size=size)
    expected = np.linalg.solve(matrix, vector)
    factor_banded(matrix.ravel(), size, size, band)
    solve_banded(matrix.ravel(), size, size, band, vector)
    np.testing.assert_allclose(vector, expected, rtol=0, atol=1e-14 * abs(expected).max())


def solved(matrix, vector, band):
    factors, solution = matrix.copy().ravel(), vector.copy()
    factor_banded(factors, len(vector), len(vector), band)
    solve_banded(factors, len(vector), len(vector), band, solution)
    return solution


@pytest.mark.parametrize("seed", range(5))
def test_the_system_of_a_stiff_step_needs_no_pivoting(seed):
    """Hops and conversions at rates up to 1e12 apart. Each equation holds to the round-off of its own terms."""
    random, size, band = np.random.default_rng(seed), 30, 3
    rates = np.triu(np.tril(10.0 ** random.uniform(-3, 9, (size, size)), band), -band) * (1 - np.eye(size))
    matrix, vector = np.diag(1 + rates.sum(axis=0)) - rates, random.uniform(size=size)
    solution = solved(matrix, vector, band)
    assert (abs(matrix @ solution - vector) <= 1e-14 * (abs(matrix) @ abs(solution) + vector)).all()


def test_a_pivot_of_zero_gives_no_finite_answer_that_a_step_could_accept():
    assert not np.isfinite(solved(np.array([[0.0, 1.0], [1.0, 1.0]]), np.array([1.0, 2.0]), 1)).all()


@pytest.mark.parametrize("pivot", [1e-3, 1e-6, 1e-9])
def test_a_tiny_pivot_costs_only_its_own_digits(pivot):
    exact = np.array([1, 1 - 2 * pivot]) / (1 - pivot)
    found = solved(np.array([[pivot, 1.0], [1.0, 1.0]]), np.array([1.0, 2.0]), 1)
    np.testing.assert_allclose(found, exact, rtol=4 * np.finfo(float).eps / pivot)


@pytest.mark.parametrize("drift", [-40, -1, 0, 1e-9, 0.3, 40])
def test_kernels_fit_hops_and_leaks_as_numpy_does(drift):
    diffusion, spacing, leak = np.array(0.7), 0.4, 1.3
    side = transport.SideValues(axis=0, is_upper=1, layer=(), values=np.array(leak), law=0)
    with np.errstate(all="ignore"):
        down, up = transport._fitted_rates(diffusion, np.array(drift), spacing)
        speed = transport._leaving_speed(side, "leak", diffusion, np.array(drift), spacing)
    out, back = np.array(fitted_pair(float(diffusion), drift * spacing)) / spacing**2
    np.testing.assert_allclose([out, back], [up, down], rtol=1e-13)
    np.testing.assert_allclose(leak_rate(leak, spacing, out, back), speed / spacing, rtol=1e-13)
