"""The mean field where diffusion is far faster than anything else."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import cache
from types import ModuleType

import numpy as np
import yaml
from answers import final_totals, mean_agrees, near
from report import Row, cost, figure, speed_up
from scipy import sparse
from scipy.integrate import odeint
from scipy.linalg import eigh
from timing import Timed, interleaved, trial
from workloads import WORKLOADS, workload

import hybridrd_spec

LSODA_TOLERANCE = 1e-7


def _feeding_by_lsoda(boxes: int, tolerance: float) -> np.ndarray:
    """The counts at the end, by species. The two alternate in the state, which makes its Jacobian banded."""
    h = 100 / boxes
    hop_rates, start = np.array([1, 100]) / h**2, np.full((boxes, 2), 1000 * h)
    start[boxes // 10 :, 0] = 0

    def slopes(state: np.ndarray, _: float) -> np.ndarray:
        counts = state.reshape(boxes, 2)
        flux, change = hop_rates * (counts[1:] - counts[:-1]), np.empty((boxes, 2))
        change[:, 1] = -1e-3 / h * counts[:, 0] * counts[:, 1]
        change[:, 0] = -change[:, 1] - 0.1 * counts[:, 0]
        change[:-1] += flux
        change[1:] -= flux
        return change.ravel()

    end = odeint(slopes, start.ravel(), [0, 20], rtol=tolerance, atol=tolerance * h, ml=2, mu=2, mxstep=10**6)[-1]
    return end.reshape(boxes, 2).T


def _one_axis() -> Iterator[Row]:
    def theirs(_: int) -> Timed:
        started = time.process_time()
        counts = _feeding_by_lsoda(1600, LSODA_TOLERANCE)
        return time.process_time() - started, counts

    (ours, results), (other, fields) = interleaved(trial(workload("feeding"), save="full"), theirs, repeats=7)
    exact = _feeding_by_lsoda(1600, 1e-12)
    our_error, their_error = (np.abs(own - exact).max() / exact.max() for own in (results[0].counts[0, -1], fields[0]))
    faults = near("pde, W5, largest error against LSODA's", our_error, 0, their_error)
    what = f"`pde`, W5, with an error of {our_error:.0e} against {their_error:.0e}"
    yield speed_up(what, ours, other, "SciPy's banded LSODA", 1, faults)


@cache
def _feeding_in_a_plane() -> ModuleType:
    model = yaml.safe_load((WORKLOADS / "feeding.yaml").read_text(encoding="utf-8"))
    model["domain"]["shape"] *= 2
    return hybridrd_spec.compile_model(model)


def _two_axes() -> Iterator[Row]:
    sizes = (100, 200)
    trials = [trial(_feeding_in_a_plane(), parameters={"boxes": boxes}) for boxes in sizes]
    (coarse, first), (fine, second) = interleaved(*trials, repeats=3)
    faults = []
    for boxes, results in zip(sizes, (first, second), strict=True):
        exact = 100 * _feeding_by_lsoda(boxes, 1e-10).sum(axis=1)  # nothing depends on y
        faults += near(f"pde, W5 on {boxes}², totals", final_totals(results)[0], exact, 1e-4 * exact)
    yield cost("`pde`, W5 on 200² boxes", fine, coarse, "100²", 10, faults)


def _nutrient_left(diffusion: float) -> float:
    line = sparse.diags([1.0, 1.0], [-1, 1], shape=(32, 32)) - sparse.diags([1.0, *[2.0] * 30, 1.0])
    is_central = np.abs(np.arange(32) + 0.5 - 16) < 3
    rates, modes = eigh(
        diffusion * sparse.kronsum(line, line).toarray() - np.diag(0.4 * np.outer(is_central, is_central).ravel())
    )
    return 10_000 * np.exp(5 * rates) @ modes.sum(axis=0) ** 2


def _beside_cells() -> Iterator[Row]:
    speeds = (1e3, 1e5)
    timed = interleaved(*(trial(workload("nutrient"), parameters={"D": speed}) for speed in speeds), repeats=3)
    faults = []
    for speed, (_, results) in zip(speeds, timed, strict=True):
        left = _nutrient_left(speed)
        eaten = 10_000 * 32**2 - left
        faults += mean_agrees(
            f"hybrid, nutrient at D = {speed:g}", final_totals(results)[:, 1], left, 1e-3 * eaten, eaten**0.5
        )
    yield cost(
        "`hybrid`, cells in a nutrient that diffuses 100 times as fast",
        timed[1][0],
        timed[0][0],
        "as it was",
        10,
        faults,
    )


def _added_memory() -> Iterator[Row]:
    """The peak of a run that turns stiff, over that of one that ends too soon for it."""
    cases = (("one axis", workload("feeding"), 20_000, 1, 0.05), ("two axes", _feeding_in_a_plane(), 200, 2, 2))
    for name, model, boxes, axes, t_end in cases:
        peaks = []
        for duration in (t_end, 1e-9, t_end):
            tracemalloc.start()
            trial(model, t_end=duration, parameters={"boxes": boxes})(1)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        added = max(peaks[2] - peaks[1], 0) / (2 * boxes**axes)
        yield Row(f"What stiff steps add for each box and species, W5 on {name}", f"{figure(round(added))} bytes")


def stiff() -> Iterator[Row]:
    yield from _one_axis()
    yield from _two_axes()
    yield from _beside_cells()
    yield from _added_memory()
