"""Two cores against one, and many short runs against one long one."""

import time
from collections.abc import Iterator

import numpy as np
from answers import W2_TOTAL, final_totals, mean_agrees, near, ripple
from report import Row, cost, speed_up
from timing import interleaved, trial
from workloads import NO_CROWDING, W2, bundled

import hybridrd_spec


def cores() -> Iterator[Row]:
    def race(**settings: object) -> list[tuple[float, list]]:
        trials = [trial(bundled("colony"), time.perf_counter, workers=count, **settings) for count in (1, 2)]
        return interleaved(*trials, repeats=3)

    (one, alone), (two, shared) = race(runs=48, **W2)
    faults = near("ensemble on two cores, totals", final_totals(shared), final_totals(alone), 0)
    faults += mean_agrees("ensemble, W2, total", final_totals(shared[:1]), *W2_TOTAL)
    yield speed_up("48 `hybrid` runs of W2 on two cores", two, one, "one core", 1.8, faults)

    side, t_end = 1024, 0.5
    settings = {"parameters": {"side": side, "Omega": NO_CROWDING}, "initial": {"N": ripple(side, 2, 0)}}
    (one, alone), (two, shared) = race(method="pde", t_end=t_end, max_step=0.01, save="full", **settings)
    faults = near("pde on two cores, counts", shared[0].counts, alone[0].counts, 0)
    faults += near("pde on two cores, closed form", shared[0]["N"][0, -1], ripple(side, 2, t_end), 1e-4)
    yield speed_up(f"One `pde` run on {side}² boxes on two cores", two, one, "one core", 1.3, faults)


def one_box() -> Iterator[Row]:
    """Arrivals and decay, from the stationary mean. If events dominate, the runs less than double their cost."""
    runs, t_end, mean = 10_000, 10, 10
    reactions = [{"equation": "0 -> A", "rate": mean}, {"equation": "A -> 0", "rate": 1}]
    model = hybridrd_spec.compile_model(
        {"name": "one_box", "species": {"A": {"initial": mean}}, "reactions": reactions}
    )
    trials = trial(model, method="ssa", runs=runs, t_end=t_end), trial(model, method="ssa", t_end=runs * t_end)
    (many, short), (one, long) = interleaved(*trials, repeats=5)
    events = 2 * mean * t_end * runs
    faults = mean_agrees("one box, count", final_totals(short), mean, 0, np.sqrt(mean))
    faults += near("one box, events", [result.events.sum() for result in short + long], events, 0.01 * events)
    yield cost("10,000 `ssa` runs of one box, 200 events each", many, one, "as one run", 2, faults)
