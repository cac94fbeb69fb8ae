"""The equations as JSON. Every formula is a string in the model's own language."""

import json
from typing import Any

from hybridrd_spec.spec.model import AXES
from hybridrd_spec.symbolic.conservation import find_conservation
from hybridrd_spec.symbolic.network import Event, Network, Species
from hybridrd_spec.symbolic.outline import builtin_aliases, show_propensity, stop_condition
from hybridrd_spec.symbolic.printer import Printer
from hybridrd_spec.symbolic.terms import reaction_terms


def equations_json(network: Network) -> str:
    names = [species.name for species in network.species]
    printer = Printer(names, builtin_aliases(network))
    conservation = find_conservation(network)
    mask = {"table": network.mask} if isinstance(network.mask, str) else network.mask
    document = {
        "name": network.name,
        "description": network.description,
        "parameters": network.parameters,
        "definitions": network.definitions,
        "domain": {"shape": network.shape, "spacing": network.spacing, "mask": mask} if network.shape else None,
        "species": {species.name: _species(species) for species in network.species},
        "reactions": [
            {
                "name": reaction.name,
                "equation": reaction.equation,
                "reactants": reaction.reactants,
                "products": reaction.products,
                "change": reaction.change,
                "propensity": show_propensity(reaction, printer),
                "mean_field": reaction.mean_field,
            }
            for reaction in network.reactions
        ],
        "reaction_terms": reaction_terms(network),
        "conservation_laws": conservation.laws,
        "broken_conservation_laws": [{"sum": law, "changed_by": cause} for law, cause in conservation.broken],
        "events": list(map(_event, network.events)),
        "observables": network.observables,
        "simulation": vars(network.simulation) | {"stop_when": stop_condition(network)},
    }
    return json.dumps(document, indent=2, default=printer.show) + "\n"


def _event(event: Event) -> dict[str, Any]:
    repeats = {} if event.every is None else {"every": event.every, "until": event.until}
    return {"at": event.at, **repeats, "set": event.parameters | event.species}


def _species(species: Species) -> dict[str, Any]:
    initial = {key: value for key, value in vars(species.initial).items() if value is not None}
    return {
        "diffusion": species.diffusion,
        "drift": species.drift,
        "threshold": species.threshold,
        "constant": species.constant,
        "initial": initial,
        "boundary": {
            f"{axis}_{end}": side.kind if side.value is None else {side.kind: side.value}
            for axis, sides in zip(AXES, species.boundaries, strict=False)
            for end, side in zip(("min", "max"), sides, strict=True)
        },
    }
