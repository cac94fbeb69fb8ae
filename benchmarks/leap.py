"""What leaps gain against single events, where they pay and where they do not."""

from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
from answers import FRONT_SPEED, final_totals, mean_agrees, near
from report import Row, cost, speed_up
from timing import Trial, interleaved, trial
from workloads import W2, bundled, workload

MOST_COST = 1.25  # of `ssa`, where leaps gain nothing
BIAS = 0.02
REPEATS = 7


def _own_samples(model: ModuleType, method: str, runs: int, **settings: Any) -> Trial:
    """The cost of one run. Samples end steps, so the model keeps its own."""
    whole = trial(model, method=method, runs=runs, **{"save_every": None} | settings)

    def run(seed: int) -> tuple[float, Any]:
        seconds, result = whole(seed)
        return seconds / runs, result

    return run


def _like_exact(name: str, leapt: list[Any], exact: list[Any]) -> list[str]:
    ours, theirs = final_totals(leapt), final_totals(exact)
    error = np.sqrt(ours.var(axis=0, ddof=1) / len(ours) + theirs.var(axis=0, ddof=1) / len(theirs))
    return near(name, ours.mean(axis=0), theirs.mean(axis=0), 5 * error + BIAS * theirs.mean(axis=0))


def _against_exact(model: ModuleType, runs: int, **settings: Any) -> tuple[float, float, list[Any], list[Any]]:
    trials = (_own_samples(model, method, runs, **settings) for method in ("leap", "ssa"))
    (ours, leapt), (theirs, exact) = interleaved(*trials, repeats=REPEATS)
    return ours, theirs, leapt, exact


def _invasion() -> Row:
    """Runs end at random times, so both costs are per unit of simulated time."""

    def per_time(method: str, runs: int) -> Trial:
        whole = trial(bundled("invasion"), method=method, runs=runs, save_every=None)

        def run(seed: int) -> tuple[float, Any]:
            seconds, result = whole(seed)
            return seconds / result.t_stop.sum(), result

        return run

    (ours, leapt), (theirs, exact) = interleaved(per_time("leap", 100), per_time("ssa", 20), repeats=REPEATS)
    faults = _like_exact("the invasion", leapt, exact)
    return speed_up("`leap`, the invasion, per unit of time", ours, theirs, "`ssa`", 6, faults)


def _fronts() -> Iterator[Row]:
    def front(method: str, capacity: float, runs: int) -> Trial:
        return _own_samples(bundled("fisher"), method, runs, parameters={"Omega": capacity})

    trials = front("leap", 1e3, 20), front("ssa", 1e3, 1), front("leap", 1e9, 10)
    (ours, results), (exact, _), (huge, _) = interleaved(*trials, repeats=REPEATS)
    totals = np.concatenate([result.totals[:, :, 0] for result in results])
    faults = mean_agrees("the front's speed", (totals[:, 60] - totals[:, 20]) / 40e3, *FRONT_SPEED[1000])
    yield speed_up("`leap`, Fisher front, Ω = 1000", ours, exact, "`ssa`", 20, faults)
    yield cost("`leap`, Fisher front, Ω = 10⁹", huge, ours, "Ω = 1000", 3, [])


def _others() -> dict[str, tuple[ModuleType, int, dict[str, Any]]]:
    """Each with the runs of one timing, and its settings."""
    return {
        "Fisher front, Ω = 10": (bundled("fisher"), 20, {"parameters": {"Omega": 10}}),
        "W2": (bundled("colony"), 2, W2),
        "W4": (workload("binding"), 2, {}),
        "`brusselator`": (workload("brusselator"), 1, {"t_end": 20}),
        "`schlogl`": (workload("schlogl"), 10, {}),
        "`minde`": (bundled("minde"), 1, {"t_end": 2}),
        "`spark`": (bundled("spark"), 1, {}),
        "`epidemic`": (bundled("epidemic"), 1, {}),
        "`morphogen`": (bundled("morphogen"), 1, {}),
        "`turing`": (bundled("turing"), 1, {"t_end": 1}),
    }


def leap() -> Iterator[Row]:
    yield _invasion()
    ours, theirs, leapt, exact = _against_exact(bundled("predator_prey"), 3)
    yield speed_up("`leap`, the oscillation", ours, theirs, "`ssa`", 4, _like_exact("the oscillation", leapt, exact))
    yield from _fronts()
    for name, (model, runs, settings) in _others().items():
        ours, theirs, leapt, exact = _against_exact(model, runs, **settings)
        yield speed_up(f"`leap`, {name}", ours, theirs, "`ssa`", 1 / MOST_COST, _like_exact(name, leapt, exact))
