"""Files as people save them, and dicts."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from authoring import EVERY_FEATURE, error_of, model_of, network_of

from hybridrd_spec.spec import ModelError, load_model, parse_model
from hybridrd_spec.symbolic import build_network, derive_mean_field

CLEAN = """\
name: m
parameters:
  k: 0.5  # per second
species:
  A: {diffusion: 1, initial: 5}
  B: {diffusion: 1, initial: 2}
domain: {shape: [3]}
reactions:
  - {equation: A + B <-> 2 B, rate: [k*2 - 0.5, 1]}
"""
MERGED = CLEAN.replace("A: {", "A: &a {").replace("B: {diffusion: 1,", "B: {<<: *a,")


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        *(CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("second", "µs, côté").encode("cp1252"),
        CLEAN.replace("second", "секунду").encode("cp1251"),
        CLEAN.replace("k: ", "k:\xa0").encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" ", "\xa0").encode(),
        CLEAN.replace("<->", "⇌").replace("k*2 -", "k·2 −").encode(),
        CLEAN.replace("k: 0.5", 'k:\t"0.5"').replace("species:", "\t\n\t# note\nspecies:").encode(),
        f"---\n{CLEAN}events:\nexpect: null\n---\n".encode(),
        MERGED.encode(),
    ],
    ids=range(15),
)
def test_saved_forms_give_the_same_model(tmp_path, data):
    (tmp_path / "m.yaml").write_bytes(data)
    model = load_model(tmp_path / "m.yaml")
    assert build_network(model) == network_of(CLEAN) == build_network(parse_model(model.text))
    assert model.text.encode().decode() == model.text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CLEAN.replace("k: ", "µ: ").encode("cp1252"), r"(?s)not in UTF-8.*m\.yaml:3:3"),
        ("description: 'a # Лупе'\n".encode("cp1251") + CLEAN.encode(), "not in UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"", "empty"),
        (b"<?xml version='1.0'?><sbml/>", "hybridrd import"),
        (b"a: \x07", "control character"),
        (b"#" * (8 * 2**20 + 1), "limit of 8 MiB"),
    ],
    ids=range(7),
)
def test_unreadable_files(tmp_path, data, cause):
    (tmp_path / "m.yaml").write_bytes(data)
    with pytest.raises(ModelError, match=cause):
        load_model(tmp_path / "m.yaml")


def test_wrong_sources(tmp_path):
    for source, cause in [
        (tmp_path / "none.yaml", "none.yaml"),
        (tmp_path, "folder"),
        (3, "not a int"),
        ("a\0", "valid"),
    ]:
        with pytest.raises(ModelError, match=cause):
            load_model(source)


def test_the_name_defaults_to_the_stem(tmp_path):
    (tmp_path / "my model.yaml").write_text("species: {A: }")
    assert load_model(tmp_path / "my model.yaml").name == "my model"


NAMES = "S E I N O Q C beta gamma lambda pi in class np time x t volume dx λ Ω NO ON off Y n null true exp and not inf"


@pytest.mark.parametrize("name", NAMES.split())
def test_any_identifier_is_a_name(name):
    symbol, other, rate = sp.symbols([name, "Sa", "k"])
    as_species = f"""
        parameters: {{k: 2}}
        domain: {{shape: [3], spacing: 0.5}}
        species:
          {name}: {{initial: 1}}
          Sa:
        reactions:
          - equation: {name} + Sa -> 2 {name}
            rate: k
          - equation: {name} -> 0
            propensity: {name}
        """
    assert derive_mean_field(model_of(as_species)).reaction_terms[name] == rate * symbol * other - symbol
    as_parameter = {
        "parameters": {name: 2},
        "domain": {"shape": [3], "spacing": 0.5},
        "species": {"Sa": {"threshold": name, "drift": None}},
        "reactions": [{"equation": "2 Sa -> Sa", "rate": name}],
    }
    network = network_of(as_parameter)
    assert network.reactions[0].factor == symbol / network.builtins.volume != 1
    assert network.species[0].threshold == symbol
    assert symbol not in (network.builtins.t, *network.builtins.position, *network.builtins.spacing)


def test_look_alike_letters_are_one_name():
    model = model_of("parameters: {\u03bc: 2, a: 3*\u00b5}\nspecies: {A: }")
    assert model.values["a"] == 6
    assert "look-alike" in error_of("parameters: {\u03bc: 2, \u00b5: 3}\nspecies: {A: }")


def test_parameters_come_in_any_order_and_may_read_the_spacing():
    network = network_of("""
        parameters: {c: b*volume, b: 2*a, a: 010, h: a/100}
        domain: {shape: [a/dx, 2], spacing: [h, 3]}
        species: {A: {threshold: 160*dx}}
        """)
    order, (a, b, h) = list(network.parameters), sp.symbols("a b h")
    assert max(order.index("b"), order.index("h")) < order.index("c")
    assert network.parameters == {"a": 10, "b": 2 * a, "c": 3 * b * h, "h": a / 100}
    assert (network.shape, network.species[0].threshold) == ((a / h, 2), 160 * h)


def test_dicts_may_hold_numpy_values():
    mask = np.ones((200, 100), bool)
    mask[3, 4] = False
    counts = np.arange(20000).reshape(200, 100)
    model = load_model(
        {
            "parameters": {"a": np.float64(0.1), "b": np.int32(3), "c": Fraction(1, 3), "d": 1e-7},
            "domain": {"shape": np.array([200, 100]), "mask": mask},
            "species": {"A": {"initial": {"values": counts}, "threshold": np.inf, "constant": np.True_}},
        }
    )
    for network in map(build_network, (model, parse_model(model.text, name="again", tables=model.tables))):
        assert list(network.parameters.values()) == [sp.Rational(1, 10), 3, sp.Rational(1, 3), sp.Rational(1, 10**7)]
        assert np.array_equal(network.tables[network.mask], mask)
        assert np.array_equal(network.tables[network.species[0].initial.table], counts)
        assert (network.species[0].threshold, network.species[0].constant) == (sp.oo, True)


def test_wrong_dicts():
    loop = {}
    loop["species"] = loop
    assert "nesting" in error_of(loop)
    assert "not a builtin_function_or_method" in error_of({"species": {"A": {"initial": len}}})
    assert "too large" in error_of({"species": {"A": {"initial": 10**5000}}})
    assert "did you mean 'initial'" in error_of({"species": {"A": {"intial": 1}}})


def test_loading_imports_neither_sympy_nor_numpy(tmp_path):
    (tmp_path / "m.yaml").write_text(CLEAN)
    script = (
        "import sys, hybridrd_spec; hybridrd_spec.load_model('m.yaml'); print({'sympy', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip() == "set()"


def test_boundaries_override_only_the_sides_that_they_name():
    a, b, c = network_of(EVERY_FEATURE).species[:3]
    kinds = [[side.kind for sides in species.boundaries for side in sides] for species in (a, b, c)]
    assert [row[:2] for row in kinds] == [["fixed", "absorbing"], ["flux", "reflecting"], ["reflecting"] * 2]
    assert all(row[2:] == ["periodic"] * 2 for row in kinds)
    everywhere = network_of(
        "domain: {shape: [3, 3], boundary: {fixed: 4}}\nspecies: {A: {boundary: {y_max: absorbing}}}"
    )
    assert [side.value for sides in everywhere.species[0].boundaries for side in sides] == [4, 4, 4, None]


def test_boundaries_and_distributions_may_be_written_in_any_case():
    model = load_model(
        {
            "domain": {"shape": [3, 3], "boundary": "REFLECTING"},
            "species": {"A": {"boundary": {"y": "Absorbing"}, "initial": {"count": 1, "distribution": "Poisson"}}},
        }
    )
    assert [low.kind for low, _ in model.species["A"].boundaries] == ["reflecting", "absorbing"]
    assert model.species["A"].initial.poisson
