"""Compile stochastic reaction-diffusion models from YAML into fast hybrid simulators.

The names in `__all__` and `sbml.import_sbml` are the public interface. All else in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybridrd_spec._version import __version__

if TYPE_CHECKING:
    from hybridrd_spec.codegen import compile_model
    from hybridrd_spec.plots import plot
    from hybridrd_spec.spec import ModelError, load_model
    from hybridrd_spec.studies import compare, run_study, sweep
    from hybridrd_spec.symbolic import derive_mean_field

__all__ = [
    "ModelError",
    "__version__",
    "compare",
    "compile_model",
    "derive_mean_field",
    "load_model",
    "plot",
    "run_study",
    "sweep",
]

# Each stage is imported on first use, so that a command pays only for the libraries that it needs.
_HOMES = {
    "ModelError": "spec",
    "load_model": "spec",
    "derive_mean_field": "symbolic",
    "compile_model": "codegen",
    "run_study": "studies",
    "sweep": "studies",
    "compare": "studies",
    "plot": "plots",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
