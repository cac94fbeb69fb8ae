"""Two species whose movement reads each other, a field, data and the time, with every kind of side."""

import numpy as np
from hunt.judging import SPLITTING, assert_in_two_looks, assert_valid, runs_for, with_totals, worst_excess
from hunt.spaces import Space, hybrid_switches, one_of
from oracles import Z, moved
from rule_oracle import Movement
from specimens import SIDES

from hybridrd_spec import compile_model

SHAPES = [(2,), (3,), (9,), (14,), (14,), (6, 5), (3, 3, 2)]
# S is the species itself and O the other. K is a count, and `pace` the rate of a plain hop.
DIFFUSION = [
    "1",
    "S*volume/K",
    "max(0, 1 - O*volume/K)",
    "0.2 + c",
    "1/(1 + (S + O)*volume/K)",
    "0.3 + tissue*O*volume/K",
]
DIFFUSION += ["1 + sin(3*t/T)", "(t > T/3)*(1 + x/dx/9)"]
TAXIS = [{}, {}, {"c": "2"}, {"c": "-1/(0.1 + c)"}, {"O": "volume/K", "c": "tissue"}, {"S": "-volume/K"}]
TAXIS += [{"c": "3*t/T*max(0, 1 - S*volume/K)"}]
HOPS = ["1 - (to(A) + to(B))/(2*K)"] * 2 + ["exp(c - to(c))*(S/K + 0.2)", "exp(-O/K)*(1 + 0.3*sin((to(x) - x)/dx))"]
HOPS += ["to(tissue)*max(0, 1 - to(S)/K)^2", "0.3 + 3*max(0, to(c) - c)", "(to(c) > 0.5)*(1 + t/T) + 0.1"]


class MovingModel:
    def __init__(self, random):
        self.space = space = Space(random, shapes=SHAPES, is_closed=random.random() < 0.3)
        self.is_crowded = random.random() < 0.25
        self.has_live_field = random.random() < 0.4
        self.is_fed = self.has_live_field and random.random() < 0.5
        species = {name: self.movement(random, name, other) for name, other in ("AB", "BA")}
        field = {"boundary": self.sides(random, "c")}
        if self.has_live_field:
            diffusion = one_of(random, ["1", "1", "0.2 + c", "1/(1 + A*volume/K)"])
            field |= {"diffusion": f"pace*dx^2*({diffusion})", "rate": "(A*volume/K - c)/T" if self.is_fed else "-c/T"}
        self.model = {
            "parameters": dict.fromkeys(("K", "T", "pace", "turn", "held"), 1.0),
            "data": {"tissue": random.uniform(0, 2, space.shape)},
            **space.domain(),
            "species": species,
            "fields": {"c": field},
            "reactions": [{"equation": "A <-> B", "rate": ["turn", "2*turn"]}],
        }
        written = str(species) + str(field)
        self.is_timed = "t/T" in written or "t > T" in written
        self.sim = compile_model(self.model)

    def sides(self, random, name):
        is_timed = not self.is_crowded and random.random() < 0.2
        kinds = {
            "absorbing": ["absorbing", "outflow", {"leak": "pace*dx"}],
            "flux": ["reflecting", "absorbing"],
            "fixed": [{"fixed": "0.7" if name == "c" else "held*(1 - t/T/2)" if is_timed else "held"}],
        }
        return {
            side: one_of(random, kinds.get(kind, [kind])) for side, kind in zip(SIDES, self.space.sides, strict=False)
        }

    def movement(self, random, name, other):
        def named(formula):
            return formula.replace("S", name).replace("O", other)

        keys = {"boundary": self.sides(random, name)}
        if self.space.shape[0] > 3 and random.random() < 0.2:
            keys["region"] = "x > dx"
        if self.is_crowded or random.random() < 0.35:
            return keys | {"hop": f"pace*({named(HOPS[0] if self.is_crowded else one_of(random, HOPS[2:]))})"}
        keys["diffusion"] = f"pace*dx^2*({named(one_of(random, DIFFUSION))})"
        if taxis := one_of(random, TAXIS):
            keys["taxis"] = {named(key): f"pace*dx^2*({named(value)})" for key, value in taxis.items()}
        if random.random() < 0.2:
            keys["drift"] = ["pace*dx*cos(x/dx)", *["-pace*dx/2"] * (len(self.space.shape) - 1)]
        return keys

    def draw(self, random, count):
        """Settings for counts of up to `count`, and the oracle for them."""
        space, duration = self.space, one_of(random, [1e-3, 1, 50])
        hops = one_of(random, [0.5, 3, 3]) * (min(space.spacing) / space.spacing[0]) ** 2
        values = {"K": count, "T": duration, "pace": hops / duration, "held": round(0.8 * count)}
        values["turn"] = one_of(random, [0, 0.5]) / duration
        start = [np.rint(np.minimum(space.counts(random, count), count)) for _ in "AB"]
        start.append(one_of(random, [random.uniform(0, 1, space.shape), space.column / space.shape[0]]))
        settings = {"parameters": values, "initial": dict(zip("ABc", start, strict=True)), "progress": False}
        settings["times"] = duration * np.array(one_of(random, [[1], np.linspace(0, 1, 6)]))
        return settings, Movement(self.model | {"parameters": values}, space.inside), np.array(start)

    def reactions(self, oracle):
        values, shared = oracle.constants, oracle.homes[0] & oracle.homes[1]

        def slopes(state, t):
            turned = values["turn"] * (state[0] - 2 * state[1]) * shared
            return np.array(
                [-turned, turned, (self.is_fed * state[0] / values["K"] - state[2]) / values["T"] * self.has_live_field]
            )

        return slopes

    @property
    def is_closed(self):
        return set(self.space.sides) <= {"reflecting", "periodic"}


def check_mean_field(model, random):
    settings, oracle, start = model.draw(random, one_of(random, [3, 100, 1e7]))
    result = model.sim.simulate(method="pde", **settings)
    expected = oracle.mean_field(start, settings["times"][-1], model.reactions(oracle))
    for name, exact in zip("ABc", expected, strict=True):
        message = f"{model.model}\n{settings}"
        np.testing.assert_allclose(
            result[name][0, -1], exact, rtol=2e-4, atol=2e-5 * exact.max() + 1e-12, err_msg=message
        )


def check_exact(model, random):
    """A few particles against the master equation."""
    space = model.space
    if model.is_timed or model.has_live_field or "fixed" in space.sides:
        return
    settings, oracle, start = model.draw(random, one_of(random, [1, 2, 6]))
    particles = {2: 14, 3: 5}.get(space.inside.size, 2 if space.inside.size < 15 else 1)
    particles = min(particles, int(settings["parameters"]["K"]))
    for counts, home in zip(start[:2], oracle.homes, strict=False):
        counts[...] = 0
        counts.flat[one_of(random, np.flatnonzero(home))] = (
            particles if counts is start[0] else min(particles, 1 + particles // 2)
        )
    settings["initial"] = dict(zip("ABc", start, strict=True))
    boxes, turn = space.inside.size, settings["parameters"]["turn"]

    def turns(counts):
        for box in np.flatnonzero(oracle.homes[0] & oracle.homes[1]):
            yield turn * counts[box], moved(counts, (box, -1), (boxes + box, 1))
            yield 2 * turn * counts[boxes + box], moved(counts, (box, 1), (boxes + box, -1))

    if boxes > 9 and particles > 1:
        return
    chances = oracle.distribution(start, settings["times"][-1], turns)
    states, weights = np.array(list(chances), float), np.array(list(chances.values()))
    # Products of neighbouring cells show what the means of independent particles would not.
    moments = [
        lambda n: n,
        lambda n: n * n,
        lambda n: n * np.roll(n, 1, axis=1),
        lambda n: n * np.roll(n, boxes, axis=1),
    ]
    values = np.concatenate([moment(states) for moment in moments], axis=1)
    expected = weights @ values

    def look(runs, seed):
        counts = model.sim.simulate(method="ssa", runs=runs, seed=seed, **settings).counts[:, -1].reshape(runs, -1)
        found = np.concatenate([moment(counts) for moment in moments], axis=1).mean(axis=0)
        variance = (np.maximum(weights @ values**2 - expected**2, 0) + values.max(axis=0) ** 2 / runs) / runs
        excess, description = worst_excess(found, expected, variance, 0)
        return excess, f"{description}\n{model.model}\n{settings}"

    assert_in_two_looks(look, 4000)


def check_hybrid(model, random):
    """Against `ssa`, box by box. Without noise, it may be off by as much as the mean field itself is."""
    count = one_of(random, [30, 60, 200])
    settings, oracle, start = model.draw(random, count)
    switches = hybrid_switches(random)
    hybrid = switches | {"threshold": {name: one_of(random, [25, 25, 25, 12, np.inf]) for name in "AB"}}
    mass = oracle.with_held(start, 0)[:2].sum()

    def final(runs, seed, method):
        result = model.sim.simulate(runs=runs, seed=seed, **settings, **method)
        assert_valid(result)
        if model.is_closed:
            assert np.abs(result.counts.reshape(runs, len(result.times), -1).sum(axis=2) - mass).max() < 4
        if model.is_crowded and not settings["parameters"]["turn"]:
            assert result.counts.sum(axis=2).max() <= 2 * count * (1 + 1e-3)
        return with_totals(np.concatenate([result.counts[:, -1], count * result["c"][:, -1:]], axis=1))

    def look(runs, seed):
        exact, found = final(runs, seed + 2, {"method": "ssa"}), final(runs, seed, hybrid)
        variance = (exact.var(axis=0, ddof=1) + found.var(axis=0, ddof=1) + 1 / runs) / runs
        variance[2] += (SPLITTING * 0.1 * count / Z) ** 2  # a field is judged against a tenth of its range
        if not switches["noise"]:
            variance = (np.sqrt(variance) + np.abs(final(1, 0, {"method": "pde"})[0] - exact.mean(axis=0)) / Z) ** 2
        excess, description = worst_excess(found.mean(axis=0), exact.mean(axis=0), variance, SPLITTING)
        return excess, f"{description}\n{model.model}\n{settings} {hybrid}"

    assert_in_two_looks(look, runs_for(5 * model.sim.simulate(method="ssa", seed=0, **settings).events[0] + 6000))


def check_moving(random, tries):
    model = MovingModel(random)
    for _ in range(tries):
        check_mean_field(model, random)
        check_exact(model, random)
        check_hybrid(model, random)
