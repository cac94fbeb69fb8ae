import pytest
from sbml_files import Imported, sbml


@pytest.fixture
def imported(tmp_path):
    def load(xml=None, particles=False, scale=None, **parts):
        return Imported(tmp_path, xml or sbml(**parts), particles=particles, scale=scale)

    return load
