"""Movement that reads the state, face by face from the manual's words. It shares no code with the package."""

import itertools
import re

import numpy as np
from oracles import master_equation, moved
from scipy.integrate import solve_ivp

FUNCTIONS = {"exp": np.exp, "sin": np.sin, "cos": np.cos, "sqrt": np.sqrt, "max": max, "min": min, "abs": abs}
OPEN = ("absorbing", "outflow", "leak")


def worked_out(formula, values):
    """A formula of the model file that is also Python, but for ^ and to(name)."""
    code = re.sub(r"to\((\w+)\)", r"to_\1", str(formula)).replace("^", "**")
    return float(eval(code, FUNCTIONS.copy(), values))


def fitted(diffusion, speed, spacing):
    if diffusion <= 0 or abs(speed) * spacing > 600 * diffusion:
        return max(speed, 0) / spacing
    peclet = speed * spacing / diffusion
    return diffusion / spacing**2 * (peclet / -np.expm1(-peclet) if peclet else 1)


class Movement:
    """`model` is a dict with numbers for all values. A state has the axes (species or field, *shape)."""

    def __init__(self, model, inside=None):
        self.entries = model["species"] | model.get("fields", {})
        self.names, self.fields = list(self.entries), set(model.get("fields", {}))
        self.shape, self.spacing = tuple(model["domain"]["shape"]), model["domain"]["spacing"]
        self.volume, self.data = float(np.prod(self.spacing)), model.get("data", {})
        self.constants = model.get("parameters", {}) | {"volume": self.volume}
        self.constants |= {f"d{axis}": step for axis, step in zip("xyz", self.spacing, strict=False)}
        self.homes = [np.ones(self.shape, bool) if inside is None else inside.copy() for _ in self.names]
        self.held = [{} for _ in self.names]
        for (number, name), box in itertools.product(enumerate(self.names), np.ndindex(*self.shape)):
            self.homes[number][box] &= bool(worked_out(self.entries[name].get("region", 1), self.place(box)))
            for axis, step in itertools.product(range(len(box)), (-1, 1)):
                kind, value = self.side(name, axis, step)
                if kind == "fixed" and self.homes[number][box] and not 0 <= box[axis] + step < self.shape[axis]:
                    self.held[number][box] = value

    def side(self, name, axis, step):
        side = self.entries[name].get("boundary", {}).get(f"{'xyz'[axis]}_{'min' if step < 0 else 'max'}", "reflecting")
        return (side, None) if isinstance(side, str) else next(iter(side.items()))

    def place(self, box, **shifts):
        centre = {
            axis: (i + 0.5 + shifts.get(axis, 0)) * h for axis, i, h in zip("xyz", box, self.spacing, strict=False)
        }
        nearest = tuple(np.clip(box, 0, np.array(self.shape) - 1))
        return self.constants | centre | {name: table[nearest] for name, table in self.data.items()}

    def faces(self, number):
        """The box, the axis, the step, the box beyond or None, and the side's kind and value if it is outside."""
        home, name = self.homes[number], self.names[number]
        for box, axis, step in itertools.product(np.ndindex(*self.shape), range(len(self.shape)), (-1, 1)):
            other, (kind, value) = list(box), self.side(name, axis, step)
            other[axis] += step
            if kind == "periodic":
                other[axis] %= self.shape[axis]
            if not home[box] or tuple(other) == box:
                continue
            if 0 <= other[axis] < self.shape[axis]:
                if home[tuple(other)] and not (box in self.held[number] and tuple(other) in self.held[number]):
                    yield box, axis, step, tuple(other), (None, None)
            elif kind in OPEN and box not in self.held[number]:
                yield box, axis, step, None, (kind, value)

    def rate(self, name, state, t, box, axis, step, other, side):
        here = dict(zip(self.names, state[:, *box], strict=True))
        if other is not None:
            there = dict(zip(self.names, state[:, *other], strict=True))
        else:
            there = {own: value * (self.side(own, axis, step)[0] != "absorbing") for own, value in here.items()}
        if "hop" in self.entries[name]:
            return self.hop_rate(name, here, there, t, box, axis, step, other, side)
        return self.fitted_rate(name, here, there, t, box, axis, step, other, side)

    def hop_rate(self, name, here, there, t, box, axis, step, other, side):
        def rate(left, entered):
            values = left | {f"to_{key}": value for key, value in entered.items()} | {"t": t}
            return max(worked_out(self.entries[name]["hop"], values), 0)

        beyond = other or tuple(i + step * (number == axis) for number, i in enumerate(box))
        here, there, (kind, leak) = self.place(box) | here, self.place(beyond) | there, side
        if kind == "leak":
            free, leak = rate(here, there | {name: 0}), worked_out(leak, self.constants)
            return 1 / (self.spacing[axis] / leak + 1 / (2 * free)) if free else 0
        return max(rate(here, there) - rate(there, here), 0) if kind == "outflow" else rate(here, there)

    def fitted_rate(self, name, here, there, t, box, axis, step, other, side):
        entry, spacing = self.entries[name], self.spacing[axis]
        units = {own: 1 if own in self.fields else self.volume for own in self.names}
        means = {own: (here[own] + there[own]) / 2 / units[own] for own in self.names} | {"t": t}
        is_seam = other is not None and other[axis] < box[axis] and step > 0
        face = self.place(other, **{"xyz"[axis]: -0.5}) if is_seam else self.place(box, **{"xyz"[axis]: step / 2})

        def on_both_sides(formula):
            places = (
                [self.place(box), self.place(other or box)] if any(own in str(formula) for own in self.data) else [face]
            )
            return np.array([worked_out(formula, place | means) for place in places])

        values = on_both_sides(entry.get("diffusion", 0))
        diffusion = 1 / np.mean(1 / values) if values.min() > 0 else 0
        speed = step * on_both_sides(entry["drift"][axis]).mean() if "drift" in entry else 0
        for own, coefficient in entry.get("taxis", {}).items():
            if there[own] != here[own]:
                speed += on_both_sides(coefficient).mean() * (there[own] - here[own]) / units[own] / spacing
        if side[0] == "leak":
            leak = worked_out(side[1], self.constants)
            forth, back = (spacing / 2 * fitted(diffusion, own, spacing / 2) for own in (speed, -speed))
            return leak * forth / (leak + back) / spacing
        return max(speed, 0) / spacing if side[0] == "outflow" else fitted(diffusion, speed, spacing)

    def with_held(self, state, t):
        state = np.array(state, float) * self.homes
        for number, held in enumerate(self.held):
            for box, value in held.items():
                state[number][box] = worked_out(value, self.constants | {"t": t})
        return state

    def hops(self, state, t):
        """Each as its rate for the whole box, the species, and the boxes that lose and gain, or None."""
        for number, name in enumerate(self.names):
            for box, axis, step, other, side in self.faces(number):
                count = state[number][box]
                if count and (rate := count * self.rate(name, state, t, box, axis, step, other, side)):
                    yield rate, number, *(None if own in self.held[number] else own for own in (box, other))

    def mean_field(self, start, t_end, reactions=lambda state, t: 0.0):
        def slopes(t, flat):
            state = self.with_held(flat.reshape(-1, *self.shape), t)
            change = np.zeros_like(state) + reactions(state, t)
            for rate, number, source, target in self.hops(state, t):
                for box, sign in ((source, -1), (target, 1)):
                    if box is not None:
                        change[number][box] += sign * rate
            return change.ravel()

        solution = solve_ivp(slopes, (0, t_end), np.ravel(start) * 1.0, rtol=1e-7, atol=1e-9 * np.max(start))
        return self.with_held(solution.y[:, -1].reshape(-1, *self.shape), t_end)

    def distribution(self, start, t_end, reactions=lambda state: ()):
        """Of the species' counts, while the fields keep their values and no rate reads the time."""
        counted = len(self.names) - len(self.fields)
        start = self.with_held(start, 0)

        def jumps(counts):
            state = np.concatenate([np.reshape(counts, (counted, *self.shape)), start[counted:]])
            for rate, number, *boxes in self.hops(state, 0):
                ends = [(box, sign) for box, sign in zip(boxes, (-1, 1), strict=True) if box is not None]
                cells = [(np.ravel_multi_index((number, *box), state.shape), sign) for box, sign in ends]
                yield rate, moved(counts, *cells)
            yield from reactions(counts)

        return master_equation(tuple(int(own) for own in start[:counted].ravel()), jumps, t_end)
