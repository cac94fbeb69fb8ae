"""Timed events. The models have no reactions, so that they share their kernels."""

import pytest

from hybridrd_spec._errors import UsageError

ADD = {"A": "A + 1"}


@pytest.mark.parametrize(
    ("events", "course"),
    [
        ([("TIME >= 2", ADD)], [10, 10, 11, 11, 11]),
        ([("TIME > 2", ADD)], [10, 10, 10, 11, 11]),
        ([("k < 2*TIME", ADD)], [10, 10, 11, 11, 11]),
        ([("TIME == k", ADD)], [10, 10, 10, 11, 11]),
        ([("TIME > 0", ADD)], [10, 11, 11, 11, 11]),
        ([("TIME >= 0", ADD)], [10] * 5),
        ([("TIME >= 0", ADD, {"initialValue": False})], [11] * 5),
        ([("true", {"A": "11"}, {"initialValue": False, "delay": "k"})], [10, 10, 10, 11, 11]),
        ([("TIME < 2", ADD)], [10] * 5),
        ([("(TIME >= 1 && TIME < 2) || TIME >= k", ADD)], [10, 11, 11, 12, 12]),
        ([("TIME >= 1", {"A": "TIME"}, {"delay": "2*TIME"})], [10, 10, 10, 1, 1]),
        ([("TIME >= 1", {"A": "TIME + A"}, {"delay": "2", "early": False})], [10, 10, 10, 13, 13]),
        ([("TIME >= 1 && TIME < 2", {"A": "0"}, {"delay": "2"})], [10, 10, 10, 0, 0]),
        ([("TIME >= 1 && TIME < 2", {"A": "0"}, {"delay": "2", "persistent": False})], [10] * 5),
        ([("TIME >= 1 && TIME < 4", {"A": "0"}, {"delay": "2", "persistent": False})], [10, 10, 10, 0, 0]),
        ([("TIME > 1", {"A": "piecewise(7, TIME > 1, 0)"})], [10, 10, 7, 7, 7]),
        ([("TIME > 0", {"A": "ceil(TIME) + TIME"})], [10, 1, 1, 1, 1]),
        ([("TIME > 1", {"A": "piecewise(7, TIME > 2, 0)"}, {"delay": "1", "early": False})], [10, 10, 10, 7, 7]),
        ([("TIME > 1", ADD, {"delay": "piecewise(2, TIME > 1, 0)"})], [10, 10, 10, 10, 11]),
        ([("TIME > 1", {"A": "2*A"}), ("TIME >= 1", ADD)], [10, 11, 22, 22, 22]),
        ([("TIME >= 1", {"A": "1"}, {"priority": "1"}), ("TIME >= 1", {"A": "2"}, {"priority": "k"})], [10] + [1] * 4),
        ([("TIME >= 1", ADD), ("TIME >= 1", ADD)], [10] + [11] * 4),
        ([("TIME >= 1", {"B": "5"}), ("TIME >= 1", {"A": "B"})], [10] + [0] * 4),
        (
            [
                ("TIME >= 1", {"A": "2*A"}, {"priority": "1", "early": False}),
                ("TIME >= 1", ADD, {"priority": "2", "early": False}),
            ],
            [10] + [22] * 4,
        ),
    ],
)
def test_when_and_in_what_order_events_act(imported, events, course):
    assert list(imported(events=events).course(4)["A"]) == course


def test_a_note_says_that_an_event_which_is_overdue_at_the_start_will_not_follow_its_time(imported):
    found = imported(parameters={"k": -1}, events=[("TIME >= k", ADD, {"initialValue": False})])
    assert "will not follow 'k'" in found.notes
    assert "will not follow" not in imported(events=[("TIME >= k", ADD, {"initialValue": False})]).notes


def test_level_2_never_fires_at_the_start(imported):
    found = imported(level=(2, 3), events=[("TIME >= 0", ADD), ("TIME >= 1", {"A": "TIME"}, {"delay": "1"})])
    assert list(found.course(2)["A"]) == [10, 10, 1]


def test_an_event_sets_a_concentration_at_the_size_before_it(imported):
    species = {"A": {"initialConcentration": 5}, "B": {"initialAmount": 1, "boundaryCondition": True}}
    events = [("TIME >= 1", {"C": "4", "A": "3"}), ("TIME >= 2", {"B": "A"})]
    course = imported(species=species, events=events).course(2)
    assert [list(course[name]) for name in "ABC"] == [[10, 6, 6], [1, 1, 6], [2, 4, 4]]


def test_a_rule_follows_an_event_and_an_initial_assignment_does_not(imported):
    found = imported(
        parameters={"k": 3, "once": None, "always": None},
        starts={"once": "always + k"},
        rules={"always": "2*k"},
        events=[("TIME >= 1", {"k": "5"}), ("TIME >= 2", {"A": "once", "B": "always"})],
    )
    course = found.course(2)
    assert (course["A"][-1], course["B"][-1], list(course["always"])) == (9, 10, [6, 10, 10])


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([("TIME >= 1", ADD, {"delay": "-1"})], "delay is negative"),
        ([("TIME >= 1", {"A": "1"}), ("TIME >= 1", {"A": "2"})], "no priority settles it"),
        ([("TIME >= 1 && TIME < 2", {"A": "0"}, {"delay": "1", "persistent": False})], "not persistent"),
    ],
)
def test_refusals_name_the_cause(imported, events, words):
    with pytest.raises(UsageError, match=words):
        imported(events=events)
