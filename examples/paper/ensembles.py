"""Seeded ensembles of the bundled models, and estimates with their standard errors."""

import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import hybridrd_spec

MODELS = Path(__file__).resolve().parents[2] / "models"

# A threshold names the method too.
EXACT, MEAN_FIELD, LEAP = math.inf, 0, -1


def label(threshold: float) -> str:
    return {EXACT: "exact", MEAN_FIELD: "mean field", LEAP: "leap"}.get(threshold, f"Θ = {threshold:g}")


@dataclass(frozen=True)
class Plan:
    runs: int
    seed: int
    quick: bool

    def simulate(self, model: str, threshold: float, *, batch: int = 0, **settings: Any) -> Any:
        """Each model, threshold, set of parameters and batch has its own seed, so their errors are independent."""
        values = sorted((name, float(value)) for name, value in settings.get("parameters", {}).items())
        seed = zlib.crc32(repr((self.seed, model, float(threshold), values, batch)).encode())
        defaults: dict[str, Any] = {"runs": self.runs, "save": "totals", "seed": seed}
        if threshold == EXACT:
            defaults |= {"method": "ssa"}
        elif threshold == LEAP:
            defaults |= {"method": "leap"}
        elif threshold == MEAN_FIELD:
            defaults |= {"method": "pde", "runs": 1}
        else:
            # The paper's method keeps its mean field, whether that pays or not.
            defaults |= {"method": "hybrid", "threshold": threshold, "exact_if_cheaper": False}
        return hybridrd_spec.compile_model(MODELS / f"{model}.yaml").simulate(**defaults | settings)


class Estimate(NamedTuple):
    value: float
    error: float = 0.0  # one standard error; 0 for what is not random

    def text(self, decimals: int) -> str:
        return f"{self.value:.{decimals}f}" + (f" ± {self.error:.{decimals}f}" if self.error else "")

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, math.hypot(self.error, other.error))

    def over(self, other: "Estimate") -> "Estimate":
        ratio = self.value / other.value
        return Estimate(ratio, ratio * math.hypot(self.error / self.value, other.error / other.value))


def mean(samples: np.ndarray) -> Estimate:
    error = samples.std(ddof=1) / math.sqrt(len(samples)) if len(samples) > 1 else 0.0
    return Estimate(float(samples.mean()), float(error))
