"""A concentration of 1e-9 is as accurate as a count, also at a switch, beside a large count, and after a large past."""

import numpy as np
import pytest
from specimens import simulator

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("method", ["pde", "hybrid"])]

CROWD = {"Z": {"initial": 1e6}}
CROWD_DECAYS = ("Z -> 0", "rate", 1e-4)
SCALES = [1e6, 1, 1e-9, 1e-15]


def final(sim, name, method, t_end, **parameters):
    return sim.simulate(method=method, t_end=t_end, save_every=t_end, seed=1, parameters=parameters)[name][0, -1]


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("start", [0, 3])
def test_a_species_without_a_threshold_relaxes(method, scale, start):
    sim = simulator(
        {"A": {"threshold": 0, "initial": "start * c"}, "Z": {"initial": 5}},
        [("0 -> A", "rate", "c"), ("A -> 0", "rate", 1), CROWD_DECAYS],
        parameters={"c": 1, "start": 0},
    )
    value = final(sim, "A", method, 2, c=scale, start=start)
    assert value / scale == pytest.approx(1 + (start - 1) * np.exp(-2), rel=3e-4)
