"""A rate made of switches, kinks, sigmoids and bells in two signals and the time. They all act at about one moment."""

from functools import partial

import numpy as np
from hunt.judging import SPLITTING
from hunt.spaces import log_uniform, one_of
from oracles import assert_mean
from specimens import simulator

# Of a value X, a level c, a width s and a power n.
FACTORS = [
    "({X} > {c})",
    "({X} < {c})",
    "1/(1 + exp(({X} - {c})/{s}))",
    "(1 + tanh(({X} - {c})/{s}))",
    "max(0, {X} - {c})/{s}",
    "max(0, {c} - {X})/{s}",
    "min(1, {X}/{c})",
    "abs({X} - {c})/{s}",
    "exp(-(({X} - {c})/{s})^2)",
    "1/(1 + ({X}/{c})^{n})",
    "({X}/{c})^{n}/(1 + ({X}/{c})^{n})",
    "1/(1 + ({X}/{c})^4)",
    "{X}/{c}",
    "exp(-3*{X}/{c})",
]
FUNCTIONS = {"exp": np.exp, "tanh": np.tanh, "max": np.maximum, "min": np.minimum, "abs": np.abs}
SIGNALS = ("A", "B")
EVENTS, RUNS = 30.0, 300
STOP_EVENTS, HOPPERS = 8, 40
TOLERANCES = {"pde": 1e-3, "hybrid": 5e-3}


class EdgedModel:
    """The law makes the mean-field species Q and the stochastic S; or it moves them from one box to the next."""

    def __init__(self, random):
        self.read = [one_of(random, ["A", "A", "B", "t"]) for _ in range(random.integers(1, 4))]
        self.law = "*".join(
            one_of(random, FACTORS).format(X=own, c=f"c{i}", s=f"s{i}", n=f"n{i}") for i, own in enumerate(self.read)
        )
        self.has_fields, self.use = random.random() < 0.5, one_of(random, ["makes", "stops", "moves"])
        names = [f"{kind}{i}" for kind in "csn" for i in range(len(self.read))]
        names += [f"{kind}_{own}" for kind in ("start", "gain", "loss") for own in SIGNALS]
        keys = {"parameters": dict.fromkeys([*names, "start_Q", "to_Q", "to_S"], 1)}
        species, reactions = {"Q": {"threshold": 0, "initial": "start_Q"}, "S": {"threshold": ".inf"}}, []
        if self.use == "moves":
            keys["domain"] = {"shape": [2]}
            for name, own in species.items():
                own |= {"hop": f"(to(x) > x)*to_{name}*{self.law}", "initial": f"{HOPPERS}*(x < 1)"}
        else:
            reactions += [(f"0 -> {name}", "rate_law", f"to_{name}*{self.law}") for name in species]
        if self.use == "stops":
            keys["simulation"] = {"stop_when": f"total(Q) > start_Q + 0.5 or total(S) >= {STOP_EVENTS}"}
        for own in SIGNALS:
            if self.has_fields:
                field = {"initial": f"start_{own}", "rate": f"gain_{own} - loss_{own}*{own}"}
                keys.setdefault("fields", {})[own] = field
            else:
                species[own] = {"threshold": 0, "initial": f"start_{own}"}
                reactions += [(f"0 -> {own}", "rate", f"gain_{own}"), (f"{own} -> 0", "rate", f"loss_{own}")]
        self.sim = simulator(species, reactions, **keys)

    @property
    def methods_with_events(self):
        if not self.has_fields:
            return ["hybrid"]
        return ["hybrid", "ssa"] if self.use == "moves" else ["hybrid", "ssa", "leap"]

    def course(self, name, t):
        if name == "t":
            return t
        start, gain, loss = (self.values[f"{kind}_{name}"] for kind in ("start", "gain", "loss"))
        return start * np.exp(-loss * t) + gain * t

    def draw_values(self, random):
        self.duration = log_uniform(random, 1e-2, 1e3)
        moment = self.duration * log_uniform(random, 3e-3, 0.9)
        width = moment * log_uniform(random, 1e-2, 0.9)
        self.values = {}
        for own in SIGNALS:
            size, rises = log_uniform(random, 1e2, 1e5), random.random() < 0.6
            self.values[f"start_{own}"] = size * one_of(random, [0, 1] if rises else [10])
            self.values[f"gain_{own}"] = size / moment * rises
            self.values[f"loss_{own}"] = 0.0 if rises else log_uniform(random, 0.1, 2) / moment
        self.edges = moment + width * random.uniform(-1, 1, len(self.read))
        for i, (own, edge) in enumerate(zip(self.read, self.edges, strict=True)):
            level = self.course(own, edge)
            change = abs(self.course(own, edge + width) - level)
            self.values |= {f"c{i}": level, f"s{i}": change, f"n{i}": min(max(level / change, 2), 40)}

    def integral(self):
        """Times, and the law's integral up to each; by the midpoint rule, on points that crowd towards the edges."""
        steps = self.duration * np.geomspace(1e-8, 1, 100_000)
        points = np.concatenate([[0], *(edge + way * steps for edge in [0, *self.edges] for way in (-1, 0, 1))])
        points = np.unique(np.clip(points, 0, self.duration))
        middles = 0.5 * (points[1:] + points[:-1])
        names = FUNCTIONS | self.values | {own: self.course(own, middles) for own in (*SIGNALS, "t")}
        with np.errstate(all="ignore"):
            rates = eval(f"1.0*{self.law}".replace("^", "**"), names)
        return points[1:], np.cumsum(rates * np.diff(points))


def check_mean_field(model, method, settings, share_done):
    """The law's integral is 1."""
    result = model.sim.simulate(method=method, **settings)
    if model.use == "stops":
        found = 0.5 + share_done(result.t_stop[0])
    elif model.use == "moves":
        found = -np.log(result["Q"][0, -1, 0] / HOPPERS)
    else:
        found = result["Q"][0, -1] - settings["parameters"]["start_Q"]
    assert abs(found - 1) < TOLERANCES[method], found


def check_events(model, method, settings, share_done):
    result = model.sim.simulate(method=method, runs=RUNS, **settings)
    if model.use == "stops":
        assert_mean(EVENTS * share_done(np.nan_to_num(result.t_stop, nan=np.inf)), STOP_EVENTS, bias=SPLITTING)
    elif model.use == "moves":
        assert_mean(result["S"][:, -1, 0], HOPPERS / np.e, bias=SPLITTING)
    else:
        assert_mean(result["S"][:, -1], EVENTS, bias=SPLITTING)


def check_edged(random, tries):
    model = EdgedModel(random)
    for _ in range(tries):
        model.draw_values(random)
        times, integrals = model.integral()
        if not (whole := integrals[-1]) > 1e-9 * model.duration:
            continue
        share_done = partial(np.interp, xp=times, fp=integrals / whole)
        values = model.values | {"start_Q": one_of(random, [0, 1]), "to_Q": 0, "to_S": 0}
        smooth, single = {"to_Q": 1 / whole}, {"to_S": (1 if model.use == "moves" else EVENTS) / whole}
        trials = [(check_mean_field, method, smooth) for method in TOLERANCES]
        trials += [(check_events, method, single) for method in model.methods_with_events]
        for check, method, strength in trials:
            settings = {"times": [model.duration], "parameters": values | strength, "seed": 1, "progress": False}
            try:
                check(model, method, settings, share_done)
            except AssertionError as error:
                case = f"{model.law} {model.use}, fields: {model.has_fields}, {settings}"
                raise AssertionError(f"{check.__name__}, {method}, {error}: {case}") from None
