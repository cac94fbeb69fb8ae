"""SBML together with the key `units`, against hand arithmetic in µM, fL and seconds."""

import math

import libsbml
import pytest
from authoring import model_of
from pytest import approx
from sbml_files import Rates

from hybridrd_spec import compile_model
from hybridrd_spec.sbml import export_sbml
from hybridrd_spec.symbolic import advice, build_network

PER_MICROMOLAR_FEMTOLITRE = 602.214076
FEMTOLITRES = 4.5
PER_MICROMOLAR = PER_MICROMOLAR_FEMTOLITRE * FEMTOLITRES
NETWORK = """
parameters: {k: 1e7 /M/s, c: 2 uM, supply: 3 nM/s}
species: {A: {initial: {density: c}}, B: }
reactions:
  - {equation: 2 A -> B, rate: k}
  - {equation: B -> 0, rate_law: supply*B/(c + B)}
"""
BOXES = [  # each of 4.5 fL
    "units: {length: um, time: min, volume: 4.5 fL}",
    "units: {length: nm, time: min, cross_section: 1.5 um^2}\ndomain: {shape: 2, spacing: 3 um}",
    "units: {length: um, time: min, thickness: 500 nm}\ndomain: {shape: [2, 2], spacing: 3 um}",
    "units: {length: mm, time: min}\ndomain: {shape: [2, 2, 2], spacing: [3 um, 3 um, 500 nm]}",
]


def in_si(definition):
    (unit,) = definition.getListOfUnits()
    size = (unit.getMultiplier() * 10.0 ** unit.getScale()) ** unit.getExponent()
    return libsbml.UnitKind_toString(unit.getKind()), unit.getExponent(), size


@pytest.mark.parametrize("box", BOXES)
def test_export_declares_the_time_and_the_real_volume(box):
    xml, notes = export_sbml(model_of(NETWORK + box))
    document = libsbml.readSBMLFromString(xml)
    model = document.getModel()
    assert in_si(model.getUnitDefinition(model.getTimeUnits())) == ("second", 1, 60)
    compartment = model.getCompartment("box")
    kind, power, cubic_metres = in_si(compartment.getDerivedUnitDefinition())
    assert (kind, power) == ("metre", 3)
    assert compartment.getSize() * cubic_metres * 1e18 == approx(FEMTOLITRES)
    libsbml.SBMLTransforms.expandInitialAssignments(model)
    assert compartment.getSize() * cubic_metres * 1e18 == approx(FEMTOLITRES)
    assert model.getSpecies("A").getInitialAmount() == approx(2 * PER_MICROMOLAR)
    assert any("units of parameters" in note and "min and particles" in note for note in notes)


@pytest.mark.parametrize("box", BOXES)
def test_exported_laws_are_in_particles_per_minute(imported, box):
    back = imported(export_sbml(model_of(NETWORK + box))[0])
    counts = {"A": PER_MICROMOLAR, "B": 6 * PER_MICROMOLAR}
    pairing, removal = 10 * 60 * PER_MICROMOLAR, 0.003 * 6 / (2 + 6) * 60 * PER_MICROMOLAR
    assert back.slopes(**counts) == approx({"A": -2 * pairing, "B": pairing - removal}, rel=1e-12)


def test_a_lattice_without_the_missing_size_exports_an_area():
    xml, notes = export_sbml(model_of("{units: {length: mm, time: d}, domain: {shape: [2, 2]}, species: {A: }}"))
    document = libsbml.readSBMLFromString(xml)
    assert in_si(document.getModel().getCompartment("box").getDerivedUnitDefinition()) == ("metre", 2, approx(1e-6))
    assert "volume 1 mm²" in notes[0]


def test_the_compartment_follows_a_size_that_an_event_sets():
    xml, _ = export_sbml(model_of(NETWORK + BOXES[2] + "\nevents: [{at: 1, set: {thickness: 1 um}}]"))
    document = libsbml.readSBMLFromString(xml)
    assert libsbml.formulaToL3String(document.getModel().getAssignmentRule("box").getMath()) == "9 * thickness"


@pytest.fixture
def rod(imported):
    """An import in µM and litres, with units added as the manual says."""
    text = imported(
        unit="umol",
        units={"umol": [("mole", -6)]},
        compartments={"C": 1e-15},
        species={"A": {"initialConcentration": 2}, "B": {"initialConcentration": 1}},
        reactions=[("A + B -> 2 B", "C*k*A*B")],
        particles=True,
    ).text
    return text + "units: {length: um, time: s, cross_section: 1.5 um^2}\ndomain: {shape: 2, spacing: 3 um}\n"


def warnings_of(text):
    model = model_of(text)
    return [warning for warning in advice.advise(model, build_network(model)) if "by hand" in warning]


def test_an_import_in_particles_keeps_its_concentrations_under_units(rod):
    per_length = PER_MICROMOLAR_FEMTOLITRE * 1.5
    slopes = Rates(model_of(rod)).slopes(A=2 * per_length, B=per_length)
    assert slopes["B"] == approx(3 * 2 * per_length)
    assert not warnings_of(rod)


@pytest.mark.parametrize(("bare", "quantity"), [("C: 1e-15", "C: 1 fL"), ("k: 3", "k: 3 /uM/s")])
def test_a_unit_on_an_imported_constant_gets_a_warning(rod, bare, quantity):
    assert warnings_of(rod.replace(bare, quantity))


@pytest.mark.usefixtures("uncompiled")
def test_imported_triggers_and_new_values_read_concentrations_in_any_volume(imported):
    text = imported(
        unit="umol",
        units={"umol": [("mole", -6)]},
        compartments={"C": 1e-15},
        species={"A": {"initialConcentration": 2}},
        parameters={"k": 3, "seen": 0, "moment": 0},
        reactions=[("A -> ", "C*k*A")],
        events=[("A < 0.5", {"seen": "A", "moment": "TIME"})],
        particles=True,
    ).text
    module = compile_model(model_of(text + "units: {length: um, time: s, volume: 40 fL}"))
    result = module.simulate(t_end=1, save_every=1, method="pde", progress=False)
    # An observable is an integral over the volume.
    assert result["seen"][0, -1] / 40 == approx(0.5, rel=1e-5)
    assert result["moment"][0, -1] / 40 == approx(math.log(2 / 0.5) / 3, rel=1e-5)
