import numba
import pytest
from sbml_files import Imported, sbml


@pytest.fixture
def imported(tmp_path):
    def load(xml=None, particles=False, scale=None, **parts):
        return Imported(tmp_path, xml or sbml(**parts), particles=particles, scale=scale)

    return load


@pytest.fixture
def uncompiled(monkeypatch):
    """A small model in one box runs as plain Python in a fraction of the time that compiling it takes."""
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
