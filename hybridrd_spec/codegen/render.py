"""The driver of code generation: plan the module, then let the templates lay it out."""

import inspect
import re
from functools import cache
from typing import Any

import jinja2
from sympy import Symbol

from hybridrd_spec._resources import TEMPLATES
from hybridrd_spec._version import __version__
from hybridrd_spec.codegen import cache_folder
from hybridrd_spec.codegen.definition import DefinitionPlan
from hybridrd_spec.codegen.features import Features, find_features
from hybridrd_spec.codegen.kernels import KernelPlan
from hybridrd_spec.codegen.names import Names
from hybridrd_spec.codegen.seal import sealed
from hybridrd_spec.spec import Model
from hybridrd_spec.symbolic import build_network, equations_text
from hybridrd_spec.symbolic.network import Network


def _symbols(network: Network) -> list[Symbol]:
    builtins = network.builtins
    declared = [*(species.name for species in network.species), *network.parameters]
    return [*map(Symbol, declared), builtins.t, *builtins.position, *builtins.spacing, builtins.volume]


def _kernel_units(features: Features, binomial: bool) -> dict[str, tuple[str, list[str]]]:
    """What is compiled on its own: the entry point and the sections, by the field of the run that holds it."""
    formulas = ["binomial"] * binomial
    intervals = ["intervals"] * features.timed
    events = ["distributions", "tokens", "lattice_events"] if features.lattice else ["box_events"]
    units = {
        "driver": ("_advance", ["random", "driver"]),
        "hybrid_kernel": ("_hybrid_step", ["random", "bitmaps", "noise", "partition", "hybrid_step"]),
        "events_kernel": (
            "_fire_events",
            ["random", *formulas, *intervals, *["stop"] * features.stop, "propensities", *events],
        ),
        "integrate_kernel": ("_integrate", ["bitmaps", "noise", "waking", "stages", "sharing", "integrator"]),
        "slopes_kernel": ("_slopes", [*formulas, "slopes"]),
        "implicit_kernel": ("_implicit_stage", [*formulas, "implicit"]),
    }
    if features.timed:
        units["horizon_kernel"] = ("_find_horizon", [*formulas, *intervals, "horizon"])
    if features.stop:
        units["stop_kernel"] = ("_check_stop", [*formulas, "stop"])
    if features.observables:
        units["observe_kernel"] = ("_observe", [*formulas, "observables"])
    return {name: (entry, ["state", "jit", "primitives", *sections]) for name, (entry, sections) in units.items()}


def _docstring_lines(text: str) -> list[str]:
    """Any text, made safe to stand indented inside a docstring."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\t", " ")
    return [
        "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in f"    {line}").rstrip()
        for line in escaped.rstrip().split("\n")
    ]


def _context(model: Model) -> dict[str, Any]:
    network = build_network(model)
    features, names = find_features(network), Names(_symbols(network))
    kernels = KernelPlan(network, features, names)
    context = kernels.context()
    definition = DefinitionPlan(network, names, kernels)
    context["definition"] = definition.context()
    binomial = kernels.printer.used_binomial or definition.printer.used_binomial
    units = _kernel_units(features, binomial)
    return {
        **context,
        "has": features,
        "binomial": binomial,
        "units": units,
        "sections": list(dict.fromkeys(section for _, sections in units.values() for section in sections)),
        "version": __version__,
        "name": network.name,
        "description": network.description,
        "equations": _docstring_lines(equations_text(network)),
        "model_lines": re.findall(r"[^\n]*\n|[^\n]+", model.text),
        "species": tuple(species.name for species in network.species),
        "observable_names": tuple(network.observables),
        "dimensions": len(network.shape),
        "axes": tuple("xyz"[: len(network.shape)]),
        "time": names[network.builtins.t],
        "cache_folder": inspect.getsource(cache_folder._cache_folder),
    }


@cache
def _module_template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters["repr"] = repr
    return environment.get_template("module.py.j2")


def render_module(model: Model) -> str:
    return sealed(_module_template().render(_context(model)))
