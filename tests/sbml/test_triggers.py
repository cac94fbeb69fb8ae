"""Events whose times only a run can find. Each course is worked out from the SBML specification."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.errors import SimulationError

pytestmark = pytest.mark.usefixtures("uncompiled")

COUNT = {"n": "n + 1"}
LATE = {"early": False}
PULSES = "x - floor(x) > 0.5"  # turns true at 0.5, 1.5 and so on


@pytest.fixture
def course(imported):
    """x runs with the clock, but import cannot know that."""

    def of_n(events, t_end=4, save_every=1):
        found = imported(species={}, parameters={"x": 0, "n": 0, "p": 1}, rates={"x": "1"}, events=events)
        return list(found.course(t_end, save_every)["n"])

    return of_n


def ranked(priority, **options):
    return {"priority": str(priority), **options}


CASES = {
    "each turn": ([(PULSES, COUNT)], [0, 1, 2, 3, 4]),
    "true from the start": ([("x >= 0", COUNT)], [0] * 5),
    "initialValue": ([("x >= 0", COUNT, {"initialValue": False})], [1] * 5),
    "set off at the start": ([("true", {"p": "2"}, {"initialValue": False}), ("p > 1", COUNT)], [1] * 5),
    "its own next time": ([("TIME >= p", {"p": "2*p", **COUNT})], [0, 1, 2, 2, 3]),
    "early values": ([("x > 0.5", {"n": "x"}, {"delay": "2"})], [0, 0, 0, 0.5, 0.5]),
    "late values": ([("x > 0.5", {"n": "x"}, {"delay": "2", **LATE})], [0, 0, 0, 2.5, 2.5]),
    "early values at a listed time": ([("TIME >= 1", {"n": "x"}, {"delay": "2"})], [0, 0, 0, 1, 1]),
    "several wait": ([(PULSES, {"n": "x"}, {"delay": "2.2"})], [0, 0, 0, 0.5, 1.5]),
    "a later firing overtakes": (
        [(f"{PULSES} && x < 2", {"n": "x"}, {"delay": "piecewise(3, x < 1, 1)"})],
        [0, 0, 0, 1.5, 0.5],
    ),
    "the delay is that of the trigger's time": (
        [("TIME >= 1", COUNT, {"delay": "p"}), ("x > 1.5", {"p": "9"})],
        [0, 0, 1, 1, 1],
    ),
    "persistent": ([("x > 0.5 && x < 1.5", COUNT, {"delay": "2"})], [0, 0, 0, 1, 1]),
    "called off": ([("x > 0.5 && x < 1.5", COUNT, {"delay": "2", "persistent": False})], [0] * 5),
    "called off and triggered again": (
        [("(x > 0.2 && x < 1) || x > 1.5", COUNT, {"delay": "2", "persistent": False})],
        [0, 0, 0, 0, 1],
    ),
    "called off by a higher priority": (
        [("x > 1.5 && p > 0", COUNT, ranked(1, persistent=False)), ("x > 1.5", {"p": "0"}, ranked(2))],
        [0] * 5,
    ),
    "the lowest priority has the last word": (
        [("x > 1.5", {"n": "1"}, ranked(1)), ("x > 1.5", {"n": "2"}, ranked(2))],
        [0, 0, 1, 1, 1],
    ),
    "early values are those before any event": (
        [("x > 1.5", {"n": "p"}, ranked(1)), ("x > 1.5", {"p": "7"}, ranked(2))],
        [0, 0, 1, 1, 1],
    ),
    "late values see the events before": (
        [("x > 1.5", {"n": "p"}, ranked(1, **LATE)), ("x > 1.5", {"p": "7"}, ranked(2))],
        [0, 0, 7, 7, 7],
    ),
    "priorities that change": (
        [(PULSES, {"n": "1"}, ranked("x")), (PULSES, {"n": "2"}, ranked(2))],
        [0, 1, 1, 2, 2],
    ),
    "priorities are worked out anew after each event": (
        [
            ("x > 1.5", {"p": "9"}, ranked(5)),
            ("x > 1.5", {"n": "10*n + 1"}, ranked(3, **LATE)),
            ("x > 1.5", {"n": "10*n + 2"}, ranked("p", **LATE)),
        ],
        [0, 0, 21, 21, 21],
    ),
    "what an event sets off may jump the queue": (
        [
            ("x > 1.5", {"p": "9"}, ranked(3)),
            ("x > 1.5", {"n": "10*n + 1"}, ranked(1, **LATE)),
            ("p > 5", {"n": "10*n + 2"}, ranked(2, **LATE)),
        ],
        [0, 0, 21, 21, 21],
    ),
    "two turns while it waits": (
        [
            *(("x > 1.5", {"p": value}, ranked(rank)) for value, rank in (("9", 4), ("0", 3), ("9", 2))),
            ("p > 5", COUNT, ranked(1, **LATE)),
        ],
        [0, 0, 2, 2, 2],
    ),
    "just after a time, with and without the state": (
        [("TIME > 1 && x > 0", {"n": "1"}, ranked(1)), ("TIME > 1", {"n": "2"}, ranked(2))],
        [0, 0, 1, 1, 1],
    ),
    "an instant and the state": ([("TIME == 2 && x > 1", COUNT), ("TIME == 1 && x > 3", {"n": "9"})], [0, 0, 1, 1, 1]),
    "a period": ([("rem(TIME, 1.5) == 0", COUNT)], [0, 0, 1, 2, 2]),
    "a period from the start": ([("rem(TIME, 2) <= 0", COUNT, {"initialValue": False})], [1, 1, 2, 2, 3]),
    "a period with a phase": ([("rem(TIME + 1, 2) == 0.5 && TIME >= 2", COUNT)], [0, 0, 0, 0, 1]),
    "false for an instant": ([("rem(TIME, 1.5) > 0 && x > 1", COUNT)], [0, 0, 2, 3, 3]),
    "a sine": ([("sin(pi*TIME) > 0.5", COUNT)], [0, 1, 1, 2, 2]),
    "a narrow window": ([("x > 2.5 && x < 2.50001", COUNT)], [0, 0, 0, 1, 1]),
}


@pytest.mark.parametrize("case", CASES)
def test_course(course, case):
    events, expected = CASES[case]
    assert course(events) == approx(expected, abs=1e-8)


def test_a_trigger_reads_a_concentration_and_sets_a_parameter_from_a_species(imported):
    found = imported(
        unit="mole",
        species={"A": {"initialConcentration": 5}},
        parameters={"when": 0, "level": 0},
        reactions=[("A -> ", "C*A")],
        events=[("A < 1", {"when": "TIME", "level": "A"})],
    )
    course = found.course(2)
    assert (course["when"][-1], course["level"][-1]) == approx((math.log(5), 1), rel=1e-7)


def test_a_delayed_concentration_becomes_an_amount_by_the_size_when_it_acts(imported):
    events = [("TIME >= 1", {"A": "2*A"}, {"delay": "2"}), ("TIME >= 2", {"C": "8"})]
    assert list(imported(species={"A": {"initialConcentration": 5}}, events=events).course(3)["A"]) == [10, 10, 10, 80]


@pytest.mark.slow
def test_a_delayed_trigger_on_a_count_is_exact_under_ssa(imported):
    """Arrivals stop one unit of time after the first, so there are 1 + Poisson(3) in all."""
    found = imported(reactions=[("-> B", "k")], events=[("B >= 1", {"k": "0"}, {"delay": "1"})])
    runs = 150
    totals = found.module.simulate(times=[20], method="ssa", runs=runs, seed=1, workers=1, progress=False)["B"][:, -1]
    low, high = stats.poisson.interval(1 - 1e-4, 3 * runs)
    assert totals.min() >= 1 and low <= np.sum(totals - 1) <= high


@pytest.mark.parametrize(
    ("events", "name"),
    [
        ([("sin(20*TIME) > 0", COUNT, {"delay": "9"})], "E1_too_many_waiting"),
        ([("x > 1", COUNT, {"delay": "p - 2*x"})], "E1_negative_delay"),
        ([("x > 1", {"n": "1"}, ranked("p")), ("x > 1", {"n": "2"}, ranked(1)), ("x > 9", {"p": "2"})], "E._tied"),
    ],
)
def test_a_run_that_cannot_follow_sbml_ends_with_an_error(course, events, name):
    with pytest.raises(SimulationError, match=name):
        course(events)


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([("x == 1", COUNT)], "'E1': its trigger tests 'x' for equality"),
        ([("sin(TIME) == 0", COUNT)], "tests the time for equality"),
        ([("rem(TIME, 2) == 0 && rem(TIME, 3) != 0", COUNT)], "also follows the time between those instants"),
        ([("x > 1", {"n": "1"}), ("x > 1", {"n": "2"})], "'E1' and 'E2', and no priority settles it"),
        ([("x > 1", {"n": "1"}, ranked("x")), ("x > 1", {"n": "2"}, ranked("x"))], "no priority settles it"),
    ],
)
def test_refusals_name_the_cause(course, events, words):
    with pytest.raises(UsageError, match=words):
        course(events)


def test_a_count_may_be_tested_for_equality_with_a_note(imported):
    found = imported(reactions=[("A -> B", "k*A")], events=[("A == 5", {"k": "0"})])
    assert "the mean field passes unseen" in found.notes
    assert found.module.simulate(times=[20], method="ssa", seed=1, progress=False)["A"][0, -1] == 5


def test_a_concentration_that_is_set_together_with_what_its_compartment_follows_is_refused(imported):
    with pytest.raises(UsageError, match="concentration of 'A' together with 'k'"):
        imported(species={"A": {"initialAmount": 1}}, rules={"C": "2*k"}, events=[("TIME > 1", {"k": "1", "A": "1"})])
