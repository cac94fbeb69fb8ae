"""What is lost when a spatial model is reduced to the reactions of one box, and what that box starts with."""

import math
from typing import Any

import numpy as np
import sympy as sp

from hybridrd_spec.spec import Model
from hybridrd_spec.spec.diagnostics import listing, quoted
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.model import Expression
from hybridrd_spec.spec.sampling import Sampler
from hybridrd_spec.symbolic.network import Network, total_of


def left_out(model: Model, network: Network) -> list[str]:
    notes = _space_left_out(model, network) if network.shape else []
    if drawn := [quoted(species.name) for species in network.species if species.initial.poisson]:
        notes.append(f"the Poisson draw is left out of the initial count of {listing(drawn, 'and')}: it is the mean")
    if network.definitions:
        notes.append("the names of the definitions are left out: their formulas are written out where they are used")
    if network.species and network.simulation.method == "pde":
        notes.append("the species are declared as items; correct that unit if they stand for moles or fractions")
    stop = " (stop_when among them)" * (network.simulation.stop_when is not None)
    return [*notes, f"thresholds and simulation settings{stop} are left out: SBML has no place for them"]


def _space_left_out(model: Model, network: Network) -> list[str]:
    sides = {side.kind for own in network.variables for axis in own.boundaries for side in axis}
    parts = ["the lattice"]
    parts += ["the mask"] * (network.mask is not None)
    parts += ["diffusion"] * any(own.diffusion != 0 for own in network.variables)
    parts += ["drift"] * any(own.drift for own in network.variables)
    parts += ["taxis"] * any(own.taxis for own in network.variables)
    parts += ["hop rules"] * any(own.hop is not None for own in network.variables)
    parts += [f"{kind} boundaries" for kind in sorted(sides - {"reflecting"})]
    parts += [f"the data {quoted(name)}" for name, own in network.data.items() if not own.is_series]
    unit = f" {model.units.system.spell(model.units.system.box_volume)}" if model.units else ""
    notes = [
        f"space is left out ({listing(parts, 'and')}): the file describes one well-mixed box "
        f"of volume {real_volume(model):g}{unit}"
    ]
    if confined := [quoted(own.name) for own in network.variables if own.region is not None]:
        notes.append(
            f"'region' is left out of {listing(confined, 'and')}: everything is in the one box, as it starts within "
            "its own region, and every reaction runs there, even between species that never meet on the lattice"
        )
    if pools := [quoted(own.name) for own in network.species if own.well_mixed]:
        notes.append(
            f"'well_mixed' is left out of {listing(pools, 'and')}: the box starts with its share of the pool, "
            "and cannot draw on the rest"
        )
    return notes


def beyond_one_box(network: Network) -> dict[sp.Symbol, str]:
    """The symbols that only a lattice gives a value, each with the reason why a formula that reads it is refused."""
    causes = {}
    for symbol in network.spatial_symbols:
        is_data = symbol.name in network.data
        what = f"the data {quoted(symbol.name)}, with a value for each box" if is_data else f"the position {symbol}"
        causes[symbol] = f"it depends on {what}, and SBML core has no space"
    for total in (total_of(species.name) for species in network.species):
        causes[total] = f"it depends on {total}, a sum over all boxes, and the file describes only one"
    return causes


def with_totals(condition: sp.Basic, network: Network) -> sp.Basic:
    """On a lattice, a species in the condition of an event stands for its total."""
    totals = {sp.Symbol(species.name): total_of(species.name) for species in network.species}
    return condition.xreplace(totals) if network.shape else condition


def in_counts(formula: sp.Expr, network: Network) -> sp.Expr:
    """For a formula in which species stand for densities."""
    species = (sp.Symbol(own.name) for own in network.species)
    densities = {count: count / network.builtins.volume for count in species}
    return formula.xreplace(densities) if network.shape else formula


def box_volume(model: Model) -> float:
    return math.prod(spacing for _, spacing in model.lattice)


def missing_size(model: Model) -> str | None:
    """The parameter that holds the extent along the axes which the lattice lacks."""
    return model.units.system.size if model.units else None


def real_volume(model: Model) -> float:
    size = missing_size(model)
    return box_volume(model) * (model.values[size] if size else 1)


def mean_initial(model: Model, name: str) -> float:
    """The count of a species or the value of a field, over the boxes inside the mask and its region."""
    shape = tuple(boxes for boxes, _ in model.lattice)
    sampler, grid = Sampler(model), list(np.ix_(*map(np.arange, shape)))

    def by_box(source: Expression | str | None) -> Any:
        if isinstance(source, Expression):
            return np.broadcast_to(sampler.values_at(source, grid), shape)
        return np.broadcast_to(1.0, shape) if source is None else model.tables[source]

    own = model.variables[name]
    initial = own.initial
    home = (by_box(model.mask) != 0) & (by_box(own.region if shape else None) != 0)
    boxes = max(int(np.count_nonzero(home)), 1)  # on a large lattice, an empty region passes the checks
    if initial.kind == "total" and initial.amount:
        return float(evaluate(initial.amount.node, model.values) / boxes)
    if initial.kind == "cells":
        amounts = np.zeros(shape)
        for index, cell in initial.cells.items():
            amounts[index] = evaluate(cell.node, model.values)
    else:
        amounts = by_box(initial.amount or initial.table)
    total = np.sum(amounts, where=home & (by_box(initial.where) != 0))
    return float(total * (box_volume(model) if initial.kind == "density" else 1) / boxes)
