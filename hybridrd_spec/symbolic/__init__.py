"""From a checked model to its reaction network and mean-field equations, in SymPy."""

from hybridrd_spec.symbolic.build import build_network
from hybridrd_spec.symbolic.mean_field import MeanField, derive_mean_field
from hybridrd_spec.symbolic.text import equations_text

__all__ = ["MeanField", "build_network", "derive_mean_field", "equations_text"]
