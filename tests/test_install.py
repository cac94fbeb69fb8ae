"""The package as users get it: built, installed into a clean environment, and used outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]


def run(*command, folder):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def environment(folder, *requirements):
    """A new environment. HYBRIDRD_TEST_PYTHON names another interpreter to make it from."""
    run(os.environ.get("HYBRIDRD_TEST_PYTHON", sys.executable), "-m", "venv", "env", folder=folder)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "python", "-m", "pip", "install", "--no-compile", *requirements, folder=folder)
    return scripts


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    run(environment(folder, "build") / "python", "-m", "build", "--outdir", folder, ROOT, folder=folder)
    return {"wheel": next(folder.glob("*.whl")), "sdist": next(folder.glob("*.tar.gz")), "git": f"git+{ROOT.as_uri()}"}


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_installed_package_does_the_main_jobs(kind, sources, tmp_path):
    scripts = environment(tmp_path, sources[kind])
    for arguments in (
        "new m.yaml",
        "compile m.yaml",
        "run m.yaml -o m.nc",
        "plot m.nc -o m.png",
        "new f.yaml --from fisher",
    ):
        run(scripts / "hybridrd", *arguments.split(), folder=tmp_path)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    assert list((tmp_path / "env").rglob("hybridrd_spec/py.typed"))
    refusal = subprocess.run(
        [scripts / "hybridrd", "export", "m.yaml", "-o", "m.xml"], cwd=tmp_path, capture_output=True
    )
    assert (refusal.returncode, b'pip install ".[sbml]"' in refusal.stderr) == (2, True)


def test_a_module_runs_where_there_are_only_numpy_and_numba(tmp_path):
    run(sys.executable, "-m", "hybridrd_spec", "compile", ROOT / "models" / "fisher.yaml", folder=tmp_path)
    program = (
        "import fisher_sim; t = fisher_sim.simulate(runs=256, seed=1).totals.mean(0); print((t[60] - t[20])[0] / 4000)"
    )
    speed = float(run(environment(tmp_path, "numba") / "python", "-c", program, folder=tmp_path))
    assert speed == pytest.approx(1.781, abs=3 * 0.007)
