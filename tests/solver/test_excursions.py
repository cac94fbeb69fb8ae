"""A fast reaction that chance switches on for a moment is not missed, although noise and hops come in steps."""

import numpy as np
import pytest
from oracles import assert_mean
from scipy.linalg import expm

from hybridrd_spec import compile_model

pytestmark = pytest.mark.slow

T_END, KILLING, STEP_ERROR = 8, 100, 0.015
METHODS = {"noise": {"noise": True}, "leap": {"method": "leap"}}
SETTINGS = {"times": [T_END], "seed": 1, "exact_if_cheaper": False, "save": "totals"}


def survival(counts, gains, losses, hazards, start=400, burst=1):
    """By the master equation."""
    generator = np.diag(gains[:-burst], burst) + np.diag(losses[1:], -1)
    generator -= np.diag(generator.sum(axis=1) + hazards)
    return expm(T_END * generator).sum(axis=1)[counts == start].item()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("law", "hazard"),
    [("(X > 440.5)", lambda x: x > 440.5), ("1/(1 + exp((450 - X)/3))", lambda x: 1 / (1 + np.exp((450 - x) / 3)))],
    ids=["switch", "sigmoid"],
)
def test_a_cell_is_killed_when_births_and_deaths_take_a_signal_high(law, hazard, method):
    reactions = [{"equation": "0 <-> X", "rate": [400, 1]}, {"equation": "G -> 0", "propensity": f"{KILLING}*G*{law}"}]
    sim = compile_model({"species": {"X": {"initial": 400}, "G": {"initial": 1}}, "reactions": reactions})
    counts = np.arange(280.0, 520.0)
    expected = survival(counts, np.full_like(counts, 400), counts, KILLING * hazard(counts))
    assert_mean(sim.simulate(runs=8000, **SETTINGS, **METHODS[method]).final_totals[:, 1], expected, bias=STEP_ERROR)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cells", [1, 10_000])
def test_cells_are_killed_when_hops_take_a_signal_high(cells, method):
    sim = compile_model(
        {
            "domain": {"shape": [2]},
            "species": {"X": {"diffusion": 0.5, "initial": 400}, "G": {}},
            "reactions": [{"equation": "G -> 0", "propensity": f"{KILLING}*G*(X > 428.5)"}],
        }
    )
    counts = np.arange(310.0, 490.0)
    expected = survival(counts, 0.5 * (800 - counts), 0.5 * counts, KILLING * (counts > 428.5))
    result = sim.simulate(runs=4000, initial={"G": [cells, 0]}, **SETTINGS, **METHODS[method])
    assert_mean(result.final_totals[:, 1] / cells, expected, bias=STEP_ERROR)


@pytest.mark.parametrize("method", METHODS)
def test_a_signal_that_is_made_in_bursts(method):
    reactions = [
        {"equation": "0 -> 10 X", "rate": 200},
        {"equation": "X -> 0", "rate": 1},
        {"equation": "G -> 0", "propensity": f"{KILLING}*G*(X > 2210.5)"},
    ]
    sim = compile_model({"species": {"X": {"initial": 2000}, "G": {"initial": 1}}, "reactions": reactions})
    counts = np.arange(1450.0, 2400.0)
    hazards = KILLING * (counts > 2210.5)
    expected = survival(counts, np.full_like(counts, 200), counts, hazards, start=2000, burst=10)
    if method == "noise":
        # Normal noise has the drift and the variance of the bursts but not their skew, which is worth 5 % here.
        drift, variance = 200 * 10 - counts, 200 * 10**2 + counts
        expected = survival(counts, (variance + drift) / 2, (variance - drift) / 2, hazards, start=2000)
    assert_mean(sim.simulate(runs=8000, **SETTINGS, **METHODS[method]).final_totals[:, 1], expected, bias=STEP_ERROR)
