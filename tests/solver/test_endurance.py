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
