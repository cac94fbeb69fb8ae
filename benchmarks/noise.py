"""The hybrid method with noise against `ssa`: its speed, and on request its accuracy."""

from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import numpy as np
from answers import mean_agrees, near
from report import Row, speed_up
from timing import interleaved, trial
from workloads import bundled, workload

NOISY, EXACT = {"noise": True}, {"method": "ssa"}
PATTERN_FROM = 20  # the sample of the Brusselator
# From stand-alone Gillespie simulators: mean, its standard error, and the spread between runs.
HIGH_SHARE = (0.678, 0.006, 0.25)
PATTERN = (5.46, 0.05, 0.41)
POLARISED = 0.3  # the first Fourier mode of A, as a share of its total; noise alone gives 0.03, and a cap 0.46


def _high_share(result: Any) -> np.ndarray:
    return result["high"][:, -1] / 10


def _pattern(result: Any, species: str = "U") -> np.ndarray:
    counts = result[species][:, PATTERN_FROM:]
    return (counts.var(axis=2) / counts.mean(axis=2)).mean(axis=1)


def _polarised(result: Any) -> np.ndarray:
    counts = result["A"][:, -1]
    return np.abs(np.fft.fft(counts)[:, 1]) > POLARISED * counts.sum(axis=1)


def noise() -> Iterator[Row]:
    for name, runs, least, measure, known in (
        ("brusselator", 1, 15, _pattern, PATTERN),
        ("schlogl", 8, None, _high_share, HIGH_SHARE),
    ):
        shared = {"save": "full", "save_every": None}
        (ours, results), (exact, _) = interleaved(
            trial(workload(name), runs=10 * runs, **NOISY, **shared),
            trial(workload(name), runs=runs, **EXACT, **shared),
            repeats=7,
        )
        faults = mean_agrees(f"noise, {name}", np.concatenate([measure(result) for result in results]), *known)
        yield speed_up(f"`hybrid` with noise, `{name}`", ours / runs / 10, exact / runs, "`ssa`", least, faults)


def _side_by_side(
    model: ModuleType, runs: tuple[int, int], measures: dict[str, Callable[[Any], np.ndarray]], **settings: Any
) -> Iterator[Row]:
    """The reference is `ssa`, and a last figure says what the hybrid method gives without noise."""
    methods = ((NOISY, runs[0]), (EXACT, runs[1]), ({}, 20))
    results = [model.simulate(runs=count, seed=1, progress=False, **own, **settings) for own, count in methods]
    for what, measure in measures.items():
        noisy, exact, plain = (np.asarray(measure(result), float) for result in results)
        errors = [sample.std(ddof=1) / np.sqrt(len(sample)) for sample in (noisy, exact)]
        faults = near(what, noisy.mean(), exact.mean(), 4 * np.hypot(*errors))
        cells = [f"{sample.mean():.3f} ± {error:.3f}" for sample, error in zip((noisy, exact), errors, strict=True)]
        yield Row(what, cells[0], f"{cells[1]} (`ssa`)", f"{plain.mean():.3f} without noise", faults=faults)


def _gradient() -> Iterator[Row]:
    means = 5.0 * np.arange(19, 0, -1)
    noisy, plain = (
        workload("gradient").simulate(runs=3000, seed=1, progress=False, noise=noise, exact_if_cheaper=False)["A"]
        for noise in (True, False)
    )
    for what, pick, expected in (
        ("each box", lambda own: own, means),
        ("the total", lambda own: own.sum(2), means.sum()),
    ):
        ours, without = (pick(own[:, 3:, 1:]).var(axis=0, ddof=1).mean(axis=0) / expected for own in (noisy, plain))
        spans = [f"{own.min():.3f}" + f" to {own.max():.3f}" * (own.size > 1) for own in (ours, without)]
        faults = near(f"gradient, variance of {what}", ours, 1, 0.1)
        yield Row(f"`gradient`: variance/mean of {what}", spans[0], "1", f"{spans[1]} without noise", faults=faults)


def noise_accuracy() -> Iterator[Row]:
    yield from _side_by_side(workload("schlogl"), (4000, 2000), {"`schlogl`: share of high boxes": _high_share})
    patterns = {f"`brusselator`: variance/mean of {name}": lambda own, name=name: _pattern(own, name) for name in "UV"}
    yield from _side_by_side(workload("brusselator"), (400, 100), patterns)
    yield from _gradient()
    settings = {"parameters": {"cue": 0, "amount": 2.3}, "t_end": 33, "save_every": 33}
    yield from _side_by_side(bundled("polarisation"), (400, 100), {"`polarisation`: share": _polarised}, **settings)
