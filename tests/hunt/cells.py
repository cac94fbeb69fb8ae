"""Linear networks with regions, a pool, totals, a field, data, triggers, and sides that leak or follow a series."""

import numpy as np
from hunt.judging import SPLITTING, assert_in_two_looks, mean_and_variance, runs_for, with_totals, worst_excess
from hunt.spaces import Space, hybrid_switches, log_uniform, one_of
from scipy import integrate
from specimens import SIDES

from hybridrd_spec import compile_model

NAMES = "ABF"  # the last is the field
FIELD = 2
FIELD_ERROR = 1e-3  # of a mean under `ssa`, at the default tolerance
KNOTS = np.array([0.1, 0.35, 0.4, 0.8])  # of the series, as shares of the run
MOST_EVENTS = 3e4


class CellModel:
    """Its time runs from 0 to `duration`. The exact means are worked out on a clock that runs from 0 to 1."""

    def __init__(self, random):
        space = self.space = Space(random, shapes=[(), (2,), (9,), (9,), (16,), (5, 4)])
        self.duration, self.has_field = log_uniform(random, 1e-3, 1e3), random.random() < 0.5
        self.is_pool = [bool(space.shape) and random.random() < 0.3, False, False]
        self.has_leaks = not space.is_uneven and random.random() < 0.5
        self.has_tides = bool(space.shape) and random.random() < 0.3  # the sides of B follow the series
        self.is_stepped, self.tide = random.random() < 0.5, random.uniform(0, 2, len(KNOTS))
        self.tissue = random.uniform(0, 2, space.shape)
        has_regions = [space.inside.size > 2 and random.random() < 0.4 for _ in NAMES]
        self.regions = [one_of(random, [(0, 4), (1, 99), (3, 4)]) if own else None for own in has_regions]
        self.steps = [self.random_step(random) for _ in range(random.integers(2, 6))]
        self.draw_values(random)
        self.sim = compile_model(self.written(has_trigger=random.random() < 0.3))

    def random_step(self, random):
        """Its kind, what it reads, what it makes, and the data that scale it."""
        source, target = (int(own) for own in random.permutation(2))
        kinds = ["supply", "decay", "conversion", "conversion", "catalysis"] + ["hazard"] * 2 * self.has_field
        kinds += ["total"] * 2 * (source == 0 or not self.has_tides)
        return (
            one_of(random, kinds),
            source,
            target,
            one_of(random, ["", "", "tide", "tissue" * bool(self.space.shape)]),
        )

    def home(self, number):
        low, high = self.regions[number] or (0, np.inf)
        return self.space.inside & (low <= self.space.column) & (self.space.column < high)

    def place(self, number):
        keys = {"well_mixed": True} if self.is_pool[number] else self.space.movement(NAMES[number])
        for side, kind in zip(SIDES, self.space.sides if "boundary" in keys else [], strict=False):
            if kind == "absorbing" and self.has_leaks:
                keys["boundary"][side] = {"leak": "leak"}
            elif kind in ("fixed", "flux") and self.has_tides and number == 1:
                keys["boundary"][side] = {kind: keys["boundary"][side][kind] + "*tide"}
        return keys | ({"region": "{}*dx < x < {}*dx".format(*self.regions[number])} if self.regions[number] else {})

    def written(self, has_trigger):
        reactions = []
        for number, (kind, source, target, data) in enumerate(self.steps):
            first, second, rate = NAMES[source], NAMES[target], f"k{number}" + f"*{data}" * bool(data)
            equation, key, law = {
                "supply": (f"0 -> {second}", "propensity", rate),
                "decay": (f"{first} -> 0", "rate", rate),
                "conversion": (f"{first} -> {second}", "rate", rate),
                "catalysis": (f"{first} -> {first} + {second}", "rate", rate),
                "total": (f"0 -> {second}", "propensity", f"{rate}*total({first})"),
                "hazard": (f"0 -> {second}", "rate", f"{rate}*F/volume"),
            }[kind]
            reactions.append({"name": f"r{number}", "equation": equation, key: law})
        series = np.column_stack([KNOTS * self.duration, self.tide])
        data = {"tide": {"values": series, "over": "time", "interpolation": "step" if self.is_stepped else "linear"}}
        # The trigger changes no mean, but it interrupts the run.
        trigger = {"when": "total(A) > level", "set": {"level": "2*total(A) + 1"}}
        return {
            "parameters": self.values,
            "data": data | ({"tissue": self.tissue} if self.space.shape else {}),
            **self.space.domain(),
            "species": {NAMES[number]: self.place(number) for number in range(FIELD)},
            "fields": {"F": self.place(FIELD) | {"rate": "gain*A*volume - decay*F"}} if self.has_field else {},
            "reactions": reactions,
            "events": [trigger] * has_trigger,
        }

    def draw_values(self, random):
        space, scales = self.space, [one_of(random, [0.4, 3, 25, 40, 300]) for _ in range(FIELD)]
        self.scales = scales = [*scales, one_of(random, [1e-8, 1, 1e5])]
        self.start = [space.counts(random, scale) * self.home(number) for number, scale in enumerate(scales)]
        decay = log_uniform(random, 0.1, 100) / self.duration
        self.values = {"decay": decay, "gain": decay * scales[FIELD] / scales[0], "level": 1.1 * self.start[0].sum()}
        self.values["leak"] = log_uniform(random, 0.1, 10) * min(space.spacing, default=1) / self.duration
        for name, scale in zip(NAMES, scales, strict=True):
            self.values |= space.values(random, name, scale, self.duration)
        for number, (kind, source, target, _) in enumerate(self.steps):
            rate = log_uniform(random, 0.1, 30 if kind in ("supply", "decay", "conversion") else 2)
            unit = {"supply": 1, "hazard": scales[FIELD], "total": scales[source] * space.inside.size}.get(kind)
            self.values[f"k{number}"] = rate / self.duration * (scales[target] / unit if unit else 1)

    def transport(self, number):
        """The matrix, the source, and the counts of the held boxes."""
        size, space = self.space.inside.size, self.space
        if self.is_pool[number] or (number == FIELD and not self.has_field):
            return np.zeros((size, size)), np.zeros(size), {}
        matrix, source, held = space.hops(NAMES[number], self.values, self.home(number))
        matrix, diffusion = matrix.toarray(), self.values.get(f"D_{NAMES[number]}")
        for side, kind in enumerate(space.sides if self.has_leaks and diffusion else []):
            axis, h = side // 2, space.spacing[side // 2]
            at_wall = (np.indices(space.shape)[axis] == side % 2 * (space.shape[axis] - 1)) & self.home(number)
            through_wall = 1 / (h / self.values["leak"] + h**2 / (2 * diffusion))
            matrix += np.diag(at_wall.ravel() * (kind == "absorbing") * (diffusion / h**2 - through_wall))
        return matrix, source / (space.volume if number == FIELD else 1), held

    def reaction_slopes(self, means, tide):
        homes, slopes = [self.home(number).ravel() for number in range(len(NAMES))], np.zeros_like(means)
        for number, (kind, source, target, data) in enumerate(self.steps):
            rate = self.values[f"k{number}"] * {"": 1, "tide": tide, "tissue": self.tissue.ravel()}[data]
            rate = rate * {"supply": 1, "hazard": means[FIELD], "total": means[source].sum()}.get(kind, means[source])
            rate = rate * (1 if kind == "decay" else homes[target])
            slopes[source] -= rate * (kind in ("decay", "conversion"))
            slopes[target] += rate * (kind != "decay")
        slopes[FIELD] = (self.values["gain"] * means[0] - self.values["decay"] * means[FIELD]) * homes[FIELD]
        return slopes

    def exact(self):
        """The means at the end, and a rough number of events."""
        transports, pool = [self.transport(number) for number in range(len(NAMES))], self.home(0).ravel()

        def tide_at(t):
            stepped = self.tide[max(np.searchsorted(KNOTS, t) - 1, 0)]
            return stepped if self.is_stepped else np.interp(t, KNOTS, self.tide)

        def with_sides(t, state):
            means = state.reshape(len(NAMES), -1).copy()
            for number, (_, _, held) in enumerate(transports):
                means[number, list(held)] = np.array(list(held.values())) * tide_at(t) ** (
                    self.has_tides and number == 1
                )
            return means

        def slopes(t, state):
            means = with_sides(t, state)
            change = self.reaction_slopes(means, tide_at(t))
            for number, (matrix, source, _) in enumerate(transports):
                change[number] += matrix @ means[number] + source * tide_at(t) ** (self.has_tides and number == 1)
            if self.is_pool[0]:
                change[0] = pool * change[0].sum() / pool.sum()
            return self.duration * change.ravel()

        start = np.array(self.start).reshape(len(NAMES), -1)
        if self.is_pool[0]:
            start[0] = pool * start[0].sum() / pool.sum()
        state, floor = start.ravel(), 1e-12 * np.repeat(self.scales, start.shape[1])
        for span in zip([0, *KNOTS], [*KNOTS, 1], strict=True):
            state = integrate.solve_ivp(slopes, span, state, "LSODA", rtol=1e-9, atol=floor).y[:, -1]
        means = with_sides(1, state)
        pace = sum(abs(own[0]).max() for own in transports[:FIELD]) + 3 / self.duration
        pace += sum(self.values[f"k{n}"] for n, own in enumerate(self.steps) if own[0] in ("decay", "conversion"))
        events = self.duration * pace * (means[:FIELD].sum() + start[:FIELD].sum())
        return means.reshape(len(NAMES), *self.space.shape)[: FIELD + self.has_field], events

    def draw_affordable(self, random, most_events):
        """The settings for new values, and what `exact` gives. None if all that were tried need too many events."""
        for _ in range(20):
            self.draw_values(random)
            expected, events = self.exact()
            if events < most_events:
                settings = {
                    "times": self.duration * np.array(one_of(random, [[1], np.linspace(0, 1, 8)])),
                    "parameters": self.values,
                    "initial": dict(zip(NAMES[: len(expected)], self.start, strict=False)),
                }
                return settings, expected, events
        return None


def final_state(result):
    counts = result.counts[:, -1]
    assert (counts >= 0).all()
    return np.concatenate([counts, result.fields[:, -1]], axis=1)


def assert_state(model, settings, expected, runs, bias):
    # A field is judged in units of a tenth of its largest value. Like a count, it is driven by rare events where small.
    units = np.ones((len(expected), 1))
    units[FIELD:] = 0.1 * expected[FIELD:].max(initial=1e-3 * model.scales[FIELD])
    expected = with_totals(expected[None])[0] / units
    # One particle that lasts sustains this much of the field, which may be far more than is left on average.
    jumps = np.ones_like(units)
    jumps[FIELD:] = np.maximum(settings["parameters"]["gain"] / settings["parameters"]["decay"] / units[FIELD:], 1)

    def look(runs, seed):
        result = model.sim.simulate(runs=runs, seed=seed, progress=False, **settings)
        mean, variance = mean_and_variance(with_totals(final_state(result)) / units, expected, jumps)
        variance[FIELD:] += bias**2 / 10
        excess, description = worst_excess(mean, expected, variance, bias)
        return excess, f"{description}\n{model.sim.MODEL_TEXT}\n{settings}"

    assert_in_two_looks(look, runs)


def check_cells(random, tries):
    model = CellModel(random)
    for _ in range(tries):
        if not (drawn := model.draw_affordable(random, MOST_EVENTS)):
            continue
        settings, expected, events = drawn
        found = final_state(model.sim.simulate(method="pde", progress=False, **settings))[0]
        for own, exact, scale in zip(found, expected, model.scales, strict=False):
            np.testing.assert_allclose(own, exact, rtol=2e-4, atol=1e-6 * exact.max() + 1e-9 * scale)
        hybrid = {"threshold": {name: one_of(random, [25, 25, 25, 10, 3, 0, np.inf]) for name in NAMES[:FIELD]}}
        runs = runs_for(10 * events + 3000)
        assert_state(model, settings | hybrid | hybrid_switches(random), expected, runs, SPLITTING)
        assert_state(model, settings | {"method": "ssa"}, expected, runs, FIELD_ERROR * model.has_field)
