"""The models that are measured."""

from functools import cache
from pathlib import Path
from types import ModuleType

import yaml

import hybridrd_spec

MODELS = Path(__file__).resolve().parent.parent / "models"
WORKLOADS = Path(__file__).resolve().parent / "models"
W1 = {"t_end": 5}  # of predator_prey
W2 = {"t_end": 15}  # of colony
NO_CROWDING = 1e30  # an Omega at which the colony is linear


@cache
def bundled(name: str) -> ModuleType:
    return hybridrd_spec.compile_model(MODELS / f"{name}.yaml")


@cache
def workload(name: str) -> ModuleType:
    return hybridrd_spec.compile_model(WORKLOADS / f"{name}.yaml")


def description(name: str, folder: Path = MODELS) -> dict:
    return yaml.safe_load((folder / f"{name}.yaml").read_text(encoding="utf-8"))


@cache
def colony(dimensions: int) -> ModuleType:
    if dimensions == 2:
        return bundled("colony")
    model = description("colony")
    model["domain"]["shape"] = ["side"] * dimensions
    return hybridrd_spec.compile_model(model)


def lattice_name(side: int, dimensions: int) -> str:
    return f"{side}{'¹²³'[dimensions - 1]}"
