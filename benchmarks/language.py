"""What a pool saves, and what a long series costs."""

from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
from answers import mean_agrees, near
from report import Row, cost, speed_up
from timing import interleaved, trial
from workloads import bundled, workload

import hybridrd_spec

ROWS, DURATION = 10_000, 50.0
BOXES, SUPPLY = 200, 20.0
# Molecules on the membrane of `polarity` at t = 10, from its master equation: the mean, its error, and their spread.
BOUND = (88.37, 0.0, 33.8)


def _fed(rate: str, **keys: Any) -> ModuleType:
    return hybridrd_spec.compile_model(
        {
            "domain": {"shape": [BOXES]},
            "species": {"A": {"diffusion": 1}},
            "reactions": [{"equation": "0 -> A", "rate": f"{SUPPLY}*{rate}"}, {"equation": "A -> 0", "rate": 1}],
            "simulation": {"t_end": DURATION},
            **keys,
        }
    )


def language() -> Iterator[Row]:
    for method in ("ssa", "hybrid"):
        (ours, results), (hopping, _) = interleaved(
            trial(bundled("polarity"), method=method, t_end=10, runs=20),
            trial(workload("fast_cytosol"), method=method, t_end=10),
            repeats=7,
        )
        faults = mean_agrees("polarity", np.concatenate([result.final_totals[:, 1] for result in results]), *BOUND)
        yield speed_up(f"`{method}`, `polarity` with a pool", ours / 20, hopping, "with fast diffusion", 20, faults)
    times = np.linspace(0, DURATION, ROWS)
    series = {"values": np.column_stack([times, 1 + np.sin(times)]), "over": "time"}
    measured, formula = _fed("feed", data={"feed": series}), _fed("(1 + sin(t))")
    exact = BOXES * SUPPLY * (1 + (np.sin(DURATION) - np.cos(DURATION)) / 2)
    for method in ("ssa", "hybrid", "pde"):
        (ours, results), (plain, _) = interleaved(
            trial(measured, method=method), trial(formula, method=method), repeats=9
        )
        found = np.mean([result.final_totals[0, 0] for result in results])
        faults = near(f"series, {method}", found, exact, 0.1 if method == "pde" else 0.05 * exact)
        yield cost(f"`{method}`, a series of 10,000 rows", ours, plain, "a formula", 1.5, faults)
