"""Fields, data, triggers, regions, pools, totals and sides: what export carries, leaves out and refuses."""

import libsbml
import numpy as np
import pytest
from authoring import value_of
from pytest import approx

from hybridrd_spec import load_model
from hybridrd_spec._errors import UsageError
from hybridrd_spec.sbml import export_sbml

SERIES = "1,2\n3,6\n4,6\n5,0\n"
LINE = "domain: {shape: 4, spacing: 2}\ndata: {tissue: {file: tissue.txt}, u: {file: u.csv, over: time}}\n"


@pytest.fixture
def export(tmp_path):
    def exported(text, series=SERIES):
        (tmp_path / "u.csv").write_text(series)
        (tmp_path / "tissue.txt").write_text("1 2 3 10\n")
        (tmp_path / "m.yaml").write_text(text)
        xml, notes = export_sbml(load_model(tmp_path / "m.yaml"))
        document = libsbml.readSBMLFromString(xml)
        document.checkConsistency()
        assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR)
        return xml, "\n".join(notes)

    return exported


def at(element, **values):
    """The value of an element's math."""
    formula = libsbml.formulaToL3String(element.getMath())
    return value_of(formula.replace("piecewise", "where").replace("&&", "and"), **values)


def test_a_field_is_a_parameter_whose_rate_reads_densities(export):
    xml, _ = export(
        LINE + "species: {T: }\nfields: {acid: {initial: -1.5, rate: 70*(T - acid)*dx}}\n"
        "reactions: [{equation: 2 T -> 0, rate: acid}]"
    )
    document = libsbml.readSBMLFromString(xml)
    model = document.getModel()
    assert model.getParameter("acid").getValue() == -1.5
    assert at(model.getRateRule("acid"), T=10, box=2, acid=1) == 70 * (10 / 2 - 1) * 2
    assert at(model.getReaction(0).getKineticLaw(), T=10, box=2, acid=3) == 3 * 10 * 9 / 2


def test_fields_alone_are_exported_and_come_back(export, imported):
    xml, _ = export("parameters: {k: 2}\nfields: {v: {initial: k/4, rate: -v}, λ: {initial: 1}}")
    document = libsbml.readSBMLFromString(xml)
    assert at(document.getModel().getInitialAssignment("v"), k=2) == 0.5
    assert imported(xml).slopes(v=4) == {"v": -4, "lambda": 0}


@pytest.mark.parametrize(
    ("series", "interpolation", "values"),
    [
        (SERIES, "linear", [2, 2, 4, 6, 6, 3, 0, 0]),
        (SERIES, "step", [2, 2, 2, 6, 6, 6, 0, 0]),
        ("2,7\n", "linear", [7] * 8),
    ],
)
def test_a_series_comes_back_in_a_law_and_in_its_mean_field(export, imported, series, interpolation, values):
    data = f"data: {{λ: {{file: u.csv, over: time, interpolation: {interpolation}}}}}\n"
    back = imported(export(data + "species: {A: }\nreactions: [{equation: 2 A -> A, rate: λ}]", series)[0])
    for t, value in zip([0, 1, 2, 3, 3.5, 4.5, 5, 9], values, strict=True):
        assert back.propensities(t, A=3) == approx([3 * 2 * value])
        assert back.slopes(t, A=3) == approx({"A": -3 * 3 * value})


def test_a_series_may_be_called_t(export, imported):
    xml, _ = export("data: {t: {file: u.csv, over: time}}\nspecies: {A: }\nreactions: [{equation: 2 A -> A, rate: t}]")
    assert imported(xml).slopes(2, A=1) == {"A": -4}


def test_an_observable_does_not_hide_the_time_from_an_annotation(export, imported):
    xml, _ = export("species: {A: }\nreactions: [{equation: 2 A -> A, rate: t}]\nobservables: {t: 7*A}")
    assert imported(xml).slopes(2, A=3) == {"A": -18}


def test_a_long_series_is_refused_only_if_the_network_reads_it(export):
    series = "".join(f"{time},1\n" for time in range(1001))
    _, notes = export(LINE + "species: {A: {boundary: {x_min: {flux: u}}}}\nobservables: {seen: u*A}", series)
    assert "the series 'u', whose 1,001 rows are past the limit of 1,000, is left out" in notes
    assert "the observable 'seen' is left out" in notes
    with pytest.raises(UsageError, match="field 'c': it depends on the series 'u', whose 1,001 rows"):
        export(LINE + "fields: {c: {rate: u}}", series)


@pytest.mark.usefixtures("uncompiled")
def test_a_trigger_waits_for_a_turn_and_comes_back(export, imported):
    xml, _ = export(
        "parameters: {k: 1}\nspecies: {A: }\nevents: [{when: total(A) > 5, set: {k: A}}, {at: 0, set: {A: 9}}]"
    )
    document = libsbml.readSBMLFromString(xml)
    waiting, timed = document.getModel().getListOfEvents()
    assert [at(waiting.getTrigger(), A=count) for count in (5, 6)] == [False, True]
    assert waiting.getTrigger().getInitialValue() and not timed.getTrigger().getInitialValue()
    assert waiting.getTrigger().getPersistent() and not waiting.getUseValuesFromTriggerTime()
    assert at(waiting.getPriority()) > at(timed.getPriority())
    assert list(imported(xml).course(1)["k"]) == [9, 9]


def test_triggers_on_time_and_on_a_series_come_back_in_order(export, imported):
    xml, _ = export("""
data: {u: {file: u.csv, over: time}}
species: {A: {initial: 1}}
events:
  - {when: t >= 0, set: {A: 1000}}
  - {when: u >= 4, set: {A: A + u}}
  - {at: 2, set: {A: 10*A}}
  - {when: u < 3, set: {A: A + 1}}
""")
    assert list(imported(xml).course(5)["A"]) == [1, 1, 50, 50, 50, 51]


def test_import_refuses_a_trigger_on_a_series_that_would_take_minutes(export, imported):
    series = "".join(f"{time},{time % 2}\n" for time in range(300))
    text = "data: {u: {file: u.csv, over: time}}\nspecies: {A: }\nevents: [{when: u > 0.5, set: {A: 1}}]"
    with pytest.raises(UsageError, match="limit of 500 comparisons"):
        imported(export(text, series)[0])


def test_a_condition_that_others_can_turn_twice_only_raises_a_flag(export):
    earlier = "{at: 1, set: {k: 5}}, {at: 1, set: {k: 0}}, {at: 1, set: {k: 5}}"
    xml, _ = export(
        f"parameters: {{k: 0, g: 2*k}}\nspecies: {{A: }}\nevents: [{earlier}, {{when: g > 1, set: {{A: 1}}}}]"
    )
    document = libsbml.readSBMLFromString(xml)
    first, turns, acts = map(document.getModel().getEvent, ("event_1", "event_4_turns", "event_4"))
    assert at(turns.getPriority()) > at(first.getPriority()) > at(acts.getPriority())
    assert [at(event.getEventAssignment("event_4_due")) for event in (turns, acts)] == [1, 0]
    assert [at(acts.getTrigger(), event_4_due=flag) for flag in (0, 1)] == [False, True]


def test_the_third_repeat_of_a_tenth_is_due_with_an_event_at_three_tenths(export):
    xml, _ = export("species: {A: }\nevents: [{at: 0, every: 0.1, set: {A: 1}}]")
    document = libsbml.readSBMLFromString(xml)
    assert at(document.getModel().getEvent(0).getTrigger(), time=0.3, event_1_count=3)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("reactions: [{name: r, equation: A -> 0, rate: tissue}]", "'r': it depends on the data 'tissue'"),
        ("reactions: [{name: r, equation: A -> 0, rate_law: A*total(A)}]", r"'r': it depends on total\(A\)"),
        ("fields: {c: {rate: total(A)}}", r"field 'c': it depends on total\(A\)"),
        ("fields: {c: {rate: x}}", "field 'c': it depends on the position x"),
        ("events: [{when: total(A) > 5, set: {k: 0}}]", r"event 1: it depends on total\(A\)"),
        ("events: [{at: 1, set: {k: total(A)}}]", r"event 1: it depends on total\(A\)"),
        ("events: [{at: 1, set: {A: total(A)}}]", r"event 1: it depends on total\(A\)"),
        ("events: [{at: 1, set: {A: tissue}}]", "event 1: it depends on the data 'tissue'"),
    ],
)
def test_what_reads_other_boxes_is_refused(export, part, words):
    with pytest.raises(UsageError, match=words):
        export(LINE + "parameters: {k: 1}\nspecies: {A: }\n" + part)


@pytest.mark.parametrize(
    ("entry", "start", "words"),
    [
        ("{initial: tissue}", 16 / 4, "4 for 'A'"),
        ("{initial: 7, region: x < 4}", 7, "'region' is left out of 'A'"),
        ("{initial: {density: tissue}, region: tissue > 2}", 2 * 13 / 2, "'region' is left out of 'A'"),
        ("{initial: {total: 900}, well_mixed: true}", 900 / 4, "'well_mixed' is left out of 'A'"),
        ("{initial: {total: 900}, well_mixed: true, region: x < 6}", 900 / 3, "'well_mixed' is left out of 'A'"),
    ],
)
def test_a_species_starts_at_its_mean_where_it_lives(export, entry, start, words):
    xml, notes = export(LINE + f"species: {{A: {entry}}}")
    document = libsbml.readSBMLFromString(xml)
    assert document.getModel().getSpecies("A").getInitialAmount() == start
    assert words in notes


@pytest.mark.parametrize("initial", ["-tissue", "{values: [-1, -2, -3, 9]}", "{values: [-1, -k, -3, 9]}"])
def test_what_a_field_does_in_space_is_named(export, initial):
    sides = "{x_min: {leak: 1}, x_max: outflow}"
    xml, notes = export(
        LINE + "parameters: {k: 2}\nspecies: {A: {boundary: {x_min: {fixed: t}, x_max: {flux: u}}}}\n"
        f"fields: {{c: {{initial: {initial}, region: x < 6, diffusion: 1, drift: 1, boundary: {sides}}}}}\n"
        "observables: {weighted: tissue*A}"
    )
    document = libsbml.readSBMLFromString(xml)
    assert document.getModel().getParameter("c").getValue() == -2
    named = ("diffusion", "drift", "leak", "outflow", "fixed", "flux", "'tissue'", "'weighted'", "-2 for 'c'")
    assert [word for word in named if word not in notes] == []


TIMES = np.arange(6.0)
CLOSED_FORMS = {
    "fields alone": ("fields: {A: {initial: 1, rate: w}, w: {rate: -A}}", np.cos(TIMES)),
    "a field reads a density": (
        "domain: {shape: 2, spacing: 4}\nspecies: {S: {initial: 12}}\nfields: {A: {rate: S - A}}",
        3 * (1 - np.exp(-TIMES)),
    ),
    "the area under a series": (
        "data: {u: {file: u.csv, over: time}}\nfields: {A: {rate: u}}",
        [0, 2, 5, 10, 16, 19],
    ),
    "a sawtooth": ("fields: {A: {rate: 1}}\nevents: [{when: A > 1.7, set: {A: 0}}]", TIMES % 1.7),
    "true from the start": ("fields: {A: {initial: 1}}\nevents: [{when: A > 0, set: {A: 9}}]", [1] * 6),
    "in order, though no longer true": (
        "fields: {A: , c: {rate: 1}}\n"
        "events: [{when: c > 2.8, set: {c: 0, A: 1}}, {when: c > 2.8, set: {A: 10*A + c}}]",
        [0, 0, 0, 10, 10, 10],
    ),
    "two turns while it waits": (
        "fields: {A: , c: }\nevents: [{at: 0.5, set: {c: 5}}, {at: 0.5, set: {c: 0}}, {at: 0.5, set: {c: 5}}, "
        "{when: c > 3, set: {A: A + 1}}, {at: 1.5, set: {c: 0}}, {at: 2.5, set: {c: 5}}]",
        [0, 1, 1, 2, 2, 2],
    ),
}


@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_import_finds_the_closed_form(export, imported, case):
    text, expected = CLOSED_FORMS[case]
    assert list(imported(export(text)[0]).course(TIMES[-1])["A"]) == approx(list(expected), abs=1e-6)


def test_a_field_that_comes_back_follows_the_mean_field_of_a_pair(export, imported):
    """Nothing stops the loss of B, so import makes it a field."""
    laws = "[{equation: 2 A -> B, rate: 5}, {equation: B -> 0, propensity: 1}]"
    back = imported(export(f"species: {{A: {{initial: 0.5}}, B: }}\nreactions: {laws}")[0])
    assert "B" in back.model.fields and back.slopes(A=3, B=1) == {"A": -90, "B": 44}


def test_a_mean_field_model_is_not_called_items_without_a_word(export):
    assert "declared as items" in export("species: {A: }\nsimulation: {method: pde}")[1]


@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_libroadrunner_finds_the_closed_form(export, case):
    roadrunner = pytest.importorskip("roadrunner")
    text, expected = CLOSED_FORMS[case]
    course = roadrunner.RoadRunner(export(text)[0]).simulate(TIMES[0], TIMES[-1], len(TIMES), ["A"])
    assert list(course[:, 0]) == approx(list(expected), abs=1e-3)


@pytest.mark.parametrize(
    ("movement", "named"),
    [
        ("taxis: {B: 2}", "the lattice and taxis"),
        ("hop: 1/(1 + B)", "the lattice and hop rules"),
        ("diffusion: 1/(1 + B)", "the lattice and diffusion"),
        ("diffusion: A, taxis: {B: 1/(1 + A)}", "the lattice, diffusion and taxis"),
    ],
)
def test_movement_that_reads_the_state_is_named_as_left_out(export, movement, named):
    xml, notes = export(f"domain: {{shape: 4}}\nspecies: {{A: {{initial: 3, {movement}}}, B: }}")
    assert f"space is left out ({named})" in notes
    assert xml == export("domain: {shape: 4}\nspecies: {A: {initial: 3}, B: }")[0]
