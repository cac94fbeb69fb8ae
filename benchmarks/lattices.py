"""Cost and memory as the lattice grows. Times leave out the set-up, by taking the difference of two durations."""

import tracemalloc
from collections.abc import Iterator

import numpy as np
from answers import W2_TOTAL, colony_mean_field, colony_start, final_totals, mean_agrees, near, ripple
from report import Row, cost, figure
from timing import Timed, Trial, interleaved, marginal, trial
from workloads import NO_CROWDING, W2, colony, lattice_name

STEP = 0.01  # far below what accuracy and stability ask for, so that every step has this length


def _per_event(side: int) -> Trial:
    """Poisson counts of mean Ω are stationary, so the rate of events is known."""
    omega, events = 10, 8e6
    rate = omega * side**2 * (2 + 4 * (1 - 1 / side))
    start = np.random.default_rng(0).poisson(omega, (side, side))
    settings = {"method": "ssa", "parameters": {"side": side, "Omega": omega}, "initial": {"N": start}}
    run = marginal(colony(2), 0.25 * events / rate, 1.25 * events / rate, **settings)

    def timed(seed: int) -> Timed:
        seconds, result = run(seed)
        return seconds / events, near(f"ssa, {side}², events", result.events[0], 1.25 * events, 0.01 * events)

    return timed


def _per_box_and_step(side: int, dimensions: int) -> Trial:
    boxes = side**dimensions
    steps = round(2.5e7 / boxes)
    t_end = (2 + steps) * STEP
    settings = {"parameters": {"side": side, "Omega": NO_CROWDING}, "initial": {"N": ripple(side, dimensions, 0)}}
    run = marginal(colony(dimensions), 2 * STEP, t_end, method="pde", max_step=STEP, save="full", **settings)

    def timed(seed: int) -> Timed:
        seconds, result = run(seed)
        what = f"pde, {lattice_name(side, dimensions)}, counts"
        return seconds / (boxes * steps), near(what, result["N"][0, -1], ripple(side, dimensions, t_end), 1e-4)

    return timed


def large_lattice() -> Iterator[Row]:
    (small, faults), (large, more) = interleaved(_per_event(64), _per_event(1024), repeats=7)
    yield cost("An event on 1024² boxes", large, small, "64²", 3, sum(faults + more, []))


def scaling() -> Iterator[Row]:
    lattices = ((512, 2), (2048, 2), (128, 3))
    (small, faults), *others = interleaved(*(_per_box_and_step(*lattice) for lattice in lattices), repeats=3)
    for lattice, (large, more) in zip(lattices[1:], others, strict=True):
        what = f"`pde`, one box and step on {lattice_name(*lattice)} boxes"
        yield cost(what, large, small, "512²", 2, sum(faults + more, []))


def memory() -> Iterator[Row]:
    """The peak of all that a call allocates, touched or not. The kernels allocate nothing themselves."""
    t_end = 0.01
    for side, dimensions in ((1024, 2), (100, 3)):
        boxes, name = side**dimensions, lattice_name(side, dimensions)
        for method in ("hybrid", "ssa", "pde"):
            run = trial(colony(dimensions), method=method, t_end=t_end, parameters={"side": side}, initial={"N": 50})
            tracemalloc.start()
            _, result = run(1)
            size = tracemalloc.get_traced_memory()[1] / boxes
            tracemalloc.stop()
            logistic = 100 / (1 + np.exp(-t_end))
            faults = near(f"{method}, {name}, mean count", result.final_totals[0, 0] / boxes, logistic, 0.015)
            what = f"`{method}`, memory per box and species on {name} boxes"
            yield Row(what, f"{figure(size)} bytes", target="≤ 100 bytes", met=size <= 100, faults=faults)


def idle() -> Iterator[Row]:
    """The same activity amid 64 times the boxes. If those cost next to nothing, the time less than doubles."""
    sides = (128, 1024)
    for method in ("hybrid", "ssa", "pde"):
        trials = [marginal(colony(2), STEP, W2["t_end"], method=method, parameters={"side": side}) for side in sides]
        (small, first), (large, second) = interleaved(*trials, repeats=5)
        faults = []
        for side, results in zip(sides, (first, second), strict=True):
            what, totals = f"{method}, W2 on {side}², total", final_totals(results)
            if method == "pde":
                faults += near(what, totals, colony_mean_field(128, W2["t_end"]).sum(), 20)
            else:  # W2's own walls hold back a few dozen particles, far less than the standard error
                faults += mean_agrees(what, totals, *W2_TOTAL)
        yield cost(f"`{method}`, W2 amid 1024² empty boxes", large, small, "128²", 2, faults)
    for method in ("hybrid", "pde"):
        holes = [{"parameters": {"side": side}, "initial": {"N": 100 - colony_start(side)}} for side in sides]
        trials = [marginal(colony(2), STEP, W2["t_end"], method=method, **hole) for hole in holes]
        (small, first), (large, second) = interleaved(*trials, repeats=5)
        faults = []
        for side, results in zip(sides, (first, second), strict=True):
            faults += near(f"{method}, healed hole in {side}², total", final_totals(results), 100 * side**2, 1)
        yield cost(f"`{method}`, a hole heals amid 1024² settled boxes", large, small, "128²", 2, faults)
