"""The same kernels give the same numbers, whether they are compiled quickly, portably or not at all."""

import os
import subprocess
import sys

import numpy as np
import pytest
from specimens import METHODS, Linear, heap

from hybridrd_spec import compile_model


def test_uncompiled_kernels_give_the_compiled_numbers(monkeypatch):
    sim = Linear((24,), [0.5]).sim
    rates = {"birth": 0.5, "death": 1, "forth": 1, "back": 0.3, "supply": 2}
    settings = {"t_end": 0.2, "save_every": 0.1, "seed": 1, "parameters": rates, "initial": {"A": heap((24,), 50)}}
    compiled = [sim.simulate(method=method, **settings) for method in METHODS]
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    for method, expected in zip(METHODS, compiled, strict=True):
        result = sim.simulate(method=method, **settings)
        assert result.events == expected.events
        np.testing.assert_allclose(result.counts, expected.counts, rtol=1e-12)


def test_the_variable_that_disables_numba_is_heeded(tmp_path):
    (tmp_path / "m.yaml").write_text("species: {A: {initial: 30}}\nreactions: [{equation: A -> 0, rate: 1}]")
    command = [sys.executable, "-m", "hybridrd_spec", "run", "m.yaml", "--t-end", "50"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "HYBRIDRD_CACHE": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert ["A", "0"] in [line.split()[:2] for line in done.stdout.splitlines()]
    assert "compiling" not in done.stderr


def simulate_with_broken_numba(folder, model, settings):
    """Runs in a process whose Numba has lost two names that only the quick way looks up."""
    program = (
        "import numba, numpy, hybridrd_spec\n"
        "del numba.core.ir_utils, numba.core.registry\n"
        f"numpy.save('counts', hybridrd_spec.compile_model({model}).simulate(**{settings}).counts)"
    )
    # With one core, no other process compiles: it would have a sound Numba.
    program = f"import os; os.sched_getaffinity = lambda _: [0]\n{program}"
    environment = os.environ | {"HYBRIDRD_CACHE": str(folder)}
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("quick way of compiling fails") == 1
    return np.load(folder / "counts.npy")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("domain", "method"), [({}, "ssa"), ({"domain": {"shape": [12, 9], "boundary": "periodic"}}, "hybrid")]
)
def test_if_the_quick_way_fails_the_portable_one_gives_the_same_numbers(tmp_path, domain, method):
    species = {"initial": "60 * (x < 7)", "diffusion": 1} if domain else {"initial": 60}
    model = {**domain, "species": {"A": species}, "reactions": [{"equation": "A -> 0", "rate": 1}]}
    settings = {"t_end": 1, "seed": 1, "method": method, "runs": 3}
    expected = compile_model(model).simulate(**settings).counts
    np.testing.assert_array_equal(simulate_with_broken_numba(tmp_path, model, settings), expected)
