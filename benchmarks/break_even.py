"""Models in which the mean field saves little or nothing, and ones that a scarce catalyst drives."""

from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
from answers import final_totals, near
from networks import Network
from report import Row, cost, duration
from timing import interleaved, trial
from workloads import WORKLOADS, bundled, description, workload

import hybridrd_spec

MOST_COST = 1.25
SPLITTING = 0.015  # by which a hybrid mean may be off


def _against_exact(what: str, model: ModuleType, runs: int, **settings: Any) -> Row:
    settings = {"runs": runs, "save_every": None} | settings
    (ours, hybrid), (exact, reference) = interleaved(
        trial(model, method="hybrid", **settings), trial(model, method="ssa", **settings), repeats=9
    )
    found, expected = final_totals(hybrid), final_totals(reference)
    error = np.sqrt((found.var(axis=0, ddof=1) + expected.var(axis=0, ddof=1)) / len(found))
    allowed = 4.5 * error + SPLITTING * expected.mean(axis=0)
    faults = near(f"hybrid, {what}", found.mean(axis=0), expected.mean(axis=0), allowed)
    return cost(f"`hybrid`, {what}", ours / runs, exact / runs, "`ssa`", MOST_COST, faults)


def _unlike_models() -> Iterator[Row]:
    yield _against_exact("`epidemic`", bundled("epidemic"), 40)
    yield _against_exact("Fisher front, Ω = Θ = 25", bundled("fisher"), 12, parameters={"Omega": 25}, threshold=25)
    yield _against_exact("W4", workload("binding"), 1)
    network = hybridrd_spec.compile_model(Network(20, 60).model(20))
    yield _against_exact("60 reactions at the threshold", network, 1, threshold=2000, t_end=0.1)


def break_even() -> Iterator[Row]:
    one_box = description("exchange", WORKLOADS)
    del one_box["domain"]
    bursts = {"base": 0, "thP": 0, "c1": 0.01}
    yield _against_exact("`burst` from nothing, Θ = 0", workload("burst"), 200, parameters=bursts)
    yield _against_exact("`gene`, 10 proteins, Θ = 0", workload("gene"), 1500, parameters={"k": 10, "th": 0})
    yield _against_exact("`gene`, 60 proteins", workload("gene"), 300, parameters={"k": 60})
    yield _against_exact("`enzyme`, 30 per box", workload("enzyme"), 150, parameters={"E0": 30, "kon": 0.3})
    yield _against_exact("`enzyme`, 100 per box", workload("enzyme"), 150)
    yield _against_exact("`exchange` in one box", hybridrd_spec.compile_model(one_box), 20, t_end=1e4)
    yield _against_exact("`exchange` in 20 boxes", workload("exchange"), 12)
    yield _against_exact("`spark`", workload("spark"), 1)
    yield _against_exact("`minde` to t = 3", workload("minde"), 1, t_end=3)
    yield from _unlike_models()


def catalysts() -> Iterator[Row]:
    """In both, the product's decay balances its making."""
    for name, per_cell in (("secrete", 1e9), ("acid", 8e9 / 70)):
        model = workload(name)
        (ours, results), (smooth, _) = interleaved(trial(model), trial(model, method="pde"), repeats=5)
        cells, made = final_totals(results).T[-2:]
        faults = near(f"{name}, made by each cell", made / cells, per_cell, 0.01 * per_cell)
        yield Row(f"`hybrid`, `{name}`", duration(ours), f"{duration(smooth)} (`pde`)", "", "≤ 5 s", ours <= 5, faults)
