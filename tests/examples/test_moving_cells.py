"""The bundled models whose cells climb a gradient or are held back by a crowd, against theory and other solvers."""

import numpy as np
import pytest
from oracles import Z, assert_mean, assert_share
from scipy import integrate, linalg, ndimage, optimize, sparse, special, stats
from specimens import bundled

pytestmark = pytest.mark.slow  # each of these models compiles kernels that no quick test needs


def simulate(name, parameters, **settings):
    return bundled(name).simulate(seed=1, parameters=parameters, progress=False, **settings)


def assert_same_means(ours, theirs, bias=0.0):
    """Each holds a sample of every quantity."""
    for index, (first, second) in enumerate(zip(ours, theirs, strict=True)):
        allowed = Z * np.hypot(stats.sem(first), stats.sem(second)) + bias * abs(second.mean())
        assert abs(first.mean() - second.mean()) <= allowed, f"{index}: {first.mean()} against {second.mean()}"


# acid_invasion

H, K, D2, CLEARANCE = 0.005, 70, 4e-5, 70
X = (np.arange(200) + 0.5) * H
ACROSS = sparse.diags([-1.0, 1.0], [0, 1], (199, 200), "csr") / H
ACID = -ACROSS.T @ ACROSS - CLEARANCE * sparse.eye(200)


def tumour_diffusion(normal):
    return D2 * (1 - (normal[..., 1:] + normal[..., :-1]) / 2)


def acid_equations(toxicity, time):
    """Normal cells and tumour as shares of a full box, and the acid."""

    def slopes(_, state):
        normal, tumour, acid = state.reshape(3, -1)
        spreading = -ACROSS.T @ (tumour_diffusion(normal) * (ACROSS @ tumour))
        return np.concatenate(
            [
                normal * (1 - normal - toxicity * acid),
                tumour * (1 - tumour) + spreading,
                ACID @ acid + CLEARANCE * tumour,
            ]
        )

    start, coupled = np.concatenate([X > 0.2, X < 0.2, 0 * X]), sparse.kron(np.ones((3, 3)), ACID != 0)
    path = integrate.solve_ivp(slopes, (0, time), start, "BDF", jac_sparsity=coupled, rtol=1e-7, atol=1e-13)
    return path.y[:, -1].reshape(3, -1)


def acid_cells(toxicity, time, runs, step=0.002):
    """Whole cells, in fixed steps during which a cell has a chance of at most 2.5 % to do anything."""
    random, fading = np.random.default_rng(1), linalg.expm(step * ACID.toarray())
    making = linalg.solve(ACID.toarray(), fading - np.eye(200)) * CLEARANCE / K
    normal, tumour, acid = (np.tile(start, (runs, 1)) for start in (K * (X > 0.2), K * (X < 0.2), 0 * X))
    for _ in range(round(time / step)):
        acid = acid @ fading + tumour @ making
        hop = tumour_diffusion(normal / K) / H**2 * step
        right = random.binomial(tumour[:, :-1], hop)
        tumour[:, :-1] -= right
        left = random.binomial(tumour[:, 1:], hop)
        tumour[:, 1:] += right - left
        tumour[:, :-1] += left
        tumour += random.binomial(tumour, step) - random.binomial(tumour, step * np.maximum(tumour - 1, 0) / K)
        normal += random.binomial(K - normal, step * normal / K) - random.binomial(normal, step * toxicity * acid)
    return normal, tumour


def gap(normal, tumour):
    """The number of boxes that are less than a tenth full."""
    return (normal + tumour < K / 10).sum(axis=-1)


@pytest.mark.parametrize("toxicity", [0.5, 1.5, 12.5])
def test_the_acid_front_follows_its_equations(toxicity):
    result = simulate("acid_invasion", {"toxicity": toxicity}, method="pde", times=[20])
    ours = [result["N"][0, -1] / K, result["T"][0, -1] / K, result["acid"][0, -1]]
    np.testing.assert_allclose(ours, acid_equations(toxicity, 20), atol=2e-4)


def test_behind_a_gap_the_tumour_is_as_fast_as_in_empty_space():
    """A pulled front with the decay rate k lags its final speed by 3 / (2 k t)."""
    best = optimize.minimize_scalar(lambda k: (2 * D2 / H**2 * (np.cosh(k * H) - 1) + 1) / k, bounds=(10, 1000))
    filled = simulate("acid_invasion", {}, method="pde", times=[30, 50]).totals[0, :, 1] * H / K
    assert np.diff(filled) / 20 == pytest.approx(best.fun - 1.5 / best.x * np.log(50 / 30) / 20, rel=0.01)


@pytest.mark.parametrize("toxicity", [0.5, 1.8, 2.2, 12.5])
def test_a_gap_opens_above_a_toxicity_of_two(toxicity):
    """At a tumour's edge the acid is 1/2, and beyond it falls off exponentially. Tissue lasts below 1 / toxicity."""
    result = simulate("acid_invasion", {"toxicity": toxicity, "D2": 0, "edge": 0.4}, method="pde", times=[2000])
    width = (result["N"][0, -1, X > 0.4] < 1e-3 * K).sum() * H
    assert width == pytest.approx(max(0, np.log(toxicity / 2)) / np.sqrt(CLEARANCE), abs=H)
    assert (width > 0) == (toxicity > 2)


@pytest.mark.parametrize("toxicity", [1.5, 12.5])
def test_whole_cells_leave_a_gap_only_in_strong_acid(toxicity):
    result = simulate("acid_invasion", {"toxicity": toxicity}, times=[10])
    assert result["N"].max() <= K
    assert (gap(result["N"], result["T"]) > 10) == (toxicity > 2)


@pytest.mark.parametrize(("method", "toxicity", "runs"), [("hybrid", 0.5, 30), ("hybrid", 12.5, 30), ("ssa", 1.5, 12)])
def test_whole_cells_invade_as_in_a_plain_simulation(method, toxicity, runs):
    def measures(normal, tumour):
        return tumour[:, X > 0.2].sum(axis=1), normal.sum(axis=1), gap(normal, tumour)

    result = simulate("acid_invasion", {"toxicity": toxicity}, method=method, runs=runs, times=[3])
    assert result["N"].max() <= K
    ours, theirs = measures(result["N"][:, -1], result["T"][:, -1]), measures(*acid_cells(toxicity, 3, 40))
    assert_same_means(ours, theirs, bias=0.015 if method == "hybrid" else 0)


# angiogenesis

# One row of boxes, in which the growth factor rises by 1/80 from each to the next. Tips drift at a speed of 1.5.
ROW = {"length": 40, "width": 1, "chi": 120, "saturation": 0, "uptake": 0, "branching": 0, "fusion": 0}
SPEED = 1.5


def one_tip(box):
    return {"Tip": np.eye(40)[:, [box]]}


@pytest.mark.parametrize("method", ["hybrid", "ssa"])
def test_tips_climb_at_the_speed_of_their_drift(method):
    result = simulate("angiogenesis", ROW, method=method, initial=one_tip(5), runs=200, times=[8])
    assert_mean(result["Tip"][:, -1, :, 0] @ np.arange(40) - 5, SPEED * 8)


def test_tips_multiply_with_the_growth_factor_along_their_paths():
    """The mean is that of exp(integral of the branching rate). A hop with time s left adds b s / 80 to the integral."""
    b, forward = 0.3, SPEED / (1 - np.exp(-SPEED / 0.3))
    hops = integrate.quad(lambda s: forward * np.expm1(b * s / 80) + (forward - SPEED) * np.expm1(-b * s / 80), 0, 8)
    result = simulate("angiogenesis", ROW | {"branching": b}, initial=one_tip(5), runs=1000, times=[8])
    assert_mean(result.final_totals[:, 0], np.exp(b * (0.5 + 5.5 / 80) * 8 + hops[0]))


def test_a_tip_takes_up_growth_factor_wherever_it_is():
    result = simulate("angiogenesis", ROW | {"uptake": 0.01}, initial=one_tip(5), runs=10, times=[0, 8])
    before, after = np.log(result["VEGF"]).sum(axis=(2, 3)).T
    np.testing.assert_allclose(before - after, 0.01 * 8, rtol=1e-3)


@pytest.mark.parametrize("method", ["hybrid", "ssa"])
def test_a_tip_fuses_with_an_old_vessel_and_not_with_its_trail(method):
    """Without random motion, a tip hops forward at the rate SPEED. In the old vessel that competes with fusion."""
    initial = one_tip(0) | {"Vessel": np.eye(40)[:, [2]]}
    result = simulate("angiogenesis", ROW | {"D": 0, "fusion": 4}, method=method, initial=initial, runs=150, times=[10])
    junctions, vessels = result["Junction"][:, -1, :, 0], result["Vessel"][:, -1, :, 0]
    fused = junctions[:, 2] == 1
    assert_share(fused, 4 / (4 + SPEED))
    assert junctions.sum() == fused.sum() and vessels.max() == 1
    # A tip that gets through has left the old vessel after 1 / (4 + SPEED) on average, and lays one piece a hop.
    assert_mean(vessels[~fused].sum(axis=1), 4 + SPEED * (10 - 2 / SPEED - 1 / (4 + SPEED)))


def sprout(p, time, random):
    """One exact run, by trials at a constant rate for each tip. A vessel is laid at once."""
    shape, most = (p["length"], p["width"]), 12
    factor = (1 + (np.indices(shape)[0] + 0.5) / p["length"]) / 2
    vessel, fresh_for, count = np.indices(shape)[0] == 0, np.zeros(shape), np.zeros(shape)
    tips, junctions = [], 0

    def enter(box):
        tips.append(box)
        count[box] += 1
        if not vessel[box]:
            vessel[box], fresh_for[box] = True, random.exponential(1 / p["ageing"], 5).max()

    for y in range(p["apart"] // 2, p["width"], p["apart"]):
        enter((1, y))
    while tips and (time := time - (wait := random.exponential(1 / (7 * most * len(tips))))) > 0:
        factor *= np.exp(-p["uptake"] * count * wait)
        fresh_for -= wait * (count == 0)
        here, kind, there = tips[random.integers(len(tips))], random.integers(7), None
        if kind < 4:
            there = (here[0] + (1, -1, 0, 0)[kind], here[1] + (0, 0, 1, -1)[kind])
            if not (0 <= there[0] < shape[0] and 0 <= there[1] < shape[1]):
                continue
            sensitivity = p["chi"] / (1 + p["saturation"] * (factor[here] + factor[there]) / 2)
            rate = p["D"] / special.exprel(sensitivity * (factor[here] - factor[there]) / p["D"])
        elif kind == 4:
            rate, there = p["branching"] * factor[here], here
        else:
            rate = p["fusion"] * (fresh_for[here] <= 0 if kind == 5 else here[0] == shape[0] - 1)
        assert rate < most
        if random.random() * most < rate:
            junctions += kind == 5
            if kind != 4:
                tips.remove(here)
                count[here] -= 1
            if there:
                enter(there)
    return len(tips), vessel.sum(), junctions, (count * np.indices(shape)[0]).sum()


def test_a_small_network_grows_as_in_a_plain_simulation():
    small = {"length": 24, "width": 8, "apart": 4, "chi": 90, "uptake": 0.03, "branching": 0.15}
    result, random = simulate("angiogenesis", small, runs=200, times=[12]), np.random.default_rng(1)
    expected = np.transpose([sprout(result.parameters | small, 12, random) for _ in range(200)])
    tips, vessels, _, junctions = result.final_totals.T
    assert_same_means((tips, vessels, junctions, result["Tip"][:, -1].sum(axis=2) @ np.arange(24)), expected)


def test_the_vessels_reach_the_tumour_as_a_network_with_loops():
    result = simulate("angiogenesis", {})
    vessels = result["Vessel"][0, -1] > 0
    assert vessels[-1].sum() > 4 and vessels.mean() < 1 / 3 and result["Junction"][0, -1].sum() > 4
    assert ndimage.label(~vessels, np.ones((3, 3)))[1] > 10  # four unbranched vessels would leave five pieces of tissue


# keller_segel


def ripple_equations(cells, waves, side=32):
    """The linear equations of one Fourier mode of the cells and the attractant."""
    q = sum(2 - 2 * np.cos(2 * np.pi * number / side) for number in waves)
    return np.array([[-q, 0.23 * cells * (1 - cells / 100) * q], [1, -1 - 4 * q]])


def ripple_growth(cells, waves, size, time, side=32, scale=1, **settings):
    """By what factor the slower mode grows in each run, and in theory. `scale` multiplies all counts."""
    rates, modes = np.linalg.eig(ripple_equations(cells, waves, side))
    mode = modes[:, rates.argmax()] / modes[0, rates.argmax()]
    ripple = np.cos(2 * np.pi * np.tensordot(waves, np.indices((side, side)), 1) / side)
    initial = {name: scale * cells * (1 + size * share * ripple) for name, share in zip("Nc", mode, strict=True)}
    parameters = {"side": side, "K": 100 * scale, "chi": 0.23 / scale}
    counts = simulate("keller_segel", parameters, initial=initial, times=[time], **settings)["N"][:, -1]
    return 2 * (counts * ripple).mean(axis=(1, 2)) / (scale * cells * size), np.exp(rates.max() * time)


@pytest.mark.parametrize("waves", [(1, 0), (0, 3), (2, 2), (6, 1)])
def test_a_ripple_of_cells_grows_or_fades_at_the_linear_rate(waves):
    grown, expected = ripple_growth(12, waves, 1e-3, 5, method="pde")
    assert grown == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("share", [0.97, 1.03])
def test_the_longest_ripple_grows_only_above_the_critical_mass(share):
    critical = optimize.brentq(lambda cells: np.linalg.det(ripple_equations(cells, (1, 0))), 1, 50)
    assert critical == pytest.approx(5.3, abs=0.05)  # as the model file says
    grown, expected = ripple_growth(share * critical, (1, 0), 1e-3, 100, method="pde")
    assert grown == pytest.approx(expected, rel=1e-3) and (grown > 1) == (share > 1)


@pytest.mark.parametrize("cells", [8, 40])
def test_a_ripple_of_whole_cells_has_the_linear_rate_on_average(cells):
    grown, expected = ripple_growth(cells, (1, 0), 0.05, 2, side=8, scale=25, method="ssa", runs=30)
    assert_mean(grown, expected)


@pytest.mark.parametrize(("side", "cells"), [(16, 4), (16, 12), (32, 12)])
def test_enough_cells_form_mean_field_clumps_among_single_cells_and_none_is_lost(side, cells):
    result = simulate("keller_segel", {"side": side, "cells": cells})
    totals, counts, smooth = result.totals[0, :, 0], result["N"][0, -1], result.mean_field[0, -1, 0]
    # Without a mean-field box, a rounding remainder of less than one cell may be waiting.
    assert (abs(totals - totals[0]) < np.where(result.mean_field[0].any(axis=(1, 2, 3)), 1e-6, 1)).all()
    assert (counts[~smooth] % 1 == 0).all()
    if cells < 5.3:
        assert not smooth.any() and counts.max() < 25
    else:
        assert smooth.mean() < 0.2 and counts[smooth].sum() > totals[0] / 2
        assert counts.max() > 90 and 0 < counts[~smooth].mean() < 5.3
