"""A definition is its formula, in brackets, wherever it is used."""

import json

import pytest
from authoring import error_of, model_of, network_of

from hybridrd_spec.symbolic.advice import advise
from hybridrd_spec.symbolic.as_json import equations_json
from hybridrd_spec.symbolic.text import equations_text

TEMPLATE = """\
parameters: {{k: {two}, c: 3}}
domain: {{shape: [2*{two}, 4], spacing: 0.5, mask: "{r} < 9"}}
species:
  A: {{diffusion: "1 + {r}", initial: {{count: 3, where: "not {inner}"}}, boundary: {{x_min: {{fixed: "{r}"}}}}}}
  B: {{threshold: "{never}"}}
reactions:
  - {{equation: A -> B, rate: "k*{inner}*{day}"}}
  - {{equation: 2 A -> B, propensity: "k*{pairs}/{crowd}"}}
  - {{equation: B -> A, rate_law: "B/{crowd}^2"}}
events: [{{at: "{two}", set: {{A: "{crowd}"}}}}]
observables: {{inner: "A*{inner}"}}
simulation: {{t_end: 5, stop_when: "{gone}"}}
"""
RADIUS = "sqrt((x - c)^2 + y^2)"
FORMULAS = {
    "inner": "r < 2 or x > c",
    "r": RADIUS,
    "day": "sin(t) > 0",
    "pairs": "A*(A - 1)",
    "crowd": "1 + A + B",
    "two": "1 + 1",
    "never": ".inf",
    "gone": "total(A) == 0",
}
NAMED = f"definitions: {json.dumps(FORMULAS)}\n" + TEMPLATE.format(**{name: name for name in FORMULAS})
BASE = "parameters: {k: 1}\ndomain: {shape: [4]}\n"


def test_a_model_means_what_it_would_with_the_formulas_pasted_in():
    pasted = {name: f"({text.replace('r <', RADIUS + ' <')})" for name, text in FORMULAS.items()}
    named, plain = network_of(NAMED), network_of(TEMPLATE.format(**pasted))
    assert vars(named) | {"definitions": {}} == vars(plain)
    assert named.reactions[1].factorials == {"A": 2}


def test_the_equations_show_them_as_they_were_written():
    network = network_of(NAMED)
    assert "  inner: r < 2 or x > c\n" in equations_text(network).replace("x > c or r < 2", "r < 2 or x > c")
    assert json.loads(equations_json(network))["definitions"]["gone"] == "total(A) == 0"


@pytest.mark.parametrize("name", ["t", "x", "dx", "volume", "pi", "inf"])
def test_a_definition_hides_a_built_in_name(name):
    text = f"definitions: {{{name}: 7}}\ndomain: {{shape: [4], spacing: 0.5}}\nspecies: {{A: {{threshold: {name}}}}}\n"
    network = network_of(f"{text}reactions: [{{equation: A -> 0, propensity: {name}*A}}]")
    assert network.species[0].threshold == network.reactions[0].factor == 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "definitions: {a: b, b: 2*t}\nspecies: {A: {drift: 1 + a}}",
            ["time t, as the definition 'a' does", ":4:26"],
        ),
        ("definitions: {a: b, b: a + 1}\nspecies: {A: {diffusion: a}}", ["in a circle: a -> b -> a"]),
        ("definitions: {a: 2*kk}\nspecies: {A: {diffusion: a}}", ["unknown name 'kk'", ":3:20"]),
        ("definitions: {a: 1 +}\nspecies: {A: {diffusion: a}}", ["ends after '+'"]),
        ("definitions: {k: 2}\nspecies: {A: {diffusion: k}}", ["both a parameter and a definition"]),
        ("definitions: {a: 0}\nspecies: {A: {diffusion: 1/a}}", ["division by zero", ":4:27"]),
        ("definitions: {a: x - 2}\nspecies: {A: {diffusion: a}}", ["must be finite and not negative"]),
        ("definitions: {a: 1}\nspecies: {A: }\nevents: [{at: 1, set: {a: 2}}]", ["cannot set the definition 'a'"]),
        ("definitions: {a: A}\nspecies: {A: }\nsimulation: {stop_when: total(a) > 1}", ["name of one species"]),
        ("definitions: {radius: x}\nspecies: {A: {diffusion: raduis}}", ["did you mean 'radius'?"]),
        ("definitions: {a: [1, 2]}\nspecies: {A: {diffusion: a}}", ["takes one value, not a list"]),
    ],
)
def test_a_fault_is_reported_once_and_in_its_place(text, words):
    message = error_of(BASE + text)
    assert message.count("error:") == 1 and all(word in message for word in words), message


@pytest.mark.parametrize("formula", ["x", "t", "A"])
def test_a_formula_among_the_parameters_is_sent_to_the_definitions(formula):
    assert "under 'definitions'" in error_of(f"parameters: {{r: {formula}}}\ndomain: {{shape: [4]}}\nspecies: {{A: }}")


def test_a_circle_through_a_parameter_is_found():
    assert "in a circle" in error_of("parameters: {k: a}\ndefinitions: {a: 2*k}\nspecies: {A: }")


@pytest.mark.parametrize("step", ["{0}*{0}", "exp({0})", "({0} > x) > ({0} > 1)"])
def test_definitions_that_grow_without_measure_are_refused(step):
    chain = {"d0": "x"} | {f"d{number + 1}": step.format(f"d{number}") for number in range(1500)}
    message = error_of(f"{BASE}definitions: {json.dumps(chain)}\nspecies: {{A: {{diffusion: d1500}}}}")
    assert message.count("error:") == 1 and ("limit" in message or "too deeply" in message)


def test_check_warns_of_an_unused_definition_and_not_of_what_a_used_one_reads():
    model = model_of(f"{BASE}definitions: {{a: k, b: a, idle: 2}}\nspecies: {{A: {{diffusion: b}}}}")
    (warning,) = advise(model, network_of(model.text))
    assert "the definition 'idle' is unused" in warning
