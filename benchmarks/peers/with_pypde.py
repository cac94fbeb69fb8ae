"""W3 in py-pde: Euler steps of 0.1 by a compiled stepper, on one core."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np
import pde

pde.config["backend.numba.multithreading"] = "never"


@cache
def warm_stepper(side: int) -> tuple[pde.ScalarField, Callable]:
    state = pde.ScalarField(pde.UnitGrid([side, side]))
    equation = pde.PDE({"n": "laplace(n) + n * (1 - 0.01 * n)"}, bc={"derivative": 0})
    stepper = pde.EulerSolver(equation, backend="numba").make_stepper(state, dt=0.1)
    stepper(state, 0.0, 0.2)
    return state, stepper


def run(start: str, end: str, t_end: float) -> dict:
    """From the counts in the file `start` to those in the file `end`."""
    counts = np.load(start)
    state, stepper = warm_stepper(len(counts))
    state.data[:] = counts
    started = time.process_time()
    stepper(state, 0.0, t_end)
    seconds = time.process_time() - started
    np.save(end, state.data)
    return {"seconds": seconds}
