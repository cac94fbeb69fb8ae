"""What a run says of itself: that noise is missing, and what makes it slow."""

import numpy as np
import pytest
from specimens import Linear, simulator

from hybridrd_spec import run_study, sweep
from hybridrd_spec.engine.runs import bottleneck

DECAY = {"t_end": 1, "parameters": {"death": 1}, "initial": {"A": 1e4}, "runs": 3}


@pytest.mark.parametrize("run", [lambda sim, **settings: sim.simulate(**settings), run_study])
def test_an_ensemble_of_copies_says_so(run, capsys):
    run(Linear().sim, **DECAY)
    said = capsys.readouterr().err
    assert said.count("All runs are the same") == 1 and "--noise" in said and "compare" in said


@pytest.mark.parametrize(
    "change", [{"noise": True}, {"runs": 1}, {"method": "ssa"}, {"progress": False}, {"initial": {"A": 10}}]
)
def test_others_do_not(change, capsys):
    Linear().sim.simulate(**DECAY | change)
    assert "noise" not in capsys.readouterr().err


def test_a_random_start_does_not_hide_that_no_event_happened(capsys):
    sim = simulator({"A": {"initial": {"count": 1e4, "distribution": "poisson"}}}, [("A -> 0", "rate", 1)])
    sim.simulate(t_end=1, runs=3)
    assert "No single event happened" in capsys.readouterr().err


def test_a_sweep_names_the_points_that_lack_noise(capsys):
    sweep(Linear().sim, {"threshold": [10, 20, np.inf]}, **DECAY)
    assert "At threshold=10 and 1 more point: All runs are the same" in capsys.readouterr().err


def test_pde_says_that_it_ignores_noise(capsys):
    Linear().sim.simulate(**DECAY, method="pde", noise=True)
    assert "pde has no noise" in capsys.readouterr().err


WIPED_OUT = "rounding to whole particles wipes out the initial"


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
@pytest.mark.parametrize("run", [lambda sim, **settings: sim.simulate(**settings), run_study])
def test_a_start_that_rounding_wipes_out_is_named(run, method, capsys):
    run(Linear().sim, t_end=1, method=method, initial={"A": 1e-15, "B": 3})
    assert capsys.readouterr().err.count(f"{WIPED_OUT} A (1e-15 in all) in") == 1


@pytest.mark.parametrize(
    "change", [{"method": "pde"}, {"threshold": 0}, {"progress": False}, {"initial": {"A": 0.6}}, {"initial": {"A": 0}}]
)
def test_a_start_that_is_kept_is_not(change, capsys):
    Linear().sim.simulate(**{"t_end": 1, "initial": {"A": 0.01}} | change)
    assert WIPED_OUT not in capsys.readouterr().err


@pytest.mark.parametrize(("count", "is_lost"), [(0.1, True), (0.2, False)])
def test_the_boxes_of_a_lattice_are_rounded_each_on_its_own(count, is_lost, capsys):
    """All of five boxes come out empty with the probabilities 0.9^5 = 0.59 and 0.8^5 = 0.33."""
    Linear([5]).sim.simulate(t_end=1, method="ssa", initial={"A": count})
    assert (WIPED_OUT in capsys.readouterr().err) == is_lost


def test_a_sweep_warns_of_a_lost_start_once(capsys):
    sweep(Linear().sim, {"death": [1, 2, 3]}, t_end=1, initial={"A": 0.01})
    assert capsys.readouterr().err.count(WIPED_OUT) == 1


@pytest.fixture
def impatient(monkeypatch):
    """Every run counts as long, and is looked at whenever it pauses."""
    for name, value in (("_FIRST_LOOK_SECONDS", 0), ("_LONG_SECONDS", 0), ("_LOOKS", 2)):
        monkeypatch.setattr(bottleneck, name, value)
    monkeypatch.setattr("hybridrd_spec.engine.runs.job._TICK_SECONDS", 0)


SLOW_RUNS = [
    (
        {"parameters": {"forth": 1e3, "back": 1e6}, "initial": {"A": 5000}, "threshold": np.inf, "method": "ssa"},
        "--method hybrid",
    ),
    ({"parameters": {"supply": 5e6, "death": 1e6}}, "--threshold A=0"),
    ({"parameters": {"supply": 1e14, "death": 1e5}, "initial": {"A": 1e9}, "noise": True}, "--no-noise"),
]


@pytest.mark.parametrize(("settings", "advice"), SLOW_RUNS)
def test_a_long_run_says_once_what_to_do(settings, advice, impatient, capsys):
    Linear().sim.simulate(t_end=1, runs=2, seed=1, **settings)
    said = capsys.readouterr().err
    assert said.count("This will take long") == 1 and advice in said


def test_the_reaction_that_dominates_is_named(impatient, capsys):
    sim = simulator(
        {"E": {"initial": 1}, "P": {"threshold": ".inf"}}, [("P -> 0", "rate", 1e-3), ("E -> E + P", "rate", 1e7)]
    )
    sim.simulate(t_end=1)
    said = capsys.readouterr().err
    assert "100% of the events are reaction 'r1'" in said and "(--threshold P=0)" in said
    assert sim.simulate(t_end=1, threshold={"P": 0}).events[0] < 1e4


def test_a_short_run_gets_no_such_note(capsys):
    Linear().sim.simulate(t_end=1, parameters={"supply": 5e6, "death": 1e6})
    assert "take long" not in capsys.readouterr().err


@pytest.mark.slow
def test_an_exact_run_with_a_field_gets_no_advice_on_thresholds(impatient, capsys):
    sim = simulator({"Z": {}}, [("0 -> Z", "rate", "v")], fields={"v": {"initial": 1e7}})
    sim.simulate(t_end=1, method="ssa", seed=1)
    said = capsys.readouterr().err
    assert "--method hybrid" in said and "threshold" not in said
