"""One physical system, written in several units and on lattices of zero to three axes, gives the same numbers.

It is a bar of 4 x 2 x 3 µm. Expected values are worked out here in SI units.
"""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hybridrd_spec import compile_model, load_model
from hybridrd_spec.symbolic import build_network, equations_text

PER_MOLAR = 6.02214076e23 * 1e3  # particles in a cubic metre
BAR, END_FACE = 24e-18, 6e-12
C0, K_ON, K_OFF, MADE, K_HALF, V_MAX, FLUX = 1e-6, 1e6, 0.5, 2e-8, 4e-7, 1e-7, 1e-12 * 1e4 * 6.02214076e23 / 100
SECONDS = {"s": 1, "min": 60, "ms": 1e-3, "h": 3600}
METRES = {"um": 1e-6, "nm": 1e-9, "m": 1, "mm": 1e-3}
LATTICES = [  # units, and the boxes along each axis
    ({"length": "um", "time": "s", "volume": "24 fL"}, []),
    ({"length": "nm", "time": "min", "cross_section": "6 um^2"}, [4]),
    ({"length": "m", "time": "ms", "thickness": "3000 nm"}, [4, 2]),
    ({"length": "mm", "time": "h"}, [4, 2, 1]),
]
on_each_lattice = pytest.mark.parametrize(("units", "shape"), LATTICES, ids=["0-D", "1-D", "2-D", "3-D"])


def bar(units, shape, **more):
    parameters = {"c0": "1 uM", "k_on": "1e6 /M/s", "k_off": "30 /min", "K": "400 nM", "v": "0.1 uM/s"}
    return {
        "units": units,
        "parameters": parameters | {"D": "1e-8 cm^2/s", "j": "0.01 pmol/cm^2/s"},
        "domain": {"shape": shape, "spacing": ["1 um", "1 um", "3 um"][: len(shape)]} if shape else None,
        "species": {"A": {"initial": {"density": "c0"}}, "B": {"initial": "c0*volume/2"}, "C": {}},
        "fields": {"seen": {"initial": "0 uM", "rate": "k_off*(A - seen)"}},
        "reactions": [
            {"name": "bind", "equation": "A + B <-> C", "rate": ["k_on", "k_off"]},
            {"name": "make", "equation": "0 -> A", "rate": "20 nM/s"},
            {"name": "clear", "equation": "A -> 0", "rate_law": "v*A/(K + A)"},
            {"name": "pair", "equation": "2 B -> 0", "propensity": "k_on*B*(B - 1)/volume"},
            {"name": "triple", "equation": "3 C -> 0", "rate": "k_on/K"},
        ],
    } | more


@on_each_lattice
def test_propensities(units, shape):
    a, b, c = 700, 300, 50
    molar = PER_MOLAR * BAR / math.prod(shape)  # particles in one box
    expected = {
        "bind (forward)": K_ON * a * b / molar,
        "bind (backward)": K_OFF * c,
        "make": MADE * molar,
        "clear": V_MAX * molar * a / (K_HALF * molar + a),
        "pair": K_ON * b * (b - 1) / molar,
        "triple": K_ON / K_HALF * c * (c - 1) * (c - 2) / molar**2,
    }
    found = compile_model(bar(units, shape)).propensities({"A": a, "B": b, "C": c, "seen": 0})
    assert {name: rate / SECONDS[units["time"]] for name, rate in found.items()} == pytest.approx(expected, rel=1e-12)


def in_molar(t, state):
    a, b, c, seen = state
    binding = K_ON * a * b - K_OFF * c
    return [
        MADE - binding - V_MAX * a / (K_HALF + a),
        -binding - 2 * K_ON * b**2,
        binding - 3 * K_ON / K_HALF * c**3,
        K_OFF * (a - seen),
    ]


@pytest.mark.slow
@on_each_lattice
def test_the_mean_field(units, shape):
    expected = solve_ivp(in_molar, (0, 3), [C0, C0 / 2, 0, 0], rtol=1e-10, atol=1e-18).y[:, -1] * PER_MOLAR
    result = compile_model(bar(units, shape)).simulate(method="pde", t_end="3 s", progress=False)
    assert result.final_totals[0] == pytest.approx(expected[:3] * BAR, rel=1e-4)
    assert result.final_field_averages[0, 0] == pytest.approx(expected[3] * METRES[units["length"]] ** 3, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pde", "ssa"])
@pytest.mark.parametrize(("units", "shape"), LATTICES[1:], ids=["1-D", "2-D", "3-D"])
def test_a_flux_against_a_leak(units, shape, method):
    """In the steady state, the density falls in a straight line to flux/leak at the far wall."""
    sides = {"x_min": {"flux": "j"}, "x_max": {"leak": "2 um/s"}}
    model = bar(units, shape, species={"A": {"diffusion": "D", "boundary": sides}}, fields={}, reactions=[])
    runs = 1 if method == "pde" else 40
    result = compile_model(model).simulate(method=method, times=["150 s"], runs=runs, seed=1, progress=False)
    expected = FLUX * (1 / 2e-6 + (4e-6 - np.arange(0.5, 4) * 1e-6) / 1e-12) * END_FACE * 1e-6
    slices = result["A"][:, -1].reshape(runs, 4, -1).sum(axis=2).mean(axis=0)
    assert slices == pytest.approx(expected, abs=4 * np.sqrt(expected.max() / runs) if method == "ssa" else 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("units", "shape"), LATTICES[1:], ids=["1-D", "2-D", "3-D"])
def test_taxis_up_a_species(units, shape):
    """The steady state goes with exp(χ c/D). Here c rises by 1 µM from box to box, and χ/D is 0.5 per µM."""
    species = {
        "A": {"diffusion": "D", "taxis": {"S": "0.5 um^2/uM/s"}, "initial": {"density": "c0"}},
        "S": {"initial": {"density": "c0*x/dx"}},
    }
    model = bar(units, shape, species=species, fields={}, reactions=[])
    result = compile_model(model).simulate(method="pde", times=["60 s"], progress=False)
    weights = np.exp(0.5 * np.arange(4))
    expected = C0 * PER_MOLAR * BAR * weights / weights.sum()
    assert result["A"][0, -1].reshape(4, -1).sum(axis=1) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("units", "shape"), LATTICES[1:], ids=["1-D", "2-D", "3-D"])
def test_initial_counts_and_fluxes(units, shape):
    species = {"A": {"initial": {"density": "c0"}, "boundary": {"x_min": {"flux": "j"}}}}
    module = compile_model(bar(units, shape, species=species, fields={}, reactions=[]))
    definition, corner = module._MODEL.define({}), [0.0] * len(shape)
    (own,) = definition.species
    assert own.initial(*corner) * math.prod(shape) == pytest.approx(C0 * PER_MOLAR * BAR)
    side = definition.volume / definition.spacing[0] * math.prod(shape[1:])
    assert own.sides[0].value(*corner) * side / SECONDS[units["time"]] == pytest.approx(FLUX * END_FACE)


def test_the_one_box_starts_with_its_real_volume():
    model = load_model(bar(*LATTICES[0]))
    assert "initial: c0*volume per box" in equations_text(build_network(model))
    assert compile_model(model)._MODEL.define({}).species[0].initial() == pytest.approx(C0 * PER_MOLAR * BAR)


def test_the_missing_size_is_a_parameter():
    module = compile_model(bar(*LATTICES[0]))
    rates = module.propensities({"A": 1, "B": 1, "C": 0, "seen": 0}, {"volume": "1 pL"})
    assert rates["bind (forward)"] == pytest.approx(K_ON / (PER_MOLAR * 1e-15))
