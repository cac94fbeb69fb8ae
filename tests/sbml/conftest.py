import pytest
from sbml_files import Imported, sbml


@pytest.fixture
def imported(tmp_path):
    return lambda xml=None, **parts: Imported(tmp_path, xml or sbml(**parts))
