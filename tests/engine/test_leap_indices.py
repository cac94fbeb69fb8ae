"""Leaps as plain Python, which checks every index, on lattices of awkward sizes."""

import numpy as np
import pytest
from specimens import domain, simulator

pytestmark = pytest.mark.usefixtures("no_jit")


@pytest.mark.parametrize(
    ("shape", "sides"),
    [
        ((), None),
        ((1,), None),
        ((2,), ["periodic"] * 2),
        ((64,), None),
        ((65,), ["periodic"] * 2),
        ((5,), [{"fixed": 30}, "absorbing"]),
        ((1, 5), ["reflecting"] * 2 + ["periodic"] * 2),
        ((2, 1, 3), None),
    ],
)
def test_particles_stay_whole_and_on_the_lattice(shape, sides):
    moves = {"diffusion": 4} if shape else {}
    sim = simulator(
        {"A": moves, "B": moves},
        [("A -> B", "rate", 0.1), ("B -> A", "propensity", "B/(20 + t)")],
        **({"domain": domain(shape, sides=sides)} if shape else {}),
    )
    start = np.resize([2000, 0, 3, 20, 1, 0, 7], shape)
    result = sim.simulate(method="leap", times=[0.5], seed=1, initial={"A": start, "B": 2}, progress=False)
    assert (result.counts >= 0).all() and (result.counts % 1 == 0).all()
    if not sides or "absorbing" not in sides:
        assert result.counts.sum() == start.sum() + 2 * start.size
