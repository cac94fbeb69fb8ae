"""What an exact event costs when hop rates read the state."""

from collections.abc import Iterator
from typing import Any

from answers import near
from report import Row, cost
from timing import interleaved, per_event
from workloads import W1, bundled

import hybridrd_spec

MOST_COST = 6  # of an event on W1
PLANE = {"shape": [64, 64]}
EXCLUDED = {"hop": "1 - to(A + B)/K"}
# Each conserves its first species.
MODELS: dict[str, dict[str, Any]] = {
    "crowding, half full": {
        "parameters": {"K": 40},
        "domain": {"shape": [101]},
        "species": {"A": EXCLUDED | {"initial": 10}, "B": EXCLUDED | {"initial": 10}},
        "simulation": {"t_end": 1000},
    },
    "exclusion in a plane, one to a box": {
        "parameters": {"K": 1},
        "domain": PLANE,
        "species": {"A": EXCLUDED | {"initial": "(x < 12)"}, "B": EXCLUDED | {"initial": "(x > 52)"}},
        "simulation": {"t_end": 500},
    },
    "`diffusion: N`": {
        "domain": {"shape": [101]},
        "species": {"N": {"diffusion": "N", "initial": {"count": 200, "where": "45 < x < 56"}}},
        "simulation": {"t_end": 10},
    },
    "taxis in a fixed field": {
        "domain": PLANE,
        "species": {"N": {"diffusion": 1, "taxis": {"c": 1}, "initial": 10}},
        "fields": {"c": {"initial": "sin(x/5)*cos(y/5)"}},
        "simulation": {"t_end": 12},
    },
    "taxis of few cells in a fixed field": {
        "domain": PLANE,
        "species": {"N": {"diffusion": 1, "taxis": {"c": 1}, "initial": {"total": 400}}},
        "fields": {"c": {"initial": "sin(x/5)*cos(y/5)"}},
        "simulation": {"t_end": 1000},
    },
    "Keller-Segel with molecules": {
        "domain": {"shape": [101]},
        "species": {"N": {"diffusion": 1, "taxis": {"C": 0.1}, "initial": 20}, "C": {"diffusion": 2, "initial": 20}},
        "reactions": [{"equation": "N -> N + C", "rate": 1}, {"equation": "C -> 0", "rate": 1}],
        "simulation": {"t_end": 100},
    },
    "Keller-Segel with a field": {
        "domain": {"shape": [101]},
        "species": {"N": {"diffusion": 1, "taxis": {"c": 0.1}, "initial": 20}},
        "fields": {"c": {"diffusion": 2, "initial": 20, "rate": "N - c"}},
        "simulation": {"t_end": 10},
    },
}


def movement() -> Iterator[Row]:
    plain = per_event(bundled("predator_prey"), method="ssa", **W1)
    for name, model in MODELS.items():
        ruled = per_event(hybridrd_spec.compile_model(model), method="ssa")
        (ours, results), (usual, _) = interleaved(ruled, plain, repeats=5)
        totals = results[0].totals[0, :, 0]
        faults = near(name, totals[-1], totals[0], 0)
        yield cost(f"`ssa`, {name}", ours, usual, "an event on W1", MOST_COST, faults)
