"""Every bundled model passes `check`, and those beyond the paper's show what theory says they should."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import integrate, linalg, optimize, sparse, stats
from scipy.sparse.linalg import expm_multiply

import hybridrd_spec
from hybridrd_spec.cli.app import main

ROOT = Path(__file__).parents[2]
NAMES = sorted(path.stem for path in (ROOT / "models").glob("*.yaml"))
HYBRID_AND_SLOW_SSA = ["hybrid", pytest.param("ssa", marks=pytest.mark.slow)]


def simulate(name, seed=1, **settings):
    simulator = hybridrd_spec.compile_model(ROOT / "models" / f"{name}.yaml")
    return simulator.simulate(seed=seed, progress=False, **settings)


def error_of(samples):
    return samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def assert_mean(samples, expected):
    np.testing.assert_array_less(abs(samples.mean(axis=0) - expected), 4 * error_of(samples))


def assert_same_mean(first, second):
    assert abs(first.mean() - second.mean()) < 4 * np.hypot(error_of(first), error_of(second))


def pulled_speed(diffusion, growth):
    """The speed of a pulled mean-field front along an axis of a unit lattice. Noise and curvature lower it."""
    return optimize.minimize_scalar(lambda k: (2 * diffusion * (np.cosh(k) - 1) + growth) / k, bounds=(0.01, 5)).fun


def hybridrd(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(arguments))
    return stopped.value.code


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_of_each_model_has_the_expected_terms_and_no_warning(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert hybridrd("new", "copy.yaml", "--from", name) == 0
    capsys.readouterr()
    assert hybridrd("check", "copy.yaml") == 0
    report, warnings = capsys.readouterr()
    species = len(hybridrd_spec.derive_mean_field(hybridrd_spec.load_model("copy.yaml")).reaction_terms)
    assert f"{species} of {species} term" in report
    assert warnings == ""


@pytest.mark.parametrize("name", NAMES)
def test_the_gallery_shows_each_model(name):
    assert f"(img/gallery-{name}.png)" in (ROOT / "docs" / "gallery.md").read_text("utf-8")
    assert (ROOT / "docs" / "img" / f"gallery-{name}.png").is_file()


@pytest.mark.parametrize("names", [["morphogen"], pytest.param([], marks=pytest.mark.slow, id="all")])
def test_the_gallery_is_redrawn(names, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["gallery.py", *names, "-o", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples" / "gallery.py"), run_name="__main__")
    for name in names or NAMES:
        with Image.open(tmp_path / f"gallery-{name}.png") as picture:
            assert np.asarray(picture.convert("L")).std() > 10


@pytest.mark.slow
def test_the_interface_is_redrawn(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["interface.py", str(tmp_path / "interface.png")])
    runpy.run_path(str(ROOT / "examples" / "interface.py"), run_name="__main__")
    with Image.open(tmp_path / "interface.png") as picture:
        assert np.asarray(picture.convert("L")).std() > 10


@pytest.mark.parametrize("method", ["hybrid", "ssa"])
@pytest.mark.parametrize("cases", [1, 3])
def test_the_epidemic_fades_out_as_a_branching_process_does(method, cases):
    result = simulate("epidemic", method=method, runs=1000, t_end=8, parameters={"cases": cases}, save="totals")
    birth, death = 2, 1
    late = np.exp(-(birth - death) * 8)
    one_line_is_lost = death * (1 - late) / (birth - death * late)
    assert_mean(result.final_totals[:, 1] == 0, one_line_is_lost**cases)


def test_the_epidemic_wave_leaves_the_final_size_behind_and_is_slowed_by_noise():
    spared = optimize.brentq(lambda s: s - np.exp(-2 * (1 - s)), 0, 0.9)
    speeds = []
    for seed, method in enumerate(["hybrid", "ssa"]):
        result = simulate("epidemic", seed, method=method, runs=100, save_every=15)
        np.testing.assert_allclose(result.totals.sum(axis=2), 100_001, rtol=1e-9)
        waves = result.final_totals[:, 1] > 0
        assert_mean(result["S"][waves, -1, 15:40].mean(axis=1), 1000 * spared)
        recovered = result.totals[waves, :, 2]
        speeds.append((recovered[:, 3] - recovered[:, 2]) / (15 * 1000 * (1 - spared)))
        assert 0.8 < speeds[-1].mean() / pulled_speed(1, 2 - 1) < 0.95
    assert_same_mean(*speeds)


def schnakenberg_mode(kx, ky):
    """The linear equations of one Fourier mode of the lattice about u = a + b = 1, v = b = 0.95."""
    laplacian = 2 * (np.cos(kx) + np.cos(ky) - 2)
    return np.array([[2 * 0.95 - 1, 1], [-2 * 0.95, -1]]) + np.multiply.outer(laplacian, np.diag([1, 20]))


@pytest.mark.parametrize("method", HYBRID_AND_SLOW_SSA)
def test_turing_spots_have_the_wavelength_of_linear_theory(method):
    u = simulate("turing", method=method, t_end=24)["U"][0, -1]
    kx, ky = np.meshgrid(*2 * [2 * np.pi * np.fft.fftfreq(48)])
    growth = np.linalg.eigvals(schnakenberg_mode(kx, ky)).real.max(axis=-1)
    power, k = abs(np.fft.fft2(u - u.mean())) ** 2, np.hypot(kx, ky)
    assert u.std() > 5 * np.sqrt(u.mean())  # far more than counting noise
    unstable = growth > 0
    assert power[unstable].sum() > 0.75 * power.sum()  # white noise would put 6 % there
    # The pattern is chosen while white noise grows linearly, until about t = 10. The lattice resolves k to 2 pi / 48.
    linear = np.average(k[unstable], weights=np.exp(2 * 10 * growth[unstable]))
    assert np.average(k[unstable], weights=power[unstable]) == pytest.approx(linear, abs=np.pi / 48)
    # Spots, not stripes or holes: a small part of the plane holds the peaks.
    assert stats.skew(u, axis=None) > 0.5


@pytest.mark.parametrize("waves", [1, 4, 8])
def test_a_small_ripple_in_the_turing_model_grows_or_fades_at_the_linear_rate(waves):
    k = 2 * np.pi * waves / 48
    ripple = np.cos(k * np.arange(48))[:, None] * np.ones(48)
    initial = {"U": 100 + 0.1 * ripple, "V": 95 + 0 * ripple}
    u = simulate("turing", t_end=2, initial=initial, max_step=0.01)["U"][0, -1]
    expected = 0.1 * linalg.expm(2 * schnakenberg_mode(k, 0))[0, 0]
    assert 2 * (u * ripple).mean() == pytest.approx(expected, rel=0.01)


def tissue():
    with Image.open(ROOT / "models" / "tumour_tissue.png") as image:
        return np.asarray(image.convert("L"))[::-1].T > 127


@pytest.mark.parametrize("method", ["hybrid", "ssa"])
def test_the_young_tumour_has_the_mean_of_the_linear_equation(method):
    inside = tissue()
    number = np.arange(inside.size).reshape(inside.shape)
    x, y = np.indices(inside.shape) + 0.5
    hops = sparse.csr_array((inside.size, inside.size))
    for here, there in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        rate = np.where(abs((y[here] + y[there]) / 2 - 48) < 5, 3, 0.3) * inside[here] * inside[there]
        hops += sparse.coo_array((rate.ravel(), (number[here].ravel(), number[there].ravel())), hops.shape)
    hops += hops.T
    start = 5.0 * ((abs(x - 24) < 1) & (abs(y - 48) < 1))
    generator = hops + sparse.diags_array(1 - hops.sum(axis=0))
    expected = expm_multiply(6 * generator, start.ravel()).reshape(inside.shape)

    cells = simulate("tumour", method=method, runs=100, t_end=6, save_every=6, parameters={"K": 1e12})["C"][:, -1]
    for region in (inside, x > 32, x < 16, y > 53, y < 43):
        assert_mean(cells[:, region].sum(axis=1), expected[region].sum())


@pytest.mark.parametrize("method", HYBRID_AND_SLOW_SSA)
def test_the_tumour_stays_in_the_tissue_and_is_fastest_in_white_matter(method):
    cells = simulate("tumour", method=method, runs=2, save_every=12)["C"]
    assert not cells[:, :, ~tissue()].any()
    # Full boxes along a line from the origin measure how far the front has come.
    gained = (cells[:, 2] - cells[:, 1]).mean(axis=0) / 200
    along, across = gained[24:, 47:49].sum() / 2 / 12, gained[23:25, :48].sum() / 2 / 12
    assert 2 * pulled_speed(0.3, 1) < along < pulled_speed(3, 1)
    assert 0.7 < across / pulled_speed(0.3, 1) < 1


def pinned_state():
    """Maxwell's condition: a front of A stands still at the level of B where its reaction term integrates to 0."""

    def levels(b):
        return np.sort(np.roots([-1, 1.067 * b, -1, 0.067 * b]).real)

    def area(b):
        low, _, high = levels(b)
        return integrate.quad(lambda a: b * (0.067 + a**2 / (1 + a**2)) - a, low, high)[0]

    b = optimize.brentq(area, 1.76, 1.95)
    return 100 * b, 100 * levels(b)  # a box holds K h = 100 particles at concentration 1


@pytest.mark.parametrize("method", HYBRID_AND_SLOW_SSA)
@pytest.mark.parametrize(("cue", "edges"), [(0.3, 2), (0, 0)])
def test_one_cap_outlasts_the_cue_and_none_forms_without_it(method, cue, edges):
    result = simulate("polarisation", method=method, t_end=50, parameters={"cue": cue})
    # A species without a mean-field box carries its rounding remainder, of less than one particle.
    carrying = (~result.mean_field.any(axis=3)).sum(axis=2)
    assert (abs(result.totals.sum(axis=2) - 2.2 * 400 * 15) < carrying + 1e-5).all()
    _, (_, unstable, _) = pinned_state()
    cap = result["A"][0, 40:].mean(axis=0) > unstable
    assert (cap != np.roll(cap, 1)).sum() == edges
    assert cap[30] == bool(cue)


@pytest.mark.parametrize("method", ["hybrid", "pde"])
def test_a_wide_cap_is_pinned_by_maxwells_condition(method):
    result = simulate("polarisation", method=method, parameters={"amount": 2.5})
    inactive, (low, _, high) = pinned_state()
    # The condition takes B as uniform, but it varies by 2 % around the ring, which moves the plateau by up to 10 %.
    assert result["B"][0, 50:].mean() == pytest.approx(inactive, rel=0.02)
    assert result["A"][0, 50:, 28:32].mean() == pytest.approx(high, rel=0.1)
    if method == "pde":  # otherwise the back of the cell is too noisy for one run to tell
        assert result["A"][0, -1, 0] == pytest.approx(low, rel=0.1)


def morphogen_mean(t):
    hops = np.eye(50, k=1) + np.eye(50, k=-1)
    generator = hops - np.diag(hops.sum(axis=0) + 0.04)
    steady = linalg.solve(-generator, 200 * np.eye(50)[0])
    return steady - linalg.expm(t * generator) @ steady


@pytest.mark.parametrize("method", HYBRID_AND_SLOW_SSA)
def test_the_morphogen_has_its_exact_mean_and_a_poisson_tail(method):
    result = simulate("morphogen", method=method, runs=400, t_end=100, save_every=100)
    counts, expected = result["M"][:, -1], morphogen_mean(100)
    # Every box is exactly Poisson, which sets the scale also where the hybrid method has no noise.
    np.testing.assert_array_less(abs(counts.mean(axis=0) - expected), 4 * np.sqrt(expected / 400))
    tail = expected < 5
    assert not result.mean_field[:, -1, 0, tail].any()
    assert result.mean_field[:, -1, 0, :10].all() == (method == "hybrid")
    assert_mean((counts[:, tail] == 0).sum(axis=1), np.exp(-expected[tail]).sum())
    assert_mean(result["responding"][:, -1], stats.poisson.sf(4, expected).sum())


def test_the_young_3d_colony_grows_and_spreads_as_independent_cells_do():
    result = simulate("colony_3d", runs=40, t_end=6, save_every=6, parameters={"Omega": 1e12, "side": 24})
    cells = result["N"][:, -1]
    assert_mean(cells.sum(axis=(1, 2, 3)), 8 * np.exp(6))
    for offset in np.indices(cells.shape[1:]) - 11.5:
        assert_mean((cells * offset**2).sum(axis=(1, 2, 3)), 8 * np.exp(6) * (0.25 + 2 * 0.5 * 6))


def test_the_3d_colony_is_a_ball_in_a_stochastic_shell_and_nears_the_pulled_speed():
    result = simulate("colony_3d")
    radius = np.cbrt(result.totals[0, :, 0] / 1000 * 3 / (4 * np.pi))
    assert 0.8 < (radius[-1] - radius[-2]) / 2 / pulled_speed(0.5, 1) < 1
    cells, smooth = result["N"][0, -1], result.mean_field[0, -1, 0]
    offsets = np.indices(cells.shape)
    distance = np.sqrt(sum((offset - np.average(offset, weights=cells)) ** 2 for offset in offsets))
    core, outside = distance < radius[-1] - 3, distance > radius[-1] + 8
    assert smooth[core].all() and cells[core].min() > 500
    assert not smooth[outside].any() and 0 < cells[outside].sum() < 0.01 * cells.sum()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "t_end"), [("colony_3d", 11), ("tumour", 14)])
def test_hybrid_and_exact_growth_agree(name, t_end):
    totals = [
        simulate(name, seed, method=method, runs=64, t_end=t_end, save="totals").final_totals[:, 0]
        for seed, method in enumerate(["hybrid", "ssa"])
    ]
    assert_same_mean(*totals)
