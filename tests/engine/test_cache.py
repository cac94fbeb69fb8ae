"""Compiled kernels are reused whenever they can be, and never when they must not be."""

import os
import subprocess
import sys

import pytest
from specimens import MODELS, bundled

from hybridrd_spec import compile_model, load_model
from hybridrd_spec.codegen import engine_model, standalone_source
from hybridrd_spec.codegen.loader import _generator_digest, model_source
from hybridrd_spec.engine.jit import loader
from hybridrd_spec.engine.jit.loader import kernel_name
from hybridrd_spec.engine.loading import load_source
from hybridrd_spec.engine.runs.kernels import kernels_needed
from hybridrd_spec.engine.runs.stopping import check_stop
from hybridrd_spec.engine.status import Method

# One small kernel, loaded or compiled, and then called on a run whose total is above the model's limit.
PROGRAM = """
import sim
(kernel,) = sim.load_kernels([sim.check_stop], sim._MODEL, lambda: print("compiling")).values()
run = sim.Run()
run.totals = [7.0]
assert kernel.function(run) == sim.Status.STOPPED
"""


@pytest.fixture
def launch(tmp_path):
    model = load_model({"species": {"A": {}}, "simulation": {"stop_when": "total(A) > 5"}})
    (tmp_path / "sim.py").write_text(standalone_source(model), encoding="utf-8")

    def start(**variables):
        environment = os.environ | {"HYBRIDRD_CACHE": str(tmp_path / "cache")} | variables
        return subprocess.Popen([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, stdout=subprocess.PIPE)

    return start


def compiled(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return b"compiling" in output


def test_the_cache_survives_a_race_and_damage(launch, tmp_path):
    assert any([compiled(process) for process in [launch(), launch()]])  # noqa: C419
    assert not compiled(launch())
    (code,) = (tmp_path / "cache" / "kernels").iterdir()
    damaged = bytearray(code.read_bytes())
    damaged[300] ^= 1
    code.write_bytes(damaged)
    assert compiled(launch())
    assert not compiled(launch())


def test_a_cache_that_cannot_be_written_gives_way_to_a_temporary_one(launch, tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    (tmp_path / "temporary").mkdir()
    assert compiled(launch(TMPDIR=str(tmp_path / "temporary")))
    assert not compiled(launch(TMPDIR=str(tmp_path / "temporary")))


def test_another_process_compiles_its_share_into_the_cache(tmp_path, monkeypatch):
    """Under xdist, the other tests start no such process."""
    model = engine_model(bundled("invasion"))
    monkeypatch.setenv("HYBRIDRD_CACHE", str(tmp_path))
    monkeypatch.setattr(loader, "usable_cores", lambda: 2)
    entries = list(kernels_needed(model.kernels, Method.HYBRID).values())
    own, other = loader._share_out(entries, model)
    assert own and other and sorted(own + other, key=entries.index) == entries
    with loader._compiling_elsewhere(model, [[check_stop]]):
        pass
    assert loader._stored_kernel(check_stop, kernel_name(check_stop, model))


def kernel_names(sim):
    model = engine_model(sim)
    return {name: kernel_name(entry, model) for name, entry in kernels_needed(model.kernels, Method.HYBRID).items()}


def test_new_values_in_the_file_need_no_new_kernel(tmp_path):
    text = (MODELS / "predator_prey.yaml").read_text()
    changes = {
        "a: 2 ": "a: 3 ",
        "D: 1": "D: 0",
        "[101]": "[7]",
        "spacing: 0.2": "spacing: 1",
        "threshold: 10": "threshold: .inf",
    }
    changes |= {"initial: 50": "initial: {total: 9}", "initial: 5}": "initial: x^2}", "t_end: 50": "t_end: 1"}
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "other.yaml").write_text(text)
    assert kernel_names(compile_model(tmp_path / "other.yaml")) == kernel_names(bundled("predator_prey"))


def test_other_formulas_or_another_numba_need_new_kernels(monkeypatch):
    sim = bundled("predator_prey")
    names = kernel_names(sim)

    def changed(other):
        return [name for name, key in kernel_names(other).items() if key != names.get(name)]

    own = {"add_reactions", "bound_unrolled", "choose_unrolled", "find_relaxations", "shortcut"}
    assert set(changed(bundled("fisher"))) == own
    monkeypatch.setattr("hybridrd_spec.engine.exact.tables._TRIALS_PER_TOKEN", 25.0)
    assert changed(sim) == ["fire_events"]
    monkeypatch.setattr("numba.__version__", "99")
    assert not set(kernel_names(sim).values()) & set(names.values())


def test_a_standalone_file_shares_the_large_kernels_with_the_package():
    sim, names = load_source(standalone_source(load_model(MODELS / "fisher.yaml"))), kernel_names(bundled("fisher"))
    entries = sim.kernels_needed(sim._MODEL.kernels, sim.Method.HYBRID)
    for name in ("advance", "hybrid_step", "integrate", "fire_events"):
        assert sim.kernel_name(entries[name], sim._MODEL) == names[name]


def test_a_damaged_module_in_the_cache_is_generated_again(tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDRD_CACHE", str(tmp_path))
    model = load_model(MODELS / "fisher.yaml")
    source = model_source(model)
    (entry,) = tmp_path.rglob("*.py")
    entry.write_bytes(source.replace("100.0", "101.0").encode())
    assert model_source(model) == source


@pytest.mark.parametrize("file", ["engine/toolkit.py", "engine/network/layout.py", "spec/units/places.py"])
def test_a_module_is_generated_again_after_a_change_in_any_folder(tmp_path, file):
    packages = [tmp_path / "before", tmp_path / "after"]
    for package in packages:
        (package / file).parent.mkdir(parents=True)
        (package / file).write_text(package.name)
        (package / "_version.py").touch()
    assert _generator_digest(packages[0]) != _generator_digest(packages[1])
