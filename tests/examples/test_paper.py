"""The command that redoes the paper, run as a user runs it, and the estimators behind its tables."""

import importlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
SCRIPT, PAGE = ROOT / "examples" / "paper", ROOT / "docs" / "validation.md"

# From stand-alone Gillespie simulators: mean, its standard error, and the spread between runs.
SPEEDS = {
    "10": (1.452, 0.005, 0.154),
    "25": (1.624, 0.004, 0.123),
    "50": (1.711, 0.005, 0.102),
    "100": (1.781, 0.004, 0.087),
    "1000": (1.919, 0.006, 0.049),
}
# The same for the four columns of the oscillation's table, from 128 runs.
OSCILLATION = [
    (mean, error, error * 128**0.5) for mean, error in ((30.32, 0.01), (20.25, 0.01), (15.6, 0.2), (12.6, 0.2))
]


def paper(*arguments):
    command = [sys.executable, SCRIPT, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")


def rows(folder, table):
    lines = (folder / f"{table}.md").read_text("utf-8").splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def value(cell):
    return float(cell.partition("±")[0].replace("−", "-"))


def assert_near(cell, reference, runs):
    mean, error, spread = reference
    assert abs(value(cell) - mean) < 4 * np.hypot(error, spread / np.sqrt(runs))


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """The output folder of the quick mode, which has also refreshed a copy of the manual's page."""
    folder = tmp_path_factory.mktemp("paper")
    (folder / "page").mkdir()
    shutil.copy(PAGE, folder / "page")
    done = paper("--quick", "-o", folder, "--update", folder / "page" / PAGE.name)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module", params=["quick", pytest.param("long", marks=pytest.mark.slow)])
def output(request, tmp_path_factory):
    """An output folder, and the size of its ensembles."""
    if request.param == "quick":
        return request.getfixturevalue("quick"), 4
    folder = tmp_path_factory.mktemp("paper")
    done = paper("--runs", 64, "-o", folder)
    assert done.returncode == 0, done.stderr
    return folder, 64


def test_front_speeds_are_those_of_independent_simulators(output):
    folder, runs = output
    *by_capacity, mean_field = rows(folder, "speed-capacity")
    assert len(by_capacity) >= 4
    for capacity, _, *ours in by_capacity:
        for cell in ours:
            assert_near(cell, SPEEDS[capacity], runs)
    assert value(mean_field[2]) == pytest.approx(2.028, abs=0.002)
    for _, _, ours, _ in rows(folder, "speed-threshold")[1:]:  # a threshold of 2 is known to be too fast
        assert_near(ours, SPEEDS["100"], runs)


def test_noise_slows_the_front_at_every_spacing(output):
    table = [[value(cell) for cell in row] for row in rows(output[0], "speed-spacing")]
    assert len(table) >= 3
    for h, *noisy, mean_field in table:
        # The pulled speed on the lattice, less Bramson's delay of 3 log(t) / 2k between t = 20 and 60.
        k = np.linspace(0.3, 2, 1000)
        speeds = (2 * (np.cosh(k * h) - 1) / h**2 + 1) / k
        assert mean_field == pytest.approx(speeds.min() - 1.5 * np.log(3) / (40 * k[speeds.argmin()]), rel=0.01)
        assert all(0.75 * mean_field < speed < mean_field for speed in noisy)


def test_the_oscillation_is_that_of_independent_simulators(output):
    folder, runs = output
    ours = {method: cells for method, source, *cells in rows(folder, "oscillation") if "hybridrd" in source}
    assert list(ours) == ["exact", "leap", "Θ = 25", "Θ = 10", "mean field"]
    noisy = [cells for _, source, *cells in rows(folder, "oscillation") if "noise" in source]
    assert len(noisy) == 2
    for cells in (ours["exact"], ours["leap"], *noisy):
        for cell, reference in zip(cells, OSCILLATION, strict=True):
            assert_near(cell, reference, runs)
    assert [value(cell) for cell in ours["mean field"]] == pytest.approx([30.465, 20.230, 22.38, 18.25], rel=0.003)


def test_extinctions_are_those_of_independent_simulators(output):
    folder, runs = output
    table = rows(folder, "extinction")
    assert [row[0] for row in table] == ["exact", "leap", "Θ = 100", "Θ = 50", "Θ = 25", "Θ = 10"]
    prey, predators = (np.array([value(row[column]) for row in table]) for column in (3, 6))
    assert (prey <= predators).all()
    # The ensembles are pooled, since one of the quick mode is too small to tell anything.
    assert_near(str(prey.mean()), (0.49, 0.025, 0.5), len(table) * runs)
    assert_near(str(predators.mean()), (0.61, 0.025, 0.49), len(table) * runs)


def test_every_table_and_picture_of_the_page_is_refreshed(quick):
    before, after = PAGE.read_text("utf-8"), (quick / "page" / PAGE.name).read_text("utf-8")
    block = re.compile(r"<!-- paper: (\S+) -->(.*?)<!-- end -->", re.DOTALL)
    written = {path.stem: path.read_text("utf-8").strip() for path in quick.glob("*.md")}
    assert {name: text.strip() for name, text in block.findall(after)} == written
    assert block.sub("", after) == block.sub("", before)
    shown = set(re.findall(r"\(img/(paper-\S+\.png)\)", after))
    assert shown == {path.name for path in quick.glob("*.png")} and len(shown) == 5
    for name in shown:
        with Image.open(quick / "page" / "img" / name) as picture:
            assert np.asarray(picture.convert("L")).std() > 10


@pytest.fixture
def part(monkeypatch):
    """Imports a file of the script, and forgets its plain module names afterwards."""
    monkeypatch.syspath_prepend(SCRIPT)
    yield importlib.import_module
    for path in SCRIPT.glob("[!_]*.py"):
        sys.modules.pop(path.stem, None)


def test_extinction_is_counted_at_the_census_whenever_a_run_stops(part):
    nan = np.nan
    # Cycles; both lost; predators lost; prey lost with the predators soon to follow; both lost after the census.
    at_census = [[9, 9], [nan, nan], [nan, nan], [0, 3], [9, 9]]
    runs = part("invasion").Runs(
        times=np.array([0, 80, 100]),
        totals=np.array([[[50, 50], counts, [nan, nan]] for counts in at_census]),
        final_totals=np.array([[9, 9], [0, 0], [700, 0], [0, 0], [0, 0]]),
        t_stop=np.array([100, 12, 9, 83, 95]),
        events=None,
        seconds=None,
    )
    assert runs.extinct().tolist() == [[0, 0], [1, 1], [0, 1], [1, 0], [0, 0]]


def test_the_standard_errors_of_the_oscillation_are_the_scatter_of_its_estimates(part):
    moments, random = part("oscillation").moments, np.random.default_rng(1)
    times = np.linspace(0, 2 * np.pi, 41)
    levels, amplitudes = random.normal(30, 1, (2, 500, 100, 1))
    estimates = np.array([moments(times, series) for series in levels + 0.2 * amplitudes * np.sin(times)])
    values, errors = estimates[:, :, 0], estimates[:, :, 1]
    assert values.mean(axis=0) == pytest.approx([30, np.sqrt(1 + 0.2**2 * (30**2 + 1) / 2)], rel=0.001)
    assert errors.mean(axis=0) == pytest.approx(values.std(axis=0), rel=4 / np.sqrt(2 * 500))


def test_a_missing_page_is_refused_before_any_work(tmp_path):
    done = paper("-o", tmp_path / "results", "--update", tmp_path / "absent.md")
    assert done.returncode == 2 and "there is no page" in done.stderr
    assert not (tmp_path / "results").exists()
