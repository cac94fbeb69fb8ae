import numpy as np
import pytest

from hybridrd_spec import compile_model
from hybridrd_spec.codegen import engine_model
from hybridrd_spec.engine.jit.linking import uncompiled
from hybridrd_spec.engine.runs.job import Job
from hybridrd_spec.engine.runs.restart import restart, start_run
from hybridrd_spec.engine.status import Phase


class Bench:
    """A run at t = 0, on which any function of the engine can be called as plain Python."""

    def __init__(self, model, **settings):
        self.model = engine_model(compile_model(model))
        self.workspace = Job(self.model, {"t_end": 1, "seed": 1} | settings).new_workspace()
        self.run, self.counts, self.lattice = self.workspace.run, self.workspace.counts, self.workspace.lattice
        self.flags = self.lattice.by_species(self.run.flags)
        self.begin(0)

    def __call__(self, function, *arguments):
        with np.errstate(all="ignore"):
            return uncompiled(function, self.model.kernels)(self.run, *arguments)

    def begin(self, number):
        self.run.output.current = number
        self(start_run)
        self.run.phase = Phase.RESTART
        self(restart)

    def overwrite(self, counts):
        """New counts, as if a step had brought them."""
        self.counts[...] = counts
        self.run.activity.changed[:] = self.run.grid.inside


@pytest.fixture
def no_jit(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)


@pytest.fixture
def bench(no_jit):
    return Bench
