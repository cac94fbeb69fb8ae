"""Models that several test files run. Only a new structure is compiled, so their values can be set freely."""

from functools import cache
from pathlib import Path

import numpy as np
from oracles import hop_matrix, linear_means

from hybridrd_spec import compile_model, load_model
from hybridrd_spec.codegen import engine_model, standalone_source
from hybridrd_spec.engine.loading import load_source
from hybridrd_spec.engine.runs.job import Job

MODELS = Path(__file__).parents[1] / "models"
WORKLOADS = Path(__file__).parents[1] / "benchmarks" / "models"
METHODS = ("hybrid", "ssa", "pde")
SIDES = ("x_min", "x_max", "y_min", "y_max", "z_min", "z_max")


@cache
def bundled(name):
    return compile_model(MODELS / f"{name}.yaml")


def altered(model, sound, broken):
    """A model's module, with one piece of the engine replaced."""
    source = standalone_source(load_model(model))
    if source.count(sound) != 1:
        raise LookupError(f"the engine has {sound!r} {source.count(sound)} times")
    return load_source(source.replace(sound, broken))


def simulator(species, reactions=(), **keys):
    """`reactions` holds (equation, key, value) for each.

    On models this small, `hybrid` would often turn exact, and then leave its mean field untested. Here it does not.
    """
    keys["simulation"] = {"exact_if_cheaper": False} | keys.get("simulation", {})
    listed = [{"name": f"r{i}", "equation": equation, key: value} for i, (equation, key, value) in enumerate(reactions)]
    return compile_model({"name": "specimen", "species": species, "reactions": listed, **keys})


def run_and_look(sim, **settings):
    """The counts of one run, and its record at the end."""
    job = Job(engine_model(sim), {"seed": 1} | settings)
    workspace = job.new_workspace()
    job._spare.append(workspace)
    return job.run(range(1), keep_boxes=True).counts[0], workspace.run


def domain(shape, spacing=None, sides=None, **keys):
    boundary = {"boundary": dict(zip(SIDES, sides, strict=False))} if sides else {}
    return {"shape": list(shape), "spacing": list(spacing or [1] * len(shape)), **boundary, **keys}


class Linear:
    """Birth, death and immigration of A, its conversion to B and back, and diffusion: the mean is known exactly."""

    def __init__(self, shape=(), spacing=None, sides=None):
        self.shape, self.spacing = tuple(shape), spacing or [1] * len(shape)
        self.sides = sides or ["reflecting"] * (2 * len(shape))

    @property
    def sim(self):
        return simulator(
            {"A": {"diffusion": "DA"}, "B": {"diffusion": "DB"}} if self.shape else {"A": {}, "B": {}},
            [
                ("A -> 2 A", "rate", "birth"),
                ("A -> 0", "rate", "death"),
                ("A -> B", "rate", "forth"),
                ("B -> A", "rate", "back"),
                ("0 -> A", "rate", "supply"),
            ],
            parameters={"birth": 0, "death": 0, "forth": 0, "back": 0, "supply": 0, "DA": 1, "DB": 0.5},
            **({"domain": domain(self.shape, self.spacing, self.sides)} if self.shape else {}),
        )

    def exact(self, result):
        p, initial = result.parameters, result.settings["initial"] or {}
        start = [np.broadcast_to(initial.get(name, 0.0), self.shape) for name in "AB"]
        hops = [hop_matrix(self.shape, self.spacing, self.sides, p[name]) for name in ("DA", "DB")]
        reactions = [[p["birth"] - p["death"] - p["forth"], p["back"]], [p["forth"], -p["back"]]]
        return linear_means(hops, reactions, [p["supply"] * np.prod(self.spacing), 0], start, result.times)


def binding(shape=(), sides=None, spacing=None):
    """A + B <-> C and 2 A <-> B: second order of both kinds, with A + 2 B + 3 C conserved."""
    return simulator(
        {name: {"diffusion": f"D{name}"} if shape else {} for name in "ABC"},
        [
            ("A + B -> C", "rate", "on"),
            ("C -> A + B", "rate", "off"),
            ("A + A -> B", "rate", "join"),
            ("B -> 2 A", "rate", "split"),
        ],
        parameters={"on": 0, "off": 0, "join": 0, "split": 0, "DA": 1, "DB": 0.5, "DC": 0.25},
        **({"domain": domain(shape, spacing, sides)} if shape else {}),
    )


def heap(shape, height, width=6):
    counts = np.zeros(shape)
    counts[tuple(slice(max(0, size // 3 - width // 2), size // 3 + width // 2) for size in shape)] = height
    return counts
