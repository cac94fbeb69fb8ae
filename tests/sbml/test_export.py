"""Exported files, as libSBML reads them and as they come back."""

import hashlib
import math
import re

import libsbml
import pytest
from authoring import model_of, value_of
from pytest import approx
from sbml_files import Rates

from hybridrd_spec import load_model
from hybridrd_spec._errors import UsageError
from hybridrd_spec.sbml import export_sbml
from hybridrd_spec.spec.library import bundled_models

NETWORK = """
parameters: {k: 0.5, K: 1/3, g: 2*k, n: 2, huge: 3e40, never: .inf}
species: {A: {initial: 10*k}, B: {initial: {density: 3}}, E: {initial: 2, constant: true}}
reactions:
  - {name: pair & <split>, equation: 2 A <-> B, rate: [k, g]}
  - {equation: 3 A + E -> 2 B, rate: K}
  - {equation: A -> B, rate_law: k*A^n/(K^n + A^n)*(1 + sin(pi*t)^2)}
  - {equation: A -> 2 A, propensity: 9*A - 0.01*(A^2 - A)}
  - {equation: B -> B + A, propensity: "max(k, 1/huge, min(A, 2))*where(t > 1 and not A < 2, exp(-k), 1)"}
  - {name: A, equation: B -> 0, propensity: sqrt(B), mean_field: tanh(B)}
"""


def valid(xml):
    document = libsbml.readSBMLFromString(xml)
    document.checkConsistency()
    assert not [e.getMessage() for e in map(document.getError, range(document.getNumErrors())) if not e.isWarning()]
    return document


def assert_same_box(model, back, states):
    first, volume = Rates(model), math.prod(spacing for _, spacing in model.lattice)
    for t, state in states:
        counts = dict(zip(model.species, state, strict=True))
        assert back.propensities(t, **counts) == approx(first.propensities(t, **counts), rel=1e-13)
        slopes = first.slopes(t, **{name: count / volume for name, count in counts.items()})
        assert back.slopes(t, **counts) == approx({name: slope * volume for name, slope in slopes.items()}, rel=1e-12)


@pytest.mark.parametrize("domain", ["", "domain: {shape: [4, 2], spacing: [k, 0.4]}", "domain: {shape: 2, spacing: 3}"])
def test_a_network_comes_back_with_its_propensities_and_its_mean_field(imported, domain):
    model = model_of(NETWORK + domain)
    xml, _ = export_sbml(model)
    valid(xml)
    states = [(0.3, [7, 4, 2]), (1.7, [3, 0, 1]), (2.2, [1, 1, 0]), (0, [0, 0, 0])]
    assert_same_box(model, imported(xml), states)


def test_the_law_is_the_propensity_in_a_box():
    text = "{domain: {shape: 3, spacing: 4}, species: {A: {initial: 6}}, reactions: [{equation: 2 A -> A, rate: 5}]}"
    document = valid(export_sbml(model_of(text))[0])
    law = document.getModel().getReaction(0).getKineticLaw().getMath()
    assert libsbml.SBMLTransforms.evaluateASTNode(law, document.getModel()) == 5 * 6 * 5 / 4


def test_an_edited_law_outdates_the_mean_field_annotation(imported):
    xml, _ = export_sbml(model_of("{species: {A: }, reactions: [{equation: 2 A -> A, rate: 5}]}"))
    back = imported(xml.replace("> 5 <", "> 7 <"))
    assert back.slopes(A=3) == {"A": -42}
    assert "edited after export" in back.notes


PAIRS = "{parameters: {k: 5}, species: {A: }, reactions: [{equation: 2 A -> A, rate: k}]}"


def exported_with(law, model=PAIRS, older=False):
    """`older` files have a fingerprint of the law's text without its brackets."""
    document = libsbml.readSBMLFromString(export_sbml(model_of(model))[0])
    kinetics = document.getModel().getReaction(0).getKineticLaw()
    text = re.sub("[() ]", "", libsbml.formulaToL3String(kinetics.getMath()))
    kinetics.setMath(libsbml.parseL3Formula(law))
    xml = libsbml.writeSBMLToString(document)
    return re.sub('law="[^"]*"', f'law="{hashlib.sha256(text.encode()).hexdigest()[:16]}"', xml) if older else xml


@pytest.mark.parametrize("older", [False, True])
@pytest.mark.parametrize(
    ("law", "slope"), [("A*k*(A - 1)", -45), ("A*(k*(A - 1))", -45), ("A*k*A - 1", -44), ("A*(k*A - 1)", -42)]
)
def test_moved_brackets_are_an_edit(imported, law, slope, older):
    back = imported(exported_with(law, older=older))
    assert back.slopes(A=3) == {"A": slope}
    assert ("edited after export" in back.notes) == (slope != -45)
    assert "earlier release" not in back.notes


def test_an_older_file_keeps_a_term_that_cannot_be_confirmed_and_says_so(imported):
    back = imported(exported_with("A*k", PAIRS.replace("2 A -> A,", "A -> 0, mean_field: 7*A,"), older=True))
    assert back.slopes(A=3) == {"A": -21}
    assert "earlier release" in back.notes


def test_a_new_local_parameter_is_an_edit(imported):
    local = '<listOfLocalParameters><localParameter id="k" value="1"/></listOfLocalParameters></kineticLaw>'
    assert imported(exported_with("A*k*(A - 1)").replace("</kineticLaw>", local)).slopes(A=3) == {"A": -6}


def test_a_note_on_several_species_is_given_once():
    _, notes = export_sbml(
        model_of("""
            domain: {shape: 2}
            species: {A: {initial: x}, B: {initial: 3*x}}
            reactions: [{equation: A + B -> 0, propensity: 1}]
        """)
    )
    assert sum("mean count per box: 1 for 'A' and 3 for 'B'" in note for note in notes) == 1
    assert sum("fewer than 1 of 'A' or 1 of 'B'" in note for note in notes) == 1


def test_events_and_observables_come_back(imported):
    model = model_of("""
        parameters: {k: 1, twice: 2*k}
        species: {A: {initial: twice}, B: }
        events:
          - {at: twice, set: {A: A + twice, B: A}}
          - {at: 2, set: {A: 10*A}}
          - {at: k, set: {k: 3 + t}}
          - {at: 0, set: {B: 7}}
        observables: {both: A + B}
    """)
    xml, _ = export_sbml(model)
    valid(xml)
    course = imported(xml).course(3)
    assert [list(course[name]) for name in ("A", "B", "both")] == [[2, 2, 100, 100], [7, 7, 2, 2], [9, 9, 102, 102]]


def test_names_stay_text():
    name = 'a <b> &amp; "c" --> {{ d }} é'
    species = dict.fromkeys(["λ", "lambda", "box", "time", "数"], {"initial": 1})
    reactions = [{"name": name, "equation": "λ + time -> 数", "rate": "t"}]
    xml, notes = export_sbml(
        load_model({"name": name, "description": name, "species": species, "reactions": reactions})
    )
    document = valid(xml)
    model = document.getModel()
    assert model.getName() == model.getReaction(0).getName() == name
    assert [species.getId() for species in model.getListOfSpecies()] == ["lambda_", "lambda", "box", "time", "_"]
    assert "λ is lambda_" in notes[-1]


@pytest.mark.parametrize(
    ("initial", "mean"),
    [
        ("{density: x, where: x > 2}", 2 * (3 + 5) / 3),
        ("{total: 12}", 4),
        ("{values: [1, 2, 6, 50]}", 3),
        ("{values: [1, k, 6, 0]}", 4),
    ],
)
def test_an_uneven_start_becomes_its_mean_and_space_is_named(initial, mean):
    xml, notes = export_sbml(
        model_of(f"""
        parameters: {{k: 5}}
        domain: {{shape: 4, spacing: 2, mask: x < 6, boundary: absorbing}}
        species: {{A: {{initial: {initial}, diffusion: 1, drift: 1}}}}
        observables: {{moment: x*A}}
        """)
    )
    document = valid(xml)
    assert document.getModel().getSpecies("A").getInitialAmount() == approx(mean)
    assert all(word in " ".join(notes) for word in ("mask", "diffusion", "drift", "absorbing", "mean", "'moment'"))


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("reactions: [{name: r, equation: A -> 0, rate: x}]", "'r': it depends on the position x"),
        ("reactions: [{name: r, equation: A -> 0, rate: 1, mean_field: x*A}]", "'r': it depends on the position x"),
        ("reactions: [{equation: A -> 0, propensity: 'binomial(A, k)'}]", "binomial"),
        ("events: [{at: 1, set: {A: x}}]", "event 1: it depends on the position x"),
        ("events: [{at: 1, set: {k: 1}}, {at: 2, set: {g: 1}}]", "'g': it follows 'k'"),
    ],
)
def test_what_would_change_the_network_is_refused(part, words):
    with pytest.raises(UsageError, match=words):
        export_sbml(model_of("parameters: {k: 2, g: 2*k}\ndomain: {shape: 4}\nspecies: {A: }\n" + part))


@pytest.mark.parametrize("name", ["fisher", "predator_prey", "invasion", "colony"])
def test_bundled_models_come_back(imported, name):
    model = load_model(bundled_models()[name])
    xml, _ = export_sbml(model)
    valid(xml)
    assert_same_box(model, imported(xml), [(0, [40, 9][: len(model.species)])])


def test_an_event_that_repeats_counts_its_turns():
    text = "definitions: {half: 1/2}\nspecies: {A: }\nevents: [{at: 1, every: half, until: 2, set: {A: A + 1}}]"
    xml, notes = export_sbml(model_of(text))
    document = valid(xml)
    event = document.getModel().getEvent(0)
    trigger = libsbml.formulaToL3String(event.getTrigger().getMath()).replace("&&", "and").replace("time", "t")
    assert any("definitions" in note for note in notes)
    assert libsbml.formulaToL3String(event.getEventAssignment("event_1_count").getMath()) == "event_1_count + 1"
    for turns, first_time in enumerate([1, 1.5, 2, None]):
        true_at = [t for t in (0.5, 1, 1.5, 2, 2.5, 3) if value_of(trigger, t=t, event_1_count=turns)]
        assert min(true_at, default=None) == first_time
