"""The hybrid method against `ssa`, and its cost as the population grows."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from answers import FRONT_SPEED, PREDATORS_LOST, W2_TOTAL, colony_mean_field, final_totals, mean_agrees, near
from report import Row, cost, duration, figure, speed_up
from scipy.linalg import expm
from timing import Trial, impatient, interleaved, trial
from workloads import W2, bundled

import hybridrd_spec

POWERS = (3, 5, 7, 9)
INVASIONS = 200
PATIENCE = 8  # seconds for one run


def _race(
    what: str, model: str, runs: tuple[int, int], least: float, measure: Callable, exact: tuple, **settings: Any
) -> Row:
    """Time per run. `measure` gives one number for each run of a result, and `exact` says what they must average."""
    methods = dict(zip(("hybrid", "ssa"), runs, strict=True))
    trials = [trial(bundled(model), method=method, runs=count, **settings) for method, count in methods.items()]
    seconds, faults = [], []
    for (method, count), (batch, results) in zip(methods.items(), interleaved(*trials, repeats=5), strict=True):
        seconds.append(batch / count)
        faults += mean_agrees(f"{method}, {what}", np.concatenate([measure(result) for result in results]), *exact)
    return speed_up(f"`hybrid`, {what}", *seconds, "`ssa`", least, faults)


def hybrid() -> Iterator[Row]:
    for omega, runs, least in ((100, (32, 4), 25), (1000, (32, 1), 200)):

        def speed(result: Any, omega: int = omega) -> np.ndarray:
            return (result.totals[:, 3, 0] - result.totals[:, 1, 0]) / (40 * omega)

        settings = {"parameters": {"Omega": omega}, "threshold": 25, "t_end": 60, "save_every": 20}
        yield _race(f"Fisher front, Ω = {omega}", "fisher", runs, least, speed, FRONT_SPEED[omega], **settings)
    yield _race("W2", "colony", (4, 2), 5, lambda result: result.final_totals[:, 0], W2_TOTAL, **W2)
    yield _invasion()


def _invasion() -> Row:
    """A run whose predators die out is far shorter, so the two outcomes are timed apart and weighted by their odds."""
    methods, lost_share = ("hybrid", "ssa"), PREDATORS_LOST[0]
    trials = [trial(bundled("invasion"), method=method, threshold=10, save_every=None) for method in methods]
    rounds = [[run(seed) for run in trials] for seed in range(INVASIONS)]
    seconds, faults = [], []
    for method, runs in zip(methods, zip(*rounds, strict=True), strict=True):
        times, lost = np.array([own for own, _ in runs]), final_totals([result for _, result in runs])[:, 1] == 0
        seconds.append(lost_share * times[lost].mean() + (1 - lost_share) * times[~lost].mean())
        faults += mean_agrees(f"{method}, invasion", lost, *PREDATORS_LOST)
    return speed_up("`hybrid`, invasion, Θ = 10", *seconds, "`ssa`", 2, faults)


def _series(what: str, trials: Sequence[Trial], check: Callable[[float, list], list[str]]) -> Iterator[Row]:
    """Each population against the smallest."""
    (base, smallest), *larger = interleaved(*(impatient(run, PATIENCE) for run in trials), repeats=3)

    def events(results: list) -> str:
        return f"{figure(np.mean([result.events for result in results]) / 1e6)} M events"

    faults, name = check(10.0 ** POWERS[0], smallest), f"10³, {events(smallest)}"
    for power, (seconds, results) in zip(POWERS[1:], larger, strict=True):
        label = f"{what} 10{'⁰¹²³⁴⁵⁶⁷⁸⁹'[power]}"
        if any(result is None for result in results):
            reference, ratio = f"{duration(base)} ({name})", f"> {figure(seconds / base)}× cost"
            yield Row(label, f"given up after {duration(seconds)}", reference, ratio, "≤ 3", False, faults)
        else:
            yield cost(f"{label} ({events(results)})", seconds, base, name, 3, faults + check(10.0**power, results))


def _colony() -> Iterator[Row]:
    limit = colony_mean_field(64, W2["t_end"]).sum() / 100

    def check(omega: float, results: list) -> list[str]:
        # At Ω = 100, noise lowers the total by 2 % and spreads it by 2 %. Both fade as Ω grows.
        allowed = limit * (0.005 + 0.07 * (100 / omega) ** 0.5)
        return near(f"W2, Ω = {omega:g}, total / Ω", final_totals(results).mean() / omega, limit, allowed)

    trials = [trial(bundled("colony"), parameters={"Omega": 10.0**power}, **W2) for power in POWERS]
    return _series("`hybrid`, W2, Ω =", trials, check)


def _point_source() -> Iterator[Row]:
    """Until the cloud has filled the lattice, so that its sparse rim has passed through every box."""
    side, t_end = 33, 50
    offsets = np.arange(side) - side // 2
    start = {"count": "n", "where": " and ".join(f"abs({axis} - {side / 2}) < 0.5" for axis in "xyz")}
    species = {"A": {"diffusion": 1, "initial": start}}
    model = hybridrd_spec.compile_model(
        {"name": "point_source", "parameters": {"n": 1000}, "domain": {"shape": [side] * 3}, "species": species}
    )
    hops = np.eye(side, k=1) + np.eye(side, k=-1)
    chances = expm(t_end * (hops - np.diag(hops.sum(0))))[side // 2]
    square, fourth = chances @ offsets**2, chances @ offsets**4

    def check(n: float, results: list) -> list[str]:
        profile = np.mean([result["A"][0, -1].sum((1, 2)) for result in results], axis=0) / n
        allowed = 4 * np.sqrt((fourth - square**2) / (n * len(results))) + 0.005 * square
        faults = near(f"point source of {n:g}, total", final_totals(results), n, 1e-9 * n)
        return faults + near(f"point source of {n:g}, mean of x²", profile @ offsets**2, square, allowed)

    trials = [trial(model, parameters={"n": 10.0**power}, t_end=t_end, save="full") for power in POWERS]
    return _series(f"`hybrid`, {side}³ boxes to Dt/h² = {t_end}, point source of", trials, check)


def population() -> Iterator[Row]:
    yield from _colony()
    yield from _point_source()
