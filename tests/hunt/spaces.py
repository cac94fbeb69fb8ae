"""Random domains and ways of moving, each with the matrix of its hops."""

import numpy as np
from oracles import hop_matrix
from specimens import SIDES

SHAPES = [(), (), (), (2,), (9,), (16,), (7, 6), (4, 3, 3)]


def one_of(random, choices):
    return choices[random.integers(len(choices))]


def hybrid_switches(random):
    """Small models would mostly turn exact, and leave the mean field untried."""
    return {"noise": random.random() < 0.4, "exact_if_cheaper": random.random() < 0.3}


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


class Space:
    """A species S moves by the parameters D_S and v_S, and its sides read held_S and flux_S."""

    hop_choices = (0, 1e-4, 0.3, 3, 3, 20)  # through a face, in the whole run

    def __init__(self, random, *, is_closed=False, shapes=SHAPES):
        self.shape = one_of(random, shapes)
        self.spacing = [one_of(random, [1, 0.1, 2.5]) for _ in self.shape]
        self.volume = float(np.prod(self.spacing))
        kinds = ["reflecting"] if is_closed else ["reflecting", "reflecting", "absorbing", "fixed", "flux"]
        self.sides = []
        for _ in self.shape:
            is_periodic = random.random() < 0.2
            self.sides += ["periodic"] * 2 if is_periodic else [one_of(random, kinds), one_of(random, kinds)]
        self.has_hole = len(self.shape) > 0 and self.shape[0] > 2 and random.random() < 0.3
        self.is_uneven = len(self.shape) > 0 and random.random() < 0.3
        self.column = np.indices(self.shape)[0] if self.shape else np.array(0)
        self.inside = np.ones(self.shape, bool)
        if self.has_hole:
            self.inside[(2, 0, 0)[: len(self.shape)]] = False

    def domain(self):
        if not self.shape:
            return {}
        first_row = "".join(f" or {axis} > d{axis}" for axis in "yz"[: len(self.shape) - 1])
        mask = {"mask": f"x < 2*dx or x > 3*dx{first_row}"} if self.has_hole else {}
        return {"domain": {"shape": list(self.shape), "spacing": self.spacing, **mask}}

    def movement(self, name):
        if not self.shape:
            return {}
        values = {"fixed": {"fixed": f"held_{name}"}, "flux": {"flux": f"flux_{name}"}}
        keys = {"boundary": {side: values.get(kind, kind) for side, kind in zip(SIDES, self.sides, strict=False)}}
        if not self.is_uneven:
            return keys | {"diffusion": f"D_{name}"}
        drift = [f"v_{name}", *[0] * (len(self.shape) - 1)]
        return keys | {"diffusion": f"D_{name}*where(x > 1.2*dx, 1, 0.3)", "drift": drift}

    def values(self, random, name, count, duration):
        """Parameters that suit a species of about `count` per box."""
        if not self.shape:
            return {}
        hops = one_of(random, self.hop_choices) / duration
        diffusion = hops * min(self.spacing) ** 2
        return {
            f"D_{name}": diffusion,
            f"v_{name}": random.uniform(-1, 1) * diffusion / self.spacing[0],
            f"held_{name}": float(round(count * random.uniform(0, 2))),
            f"flux_{name}": count * random.uniform(0, 2) / duration * min(self.spacing) / self.volume,
        }

    def hops(self, name, values, region=None):
        """As `hop_matrix` gives them."""
        inside = self.inside if region is None else region
        if not self.shape:
            return hop_matrix((), [], [], 0)
        kinds = {"fixed": {"fixed": values[f"held_{name}"]}, "flux": {"flux": values[f"flux_{name}"]}}
        sides, diffusion = [kinds.get(kind, kind) for kind in self.sides], values[f"D_{name}"]
        if not self.is_uneven:
            return hop_matrix(self.shape, self.spacing, sides, diffusion, inside=inside)
        return hop_matrix(
            self.shape,
            self.spacing,
            sides,
            lambda x, *_: diffusion * (1 if x > 1.2 * self.spacing[0] else 0.3),
            lambda *_: (values[f"v_{name}"], 0, 0),
            inside,
        )

    def counts(self, random, count):
        """Level, a step, a single box, or rough."""
        is_first = np.arange(self.inside.size).reshape(self.shape) == 0
        profiles = [
            1.0,
            self.column < 0.6 * max(self.shape, default=1),
            8.0 * is_first,
            random.uniform(0, 2, self.shape),
        ]
        return np.broadcast_to(count * one_of(random, profiles), self.shape) * 1.0
