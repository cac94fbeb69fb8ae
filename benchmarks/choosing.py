"""The table of docs/choosing.md: one question for each model, with the answer and the cost of every method."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from report import duration, machine
from workloads import bundled

METHODS: dict[str, dict[str, Any]] = {
    "`ssa`": {"method": "ssa"},
    "`leap`": {"method": "leap"},
    "`hybrid` with noise": {"method": "hybrid", "noise": True},
    "`hybrid`": {"method": "hybrid"},
    "`pde`": {"method": "pde"},
}
NO_ERROR = 1e-6  # of an answer; runs that differ by less are the same run
Estimate = tuple[float, float]  # a value and its standard error


@dataclass(frozen=True)
class Case:
    model: str
    question: str
    settings: dict[str, Any]
    answer: Callable[[Any], Estimate]


def mean_of(values: np.ndarray) -> Estimate:
    return values.mean(), values.std(ddof=1) / math.sqrt(len(values))


def colony_size(result: Any) -> Estimate:
    return mean_of(result.final_totals[:, 0] / result.parameters["Omega"])


def fade_out(result: Any) -> Estimate:
    return mean_of(result.final_totals[:, result.species.index("I")] == 0)


def spread_of_total(result: Any) -> Estimate:
    spread = result.final_totals[:, 0].std(ddof=1)
    return spread, spread / math.sqrt(2 * (len(result.final_totals) - 1))


def strength_of_cap(result: Any) -> Estimate:
    """0 if the ring is empty or evenly filled, and 1 if all its molecules are in one box."""
    counts = result["M"][:, -1]
    directions = np.exp(2j * np.pi * np.arange(counts.shape[1]) / counts.shape[1])
    return mean_of(abs(counts @ directions) / np.maximum(counts.sum(axis=1), 1))


CASES = (
    Case("colony", "size at Ω = 1000, in full boxes", {"runs": 16, "parameters": {"Omega": 1000}}, colony_size),
    Case("epidemic", "chance that it fades out", {"runs": 400}, fade_out),
    Case("morphogen", "spread of the total between runs", {"runs": 400}, spread_of_total),
    Case("polarity", "strength of the cap, from 0 to 1", {"runs": 100, "save": "full"}, strength_of_cap),
)


def written(value: float, error: float) -> str:
    if error <= NO_ERROR * max(abs(value), 1.0):
        return f"{round(value, 2):.4g}"
    decimals = max(0, -math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def measure(case: Case, method: dict[str, Any]) -> tuple[str, str]:
    """The answer, and the processor time of one run."""
    simulate = bundled(case.model).simulate
    settings = {"save": "totals", "save_every": 1e9, "workers": 1, "progress": False} | case.settings | method
    simulate(**settings | {"runs": 1, "seed": 0})
    if method["method"] == "pde":
        settings["runs"] = 2  # they are alike
    started = time.process_time()
    result = simulate(seed=1, **settings)
    return written(*case.answer(result)), duration((time.process_time() - started) / settings["runs"])


def main() -> None:
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    print("| Model and question | " + " | ".join(METHODS) + " |\n" + "| --- " * (len(METHODS) + 1) + "|")
    for case in CASES:
        answers, times = zip(*(measure(case, method) for method in METHODS.values()), strict=True)
        print(f"| `{case.model}`: {case.question} | " + " | ".join(answers) + " |")
        print("| Time for a run | " + " | ".join(times) + " |")
    print(f"\n{machine([])}")


if __name__ == "__main__":
    main()
