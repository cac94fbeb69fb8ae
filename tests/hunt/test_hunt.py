"""Random small models against exact answers, each other and invariants. `pytest -m hunt -n auto` tries hundreds.

A model is compiled once, and then tried with several sets of values. HYBRIDRD_HUNT_FROM moves on to other models.
A new feature of the language joins the family that has an exact answer for it, or gets a family of its own.
"""

import os

import numpy as np
import pytest
from hunt.cells import check_cells
from hunt.closed import check_closed
from hunt.driven import check_driven
from hunt.edged import check_edged
from hunt.leaping import LEAPERS
from hunt.linear import check_linear
from hunt.moving import check_moving
from hunt.sparse import check_sparse
from hunt.stiff import check_stiff

FAMILIES = (
    check_linear,
    check_closed,
    check_linear,
    check_driven,
    check_sparse,
    check_linear,
    check_stiff,
    check_sparse,
)
QUICK_MODELS, HUNTED_MODELS = 16, 400
QUICK_CELLS, HUNTED_CELLS = 3, 150
QUICK_MOVERS, HUNTED_MOVERS = 1, 120
HUNTED_LEAPERS = 180
HUNTED_EDGES = 80
FIRST = int(os.environ.get("HYBRIDRD_HUNT_FROM", QUICK_MODELS))


def check(number, tries):
    FAMILIES[number % len(FAMILIES)](np.random.default_rng(number), tries)


@pytest.mark.parametrize(
    "number", [pytest.param(own, marks=[pytest.mark.slow] * (own >= len(FAMILIES))) for own in range(QUICK_MODELS)]
)
def test_a_handful_of_models(number):
    check(number, tries=1)


@pytest.mark.hunt
@pytest.mark.parametrize("number", range(FIRST, FIRST + HUNTED_MODELS))
def test_hundreds_of_models(number):
    check(number, tries=3)


@pytest.mark.parametrize("number", range(QUICK_CELLS))
def test_a_handful_of_cells(number):
    check_cells(np.random.default_rng(number), tries=1)


@pytest.mark.hunt
@pytest.mark.parametrize("number", range(FIRST, FIRST + HUNTED_CELLS))
def test_hundreds_of_cells(number):
    check_cells(np.random.default_rng(number), tries=3)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(QUICK_MOVERS))
def test_a_handful_of_movers(number):
    check_moving(np.random.default_rng(number), tries=1)


@pytest.mark.hunt
@pytest.mark.parametrize("number", range(FIRST, FIRST + HUNTED_MOVERS))
def test_hundreds_of_movers(number):
    check_moving(np.random.default_rng(number), tries=2)


def check_leaping(number, tries):
    LEAPERS[number % len(LEAPERS)](np.random.default_rng(number), tries)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(LEAPERS)))
def test_a_handful_of_leapers(number):
    check_leaping(number, tries=1)


@pytest.mark.hunt
@pytest.mark.parametrize("number", range(FIRST, FIRST + HUNTED_LEAPERS))
def test_hundreds_of_leapers(number):
    check_leaping(number, tries=3)


@pytest.mark.hunt
@pytest.mark.parametrize("number", range(FIRST, FIRST + HUNTED_EDGES))
def test_dozens_of_edged_laws(number):
    check_edged(np.random.default_rng(number), tries=3)
