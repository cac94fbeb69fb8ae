"""The bundled models of cells and experiments show what their papers do, and what theory says."""

import numpy as np
import pytest
from oracles import assert_mean
from scipy import integrate, sparse
from specimens import bundled, simulator


def swing_period(result):
    """From the times at which the bound MinD turns from the right half to the left, after the first swing."""
    pole = result["pole"][0]
    is_clear = np.abs(pole) > 0.3 * np.abs(pole).max()
    times, sides = result.times[is_clear], np.sign(pole[is_clear])
    return np.diff(times[1:][np.diff(sides) > 0]).mean()


@pytest.mark.parametrize("method", ["pde", pytest.param("hybrid", marks=pytest.mark.slow)])
def test_min_proteins_swing_every_40_seconds(method):
    result = bundled("minde").simulate(method=method, t_end=125 if method == "pde" else 300, seed=1, progress=False)
    assert swing_period(result) == pytest.approx(40, rel=0.15)


def test_min_proteins_stay_on_the_membrane_and_move_there():
    still = dict.fromkeys(("binding", "recruitment", "capture"), 0) | {"Dm": 0.5}
    start = np.zeros((32, 8, 8))
    start[16, 0, 4] = 300
    result = bundled("minde").simulate(t_end=1, seed=1, parameters=still, initial={"d": start}, progress=False)
    _, y, z = np.meshgrid(*result.coordinates.values(), indexing="ij")
    bound = result["d"][0, -1]
    assert bound.sum() == pytest.approx(300, abs=1) and not bound[np.hypot(y - 0.5, z - 0.5) < 0.34].any()
    assert bound[:, 4:].sum() > 50 and bound[:12].sum() > 50


def cap_moments(p, time):
    """The mean number n on the membrane, and the mean squared size of their first Fourier mode.

    Let X be the sum of cos(angle) over ordered pairs. A recruit adds 2 (X + n) / n, and a release takes 2 X / n.
    """
    n = np.arange(p["N"] + 1)
    recruits, binds, leaves = p["kfb"] * (1 - n / p["N"]), p["kon"] * (p["N"] - n), p["koff"] * n
    fading = 4 * p["D"] * (1 - np.cos(2 * np.pi / 40)) / (p["L"] / 40) ** 2
    staying = -(recruits * n + binds + leaves)
    chances = sparse.diags([(recruits * n + binds)[:-1], staying, leaves[1:]], [-1, 0, 1])
    pairs = sparse.diags([(recruits * (n + 2) + binds)[:-1], staying - fading, p["koff"] * (n[1:] - 2)], [-1, 0, 1])
    matrix = sparse.bmat([[chances, None], [sparse.diags((2 * recruits * n)[:-1], -1), pairs]], "csc")
    start = np.eye(1, 2 * len(n), int(0.1 * p["N"]))[0]
    chance, pair = (
        integrate.solve_ivp(lambda _, state: matrix @ state, (0, time), start, "BDF", jac=matrix, rtol=1e-6, atol=1e-9)
        .y[:, -1]
        .reshape(2, -1)
    )
    return chance @ n, chance @ n + pair.sum()


@pytest.mark.parametrize(
    ("molecules", "runs", "lowest", "highest"),
    [(1000, 150, 0.6, 1), pytest.param(8000, 20, 0, 0.45, marks=pytest.mark.slow)],
)
def test_few_molecules_polarise_and_many_do_not(molecules, runs, lowest, highest):
    result = bundled("polarity").simulate(times=[8], runs=runs, seed=2, parameters={"N": molecules}, progress=False)
    mode = np.abs(np.fft.fft(result["M"][:, -1])[:, 1])
    bound, squared = cap_moments(result.parameters, 8)
    assert_mean(result.totals[:, -1, 1], bound)
    assert_mean(mode**2, squared)
    assert lowest < np.sqrt(squared) / bound < highest


def test_a_spark_opens_all_channels_and_ends_with_its_store():
    result = bundled("spark").simulate(seed=3, runs=2, t_end=25, parameters={"side": 7}, progress=False)
    p, store = result.parameters, result["store"][..., 3, 3, 3]
    assert (result.totals[:, :, 1].max(axis=1) >= 27).all() and not result.final_totals[:, 1].any()
    assert (store[:, -1] < 100).all() and (result["Ca"].max(axis=(1, 2, 3, 4)) > 100).all()
    # Before any calcium reaches the sides, what the store has lost is in the cytosol.
    early = bundled("spark").simulate(seed=3, times=[0, 0.05], progress=False)
    store = early["store"][0, :, 7, 7, 7]
    in_store = p["store_volume"] * store * (1 + p["calsequestrin"] / (p["K"] + store))
    in_cytosol = p["h"] ** 3 * (early["Ca"] + early["CaB"])[0].sum(axis=(1, 2, 3))
    assert np.diff(in_cytosol) == pytest.approx(-np.diff(in_store), rel=1e-3)


def progression_time(pause):
    """Of the well-mixed equations, in shares of the capacity."""

    def slopes(_, state, dose):
        return 0.027 * (1 - state.sum()) * state * [1 - 1.5 * dose, 1]

    def crossing(level):
        def event(_, state, dose):
            return state.sum() - level

        event.terminal = True
        return event

    t, state, dose = 0, np.array([0.74925, 0.00075]), 1
    while state.sum() < 0.8:
        events = [crossing(0.75 * pause), crossing(0.9)] if dose else [crossing(0.75)]
        path = integrate.solve_ivp(slopes, (t, 5000), state, events=events, args=(dose,), rtol=1e-10, atol=1e-14)
        t, state, dose = path.t[-1], path.y[:, -1], 1 - dose
    return t


def test_pausing_the_drug_delays_progression():
    sim, times = bundled("adaptive_therapy"), {}
    for pause in (0, 0.5):
        mean_field = sim.simulate(method="pde", runs=1, parameters={"pause": pause}, progress=False)
        assert mean_field.t_stop[0] == pytest.approx(progression_time(pause), rel=1e-4)
        result = sim.simulate(runs=8, seed=4, parameters={"pause": pause}, progress=False)
        assert_mean(result.t_stop, progression_time(pause), bias=0.015)
        assert (np.nanmin(result["dose"], axis=1) == (pause == 0)).all()
        times[pause] = result.t_stop
    assert times[0.5].min() > times[0].max() + 150


@pytest.mark.parametrize(("width", "share"), [(1.5, 0.61), (3, 0.84), (5, 0.91)])
def test_the_staircase_of_a_ring_slows_diffusion_as_the_manual_says(width, share):
    """On a true circle of radius R, cos(angle) fades at the rate D / R^2."""
    sim = simulator(
        {},
        fields={"c": {"diffusion": 1, "region": "abs(r - 20) < width/2", "initial": "cosine"}},
        definitions={"r": "sqrt((x - 24)^2 + (y - 24)^2)", "cosine": "(x - 24)/r"},
        observables={"mode": "c*cosine"},
        parameters={"width": width},
        domain={"shape": [48, 48]},
    )
    first, second = sim.simulate(times=[100, 200], parameters={"width": width})["mode"][0]
    assert np.log(first / second) / 100 * 20**2 == pytest.approx(share, abs=0.005)
