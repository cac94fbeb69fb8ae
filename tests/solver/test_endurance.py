"""Long studies, outside the quick suite."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from specimens import MODELS, bundled

from hybridrd_spec import compile_model

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("threshold", [10, 25])
def test_thousands_of_invasions(threshold):
    lost = []
    for seed in range(25):
        result = bundled("invasion").simulate(runs=100, seed=seed, threshold=threshold, save_every=0.5)
        sampled = np.isfinite(result.counts)
        assert (result.counts[sampled] >= 0).all()
        assert (result.counts[sampled & ~result.mean_field] % 1 == 0).all()
        assert ((result.t_stop == 80) | (result.final_totals[:, 1] == 0)).all()
        lost += list(result.final_totals[:, 1] == 0)
    # Stand-alone exact simulators give 0.61 ± 0.025.
    assert abs(np.mean(lost) - 0.61) < 3 * np.hypot(0.025, 0.5 / np.sqrt(len(lost)))


def test_prey_that_grows_unchecked_to_the_end(tmp_path):
    (tmp_path / "free.yaml").write_text((MODELS / "invasion.yaml").read_text().replace("stop_when:", "#"))
    result = compile_model(tmp_path / "free.yaml").simulate(runs=200, seed=1, save_every=1)
    escaped = result.totals[(result.final_totals[:, 1] == 0) & (result.totals[:, 60, 0] > 1e9), :, 0]
    assert len(escaped) >= 5
    assert (result.counts >= 0).all()
    np.testing.assert_allclose(escaped[:, 80] / escaped[:, 60], np.exp(20), rtol=1e-3)


def test_the_solver_with_every_index_checked():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", str(Path(__file__).parent)]
    assert subprocess.run(command, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}).returncode == 0


def test_checking_indices_catches_a_wrong_one():
    program = (
        "import sys; from specimens import altered\n"
        "altered(sys.argv[1], 'times[output.sample]:', 'times[output.sample + 999]:').simulate(method='ssa')"
    )
    command = [sys.executable, "-c", program, MODELS / "fisher.yaml"]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": str(Path(__file__).parents[1])}
    stderr = subprocess.run(command, env=environment, capture_output=True, text=True).stderr
    assert "IndexError" in stderr
    assert "a kernel failed" in stderr


EVERY_CONSTRUCT = """
import numpy as np
from hybridrd_spec import compile_model

series = {"values": np.array([[0, 1], [0.3, 2], [0.5, 0.5], [0.9, 1.0]]), "over": "time"}
sim = compile_model({
    "parameters": {"dose": 1},
    "data": {"tide": series, "tissue": np.arange(20.0).reshape(5, 4) / 10},
    "domain": {"shape": [5, 4], "boundary": {"y": "periodic"}},
    "species": {
        "C": {"well_mixed": True, "initial": {"total": 60}},
        "M": {"diffusion": "tissue", "region": "x > 1", "boundary": {"x_max": {"leak": 1}}},
        "A": {"diffusion": 1, "initial": 30, "boundary": {"x_min": {"fixed": "40*tide"}}},
    },
    "fields": {"c": {"diffusion": 1, "rate": "dose*M - c + (total(M) > 9)"}},
    "reactions": [
        {"equation": "C <-> M", "rate": [2, 1]},
        {"equation": "A + M -> A", "propensity": "0.01*A*M*(c > 0.2)/(1 + A/50)"},
    ],
    "events": [{"when": "total(M) > 20", "set": {"dose": 0.5}}],
})
for settings in ({"method": "ssa"}, {"method": "pde"}, {}, {"noise": True}):
    result = sim.simulate(t_end=1.5, save_every=0.5, runs=3, seed=1, workers=1, progress=False, **settings)
    assert (result["dose"][:, -1] == 0.5).all()
"""


EVERY_RULE = """
import numpy as np
from hybridrd_spec import compile_model

sim = compile_model({
    "data": {"tissue": np.arange(35.0).reshape(7, 5) / 10},
    "domain": {"shape": [7, 5], "boundary": {"y": "periodic"}},
    "species": {
        "A": {"hop": "to(tissue)*(1 - to(A)/60)", "initial": "50*(x < 5)", "boundary": {"x": {"leak": 1}}},
        "B": {"diffusion": "1 + A/60", "taxis": {"c": "y"}, "drift": [1, 0], "initial": {"total": 9}},
    },
    "fields": {"c": {"diffusion": "1 + B", "rate": "B - c", "boundary": {"x_min": {"fixed": 1}, "x_max": "absorbing"}}},
})
for settings in ({"method": "ssa"}, {"method": "pde"}, {}, {"noise": True}):
    result = sim.simulate(t_end=0.5, save_every=0.25, runs=2, seed=1, workers=1, progress=False, **settings)
    assert np.allclose(result.final_totals[:, 1], 9)
"""


@pytest.mark.parametrize("program", [EVERY_CONSTRUCT, EVERY_RULE], ids=["cells", "rules"])
def test_the_kernels_of_every_construct_stay_within_their_arrays(program):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
