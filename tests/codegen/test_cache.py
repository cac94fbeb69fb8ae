"""Compiled kernels are reused whenever they can be, and never when they must not be."""

import os
import subprocess
import sys

import pytest
from specimens import MODELS, bundled

from hybridrd_spec import compile_model, load_model
from hybridrd_spec.codegen import generate_source, load_source

# One small kernel, loaded or compiled, and then called on a run whose total is above the model's limit.
PROGRAM = """
import sim
address = sim._load_kernels(["stop_kernel"], announce=lambda: print("compiling"))["stop_kernel"]
workspace = sim._Workspace(sim._Job(t_end=1).lattice, sim._SSA, 1)
workspace.arrays["totals"][0] = 7
assert sim._ENTRY(address)(workspace.address) == sim._STOPPED
"""


@pytest.fixture
def launch(tmp_path):
    model = load_model({"species": {"A": {}}, "simulation": {"stop_when": "total(A) > 5"}})
    (tmp_path / "sim.py").write_text(generate_source(model), encoding="utf-8")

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


def kernel_names(sim):
    return {field: sim._kernel_name(sim._kernel_source(field)) for field in sim._KERNELS}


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
    edited = kernel_names(load_source(sim._SOURCE.replace("_TRIALS_PER_TOKEN = ", "_TRIALS_PER_TOKEN = 1 + ")))
    assert [field for field in names if edited[field] != names[field]] == ["events_kernel"]
    monkeypatch.setattr("numba.__version__", "99")
    assert not set(kernel_names(sim).values()) & set(names.values())


def test_a_damaged_module_in_the_cache_is_generated_again(tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDRD_CACHE", str(tmp_path))
    model = load_model(MODELS / "fisher.yaml")
    source = generate_source(model)
    (entry,) = tmp_path.rglob("*.py")
    entry.write_bytes(source.replace("100.0", "101.0").encode())
    assert generate_source(model) == source
