"""Each place of a model takes a value of the right dimension and refuses another."""

from pathlib import Path

import pytest
import yaml
from authoring import error_of, model_of

from hybridrd_spec.spec import parse_model
from hybridrd_spec.symbolic import advice, build_network

PARAMETERS = {"c": "1 uM", "k1": "1 /s", "k2": "1 /uM/s", "D": "1 um^2/s", "r": "2 um", "T": "1 min", "b": 3, "n": 2.5}
BASE = {
    "units": {"length": "um", "time": "s", "other": ["mV"]},
    "parameters": PARAMETERS,
    "domain": {"shape": [2, 2, 2]},
    "species": {"A": {}, "B": {}},
    "fields": {"V": {"initial": "-70 mV"}, "u": {}},
}


def merged(base, more):
    if not (isinstance(base, dict) and isinstance(more, dict)):
        return more
    return base | {key: merged(base.get(key), value) for key, value in more.items()}


def source_with(place, value):
    return merged(BASE, yaml.safe_load(place.replace("@", f'"{value}"')))


PLACES = [
    ("reactions: [{equation: 0 -> A, rate: @}]", "1 nM/s", "k1"),
    ("reactions: [{equation: A -> 0, rate: @}]", "k2*c", "k2"),
    ("reactions: [{equation: A + B -> 0, rate: @}]", "k2", "k1"),
    ("reactions: [{equation: 2 A + B -> 0, rate: @}]", "k2/c", "k2"),
    ("reactions: [{equation: 2 A <-> B, rate: [k2, @]}]", "k1", "k2"),
    ("reactions: [{equation: A -> 0, rate_law: @}]", "k2*A*B", "k1*A*B"),
    ("reactions: [{equation: A -> 0, rate_law: @}]", "k1*total(A)/volume", "k1*total(A)"),
    ("reactions: [{equation: A -> 0, rate_law: @}]", "k1*c*A^n/(c^n + A^n)", "k1*c*A^n/(c + A^n)"),
    ("reactions: [{equation: A -> 0, propensity: @}]", "k2*A*(A - 1)/volume", "k2*A*(A - 1)"),
    ("reactions: [{equation: A -> 0, propensity: @}]", "k1*A^n/((c*volume)^n + A^n)", "k1*A^n/(c^n + A^n)"),
    ("reactions: [{equation: A -> 0, propensity: @}]", "k1*binomial(A, 2)*(x > r)", "k2*binomial(A, 2)*(x > r)"),
    ("reactions: [{equation: A -> 0, rate: 1, mean_field: @}]", "k1*A", "k1"),
    ("expect: {A: @}", "-k1*A", "-k1"),
    ("species: {A: {diffusion: @}}", "D*(1 - A/c)", "r/T"),
    ("species: {A: {diffusion: @}}", "D*exp(-x/5)", "k1*exp(-x/5)"),
    ("species: {A: {drift: [0, 0, @]}}", "sqrt(D*k1)", "D*k1"),
    ("species: {A: {taxis: {B: @}}}", "D/(c + B)", "D"),
    ("species: {A: {taxis: {V: @}}}", "1 um^2/mV/s", "D/c"),
    ("species: {A: {hop: @}}", "D/dx^2*(1 - to(A)/(c*volume))", "D/dx^2*(1 - to(A)/c)"),
    ("species: {A: {hop: @}}", "k1*exp((to(x) - x)/r)", "D"),
    ("species: {A: {boundary: {x_min: {flux: @}}}}", "1 pmol/cm^2/s", "1 uM/s"),
    ("species: {A: {boundary: {x_min: {fixed: @}}}}", "c*volume", "c"),
    ("species: {A: {boundary: {x_min: {leak: @}}}}", "1 nm/s", "k1"),
    ("species: {A: {initial: @}}", "20 molecules", "c"),
    ("species: {A: {initial: {density: @}}}", "c", "20 molecules"),
    ("species: {A: {initial: {values: [[[1, 1], [1, 1]], [[1, 1], [1, @]]]}}}", "2 cells", "1 uM"),
    ("species: {A: {initial: {count: 1, where: @}}}", "x < r", "x < T"),
    ("species: {A: {region: @}}", "x^2 + y^2 < r^2", "x^2 + y^2 < r"),
    ("species: {A: {initial: {total: @}}}", "c*pi*r^2*dz", "c*pi*r^2"),
    ("species: {A: {threshold: @}}", "c*volume", "c"),
    ("fields: {V: {rate: @}}", "-V/T", "-V*T"),
    ("fields: {V: {rate: @}}", "-k2*A*V", "-k1*A*V"),
    ("fields: {V: {diffusion: @}}", "D", "k1"),
    ("fields: {V: {boundary: {x: {fixed: @}}}}", "0.1 V", "c"),
    ("fields: {V: {boundary: {x: {flux: @}}}}", "1 mV um/s", "1 mV/s"),
    ("{fields: {u: {rate: k1*(c - u)}}, reactions: [{equation: A -> 0, rate: @}]}", "k2*u", "k1*u"),
    ("domain: {spacing: @}", "250 nm", "250 nM"),
    ("domain: {shape: [2, 2, @]}", "r/dx", "r"),
    ("domain: {mask: @}", "x < r", "x < D"),
    ("events: [{at: @, set: {b: 1}}]", "2 h", "r"),
    ("events: [{at: 0, every: @, set: {b: 1}}]", "T", "k1"),
    ("events: [{at: 0, every: 1, until: @, set: {b: 1}}]", "1 d", "1 m"),
    ("events: [{when: @, set: {b: 1}}]", "total(A) > c*r^3 and t > T", "total(A) > c"),
    ("events: [{at: 0, set: {k1: @}}]", "2 /h", "2 h"),
    ("events: [{at: 0, set: {A: @}}]", "A + c*volume", "A + c"),
    ("events: [{at: 0, set: {V: @}}]", "0 mV", "0 uM"),
    ("simulation: {t_end: @}", "2 h", "2 m"),
    ("simulation: {save_every: @}", "T", "k1"),
    ("simulation: {max_step: @}", "dx^2/D", "dx/D"),
    ("simulation: {times: [0, @]}", "1/k1*k1/k1", "r"),
    ("simulation: {runs: @}", "T*k1", "T"),
    ("simulation: {stop_when: @}", "t > T", "t > r"),
    ("observables: {o: @}", "A*(x + r)", "A*(x + t)"),
    ("definitions: {unused: @}", "sqrt(x^2 + r^2)", "sqrt(x + r^2)"),
    ("{definitions: {free: c - A}, reactions: [{equation: 0 -> A, rate_law: @}]}", "k1*free", "free"),
    ("parameters: {p: @}", "exp(-k1*T)", "exp(-k1)"),
    ("parameters: {p: @}", "log(r/dx)", "log(r)"),
    ("parameters: {p: @}", "2^(k1*T)", "2^T"),
    ("parameters: {p: @}", "floor(r/dx)", "floor(r)"),
    ("parameters: {p: @}", "max(r, 1, dx)", "max(r, 1, T)"),
    ("parameters: {p: @}", "where(b, abs(r), dx)", "where(b, abs(r), T)"),
]


@pytest.mark.parametrize(("place", "right", "wrong"), PLACES)
def test_each_place(place, right, wrong):
    model_of(source_with(place, right))
    message = error_of(source_with(place, wrong))
    assert "the dimension" in message and message.count("error:") == 1


def test_a_mismatch_shows_both_dimensions_and_the_place():
    message = error_of(source_with("reactions: [{equation: A + B -> 0, rate: @}]", "k1"))
    assert "order 2 needs the dimension length³/time (µm³/s), but this has 1/time (1/s)" in message
    assert message.splitlines()[4].count("^") == len("k1")
    assert "{density: ...}" in error_of(source_with("species: {A: {initial: @}}", "c"))


@pytest.mark.parametrize(
    "law",
    [
        *("b", "0.1*A", "b*A/(c + A)", "2*k1", "A/(b + A)", "exp(b)*A/(c + A)", "10^b*c", "log(2)*c", "u*c"),
        *(
            "k1*A*(1 - A/b)",
            "k1*A*sin(2*t)",
            "k1*A^(1 + u)",
            "b*(x > 5)",
            "floor(b*t)*c",
            "pi",
            "k1*c + pi",
            "k1*A + b",
        ),
    ],
)
def test_what_is_not_known_is_no_error(law):
    assert model_of(source_with("reactions: [{equation: A -> 0, rate_law: @}]", law)).reactions


def test_densities_of_a_lattice_without_a_missing_size_are_per_area():
    flat = {"units": {"length": "um", "time": "s"}, "domain": {"shape": [2, 2]}}
    species = {"A": {"initial": {"density": "5 /um^2"}, "boundary": {"x": {"flux": "1 /um/s"}}}}
    source = flat | {"species": species, "reactions": [{"equation": "2 A -> 0", "rate": "1 um^2/s"}]}
    assert model_of(source).species["A"].initial.amount.node.value == 5
    assert "give the real thickness" in error_of(source | {"reactions": [{"equation": "2 A -> 0", "rate": "1 fL/s"}]})
    assert "give the real thickness" in error_of(merged(source, {"domain": {"boundary": {"flux": "1 pmol/cm^2/s"}}}))
    assert "densities are per volume" in error_of(merged(source, {"units": {"thickness": 1}}))


def test_a_bare_factor_that_would_have_to_be_a_volume_gets_a_warning():
    def warnings(place, value):
        model = model_of(source_with(place, value))
        return [warning for warning in advice.advise(model, build_network(model)) if "dimension" in warning]

    (warning,) = warnings("species: {A: {initial: @}}", "0.5*c")
    assert "if the bare numbers here have no unit, an initial count needs" in warning
    assert warnings("reactions: [{equation: 2 A -> 0, propensity: @}]", "k2*A*(A - 1)/2")
    assert not warnings("species: {A: {initial: {density: @}}}", "0.5*c")
    assert not warnings("reactions: [{equation: A -> 0, rate: @}]", "0.5*c")


def test_models_of_bare_numbers_pass_when_units_are_added():
    bundled = [path.read_text("utf-8") for path in (Path(__file__).parents[2] / "models").glob("*.yaml")]
    # The floor of a position depends on the unit of length, and is rightly refused.
    texts = [text for text in bundled if not any(part in text for part in ("file:", "\nunits:", "floor(y)"))]
    assert len(texts) > 5
    for text in texts:
        assert parse_model(text + "\nunits: {length: um, time: s}\n").values == parse_model(text).values


@pytest.mark.parametrize(
    ("rate", "is_twice"),
    [
        ("k2/(avogadro*b)", True),
        ("k2/omega", True),
        ("k2/(6.02e17*b)", True),
        ("b/(avogadro*vessel)", True),
        ("k2/particles_per_unit", True),
        ("b/omega*exp(-x/r)", False),
        ("k1*b/omega", False),
        ("k2*6e23", False),
    ],
)
def test_a_quantity_that_is_also_converted_by_hand_gets_a_warning(rate, is_twice):
    by_hand = {"avogadro": 6.022e23, "omega": "avogadro*1e-15", "vessel": "1 fL", "particles_per_unit": 500}
    model = model_of(merged(source_with("reactions: [{equation: A + B -> 0, rate: @}]", rate), {"parameters": by_hand}))
    assert any("by hand" in warning for warning in advice.advise(model, build_network(model))) == is_twice
