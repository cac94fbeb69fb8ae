"""Faults that users of other simulators have met while running a model."""

import _thread
import signal
import threading

import numpy as np
import pytest
from oracles import assert_mean
from specimens import METHODS, Linear, binding, bundled, domain, simulator


def test_both_spellings_of_a_pair_are_second_order():
    for equation in ("A + A -> B", "2 A -> B"):
        sim = simulator({"A": {}, "B": {}}, [(equation, "rate", 3)], domain=domain([2], [0.5]))
        assert sim.propensities({"A": 5, "B": 0})["r0"] == 3 * 5 * 4 / 0.5


def test_the_mean_field_is_the_same_at_another_spacing():
    densities = []
    for spacing in (1, 0.25):
        initial = {"A": 8 * spacing, "B": 3 * spacing}
        result = binding((3,), spacing=[spacing]).simulate(
            method="pde", t_end=1, parameters={"on": 1, "join": 0.3}, initial=initial
        )
        densities.append(result.counts / spacing)
    np.testing.assert_allclose(*densities, rtol=1e-5)


def test_falling_factorials_are_zero_at_half_a_particle():
    sim = simulator(
        {"N": {"threshold": 0, "initial": 0.5}, "P": {}},
        [
            ("0 -> P", "propensity", "N*(N - 1)"),
            ("0 -> P", "propensity", "N*(N - 1)*(N - 2)"),
            ("N -> P", "propensity", 5),
        ],
    )
    assert sim.propensities([[0.5, 1.5], [0, 0]]).tolist() == [[0, 0], [0, 0], [0, 5]]
    made = sim.simulate(t_end=100, seed=1, runs=400).final_totals[:, 1]
    assert set(made) == {0, 1}
    assert_mean(made[:, None], [0.5])


@pytest.mark.parametrize("method", METHODS)
def test_a_run_in_which_nothing_can_happen_fills_every_sample(method):
    result = Linear((24,), [0.5]).sim.simulate(method=method, t_end=1e15, parameters={"birth": 1})
    assert (result.counts == 0).all()
    assert result.t_stop[0] == 1e15


def faulty(shape):
    return simulator(
        {"N": {"initial": 3, "diffusion": 0.01} if shape else {"initial": 3}},
        [
            ("0 -> N", "rate", "supply"),
            ("N -> 2 N", "propensity", "crowding * N * (40.5 - N)"),
            ("N -> 0", "propensity", "where(root > 0, sqrt(20 - N), 0)"),
            ("N -> 0", "propensity", "pole / max(0, 10 - N)^(pole > 0)"),
            ("N -> 2 N", "propensity", "explosion * N^2"),
            ("N -> 0", "propensity", "sink"),
        ],
        parameters=dict.fromkeys(("supply", "crowding", "root", "pole", "explosion", "sink"), 0),
        **({"domain": domain(shape)} if shape else {}),
    )


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("fault", "reaction"), [("crowding", "r1"), ("root", "r2")])
def test_a_propensity_that_turns_negative_or_nan_is_an_error(shape, method, fault, reaction):
    place = r"box \[\d\]" if shape else "the well-mixed box"
    with pytest.raises(RuntimeError, match=rf"(?s)(?=.*reaction '{reaction}')(?=.*in {place} at t = \d)") as caught:
        faulty(shape).simulate(method=method, t_end=5, seed=1, parameters={"supply": 50, fault: 0.1})
    assert np.isnan(caught.value.result.totals[0, -1, 0])


@pytest.mark.parametrize("shape", [(), (3,)])
def test_an_infinite_propensity_is_an_error(shape):
    with pytest.raises(RuntimeError, match=r"reaction 'r3' is inf in .* at t = \d.*N = 10"):
        faulty(shape).simulate(method="ssa", t_end=5, seed=1, parameters={"supply": 50, "pole": 1})


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("method", ["pde", "hybrid"])
def test_a_mean_field_that_blows_up_is_an_error(shape, method):
    with pytest.raises(RuntimeError, match=r"blows up in .*box.* at t = 0\.0(1|0999|1000)\d*: .*reaction 'r4'"):
        faulty(shape).simulate(method=method, t_end=5, parameters={"explosion": 1}, initial={"N": 100})


@pytest.mark.parametrize("shape", [(), (3,)])
def test_a_sink_that_ignores_its_reactant_never_makes_a_negative_count(shape):
    settings = {"t_end": 5, "seed": 1, "parameters": {"sink": 100}, "initial": {"N": 200}}
    for method, threshold in (("ssa", 25), ("hybrid", 25), ("hybrid", 1)):
        result = faulty(shape).simulate(method=method, threshold=threshold, runs=20, **settings)
        assert result.counts.min() == 0
        assert not result.final_totals.any()
    with pytest.raises(RuntimeError, match=r"reaction 'r5' would make a count negative in .* at t = 2\b"):
        faulty(shape).simulate(method="pde", **settings)


def test_a_ratio_of_counts_is_zero_in_an_empty_box():
    sim = simulator({"S": {}, "I": {}}, [("S + I -> 2 I", "rate_law", "S * I / (S + I)")])
    assert not sim.simulate(method="pde", t_end=1).counts.any()
    result = sim.simulate(method="pde", t_end=1, initial={"S": 3, "I": 1})
    np.testing.assert_allclose(result["I"][0], 4 / (1 + 3 * np.exp(-result.times)), rtol=1e-7)


def test_a_quotient_that_is_exactly_one():
    """49 * (1 / 49) is below 1, and so is the sum of some hundredths."""
    sim = simulator(
        {"N": {}, "M": {}, "P": {}},
        [
            ("0 -> P", "propensity", "(N / K >= 1) * (P < 1)"),
            ("N -> 2 N", "propensity", "r * N * (1 - (N + M) / 100)"),
            ("M -> 2 M", "propensity", "r * M * (1 - N * c - M * c)"),
        ],
        parameters={"K": 49, "r": 0, "c": 0.01},
    )
    assert sim.simulate(method="ssa", t_end=50, seed=1, initial={"N": 49})["P"][0, -1] == 1
    result = sim.simulate(method="ssa", t_end=50, runs=200, seed=1, parameters={"r": 1}, initial={"N": 1, "M": 1})
    assert (result.final_totals[:, :2].sum(axis=1) == 100).all()


def test_lone_particles_with_a_very_fast_pair_reaction_cost_nothing():
    result = binding((3,)).simulate(method="ssa", t_end=1, parameters={"join": 1e15, "DA": 0}, initial={"A": 1})
    assert (result["A"] == 1).all()


def test_a_negative_rate_constant_is_refused_before_the_run():
    with pytest.raises(ValueError, match="the rate of reaction 'birth' is -1"):
        bundled("fisher").simulate(parameters={"lambda": -1})


@pytest.mark.parametrize("shape", [(), (24,)])
def test_counts_past_two_to_the_31(shape):
    model, start = Linear(shape, [0.5] if shape else None), 2**33 + 1
    settings = {"t_end": 1e-9, "save_every": 1e-9, "runs": 300, "seed": 2, "parameters": {"forth": 1}}
    result = model.sim.simulate(method="ssa", initial={"A": start}, **settings)
    assert (result.totals.sum(axis=2) == start * np.prod(shape, dtype=int)).all()
    assert_mean(result.final_totals[:, 1], 1e-9 * start * np.prod(shape))


@pytest.mark.slow
def test_more_events_than_two_to_the_31():
    model = Linear((40,), [0.5], ["periodic"] * 2)
    events = model.sim.simulate(method="ssa", t_end=7, seed=1, initial={"A": 1e6}).events[0]
    assert abs(events - 2.24e9) < 4.5 * np.sqrt(2.24e9)


@pytest.mark.parametrize("method", ["hybrid", "ssa"])
def test_run_i_depends_on_the_seed_and_i_alone(method):
    def paths(**settings):
        return bundled("predator_prey").simulate(method=method, t_end=0.3, save_every=0.1, **settings).counts

    many = paths(seed=7, runs=12, workers=1)
    np.testing.assert_array_equal(paths(seed=7, runs=5, workers=3), many[:5])
    assert len({path.tobytes() for path in (*many, *paths(seed=8, runs=12))}) == 24


def growing(condition):
    return simulator(
        {"N": {"diffusion": 1, "initial": 5}},
        [("N -> 2 N", "rate", 1)],
        domain=domain([8]),
        simulation={"stop_when": condition},
    )


@pytest.mark.parametrize("method", METHODS)
def test_stop_when_ends_unbounded_growth_between_two_samples(method):
    result = growing("total(N) >= 5000").simulate(method=method, t_end=1000, save_every=500, runs=3, seed=3)
    assert (result.final_totals >= 5000).all()
    assert (result.final_totals < (5001 if method == "ssa" else 10_000)).all()
    np.testing.assert_allclose(result.t_stop, np.log(result.final_totals[:, 0] / 40), atol=0.8)
    assert np.isnan(result.counts[:, 1:]).all()


def test_stop_when_may_read_the_time():
    result = growing("t > 1.5 and total(N) > 0").simulate(method="ssa", t_end=1000, save_every=500, runs=200, seed=4)
    assert (result.t_stop > 1.5).all()
    assert (result.t_stop < 1.6).all()
    assert_mean(result.final_totals[:, 0] * np.exp(-result.t_stop), 40)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_endless_run_can_be_interrupted(workers):
    sim = Linear((24,), [0.5]).sim
    settings = {"method": "ssa", "parameters": {"birth": 1}, "initial": {"A": 5}, "runs": 2, "workers": workers}
    sim.simulate(t_end=1, **settings)
    # A shell starts background jobs with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.3, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            sim.simulate(t_end=1000, **settings)
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("shape", [(), (3,)])
def test_a_rare_event_that_sets_off_an_explosion_in_mid_step(shape):
    """The step is long while only A decays. B appears at a random time, and at once grows to a billion."""
    moving = {"diffusion": 1e-9} if shape else {}
    sim = simulator(
        {"A": {"initial": 1e6, **moving}, "B": moving},
        [("A -> 0", "rate", 0.01), ("0 -> B", "rate", 0.1), ("B -> 2 B", "rate", 1000), ("2 B -> B", "rate", 1e-6)],
        **({"domain": domain(shape)} if shape else {}),
    )
    result = sim.simulate(t_end=4, save_every=4, runs=400, seed=5)
    np.testing.assert_allclose(result["A"][:, 1], 1e6 * np.exp(-0.04), rtol=1e-6)
    if not shape:
        assert_mean(result["B"][:, 1] / 1e9, 1 - np.exp(-0.1 * (4 - np.log(1e9) / 1000)))
    assert result.events.max() < 1e6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "SSA"}, "Did you mean 'ssa'"),
        ({"parameters": {"omega": 1}}, "Did you mean 'Omega'"),
        ({"parameters": {"D": -1}}, "diffusion coefficient of N is -1"),
        ({"parameters": {"h": 0.3}}, "boxes along x must be a whole number"),
        ({"threshold": -1}, "threshold of N must be at least 0"),
        ({"initial": {"N": [1, 2]}}, r"shape \(2,\), not \(200,\)"),
        ({"initial": {"N": np.nan}}, "initial count of N is nan"),
        ({"initial": {"N": 1e17}, "method": "ssa"}, "too many to follow one by one"),
        ({"t_end": "ten"}, "t_end must be a number"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"save_every": 0}, "save_every must be above 0"),
    ],
)
def test_wrong_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        bundled("fisher").simulate(**settings)
