"""What the hybrid method is for: chance events at small numbers, on the way to or from large ones."""

import numpy as np
import pytest
from oracles import Z, assert_share
from scipy import stats
from specimens import Linear, bundled, simulator


@pytest.mark.parametrize(("shape", "founders"), [((), 1), ((), 3), ((24,), 2)])
def test_a_branching_process_dies_out_with_the_classical_probability(shape, founders):
    start = np.zeros(shape)
    start.flat[0] = founders
    result = Linear(shape, [0.5] if shape else None).sim.simulate(
        t_end=14, save_every=14, runs=4000, seed=1, parameters={"birth": 2, "death": 1, "DA": 0.1}, initial={"A": start}
    )
    extinct = result.final_totals[:, 0] == 0
    assert result.mean_field[~extinct, 1, 0].any(axis=tuple(range(1, 1 + len(shape)))).mean() > 0.99
    assert_share(extinct, 0.5**founders)


def decay():
    return simulator({"N": {}}, [("N -> 0", "rate", 1)], simulation={"stop_when": "total(N) == 0"})


def test_extinction_times_after_decay_from_a_million():
    """Freezing the noise down to the threshold moves the distribution by under 0.3 / threshold."""
    result = decay().simulate(t_end=30, save_every=0.25, runs=4000, seed=2, initial={"N": 1e6}, threshold=100)
    for sample in range(48, 72, 4):
        assert_share(np.nan_to_num(result.totals[:, sample, 0]) == 0, (1 - np.exp(-result.times[sample])) ** 1e6)


def test_ssa_stops_at_the_very_event():
    result = decay().simulate(method="ssa", t_end=40, save_every=20, runs=4000, seed=3, initial={"N": 30})
    assert stats.kstest(result.t_stop, lambda t: (1 - np.exp(-t)) ** 30).pvalue > 1e-5
    assert (result.events == 30).all()


def test_the_error_in_the_spread_shrinks_as_the_threshold_grows():
    survival = np.exp(-4.0)
    exact = 1000 * survival * (1 - survival)
    spreads = [
        decay()
        .simulate(t_end=4, save_every=4, runs=20_000, seed=4, initial={"N": 1000}, threshold=threshold)
        .final_totals.var()
        for threshold in (25, 50, 200, 2000)
    ]
    error = exact * np.sqrt(2 / 20_000)
    assert all(later - earlier > Z * error for earlier, later in zip(spreads, spreads[1:], strict=False))
    assert abs(spreads[-1] - exact) < Z * error


def speed(result):
    return (result.totals[:, 3, 0] - result.totals[:, 1, 0]) / (40 * result.parameters["Omega"])


@pytest.mark.parametrize(
    ("method", "capacity", "runs", "expected", "error"),
    [("hybrid", 100, 256, 1.781, 0.004), ("hybrid", 1000, 256, 1.919, 0.006), ("ssa", 10, 256, 1.452, 0.005)],
)
def test_speed_of_the_fisher_front(method, capacity, runs, expected, error):
    """Expected values are from stand-alone Gillespie simulators."""
    speeds = speed(
        bundled("fisher").simulate(method=method, runs=runs, seed=5, save_every=20, parameters={"Omega": capacity})
    )
    assert abs(speeds.mean() - expected) < 3 * np.hypot(error, speeds.std() / np.sqrt(runs))


def test_speed_of_the_mean_field_front():
    assert speed(bundled("fisher").simulate(method="pde", save_every=20))[0] == pytest.approx(2.028, abs=0.0005)


@pytest.mark.parametrize("method", ["hybrid", "ssa"])
def test_size_of_the_colony(method):
    runs = 64 if method == "hybrid" else 8
    totals = bundled("colony").simulate(method=method, runs=runs, seed=6, save="totals").final_totals
    assert abs(totals.mean() - 192_400) < 3 * np.hypot(350, 3900 / np.sqrt(runs))
