"""`leap` on published models, against the values of stand-alone exact simulators and against `ssa`."""

import math

import numpy as np
import pytest
from oracles import Z
from scipy import stats
from specimens import WORKLOADS, bundled

from hybridrd_spec import compile_model

pytestmark = pytest.mark.slow


def assert_agree(name, ours, value, error):
    """Within the sampling error and 2 %."""
    print(f"{name}: {ours.mean():.4g} ± {stats.sem(ours):.2g} against {value:.4g} ± {error:.2g}")
    assert abs(ours.mean() - value) < Z * math.hypot(stats.sem(ours), error) + 0.02 * abs(value)


def test_the_invasion_of_the_paper():
    """Exact runs give 0.462 and 0.590, each ± 0.008."""
    result = bundled("invasion").simulate(method="leap", runs=4000, seed=1, save="totals")
    lost = (result.final_totals == 0).mean(axis=0)
    assert np.abs(lost - [0.462, 0.590]).max() < 3 * math.sqrt(2) * 0.008


def test_the_oscillation_of_the_paper():
    """The values are those of stand-alone exact simulators."""
    result = bundled("predator_prey").simulate(method="leap", runs=512, seed=1, save="totals")
    per_box = result.totals / 101
    means = np.trapezoid(per_box, result.times, axis=1).mean(axis=0) / 50
    np.testing.assert_allclose(means, [30.32, 20.25], atol=0.15)
    np.testing.assert_allclose(per_box.std(axis=(0, 1)), [15.6, 12.6], rtol=0.04)


@pytest.mark.parametrize(("capacity", "speed", "error"), [(10, 1.452, 0.005), (100, 1.781, 0.004), (1000, 1.922, 0)])
def test_the_front_of_the_paper(capacity, speed, error):
    settings = {"parameters": {"Omega": capacity}, "save": "totals", "exact_if_cheaper": False}
    totals = bundled("fisher").simulate(method="leap", runs=1000, seed=1, **settings).totals[:, :, 0]
    speeds = (totals[:, 60] - totals[:, 20]) / (40 * capacity)
    assert abs(speeds.mean() - speed) < 0.005 * speed + 3 * math.hypot(error, stats.sem(speeds)) * (error > 0)


def test_the_switch_of_schloegl():
    result = compile_model(WORKLOADS / "schlogl.yaml").simulate(method="leap", runs=3000, seed=1)
    assert_agree("share of high boxes", (result["X"][:, -1] > 250).mean(axis=1), 0.678, 0.006)


def test_the_noisy_pattern_of_the_brusselator():
    late = compile_model(WORKLOADS / "brusselator.yaml").simulate(method="leap", runs=200, seed=1).counts[:, 20:]
    ratios = (late.var(axis=3, ddof=1) / late.mean(axis=3)).mean(axis=1)
    assert_agree("variance over mean of U", ratios[:, 0], 5.46, 0.05)
    assert_agree("variance over mean of V", ratios[:, 1], 1.41, 0.01)


def test_the_min_proteins_even_if_they_leap_at_a_loss():
    settings = {"t_end": 1, "runs": 40, "save": "totals"}
    exact = bundled("minde").simulate(method="ssa", seed=1, **settings)
    leapt = bundled("minde").simulate(method="leap", exact_if_cheaper=False, seed=2, **settings)
    for name, ours, theirs in zip(exact.species, leapt.final_totals.T, exact.final_totals.T, strict=True):
        assert_agree(name, ours, theirs.mean(), stats.sem(theirs))
