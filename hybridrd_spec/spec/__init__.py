"""From YAML text to a checked model. Nothing here imports SymPy, and NumPy is imported only for arrays."""

from hybridrd_spec.spec.diagnostics import ModelError
from hybridrd_spec.spec.load import load_model, parse_model
from hybridrd_spec.spec.model import Model

__all__ = ["Model", "ModelError", "load_model", "parse_model"]
