"""What one exact event costs where particles are scattered, rates lie far apart, or reactions are many."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from answers import final_totals, mean_agrees, near
from networks import Network
from report import Row, cost
from scipy.linalg import expm
from timing import interleaved, per_event
from workloads import W1, bundled, workload

import hybridrd_spec

Check = Callable[[list[Any]], list[str]]
EXACT = {"method": "ssa"}


def _minde_faults(results: list[Any]) -> list[str]:
    """The proteins are conserved, and each Dadp that was there at the start has turned over at rate 1."""
    adp, atp, free, bound, pairs = final_totals(results).T
    faults = near("minde, MinD", adp + atp + bound + pairs, 4000, 0) + near("minde, MinE", free + pairs, 1400, 0)
    left = np.exp(-results[0].times[-1])
    return faults + near("minde, Dadp", adp.mean() - 0.7 * pairs.mean() / 2, 4000 * left, 0.1 * 4000 * left)


def _angiogenesis_faults(results: list[Any]) -> list[str]:
    """The mean distance from the parent vessel, by the master equation along x."""
    h, diffusion = 0.005, 0.00035
    faces, centres = np.arange(1, 200) * h, (np.arange(200) + 0.5) * h
    pull = 0.38 * (1 - faces) / (np.exp((1 - faces) ** 2 / 0.45) + 0.6) - 0.255 * faces * np.exp(-(faces**2) / 0.45)
    speed = 2 / 0.45 * pull
    down = speed / h / np.expm1(speed * h / diffusion)
    hops = np.diag(down, 1) + np.diag(down + speed / h, -1)
    chances = expm(4 * (hops - np.diag(hops.sum(0)))) @ np.exp(-1000 * centres**2)
    mean = np.average(centres, weights=chances)
    spread = np.average((centres - mean) ** 2, weights=chances) ** 0.5
    columns = sum(result["tips"][0, -1].sum(axis=1) for result in results).astype(int)
    return mean_agrees("angiogenesis, mean of x", np.repeat(centres, columns), mean, 0, spread)


def _spark_faults(results: list[Any]) -> list[str]:
    first, last = (np.array([result.totals[0, sample] for result in results]) for sample in (0, -1))
    faults = near("spark, buffer", last[:, 1] + last[:, 2], first[:, 1] + first[:, 2], 0)
    faults += near("spark, channels", last[:, 3] + last[:, 4], 28, 0)
    return faults + near("spark, the store is mostly emptied", np.median(last[:, 5] / first[:, 5]), 0, 0.3)


def _binding_faults(results: list[Any]) -> list[str]:
    return binding_agrees("ssa, W4", final_totals(results)[:, 2])


def binding_agrees(what: str, pairs: Any) -> list[str]:
    """By t = 200 the number of pairs has its stationary law, which follows from detailed balance."""
    number = np.arange(2000)
    logs = np.append(0, np.cumsum(np.log(0.5 * (2000 - number) ** 2 / 32**3 / (0.02 * (number + 1)))))
    weights, number = np.exp(logs - logs.max()), np.arange(2001)
    mean = np.average(number, weights=weights)
    return mean_agrees(f"{what}, pairs", pairs, mean, 0, np.average((number - mean) ** 2, weights=weights) ** 0.5)


def _scattered() -> Iterator[Row]:
    models: dict[str, tuple[dict[str, Any], float, Check]] = {
        "binding": ({}, 4, _binding_faults),
        "minde": ({"t_end": 1}, 4, _minde_faults),
        "angiogenesis": ({"save": "full"}, 4, _angiogenesis_faults),
        "spark": ({}, 8, _spark_faults),
    }
    trials = [per_event(workload(name), **EXACT, **settings) for name, (settings, _, _) in models.items()]
    (dense, _), *timed = interleaved(per_event(bundled("predator_prey"), **EXACT, **W1), *trials, repeats=11)
    for (name, (_, most, check)), (seconds, results) in zip(models.items(), timed, strict=True):
        yield cost(f"An event on `{name}`", seconds, dense, "W1", most, check(results))


def _short_lived() -> Iterator[Row]:
    sizes = (100, 10_000)
    trials = [per_event(workload("intermediate"), **EXACT, t_end=2e4 / n, parameters={"boxes": n}) for n in sizes]
    (small, first), (large, second) = interleaved(*trials, repeats=5)
    faults = []
    for boxes, results in zip(sizes, (first, second), strict=True):
        chance = 1 - np.exp(-0.01 * 2e4 / boxes)
        spread = (5 * boxes * chance * (1 - chance)) ** 0.5
        faults += mean_agrees(
            f"intermediate, {boxes} boxes", final_totals(results)[:, 2], 5 * boxes * chance, 0, spread
        )
    yield cost("An event beside a short-lived species, on 10,000 boxes", large, small, "100", 1.5, faults)


def _networks() -> Iterator[Row]:
    t_end = 0.1
    for boxes, place in ((20, "on 20 boxes"), (0, "in one box")):
        networks = [Network(reactions // 3, reactions) for reactions in (60, 600)]
        models = [hybridrd_spec.compile_model(network.model(boxes)) for network in networks]
        runs = 1 if boxes else 10
        timed = interleaved(*(per_event(model, **EXACT, t_end=t_end, runs=runs) for model in models), repeats=5)
        faults = []
        for network, (_, results) in zip(networks, timed, strict=True):
            expected = max(boxes, 1) * network.counts_at(t_end)
            totals = final_totals(results)
            faults += near(f"a network {place}", totals.mean(axis=0), expected, 6 * (expected / len(totals)) ** 0.5)
        yield cost(f"An event among 600 reactions, {place}", timed[1][0], timed[0][0], "60", 3, faults)


def sparse() -> Iterator[Row]:
    yield from _scattered()
    yield from _short_lived()
    yield from _networks()
