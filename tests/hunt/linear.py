"""Networks of order zero and one, with bursts, catalysts, switches in time and place, and a dose. Means are exact."""

from dataclasses import dataclass

import numpy as np
from hunt.judging import SPLITTING, assert_means, assert_spread_like_exact, runs_for
from hunt.spaces import SHAPES, Space, hybrid_switches, log_uniform, one_of
from oracles import linear_means

from hybridrd_spec import compile_model

MOST_EVENTS = 2e5
HUGE = 1e9


@dataclass
class Step:
    """reactant -> products. Species go by number."""

    reactant: int | None
    products: dict[int, int]
    is_local: bool
    is_late: bool

    def equation(self, names):
        made = " + ".join(f"{count} {names[species]}" for species, count in self.products.items())
        return f"{0 if self.reactant is None else names[self.reactant]} -> {made or 0}"


def random_step(random, species_count, space):
    first, second = (int(number) for number in random.integers(species_count, size=2))
    burst = one_of(random, [1, 1, 1, 3, 40])
    forms = [(None, {first: burst}), (first, {}), (first, {}), (first, {first: 2})]
    if first != second:
        forms += [(first, {second: 1})] * 3 + [(first, {first: 1, second: burst})] * 2
    return Step(*one_of(random, forms), bool(space.shape) and random.random() < 0.25, random.random() < 0.15)


class LinearModel:
    def __init__(self, random, shapes=SHAPES):
        self.space, self.names = Space(random, shapes=shapes), "ABC"[: random.integers(1, 4)]
        self.steps = [random_step(random, len(self.names), self.space) for _ in range(random.integers(1, 6))]
        self.has_dose = random.random() < 0.2
        self.jump = max([1, *(count for step in self.steps for count in step.products.values())])
        self.draw_values(random)
        reactions = [
            {
                "name": f"r{number}",
                "equation": step.equation(self.names),
                "rate": f"k{number}" + "*near" * step.is_local + "*is_late" * step.is_late,
            }
            for number, step in enumerate(self.steps)
        ]
        dose = {"at": "late", "every": "gap", "until": "last", "set": {"A": "A/2 + dose"}}
        keys = {"definitions": {"is_late": "t > late"} | ({"near": "x < 2*dx"} if self.space.shape else {})}
        keys |= {"events": [dose]} if self.has_dose else {}
        species = {name: self.space.movement(name) for name in self.names}
        self.sim = compile_model(
            {"parameters": self.values, **self.space.domain(), "species": species, "reactions": reactions, **keys}
        )

    def draw_values(self, random):
        self.duration = log_uniform(random, 1e-6, 1e6)
        self.is_huge = random.random() < 0.1
        scales = [HUGE if self.is_huge else one_of(random, [0.4, 3, 25, 40, 300, 3000]) for _ in self.names]
        self.start = [self.space.counts(random, scale) + self.is_huge * HUGE for scale in scales]
        self.values = {"late": random.uniform(0.2, 0.99) * self.duration, "dose": scales[0]}
        self.doses = int(random.integers(1, 5)) if self.has_dose else 1
        gap = (self.duration - self.values["late"]) / self.doses
        self.values |= {"gap": gap, "last": self.values["late"] + (self.doses - 1) * gap}
        for name, scale in zip(self.names, scales, strict=True):
            self.values |= self.space.values(random, name, scale, self.duration)
        for number, step in enumerate(self.steps):
            rate = log_uniform(random, 0.03, 3 if self.is_huge else 100)
            if step.reactant is None:
                ((species, burst),) = step.products.items()
                rate *= scales[species] / burst / self.space.volume
            elif step.reactant in step.products:
                rate = min(rate, 2) if len(step.products) == 1 else rate / max(step.products.values())
            self.values[f"k{number}"] = rate / self.duration

    def rates(self, is_late):
        """The matrix of the reactions by box, and the births."""
        size, shape = len(self.names), self.space.shape
        matrix, births = np.zeros((size, size, *shape)), np.zeros((size, *shape))
        for number, step in enumerate(self.steps):
            rate = self.values[f"k{number}"] * (is_late or not step.is_late)
            rate = rate * (self.space.column < 2) if step.is_local else rate
            for species, count in step.products.items():
                if step.reactant is None:
                    births[species] += count * rate * self.space.volume
                else:
                    matrix[species, step.reactant] += count * rate
            if step.reactant is not None:
                matrix[step.reactant, step.reactant] -= rate
        return matrix, births

    def exact(self):
        """The mean counts at the end, and a rough bound on the number of events."""
        hops = [self.space.hops(name, self.values) for name in self.names]
        late, inside = self.values["late"], self.space.inside
        early = linear_means(hops, *self.rates(False), self.start, np.linspace(0, late, 4), inside)
        later = early
        for _ in range(self.doses):
            middle = later[-1].copy()
            if self.has_dose:
                middle[0] = middle[0] / 2 + self.values["dose"]
            later = linear_means(hops, *self.rates(True), list(middle), np.linspace(0, self.values["gap"], 4), inside)
        typical = np.concatenate([early, later]).mean(axis=0)
        matrix, births = self.rates(True)
        leaving = np.array([-hop[0].diagonal().reshape(self.space.shape) for hop in hops])
        return later[-1], self.duration * (((np.abs(matrix).sum(axis=0) + leaving) * typical).sum() + births.sum())

    def draw_affordable(self, random, most_events):
        """New values, and what `exact` gives for them. None if all that were tried need too many events."""
        for _ in range(50):
            self.draw_values(random)
            expected, events = self.exact()
            if events < most_events or (self.is_huge and expected[:, self.space.inside].min() > 1e4):
                return expected, events
        return None


def check_linear(random, tries):
    model = LinearModel(random)
    for _ in range(tries):
        if not (drawn := model.draw_affordable(random, MOST_EVENTS)):
            continue
        expected, events = drawn
        settings = {
            "t_end": model.duration,
            "times": model.duration * np.array(one_of(random, [[0, 1], [1], np.linspace(0, 1, 8), [1e-3, 0.9, 1]])),
            "parameters": model.values,
            "initial": dict(zip(model.names, model.start, strict=True)),
        }
        found = model.sim.simulate(method="pde", progress=False, **settings).counts[0, -1]
        np.testing.assert_allclose(found, expected, rtol=2e-4, atol=1e-7 * min(expected.max(), 1e3) + 1e-30)
        choices = [25, 25, 10] if model.is_huge else [25, 25, 25, 10, 3, 0, np.inf]
        hybrid = {
            "threshold": {name: one_of(random, choices) for name in model.names},
            "min_region": one_of(random, [5, 5, 2, 1]),
            "interface_reactions": one_of(random, ["stochastic", "stochastic", "deterministic"]),
        }
        hybrid |= hybrid_switches(random)
        assert_means(model.sim, settings | hybrid, expected, runs_for(events), bias=SPLITTING, jump=model.jump)
        if not model.is_huge:
            assert_means(model.sim, settings | {"method": "ssa"}, expected, runs_for(events), bias=0, jump=model.jump)
        # The Langevin equation is for counts far above the size of a burst.
        is_large = min(hybrid["threshold"].values()) >= 10 * model.jump
        # A dose halves the counts. Only `ssa` rounds those, which adds to its variance in every box.
        if hybrid["noise"] and is_large and not (model.is_huge or model.has_dose):
            assert_spread_like_exact(model.sim, settings, hybrid, runs_for(events))
