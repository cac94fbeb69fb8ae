"""Reading and writing SBML. It needs python-libsbml, which is the `sbml` extra."""

from importlib.util import find_spec

from hybridrd_spec._errors import missing_extra

if find_spec("libsbml") is None:
    raise missing_extra("sbml", "SBML")

from hybridrd_spec.sbml.exporter import export_sbml
from hybridrd_spec.sbml.importer import import_sbml

__all__ = ["export_sbml", "import_sbml"]
