"""Networks of up to third order that keep a weighted sum, some with a capacity."""

import itertools
import math

import numpy as np
from hunt.judging import SPLITTING, assert_like_exact, assert_valid
from hunt.spaces import SHAPES, Space, hybrid_switches, log_uniform, one_of
from oracles import assert_distribution, assert_share, master_equation

from hybridrd_spec import compile_model

NAMES = "ABC"


def spelt(side):
    return " + ".join(f"{count} {name}" for name, count in zip(NAMES, side, strict=True) if count)


class ClosedModel:
    def __init__(self, random, shapes=SHAPES):
        self.space, self.weights = (
            Space(random, is_closed=True, shapes=shapes),
            np.array(one_of(random, [(1, 1, 1), (1, 1, 2), (1, 2, 3)])),
        )
        sides = [np.array(side) for side in itertools.product(range(4), repeat=3) if 0 < sum(side) <= 3]
        pairs = [(a, b) for a, b in itertools.combinations(sides, 2) if a @ self.weights == b @ self.weights]
        chosen = [pairs[index] for index in random.choice(len(pairs), random.integers(1, 3), replace=False)]
        self.steps = [*chosen, *((made, used) for used, made in chosen)]
        # Whatever makes C stops at a capacity. With hops, C could pass that, and the rate would turn negative.
        self.has_capacity = not self.space.shape and all(abs(made[2] - used[2]) < 2 for used, made in chosen)
        reactions = []
        for number, (used, made) in enumerate(self.steps):
            factors = [f"({name} - {taken})" for name, order in zip(NAMES, used, strict=True) for taken in range(order)]
            factors += ["(1 - C/K)"] * self.is_capped(used, made)
            equation = f"{spelt(used)} -> {spelt(made)}"
            reactions.append(
                {"name": f"r{number}", "equation": equation, "propensity": "*".join([f"k{number}", *factors])}
            )
        self.sim = compile_model(
            {
                "parameters": self.settings(random, 1)["parameters"],
                **self.space.domain(),
                "species": {name: self.space.movement(name) for name in NAMES},
                "reactions": reactions,
                "simulation": {"stop_when": "total(A) >= top"},
            }
        )

    def is_capped(self, used, made):
        return int(self.has_capacity and made[2] > used[2])

    def settings(self, random, count):
        duration = log_uniform(random, 1e-3, 1e3)
        initial = {name: np.rint(random.uniform(0.6, 1.6, self.space.shape) * count) for name in NAMES}
        values = {"top": 1e30, "K": float(np.max(initial["C"]) + math.ceil(count * one_of(random, [0.02, 1])))}
        for name in NAMES:
            values |= self.space.values(random, name, count, duration)
        for number, (used, _) in enumerate(self.steps):
            values[f"k{number}"] = log_uniform(random, 0.2, 20) / duration / count ** (sum(used) - 1)
        return {
            "t_end": duration,
            "save_every": duration / one_of(random, [1, 5]),
            "parameters": values,
            "initial": initial,
        }

    def jumps(self, values):
        def from_state(state):
            for number, (used, made) in enumerate(self.steps if state[0] < values["top"] else ()):
                rate = values[f"k{number}"] * math.prod(map(math.perm, state, used))
                room = (1 - state[2] / values["K"]) ** self.is_capped(used, made)
                yield rate * room, tuple(int(count) for count in state + made - used)

        return from_state


def check_against_master_equation(model, random):
    """In one box with few particles, stopped at a first passage. No count reaches the threshold."""
    settings = model.settings(random, 5)
    values, start = settings["parameters"], tuple(int(count) for count in settings["initial"].values())
    values["top"] = start[0] + 2
    if not any(rate > 0 for rate, _ in model.jumps(values)(start)):
        return
    exact = master_equation(start, model.jumps(values), settings["t_end"])
    passed = sum(chance for state, chance in exact.items() if state[0] >= values["top"])
    for method in ("ssa", "hybrid"):
        result = model.sim.simulate(method=method, threshold=60, runs=4000, seed=1, progress=False, **settings)
        if 0.01 < passed < 0.99:
            assert_share(result.t_stop < settings["t_end"], passed)
        if sum(chance > 0.003 for chance in exact.values()) >= 3:
            assert_distribution(result.final_totals, exact)


def check_conservation(model, random):
    settings = model.settings(random, one_of(random, [4, 25, 60]))
    thresholds = {name: one_of(random, [25, 25, 4, 1, 0, np.inf]) for name in NAMES}
    settings |= hybrid_switches(random)
    result = model.sim.simulate(threshold=thresholds, runs=20, seed=1, progress=False, **settings)
    assert_valid(result)
    sums = np.tensordot(result.counts, model.weights, (2, 0)).reshape(*result.totals.shape[:2], -1)
    drift, most = sums - sums[:, :1], model.weights.sum()
    assert np.abs(drift.sum(axis=2)).max() < most * model.space.inside.sum()
    if not any(settings["parameters"].get(f"D_{name}") for name in NAMES):
        assert np.abs(drift).max() < most


def check_against_exact_method(model, random):
    """Near a threshold of 100, the noise that is left out shifts a mean of third order by up to 3 / 100."""
    settings = model.settings(random, 100)
    settings["parameters"]["K"] = 1e4
    thresholds = {name: one_of(random, [100, 100, np.inf]) for name in NAMES}
    order = max(sum(used) for used, _ in model.steps)
    hybrid = {"threshold": thresholds, **hybrid_switches(random)}
    assert_like_exact(model.sim, settings, hybrid, SPLITTING + (0 if hybrid["noise"] else (order - 1) / 100))


def check_closed(random, tries):
    model = ClosedModel(random)
    for _ in range(tries):
        if not model.space.shape:
            check_against_master_equation(model, random)
        check_conservation(model, random)
        check_against_exact_method(model, random)
