"""A few particles on a few boxes, with laws of every kind and rates far apart, against the master equation."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from hunt.closed import NAMES, spelt
from hunt.spaces import Space, log_uniform, one_of
from oracles import assert_distribution, master_equation, moved

from hybridrd_spec import compile_model

WEIGHTS = np.array([1, 1, 2])
RUNS = 6000
# Each in the file's words, and as a function of a box's column and counts.
LAWS = {
    "1": lambda column, a, b, c: 1,
    "(x < dx)": lambda column, a, b, c: column < 1,
    "1/(1 + A)": lambda column, a, b, c: 1 / (1 + a),
    "exp(-B)": lambda column, a, b, c: math.exp(-b),
    "sqrt(B)": lambda column, a, b, c: math.sqrt(b),
    "max(0, 2 - A - C)": lambda column, a, b, c: max(0, 2 - a - c),
    "(1 - (A + B)/9)": lambda column, a, b, c: 1 - (a + b) / 9,
}


@dataclass
class Step:
    used: np.ndarray
    made: np.ndarray
    law: str


class SparseModel:
    def __init__(self, random):
        self.space = Space(random, is_closed=True, shapes=[(2,), (3,), (4,), (2, 2), (1, 3, 1)])
        if self.space.sides[0] == "reflecting" and random.random() < 0.3:
            self.space.sides[0] = "absorbing"
        sides = [np.array(side) for side in itertools.product(range(3), repeat=3) if 0 < sum(side) <= 3]
        pairs = [(a, b) for a, b in itertools.permutations(sides, 2) if a @ WEIGHTS == b @ WEIGHTS <= 3]
        laws = ["1"] * 6 + list(LAWS)
        self.steps = [Step(*one_of(random, pairs), one_of(random, laws)) for _ in range(random.integers(2, 6))]
        # Cut into many copies, the same reactions make a large network.
        copies = one_of(random, [1, 1, 14])
        reactions = [
            {
                "name": f"r{number}_{copy}",
                "equation": f"{spelt(step.used)} -> {spelt(step.made)}",
                "propensity": "*".join([f"k{number}/{copies}", step.law, *self.factorials(step)]),
            }
            for copy in range(copies)
            for number, step in enumerate(self.steps)
        ]
        species = {name: self.space.movement(name) for name in NAMES}
        self.sim = compile_model(
            {"parameters": self.values(random), **self.space.domain(), "species": species, "reactions": reactions}
        )

    @staticmethod
    def factorials(step):
        return [f"({name} - {taken})" for name, order in zip(NAMES, step.used, strict=True) for taken in range(order)]

    def values(self, random):
        values = {f"k{number}": log_uniform(random, 0.1, 300) for number in range(len(self.steps))}
        for name in NAMES:
            values |= self.space.values(random, name, 1, 1)
        return values

    def start(self, random):
        counts, boxes = np.zeros((3, self.space.inside.size), int), np.flatnonzero(self.space.inside)
        while WEIGHTS @ counts.sum(axis=1) < 4:
            counts[random.integers(3), one_of(random, boxes)] += 1
        return counts

    def jumps(self, values):
        boxes = self.space.inside.size
        hops = [self.space.hops(name, values)[0].toarray() for name in NAMES]

        def from_state(state):
            for cell in np.flatnonzero(state):
                species, box = divmod(cell, boxes)
                rates = hops[species][:, box] * state[cell]
                yield from ((rate, moved(state, (cell, -1), (cell - box + to, 1))) for to, rate in enumerate(rates))
                if rates.sum() < -1e-9 * np.abs(rates).max():
                    yield -rates.sum(), moved(state, (cell, -1))
            for (number, step), box in itertools.product(enumerate(self.steps), range(boxes)):
                counts = state[box::boxes]
                rate = values[f"k{number}"] * LAWS[step.law](self.space.column.flat[box], *counts)
                changes = zip(range(box, 3 * boxes, boxes), (step.made - step.used).tolist(), strict=True)
                yield rate * math.prod(map(math.perm, counts, step.used)), moved(state, *changes)

        return from_state


def check_sparse(random, tries):
    model = SparseModel(random)
    for _ in range(tries):
        values, start = model.values(random), model.start(random)
        state, jumps = tuple(start.ravel().tolist()), model.jumps(values)
        if not any(rate > 0 for rate, _ in jumps(state)):
            continue
        exact = master_equation(state, jumps, 1)
        if sum(chance > 12 / RUNS for chance in exact.values()) < 3:
            continue
        initial = dict(zip(NAMES, start.reshape(3, *model.space.shape), strict=True))
        settings = {"t_end": 1, "save_every": one_of(random, [1, 0.25]), "parameters": values, "initial": initial}
        for seed, method in enumerate(("ssa", "hybrid")):
            result = model.sim.simulate(method=method, runs=RUNS, seed=seed, progress=False, **settings)
            assert_distribution(result.counts[:, -1], exact)
