"""Fast diffusion does not limit the step. The stiff schemes stay right, keep mass and make nothing negative."""

import numpy as np
import pytest
from oracles import assert_mean, hop_matrix
from scipy import sparse
from scipy.integrate import solve_ivp
from specimens import Linear, domain, heap, run_and_look, simulator

from hybridrd_spec.engine.status import Scheme


def feeding(shape, sides):
    return simulator(
        {"A": {"diffusion": 1}, "S": {"diffusion": "D", "initial": 1000}, "Z": {}},
        [("A + S -> 2 A", "rate", 1e-3), ("A -> Z", "rate", 0.1)],
        parameters={"D": 1},
        domain=domain(shape, sides=sides),
    )


@pytest.mark.parametrize(
    ("shape", "side", "diffusion", "scheme"),
    [
        ((60,), "reflecting", 1e6, Scheme.IMPLICIT),
        ((61,), "periodic", 1e6, Scheme.IMPLICIT),
        ((14, 9), "periodic", 1e4, Scheme.STABILISED),
        ((6, 5, 4), "reflecting", 1e4, Scheme.STABILISED),
    ],
)
def test_a_front_that_feeds_on_a_fast_substrate(shape, side, diffusion, scheme):
    sides, start, size = [side] * 2 * len(shape), heap(shape, 200, 2), np.prod(shape)
    settings = {"t_end": 8, "save_every": 8, "parameters": {"D": diffusion}, "initial": {"A": start}}
    counts, run = run_and_look(feeding(shape, sides), method="pde", **settings)
    hops = hop_matrix(shape, [1] * len(shape), sides, 1)[0]

    def slopes(_, state):
        a, s = state.reshape(2, -1)
        return np.concatenate([hops @ a + 1e-3 * a * s - 0.1 * a, diffusion * (hops @ s) - 1e-3 * a * s])

    def jacobian(_, state):
        a, s = (sparse.diags(1e-3 * own) for own in state.reshape(2, -1))
        return sparse.bmat([[hops + s - 0.1 * sparse.eye(size), a], [-s, diffusion * hops - a]], "csc")

    exact = solve_ivp(slopes, (0, 8), counts[0, :2].ravel(), "Radau", jac=jacobian, rtol=1e-8, atol=1e-8).y[:, -1]
    np.testing.assert_allclose(counts[-1, :2].ravel(), exact, rtol=5e-4, atol=1e-3)
    assert counts.min() >= 0
    assert counts[-1].sum() == pytest.approx(counts[0].sum(), rel=1e-11)
    explicit_steps = 8 * 2 * len(shape) * diffusion
    assert (run.stiffness.scheme, run.integrator.steps < explicit_steps / 100) == (scheme, True)


def test_tails_that_a_stiff_step_takes_below_zero_cost_no_mass():
    """A is too slow to have left its corner, but it shares the long steps of B."""
    start = np.zeros(300)
    start[:3] = 1
    settings = {"parameters": {"DA": 1, "DB": 1e6}, "initial": {"A": start, "B": 1}, "tolerance": 1e-2}
    counts = Linear((300,)).sim.simulate(method="pde", t_end=300, save_every=300, **settings).counts[0]
    assert counts.min() >= 0
    assert counts[-1, 0].sum() == pytest.approx(3, rel=1e-13)
    _, run = run_and_look(Linear((300,)).sim, method="pde", t_end=300, save_every=300, **settings)
    assert run.stiffness.scheme != Scheme.EXPLICIT


def test_the_error_of_the_stabilised_scheme_follows_the_tolerance():
    model = Linear((12, 11), sides=["absorbing", *["reflecting"] * 3])
    values = {"DA": 1, "DB": 3000, "forth": 1, "back": 0.5, "birth": 0.8}
    errors = []
    for tolerance in (1e-6, 1e-8):
        settings = {"parameters": values, "initial": {"A": heap((12, 11), 1000)}, "tolerance": tolerance}
        result = model.sim.simulate(method="pde", t_end=3, save_every=3, **settings)
        errors.append(np.abs(result.counts[0, -1] / model.exact(result)[-1] - 1).max())
    assert errors[0] < 1e-4
    assert errors[1] < 1e-6


@pytest.mark.parametrize("shape", [(24,), (6, 5)])
def test_single_cells_use_up_a_fast_nutrient_at_the_right_rate(shape):
    """The cells rest and stay, so the nutrient's mean is linear. Each of their meals is a single event."""
    cells = np.zeros(shape)
    cells.flat[[7, 8, 20]] = 2
    sim = simulator(
        {"O": {"diffusion": 3e4, "initial": 4000}, "T": {}, "W": {}},
        [("T + O -> T + W", "rate", 0.5)],
        domain=domain(shape),
    )
    settings = {"t_end": 6, "save_every": 6, "initial": {"T": cells}}
    result = sim.simulate(runs=16, seed=1, **settings)
    matrix = hop_matrix(shape, [1] * len(shape), ["reflecting"] * 2 * len(shape), 3e4)[0] - sparse.diags(
        0.5 * cells.ravel()
    )
    rates, modes = np.linalg.eigh(matrix.toarray())
    exact = modes @ (np.exp(6 * rates) * (modes.T @ np.full(cells.size, 4000)))
    assert_mean(result.final_totals[:, 0], exact.sum(), bias=0.002)
    np.testing.assert_allclose(result.final_totals[:, ::2].sum(axis=1), 4000 * cells.size, rtol=1e-11)
    assert run_and_look(sim, **settings)[1].integrator.steps < 6 * 6e4 / 20


def test_a_fast_buffer_in_a_mask_keeps_its_sums_box_by_box():
    sim = simulator(
        {"Ca": {"diffusion": 2000, "initial": "3000*(x < 2)"}, "B": {"initial": 500}, "CaB": {}},
        [("Ca + B -> CaB", "rate", 20), ("CaB -> Ca + B", "rate", 4000)],
        domain=domain([16, 5], mask="abs(x - 10.5) > 0.2"),
    )
    counts, run = run_and_look(sim, method="pde", t_end=20, save_every=10)
    assert run.stiffness.scheme != Scheme.EXPLICIT
    np.testing.assert_allclose((counts[:, 1] + counts[:, 2])[:, :10], 500, rtol=1e-10)
    assert not counts[:, ::2, 10:].any()
    # 600 for each box, shared between the free form and the bound one.
    free = np.roots([1, 200 + 500 - 600, -200 * 600]).max()
    np.testing.assert_allclose(counts[-1, 0, :10], free, rtol=1e-5)
