"""The equations as JSON. Every formula is a string in the model's own language."""

import json
from typing import Any

from hybridrd_spec.spec.model import AXES, Data
from hybridrd_spec.symbolic.conservation import find_conservation
from hybridrd_spec.symbolic.continuum import Continuum, Factors, Gradients, HopEquation
from hybridrd_spec.symbolic.network import Event, Network, Species
from hybridrd_spec.symbolic.outline import builtin_aliases, on_totals, show_propensity, simulation_keys
from hybridrd_spec.symbolic.printer import Printer
from hybridrd_spec.symbolic.terms import reaction_terms


def equations_json(network: Network) -> str:
    names = [own.name for own in network.variables]
    printer = Printer(names, builtin_aliases(network))
    conservation = find_conservation(network)
    continuum = Continuum(network)
    mask = {"table": network.mask} if isinstance(network.mask, str) else network.mask
    document = {
        "name": network.name,
        "description": network.description,
        **({"units": network.units.labels} if network.units else {}),
        "parameters": network.parameters,
        "definitions": network.definitions,
        "data": {name: _data(data) for name, data in network.data.items()},
        "domain": {"shape": network.shape, "spacing": network.spacing, "mask": mask} if network.shape else None,
        "species": {species.name: _species(species) for species in network.species},
        "fields": {field.name: _field(field) for field in network.fields},
        "reactions": [
            {
                "name": reaction.name,
                "equation": reaction.equation,
                "reactants": reaction.reactants,
                "products": reaction.products,
                "change": reaction.change,
                "propensity": show_propensity(reaction, network, printer),
                "mean_field": reaction.mean_field,
                "where": reaction.where,
            }
            for reaction in network.reactions
        ],
        "reaction_terms": reaction_terms(network),
        "hop_equations": {
            own.name: _hop_equation(continuum.equation(own)) for own in network.species if own.hop is not None
        },
        "conservation_laws": conservation.laws,
        "broken_conservation_laws": [{"sum": law, "changed_by": cause} for law, cause in conservation.broken],
        "events": [_event(event, network) for event in network.events],
        "observables": network.observables,
        "simulation": simulation_keys(network),
    }
    return json.dumps(document, indent=2, default=printer.show) + "\n"


def _data(data: Data) -> dict[str, Any]:
    series = {"over": "time", "interpolation": "step" if data.is_stepped else "linear"}
    return {"table": data.table, **(series if data.is_series else {})}


def _field(field: Species) -> dict[str, Any]:
    shared = _species(field)
    initial = field.initial.count if field.initial.table is None else {"table": field.initial.table}
    return {"rate": field.rate, "initial": initial} | {
        key: shared[key] for key in ("diffusion", "drift", "taxis", "region", "boundary")
    }


def _hop_equation(equation: HopEquation) -> dict[str, Any]:
    if isinstance(equation, Gradients):
        return {"form": "gradients", "coefficients": equation.coefficients}
    if isinstance(equation, Factors):
        return {"form": "factors", "products": [{"f": f, "g": g} for f, g in equation.products]}
    return {"form": "lattice", "inward": equation.inward, "outward": equation.outward, "reason": equation.reason}


def _event(event: Event, network: Network) -> dict[str, Any]:
    start = {"when": on_totals(event.when, network)} if event.at is None else {"at": event.at}
    repeats = {} if event.every is None else {"every": event.every, "until": event.until}
    return {**start, **repeats, "set": event.parameters | event.species}


def _species(species: Species) -> dict[str, Any]:
    initial = {key: value for key, value in vars(species.initial).items() if value is not None}
    return {
        "diffusion": species.diffusion,
        "drift": species.drift,
        "taxis": species.taxis,
        "hop": species.hop,
        "threshold": species.threshold,
        "constant": species.constant,
        "region": species.region,
        "well_mixed": species.well_mixed,
        "initial": initial,
        "boundary": {
            f"{axis}_{end}": side.kind if side.value is None else {side.kind: side.value}
            for axis, sides in zip(AXES, species.boundaries, strict=False)
            for end, side in zip(("min", "max"), sides, strict=True)
        },
    }
