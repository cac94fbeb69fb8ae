import numpy as np
import pytest
from scipy import stats

from hybridrd_spec.studies import estimates
from hybridrd_spec.studies.report import _with_error


@pytest.mark.parametrize(("hits", "n"), [(0, 10), (1, 3), (81, 263), (50, 50)])
def test_wilsons_interval_against_scipy(hits, n):
    assert estimates.proportion(hits, n) == pytest.approx(
        tuple(stats.binomtest(hits, n).proportion_ci(method="wilson"))
    )


def test_the_interval_of_a_difference_covers_it_95_times_in_100():
    n, p, q = 60, 0.4, 0.1
    coverage = sum(
        stats.binom.pmf(a, n, p) * stats.binom.pmf(b, n, q)
        for a in range(8, 42)
        for b in range(20)
        for low, high in [estimates.proportion_difference(a, b, n)]
        if low <= p - q <= high
    )
    assert coverage == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(("draw", "kurtosis"), [("standard_normal", 3), ("standard_exponential", 9)])
def test_standard_errors_against_closed_forms(draw, kurtosis):
    n = 400_000
    sample = getattr(np.random.default_rng(1), draw)(n)
    assert estimates.mean(sample)[1] == pytest.approx(n**-0.5, rel=0.01)
    assert estimates.spread(sample)[1] == pytest.approx(((kurtosis - 1) / (4 * n)) ** 0.5, rel=0.05)


def test_equal_values_have_no_spread():
    assert estimates.spread(np.full(7, 0.1)) == (0, 0)


@pytest.mark.parametrize("runs", [2, 3, 8, 200, 10**6])
@pytest.mark.parametrize("z", [estimates.Z95, 4.5])
def test_the_interval_of_a_mean_is_students(runs, z):
    half = 2 * stats.t.isf(stats.norm.sf(z), runs - 1)
    assert estimates.interval(7, 2, runs, z) == pytest.approx((7 - half, 7 + half), abs=1e-4 * half)


@pytest.mark.parametrize(("value", "error"), [(1.234567e-6, 1.1e-11), (1.234567e18, 1.1e13), (1e-15, 1.1e-11)])
def test_a_mean_is_printed_as_closely_as_it_is_known(value, error):
    printed, _ = _with_error(value, error).split(" ± ")
    assert abs(float(printed) - value) <= error / 20
