import pytest
from studies.cases import BOX, CELL, DECAY, LINE

import hybridrd_spec
from hybridrd_spec.studies.checkpoint import Checkpoint


@pytest.fixture(scope="session")
def box():
    return hybridrd_spec.compile_model(hybridrd_spec.load_model(BOX))


@pytest.fixture(scope="session")
def line():
    return hybridrd_spec.compile_model(hybridrd_spec.load_model(LINE))


@pytest.fixture(scope="session")
def cell():
    return hybridrd_spec.compile_model(CELL)


@pytest.fixture(scope="session")
def decay():
    return hybridrd_spec.compile_model(DECAY)


@pytest.fixture
def interrupt(monkeypatch):
    """Runs a study, and presses Ctrl-C once that many blocks are kept."""

    def run(study, blocks=3):
        add, calls = Checkpoint.add, iter(range(1, 10**9))

        def add_then_interrupt(self, runs, block):
            add(self, runs, block)
            if next(calls) >= blocks:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Checkpoint, "add", add_then_interrupt)
            study()

    return run
