"""Regions, pools, fields, data, triggers and sides, as `check` and `equations` see them."""

import json
import shutil
import subprocess

import jsonschema
import numpy as np
import pytest
import yaml
from authoring import error_of, model_of, network_of

from hybridrd_spec import derive_mean_field, load_model
from hybridrd_spec.spec import parse_model
from hybridrd_spec.spec.schema import json_schema
from hybridrd_spec.symbolic import build_network, equations_text
from hybridrd_spec.symbolic.advice import advise
from hybridrd_spec.symbolic.as_json import equations_json
from hybridrd_spec.symbolic.expect import mismatches
from hybridrd_spec.symbolic.latex import equations_latex

CELL = """\
parameters: {k: 2, dose: 1}
data:
  tissue: tissue.csv
  inflow: {file: inflow.csv, over: time, interpolation: step}
domain: {shape: [4]}
species:
  C: {well_mixed: true, initial: {total: 90}}
  M: {diffusion: tissue, region: x > 1, boundary: {x_max: {leak: k}}}
  A: {diffusion: 1, drift: [1], boundary: {x_min: {flux: inflow}, x_max: outflow}}
  G: {region: x < 3}
fields:
  acid: {initial: -1, diffusion: 1, rate: dose*total(M) - acid, boundary: {x_min: {fixed: sin(t)}}}
reactions:
  - {equation: 2 C -> M, rate: k*acid}
  - {equation: G -> G + A, propensity: G/(1 + total(A))}
events:
  - {when: total(M) > 5, set: {dose: 0, acid: acid/2}}
expect:
  C: -2*k*acid*C^2*(x > 1)
  M: k*acid*C^2
  A: G/(1 + total(A))
  acid: dose*total(M) - acid
"""


@pytest.fixture
def cell(tmp_path):
    (tmp_path / "tissue.csv").write_text("1\n2\n3\n4\n")
    (tmp_path / "inflow.csv").write_text("day;value\n2020-01-01;1,5\n2020-01-03;2\n")
    (tmp_path / "cell.yaml").write_text(CELL)
    return load_model(tmp_path / "cell.yaml")


def test_every_construct_shows_in_the_text(cell):
    lines = [line.strip() for line in equations_text(build_network(cell)).splitlines()]
    expected = [
        "tissue: tissue.csv (values); one value for each box; between 1 and 4",
        "inflow: inflow.csv (over time); 2 values from t = 0 to 2, joined by steps; between 1.5 and 2",
        "region: x > 1",
        "boundary x_max: outward flux of k times the density at the wall",
        "boundary x_max: outflow",
        "boundary x_min: fixed at sin(t)",
        "propensity: k*acid*C*(C - 1/boxes(C))/volume",
        "only where: x > 1",
        "r_acid = dose*total(M) - acid",
        "dC/dt = mean_over_boxes(r_C)",
        "dM/dt = div(tissue*grad(M)) + r_M, where x > 1",
        "the reactions keep C + 2*M, but it is changed by the boundary",
        "when total(M) > 5 turns true: dose = 0; acid = acid/2 in each box",
    ]
    assert [line for line in expected if line not in lines] == []


def test_json_and_the_schema(cell):
    document = json.loads(equations_json(build_network(cell)))
    assert document["fields"]["acid"]["rate"] == "dose*total(M) - acid"
    assert document["data"]["inflow"] == {"table": "inflow.csv (over time)", "over": "time", "interpolation": "step"}
    assert (document["species"]["C"]["well_mixed"], document["species"]["M"]["region"]) == (True, "x > 1")
    assert document["events"][0]["when"] == "total(M) > 5"
    jsonschema.validate(yaml.safe_load(CELL), json_schema())
    jsonschema.validate({"fields": {"u": {"rate": 1}}}, json_schema())


def test_latex(cell, tmp_path):
    document = equations_latex(build_network(cell))
    assert r"\operatorname{total}\left({M}\right)" in document and r"\left\langle" in document
    if shutil.which("pdflatex"):
        (tmp_path / "m.tex").write_text(document)
        subprocess.run(["pdflatex", "-halt-on-error", "m.tex"], cwd=tmp_path, capture_output=True, check=True)


def test_expected_terms_hold_within_each_region(cell):
    assert mismatches(cell, build_network(cell)) == []
    assert list(derive_mean_field(cell).reaction_terms) == ["C", "M", "A", "G", "acid"]
    for sound, wrong in (("C^2*(x > 1)", "C^2"), ("acid: dose*total(M) - acid", "acid: dose*total(M) - abs(acid)")):
        other = parse_model(CELL.replace(sound, wrong), tables=cell.tables)
        assert len(mismatches(other, build_network(other))) >= 1


LINE = "parameters: {k: 1}\ndomain: {shape: [4]}\n"
FIELD = LINE + "fields: {c: }\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LINE + "species: {A: {region: x > 9}}", "no box is in the region of A"),
        (LINE + "species: {A: {region: t > 1}}", "a region cannot depend on the time"),
        (LINE + "species: {A: {region: x > k}}\nevents: [{at: 1, set: {k: 2}}]", "or a region depends on it"),
        (LINE + "species: {A: {region: x > 2, initial: {total: 5, where: x < 2}}}", "leaves no box"),
        (LINE + "species: {A: {well_mixed: true, diffusion: 1}}", "a well-mixed species has no 'diffusion'"),
        (LINE + "species: {A: {boundary: {leak: -1}}}", "a leak must be finite and not negative"),
        (LINE + "species: {A: {boundary: {leak: t}}}", "a leak cannot depend on the time"),
        (LINE + "species: {A: {boundary: {leak: 1, flux: 1}}}", "exactly one kind"),
        (LINE + "species: {A: {boundary: {fixed: t}}}\nsimulation: {stop_when: total(A) > 1}", "cannot be followed"),
        (LINE + "species: {A: }\nevents: [{when: A > 1, set: {k: 0}}]", "write total(A)"),
        (LINE + "species: {A: }\nevents: [{when: t == 1, set: {k: 0}}]", "only for an instant"),
        (LINE + "species: {A: }\nevents: [{when: t > 1, every: 2, set: {k: 0}}]", "with 'when' has no 'every'"),
        (LINE + "species: {A: }\ndata: {d: missing.csv}", "'missing.csv'"),
        (LINE + "species: {A: }\ndata: {d: {file: d.csv, interpolation: step}}", "is for data over time"),
        ("species: {A: }\ndata: {d: d.csv}", "the model has no domain"),
        ("parameters: {k: total(A)}\nspecies: {A: }", "under 'definitions'"),
        (FIELD + "species: {c: }", "both a species and a field"),
        (FIELD + "species: {A: }\nreactions: [{equation: A -> c, rate: 1}]", "'c' is a field, not a species"),
        (FIELD + "simulation: {stop_when: total(c) > 1}", "total counts particles"),
        (FIELD + "events: [{when: c > 1, set: {k: 0}}]", "only a model without a domain"),
        (LINE + "fields: {c: {threshold: 5}}", "'threshold' is for species"),
        (LINE + "fields: {c: {initial: {density: 5}}}", "'density' is for species"),
        (LINE + "fields: {c: {initial: 1/(x - 0.5)}}", "an initial value must be finite"),
    ],
)
def test_one_fault_gives_one_error(text, words):
    message = error_of(text)
    assert words in message and message.count("error:") == 1


def test_data_stand_where_position_or_time_may():
    data = {"tissue": np.arange(4) - 1.0, "feed": {"values": np.array([[0, 1], [1, 2.0]]), "over": "time"}}
    base = {"domain": {"shape": [4]}, "data": data}
    assert "cannot read 'feed', which changes over time" in error_of(base | {"species": {"A": {"initial": "feed"}}})
    assert "has a value for each box" in error_of(base | {"species": {"A": {"threshold": "tissue"}}})
    assert "is -1 at x = 0.5" in error_of(base | {"species": {"A": {"diffusion": "tissue"}}})
    assert network_of(base | {"species": {"A": {"diffusion": "tissue", "region": "tissue > 0"}}})


def warnings(source):
    model = model_of(source)
    return advise(model, build_network(model))


def ring(width, shape=(24, 24)):
    radius = "sqrt(" + " + ".join(f"({axis} - 12)^2" for axis in "xyz"[: len(shape)]) + ")"
    species = {"M": {"diffusion": 1, "region": f"abs({radius} - 9) < {width}/2"}}
    return warnings({"domain": {"shape": list(shape)}, "species": species})


def test_a_region_whose_pieces_touch_only_at_corners():
    (found,) = ring(0.9)
    assert "touch only at a corner" in found
    assert ring(1.5) == [] and ring(1.8, (24, 24, 24)) == []
    apart = "domain: {shape: [4, 4]%s}\nspecies: {M: {diffusion: 1, region: (x < 1 and y < 1) or (x > 3 and y > 3)}}"
    assert warnings(apart % "") == []
    assert "falls into 2 pieces" in warnings(apart % ", boundary: periodic")[0]


def test_a_trigger_that_holds_from_the_start():
    text = LINE + "species: {A: {initial: 10}}\nreactions: [{equation: A -> 0, rate: k}]\n"
    text += "events: [{when: total(A) < %d, set: {k: 0}}]"
    assert warnings(text % 30) == []
    assert "holds at the start" in warnings(text % 50)[0]


def test_a_bound_form_needs_no_finer_lattice_than_the_free_one():
    text = "domain: {shape: [9]}\nspecies: {A: {diffusion: %s}, B: {diffusion: 0.01}}\n"
    text += "reactions: [{equation: A <-> B, rate: [0.01, 5]}]"
    assert warnings(text % 10) == []
    assert "too coarse for B" in warnings(text % 0.1)[0]
