"""What is lost when a spatial model is reduced to the reactions of one box, and what that box starts with."""

import math
from typing import Any

import numpy as np

from hybridrd_spec.spec import Model
from hybridrd_spec.spec.diagnostics import listing, quoted
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.model import AXES, Expression
from hybridrd_spec.symbolic.network import Network


def left_out(model: Model, network: Network) -> list[str]:
    notes = []
    if network.shape:
        sides = {side.kind for species in network.species for axis in species.boundaries for side in axis}
        parts = ["the lattice"]
        parts += ["the mask"] * (network.mask is not None)
        parts += ["diffusion"] * any(species.diffusion != 0 for species in network.species)
        parts += ["drift"] * any(species.drift for species in network.species)
        parts += [f"{kind} boundaries" for kind in sorted(sides - {"reflecting"})]
        notes.append(
            f"space is left out ({listing(parts, 'and')}): the file describes one well-mixed box "
            f"of volume {box_volume(model):g}"
        )
    if drawn := [quoted(species.name) for species in network.species if species.initial.poisson]:
        notes.append(f"the Poisson draw is left out of the initial count of {listing(drawn, 'and')}: it is the mean")
    if network.definitions:
        notes.append("the names of the definitions are left out: their formulas are written out where they are used")
    stop = " (stop_when among them)" * (network.simulation.stop_when is not None)
    return [*notes, f"thresholds and simulation settings{stop} are left out: SBML has no place for them"]


def box_volume(model: Model) -> float:
    return math.prod(spacing for _, spacing in model.lattice)


def mean_initial_count(model: Model, name: str) -> float:
    """Over the boxes inside the mask."""
    shape = tuple(boxes for boxes, _ in model.lattice)
    centres = np.ix_(*((np.arange(boxes) + 0.5) * spacing for boxes, spacing in model.lattice))
    values = {**dict(zip(AXES, centres, strict=False)), **model.values}

    def field(source: Expression | str | None) -> Any:
        if isinstance(source, Expression):
            return np.broadcast_to(evaluate(source.node, values), shape)
        return np.broadcast_to(1.0, shape) if source is None else model.tables[source]

    initial, inside = model.species[name].initial, field(model.mask) != 0
    if initial.kind == "total" and initial.amount:
        return float(evaluate(initial.amount.node, values) / np.count_nonzero(inside))
    if initial.kind == "cells":
        counts = np.zeros(shape)
        for index, cell in initial.cells.items():
            counts[index] = evaluate(cell.node, values)
    else:
        counts = field(initial.amount or initial.table)
    total = np.sum(counts, where=inside & (field(initial.where) != 0))
    return float(total * (box_volume(model) if initial.kind == "density" else 1) / np.count_nonzero(inside))
