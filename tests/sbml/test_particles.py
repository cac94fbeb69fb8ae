"""Units of amount: which imports count particles, and how moles become molecules."""

import math

import pytest
from pytest import approx
from sbml_files import sbml
from scipy.constants import Avogadro

from hybridrd_spec._errors import UsageError
from hybridrd_spec.cli.app import main
from hybridrd_spec.spec import load_model
from hybridrd_spec.spec.evaluate import evaluate

FEMTOLITRE = 1e-15
PER_MICROMOLAR = Avogadro * 1e-6 * FEMTOLITRE
MICROMOLAR = {
    "unit": "umol",
    "units": {"umol": [("mole", -6)], "nmol": [("mole", -9)]},
    "compartments": {"C": FEMTOLITRE},
    "species": {"A": {"initialConcentration": 1}, "B": {"initialAmount": 2 * FEMTOLITRE}},
}


def initial(model, name):
    return evaluate(model.species[name].initial.amount.node, model.values)


@pytest.mark.parametrize(
    ("parts", "method", "words"),
    [
        ({"unit": "item"}, "hybrid", ""),
        ({"unit": None, "model": {"substanceUnits": "item"}}, "hybrid", ""),
        ({"unit": None, "level": (2, 4), "units": {"substance": [("item", 0)]}}, "hybrid", ""),
        ({"unit": None}, "pde", "in no stated unit"),
        ({"unit": None, "level": (2, 4)}, "pde", "in moles"),
        ({"unit": None, "level": (2, 4), "units": {"substance": [("mole", -6)]}}, "pde", "in µmol"),
        ({"unit": "u", "units": {"u": [("mole", -4)]}}, "pde", "in units of 0.0001 mol"),
        ({"unit": "u", "units": {"u": [("item", 3)]}}, "pde", "in units of 1000 items"),
        ({"unit": "u", "units": {"u": [("mole", -6), ("litre", 0, -1)]}}, "pde", "'u' (1e-6 mole * litre^-1)"),
        ({"unit": "dimensionless"}, "pde", "in 'dimensionless'"),
        ({"species": {"A": 1, "B": {"initialAmount": 1, "substanceUnits": "gram"}}}, "pde", "'B' in 'gram'"),
    ],
)
def test_only_items_are_taken_for_particles(imported, parts, method, words):
    found = imported(**parts)
    assert found.model.simulation.method == method
    assert words in found.notes and ("--particles" in found.notes) == (method == "pde")


def test_micromoles_become_molecules(imported):
    found = imported(**MICROMOLAR, reactions=[("A + B -> ", "C*k*A*B"), ("-> A", "C*k/(1 + B)")], particles=True)
    assert [initial(found.model, name) for name in "AB"] == approx([PER_MICROMOLAR, 2 * PER_MICROMOLAR], rel=1e-14)
    assert found.model.simulation.method == "hybrid" and "µmol" in found.notes and "are 602.2 of 'A'" in found.notes
    expected = [3 * 10 * 20 / PER_MICROMOLAR, 3 * PER_MICROMOLAR / (1 + 20 / PER_MICROMOLAR)]
    assert found.propensities(A=10, B=20) == approx(expected, rel=1e-13)


@pytest.mark.parametrize(("law", "factor"), [("C*k*A^2", 1), ("C*k*B*A*A", 7 / PER_MICROMOLAR)])
def test_a_pair_needs_two_molecules_and_keeps_its_mean_field(imported, law, factor):
    found = imported(**MICROMOLAR, reactions=[("2 A -> ", law)], particles=True)
    assert found.propensities(A=5, B=7) == approx([factor * 3 * 5 * 4 / PER_MICROMOLAR])
    assert found.slopes(A=5, B=7)["A"] == approx(-2 * factor * 3 * 5 * 5 / PER_MICROMOLAR)


def test_a_pair_needs_two_molecules_also_if_the_way_back_is_not_mass_action(imported):
    found = imported(unit=None, reactions=[("2 A <-> B", "k*A^2 - B/(1 + B)")], scale=10)
    assert found.propensities(A=5, B=10) == approx([3 * 5 * 4 / 10, 10 / 2])


@pytest.mark.usefixtures("uncompiled")
def test_triggers_rules_and_fields_keep_the_units_of_the_file(imported):
    """A falls from 1 µM to 0.5 µM by t = ln 2, and is then put back to 2 µM."""
    found = imported(
        **MICROMOLAR,
        parameters={"level": None},
        rules={"level": "A"},
        reactions=[("A -> 0.5 B", "C*A")],
        events=[("A < 0.5", {"A": "2"})],
        particles=True,
    )
    course, level = found.course(1), 2 * math.exp(math.log(2) - 1)
    expected = [level, level * PER_MICROMOLAR, (2 + (0.5 + 2 - level) / 2) * PER_MICROMOLAR]
    assert [course[name][-1] for name in ("level", "A", "B")] == approx(expected, rel=1e-6)


@pytest.mark.parametrize(("equation", "is_noted"), [("2 A -> 0.5 B", True), ("A -> 0.5 B", False)])
def test_a_note_says_that_a_field_does_not_wait_for_a_pair(imported, equation, is_noted):
    found = imported(unit=None, reactions=[(equation, "k*A^2")], scale=10)
    assert ("even while too few particles" in found.notes) == is_noted


def two_units(**own):
    return MICROMOLAR | {"species": {"A": 1e-15, "B": {"initialAmount": 0, "substanceUnits": "nmol", **own}}}


def test_a_conversion_factor_between_units_is_one_molecule_for_one(imported):
    parts = two_units(conversionFactor="factor") | {"model": {"extentUnits": "umol"}, "parameters": {"factor": 1000}}
    found = imported(**parts, reactions=[("A -> B", "A")], particles=True)
    assert found.propensities(A=6, B=0) == approx([6])
    assert found.slopes(A=6, B=0) == approx({"A": -6, "B": 6})


@pytest.mark.parametrize("scale", [1, 250])
def test_a_scale_stands_in_for_units(imported, scale):
    found = imported(unit=None, species={"A": 0.1, "B": 0}, reactions=[("A -> B", "k*A^2")], scale=scale)
    assert (initial(found.model, "A"), found.model.simulation.method) == (approx(0.1 * scale), "hybrid")
    assert found.slopes(A=4, B=0)["B"] == approx(3 * 16 / scale)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"unit": None}, "'A' and 'B': the file gives no unit; .*--scale"),
        ({"unit": "gram"}, "'gram' is no number of particles; .*--scale"),
        ({"unit": "mole"}, r"6.02e\+24 particles.*'C' may be only nominal; .*--scale"),
        (two_units() | {"reactions": [("A -> B", "A")]}, "'R1': it changes 'A' and 'B', which differ in their units"),
        *(({"scale": scale}, "finite number above 0") for scale in (0, -1, math.inf, math.nan, "3", True)),
    ],
)
def test_what_cannot_be_converted_is_refused(imported, parts, words):
    with pytest.raises(UsageError, match=words):
        imported(particles=True, **parts)


@pytest.mark.parametrize(
    ("flags", "count"), [([], 1e-15), (["--particles"], PER_MICROMOLAR), (["--scale", "5e16"], 50)]
)
def test_the_command_takes_both_flags(tmp_path, flags, count):
    (tmp_path / "m.xml").write_text(sbml(**MICROMOLAR))
    with pytest.raises(SystemExit, match="0"):
        main(["import", str(tmp_path / "m.xml"), "-o", str(tmp_path / "m.yaml"), *flags])
    assert initial(load_model(tmp_path / "m.yaml"), "A") == approx(count, rel=1e-14, abs=0)
