"""Events are proposed from a bound on each rate. No bound may rule out a value that the formula takes."""

import numpy as np
import pytest
from oracles import assert_mean
from specimens import METHODS, domain, simulator

pytestmark = pytest.mark.slow

# Each comes to 1, but to a little less if a division is done as a product with the reciprocal.
QUOTIENTS = ["(N / K >= 1)", "floor(N / K)", "floor((N + M) / 98)", "(N / M == 1)"]
STOP = "N / K >= 1 and t >= 3 and t < 3.5"


def made(laws, shape, choice):
    """Only one law is on, since the room in another's bound would hide the fault."""
    sim = simulator(
        {"P": {}, "N": {"initial": 49}, "M": {"initial": 49}},
        [("0 -> P", "propensity", f"(choice == {number}) * {law}") for number, law in enumerate(laws)],
        parameters={"choice": 0, "K": 49},
        **({"domain": domain(shape)} if shape else {}),
    )
    result = sim.simulate(method="ssa", t_end=10, save_every=10, runs=2000, seed=1, parameters={"choice": choice})
    return result.final_totals[:, :1] / np.prod(shape)


@pytest.mark.parametrize("shape", [(), (2,)])
@pytest.mark.parametrize("choice", range(len(QUOTIENTS)), ids=QUOTIENTS)
def test_a_quotient_that_is_just_whole(shape, choice):
    """A law that reads a total is bounded by the general kernels, in which a count is a range too."""
    laws = [f"{quotient} * t * (total(M) > 0)" for quotient in QUOTIENTS]
    assert_mean(made(laws, shape, choice), [50])


@pytest.mark.parametrize("method", METHODS)
def test_a_stop_in_a_window_of_time_that_needs_such_a_quotient(method):
    sim = simulator({"N": {"initial": 49}}, parameters={"K": 49}, simulation={"stop_when": STOP})
    assert sim.simulate(method=method, t_end=10, save_every=10, seed=1).t_stop[0] == pytest.approx(3)


@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_square_wave_that_is_written_as_a_power(shape):
    assert_mean(made(["3 * (1 + (-1)^floor(t))"], shape, 0), [30])
