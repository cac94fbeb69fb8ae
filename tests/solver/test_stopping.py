"""A run stops at the very time at which `stop_when` turns true."""

import numpy as np
import pytest
from oracles import assert_mean
from specimens import METHODS, domain, simulator


def stopping(shape=()):
    return simulator(
        {"N": {"diffusion": 1} if shape else {}},
        [("0 -> N", "rate", "supply"), ("N -> 0", "rate", "death"), ("N -> 2 N", "rate", "birth")],
        parameters={"supply": 0, "death": 0, "birth": 0, "top": 1e30, "from": 1e30, "slope": 0},
        simulation={"stop_when": "total(N) >= top - slope*t or (t > from and t < from + 1e-3)"},
        **({"domain": domain(shape)} if shape else {}),
    )


@pytest.mark.parametrize("method", ["hybrid", "ssa"])
@pytest.mark.parametrize("boxes", [1, 5])
def test_a_first_passage_by_single_events(method, boxes):
    sim, values = stopping((boxes,) * (boxes > 1)), {"supply": 10 / boxes, "death": 1, "top": 18}
    result = sim.simulate(method=method, t_end=1e4, runs=1000, seed=1, parameters=values, initial={"N": 10 / boxes})
    climbs = [0.1]  # the mean time from n to n + 1
    for n in range(1, 18):
        climbs.append((1 + n * climbs[-1]) / 10)
    assert (result.final_totals == 18).all()
    assert_mean(result.t_stop[:, None], [sum(climbs[10:])])


@pytest.mark.parametrize("method", ["hybrid", "pde"])
@pytest.mark.parametrize("boxes", [1, 5])
@pytest.mark.parametrize("save_every", [1, 3000])
def test_a_crossing_of_the_mean_field_is_located(method, boxes, save_every):
    sim, values = stopping((boxes,) * (boxes > 1)), {"birth": 0.01, "top": 1200}
    result = sim.simulate(
        method=method, t_end=3000, save_every=save_every, parameters=values, initial={"N": 1000 / boxes}
    )
    assert result.t_stop[0] == pytest.approx(100 * np.log(1.2), rel=1e-3)
    assert result.final_totals[0, 0] == pytest.approx(1200, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("boxes", [1, 5])
@pytest.mark.parametrize(("values", "expected"), [({"from": 3.3}, 3.3), ({"top": 30, "slope": 4}, 5)])
def test_the_clock_alone_stops_a_run_between_events(method, boxes, values, expected):
    sim = stopping((boxes,) * (boxes > 1))
    result = sim.simulate(
        method=method, t_end=100, save_every=100, seed=1, parameters=values, initial={"N": 10 / boxes}
    )
    assert result.t_stop[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", ["hybrid", "ssa"])
def test_an_event_brings_the_crossing_forward(method):
    """After the first arrival at time s, the condition holds from max(s, 1) on. Without one, it does from 2 on."""
    values = {"supply": 0.5, "top": 2, "slope": 1}
    result = stopping().simulate(method=method, t_end=9, save_every=9, runs=2000, seed=1, parameters=values)
    np.testing.assert_array_less(2 - 1e-9, result.final_totals[:, 0] + result.t_stop)
    assert_mean(np.isclose(result.t_stop, 1)[:, None], [0.5 * np.exp(-0.5)])
