"""`pde` against SciPy and closed forms."""

import numpy as np
import pytest
from oracles import hop_matrix
from scipy.integrate import solve_ivp
from specimens import Linear, binding, bundled, heap


def integrate(slopes, start, times, method="DOP853", atol=1e-14):
    solution = solve_ivp(slopes, (0, times[-1]), np.ravel(start), method, times, rtol=1e-11, atol=atol)
    return solution.y.T.reshape(len(times), *np.shape(start))


def binding_slopes(p, shape):
    hops = hop_matrix(shape, [1] * len(shape), ["reflecting"] * 2 * len(shape), 1.0)[0]

    def slopes(_, state):
        a, b, c = state.reshape(3, -1)
        bound, joined = p["on"] * a * b - p["off"] * c, p["join"] * a * a - p["split"] * b
        return np.ravel([hops @ a - bound - 2 * joined, 0.5 * (hops @ b) - bound + joined, 0.25 * (hops @ c) + bound])

    return slopes


@pytest.mark.parametrize("shape", [(), (10,)])
@pytest.mark.parametrize("fast", [1, 1e4, 1e9])
def test_fast_reactions_beside_slow_ones(shape, fast):
    rates = {"on": fast / 10, "off": fast, "join": 0.02, "split": 1}
    start = np.array([heap(shape, 40) + 1, np.full(shape, 10.0), np.zeros(shape)])
    result = binding(shape).simulate(
        method="pde", t_end=5, save_every=1, parameters=rates, initial=dict(zip("ABC", start, strict=True))
    )
    expected = integrate(binding_slopes(rates, shape), start, result.times, "LSODA" if fast > 1 else "DOP853", 1e-10)
    np.testing.assert_allclose(result.counts[0], expected, rtol=2e-5)
    # Each pass of a particle through the fast reactions may leave one rounding error.
    round_off = 2.0**-52 * (5 * fast + 1e3)
    np.testing.assert_allclose(result.totals[0] @ [1, 2, 3], result.totals[0, 0] @ [1, 2, 3], rtol=round_off)


def test_hybrid_takes_fast_reactions_in_the_bulk():
    rates = {"on": 1e4, "off": 1e8, "join": 1e-5, "split": 1}
    start = np.array([heap((10,), 4e4) + 1e4, np.full(10, 1e4), np.full(10, 1e4)])
    result = binding((10,)).simulate(
        t_end=2, save_every=1, parameters=rates, initial=dict(zip("ABC", start, strict=True))
    )
    assert result.mean_field.all()
    expected = integrate(binding_slopes(rates, (10,)), start, result.times, "LSODA", 1e-6)
    np.testing.assert_allclose(result.counts[0], expected, rtol=1e-3)


@pytest.mark.parametrize("scale", [1e-40, 1e-12, 1, 1e40])
def test_accuracy_does_not_depend_on_the_scale(scale):
    result = binding().simulate(method="pde", t_end=10, parameters={"join": 1 / scale}, initial={"A": scale})
    np.testing.assert_allclose(result["A"][0], scale / (1 + 2 * result.times), rtol=1e-7)


def test_a_long_decay_keeps_its_relative_accuracy():
    result = Linear().sim.simulate(method="pde", t_end=50, parameters={"death": 1}, initial={"A": 1})
    np.testing.assert_allclose(result["A"][0], np.exp(-result.times), rtol=1e-6)


def test_second_order_convergence_in_the_spacing():
    errors = []
    for boxes in (8, 16, 32, 64):
        wave = np.cos(np.pi * (np.arange(boxes) + 0.5) / boxes)
        result = Linear((boxes,), [1 / boxes]).sim.simulate(
            method="pde", t_end=0.1, save_every=0.1, parameters={"death": 2}, initial={"A": 2 + wave}, tolerance=1e-10
        )
        errors.append(np.abs(result["A"][0, 1] - np.exp(-0.2) * (2 + np.exp(-0.1 * np.pi**2) * wave)).max())
    np.testing.assert_allclose(np.log2(np.divide(errors[:-1], errors[1:])), 2, atol=0.05)


def test_fifty_time_units_of_predator_and_prey():
    result = bundled("predator_prey").simulate(method="pde")
    expected = integrate(
        lambda _, y: [2 * y[0] - 0.1 * y[0] * y[1], 0.1 * y[0] * y[1] - 3 * y[1]], [50, 5], result.times
    )
    np.testing.assert_allclose(result.totals[0] / 101, expected, rtol=1e-4)


def test_the_invasion_with_its_deep_troughs():
    result = bundled("invasion").simulate(method="pde", t_end=25, save_every=5)
    hops = hop_matrix((101,), [0.2], ["reflecting"] * 2, 1.0)[0]

    def slopes(_, state):
        prey, predators = state.reshape(2, -1)
        eaten = 0.1 * prey * predators
        return np.ravel([hops @ prey + prey - eaten, hops @ predators + eaten - predators])

    expected = integrate(slopes, result.counts[0, 0], result.times, atol=1e-30)
    np.testing.assert_allclose(result.counts[0], expected, rtol=2e-3)


def test_a_colony_that_leaves_most_boxes_asleep():
    result = bundled("colony").simulate(method="pde", t_end=3, save_every=1, parameters={"side": 200})
    hops = hop_matrix((60, 60), [1, 1], ["reflecting"] * 4, 1.0)[0]
    middle = result["N"][0, :, 70:130, 70:130]
    expected = integrate(lambda _, n: hops @ n + n * (1 - n / 100), middle[0], result.times)
    np.testing.assert_allclose(middle, expected, rtol=1e-4, atol=1e-5)
    assert result["N"][0, -1, 0, 0] == 0


@pytest.mark.parametrize("method", ["pde", "hybrid"])
def test_a_hole_in_a_settled_population(method):
    start = np.full((120, 120), 1e6)
    start[50:56, 60:66] = 3e5
    settings = {"t_end": 2, "save_every": 1, "parameters": {"side": 120, "Omega": 1e6}}
    result = bundled("colony").simulate(method=method, initial={"N": start}, **settings)
    hops = hop_matrix((40, 40), [1, 1], ["reflecting"] * 4, 1.0)[0]
    expected = integrate(lambda _, n: hops @ n + n * (1 - n / 1e6), start[33:73, 43:83], result.times)
    np.testing.assert_allclose(result["N"][0, :, 33:73, 43:83], expected, rtol=1e-5 if method == "pde" else 3e-4)


@pytest.mark.parametrize("method", ["pde", "hybrid"])
def test_threads_that_share_one_run_change_no_bit(method):
    start = np.random.default_rng(1).uniform(20, 200, (400, 400))
    settings = {"method": method, "t_end": 0.3, "save_every": 0.3, "seed": 1, "parameters": {"side": 400}}
    alone, shared = (bundled("colony").simulate(workers=n, initial={"N": start}, **settings) for n in (1, 3))
    np.testing.assert_array_equal(alone.counts, shared.counts)


@pytest.mark.parametrize(("threshold", "method"), [(np.inf, "ssa"), (0, "pde")])
def test_extreme_thresholds_are_the_pure_methods(threshold, method):
    settings = {"t_end": 5, "runs": 2, "seed": 1}
    pure = bundled("fisher").simulate(method=method, **settings)
    np.testing.assert_array_equal(bundled("fisher").simulate(threshold=threshold, **settings).counts, pure.counts)
    assert (pure.mean_field == (method == "pde")).all()
