"""Results, errors and simulators can go to a process that has never seen the model."""

import multiprocessing
import pickle
import subprocess
import sys

import joblib
import numpy as np
import pytest
from specimens import MODELS, bundled
from studies.cases import BOX

from hybridrd_spec import compile_model, load_model
from hybridrd_spec.codegen import standalone_source

FAILING = {"method": "ssa", "runs": 40, "seed": 2, "parameters": {"b": 1.5, "trap": 1e-9}}


def in_a_new_process(value, expression, folder=None):
    program = f"import pickle, sys; value = pickle.load(sys.stdin.buffer); print({expression})"
    done = subprocess.run([sys.executable, "-c", program], input=pickle.dumps(value), capture_output=True, cwd=folder)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


def test_a_result_loads_without_its_model_or_numba():
    result = bundled("tumour").simulate(t_end=0.1, seed=1)
    expression = "repr(value), value[value.species[0]].sum(), list(value.to_xarray()), 'numba' in sys.modules"
    assert in_a_new_process(result, expression) == (
        f"{result!r} {result[result.species[0]].sum()} {list(result.to_xarray())} False"
    )


def test_errors_come_back_from_a_pool():
    sim = compile_model(BOX)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        with pytest.raises(sim.SettingsError, match="runs must be at least 1"):
            pool.apply_async(sim.simulate, kwds={"runs": 0}).get(120)
        with pytest.raises(sim.SimulationError, match="trapdoor") as caught:
            pool.apply_async(sim.simulate, kwds=FAILING).get(120)
    assert 0 < caught.value.result.failed.sum() < 40
    assert in_a_new_process(caught.value, "value.result.seed, value.__notes__[0][:14]") == "2 The seed was 2"


def test_joblib_takes_the_function_or_the_whole_module():
    sim = compile_model(BOX)
    tasks = [joblib.delayed(sim.simulate)(seed=1, runs=9), joblib.delayed(lambda: sim.simulate(seed=1, runs=9))()]
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        for result in joblib.Parallel(2)(tasks):
            np.testing.assert_array_equal(result.counts, sim.simulate(seed=1, runs=9).counts)


def test_a_standalone_module_pickles_by_its_name(tmp_path, monkeypatch):
    (tmp_path / "pickled_sim.py").write_text(standalone_source(load_model(MODELS / "fisher.yaml")), encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    sim = __import__("pickled_sim")
    result = sim.simulate(t_end=1, seed=1)
    expression = "(value[0](**value[1].settings).counts == value[1].counts).all(), 'hybridrd_spec' in sys.modules"
    assert in_a_new_process((sim.simulate, result), expression, tmp_path) == "True False"
