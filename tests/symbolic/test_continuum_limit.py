"""The lattice must approach the derived PDE at second order in the spacing.

Each rule is written twice: for the model file, and in NumPy for the lattice. The PDE is solved by a Fourier method on
the same periodic grid, whose error is far below that of the lattice.
"""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from authoring import network_of
from scipy.integrate import solve_ivp

from hybridrd_spec.symbolic.continuum import Continuum

LENGTH = 2 * math.pi
T_END = 0.2
ONE_AXIS, TWO_AXES = (20,), (16, 24)

# Each gives the rate times dx^2 for A and for B. Counts are divided by the volume, so that there is a limit.
RULES = {
    "exclusion": ("1 - to(A + B)/(4*volume)", lambda own, to, v: 1 - (to.A + to.B) / (4 * v)),
    "adhesion": ("exp(-0.3*A/volume)", lambda own, to, v: np.exp(-0.3 * own.A / v)),
    "chemotaxis": ("exp(0.7*(to(c) - c))", lambda own, to, v: np.exp(0.7 * (to.c - own.c))),
    "position": ("2 + sin(to(x)) - cos(x)/2", lambda own, to, v: 2 + np.sin(to.x) - np.cos(own.x) / 2),
    "mixture": (
        "(1 - to(B)/(4*volume))*sqrt(A/to(A))*(2 + tanh(to(c) - 2*c))*(2 + cos(to(x)))/4",
        lambda own, to, v: (
            (1 - to.B / (4 * v)) * np.sqrt(own.A / to.A) * (2 + np.tanh(to.c - 2 * own.c)) * (2 + np.cos(to.x)) / 4
        ),
    ),
}


class Grid:
    def __init__(self, shape):
        self.shape = shape
        self.spacing = [LENGTH / boxes for boxes in shape]
        self.volume = math.prod(self.spacing)
        centres = [(np.arange(boxes) + 0.5) * h for boxes, h in zip(shape, self.spacing, strict=True)]
        self.x, *others = np.meshgrid(*centres, indexing="ij")
        y = sum(others)
        self.c = np.cos(self.x + 1) * np.cos(y) / 2
        self.start = np.array([1 + 0.4 * np.sin(self.x) * np.cos(y), 1 + 0.3 * np.cos(self.x + y)])

    def slope(self, values, axis):
        waves = np.fft.fftfreq(self.shape[axis], 1 / self.shape[axis])
        return np.fft.ifft(1j * waves * np.fft.fft(values.swapaxes(axis, -1))).real.swapaxes(axis, -1)

    def solve(self, change):
        def flat(_, state):
            return change(state.reshape(self.start.shape)).ravel()

        return solve_ivp(flat, (0, T_END), self.start.ravel(), rtol=1e-7, atol=1e-9).y[:, -1]


def on_lattice(rate, grid):
    def change(densities):
        a, b = densities * grid.volume
        own, total = {"A": a, "B": b, "c": grid.c, "x": grid.x}, np.zeros_like(densities)
        for axis in range(len(grid.shape)):
            lower = SimpleNamespace(**own)
            upper = SimpleNamespace(**{name: np.roll(values, -1, axis) for name, values in own.items()})
            up, down = rate(lower, upper, grid.volume), rate(upper, lower, grid.volume)
            flux = densities * up - np.roll(densities, -1, axis + 1) * down
            total += np.roll(flux, 1, axis + 1) - flux
        return total / grid.spacing[0] ** 2

    return change


def derive(rule, axes):
    """For A and for B: by the name of each gradient, its coefficient as a function."""
    keys = {"hop": f"({rule})/dx^2"}
    network = network_of({"domain": {"shape": [4] * axes}, "species": {"A": keys, "B": keys}, "fields": {"c": {}}})
    arguments = sp.symbols("A B c x dx volume")
    equations = map(Continuum(network).equation, network.species)
    return [{name: sp.lambdify(arguments, value) for name, value in own.coefficients.items()} for own in equations]


def in_continuum(derived, grid):
    def change(densities):
        values = {"A": densities[0], "B": densities[1], "c": grid.c}
        point = (*values.values(), grid.x, grid.spacing[0], grid.volume)
        total = np.zeros_like(densities)
        for axis, h in enumerate(grid.spacing):
            slopes = {name: grid.slope(own, axis) for name, own in values.items()} | {"x": float(axis == 0)}
            for row, coefficients in enumerate(derived):
                flux = sum(coefficient(*point) * slopes[name] for name, coefficient in coefficients.items())
                total[row] += h**2 * grid.slope(flux, axis)
        return total

    return change


@pytest.mark.parametrize(("name", "shape"), [*((name, ONE_AXIS) for name in RULES), ("mixture", TWO_AXES)])
def test_the_lattice_approaches_the_derived_equation_at_second_order(name, shape):
    rule, rate = RULES[name]
    derived, errors = derive(rule, len(shape)), []
    for refinement in (1, 2):
        grid = Grid(tuple(refinement * boxes for boxes in shape))
        lattice, continuum = on_lattice(rate, grid), in_continuum(derived, grid)
        gaps = lattice(grid.start) - continuum(grid.start), grid.solve(lattice) - grid.solve(continuum)
        errors.append([np.sqrt(np.mean(gap**2)) for gap in gaps])
    assert np.log2(np.divide(*errors)) == pytest.approx([2, 2], abs=0.1)
