import pytest
import sympy as sp
from authoring import examples, model_of, sympy_of
from hypothesis import given
from hypothesis import strategies as st

from hybridrd_spec.spec.equation import spell
from hybridrd_spec.symbolic import derive_mean_field


def laws(equations, names, settings=None, **sections):
    species = {name: (settings or {}).get(name) for name in names}
    reactions = [{"equation": equation, "rate": 1} for equation in equations]
    return derive_mean_field(model_of({"species": species, "reactions": reactions, **sections})).conservation_laws


@pytest.mark.parametrize(
    ("equations", "names", "expected"),
    [
        (["A + B -> C"], "ABC", ["A + C", "B + C"]),
        (["A + B -> C"], "CBA", ["A + C", "B + C"]),
        (["2 A -> B"], "AB", ["A + 2*B"]),
        (["E + S -> C", "C -> E + P"], "CEPS", ["E + C", "S + C + P"]),
        (["S + I -> 2 I", "I -> R"], "SIR", ["S + I + R"]),
        (["A + B -> 0"], "AB", ["A - B"]),
        (["A -> 2 A"], "A", []),
        ([], "A", ["A"]),
    ],
)
def test_known_laws(equations, names, expected):
    assert set(laws(equations, names)) == set(map(sympy_of, expected))


@pytest.mark.parametrize(
    ("a", "sections", "expected"),
    [
        ({"diffusion": 1, "boundary": "absorbing"}, {}, ["B + C"]),
        ({"drift": 1, "boundary": {"x_max": "absorbing"}}, {}, ["B + C"]),
        ({"boundary": "absorbing"}, {}, ["A + C", "B + C"]),
        ({"hop": "to(B)", "boundary": "absorbing"}, {}, ["B + C"]),
        ({"taxis": {"B": 1}, "boundary": {"leak": 1}}, {}, ["B + C"]),
        ({"taxis": {"B": 1}, "boundary": "outflow"}, {}, ["B + C"]),
        ({"hop": "to(x)", "boundary": "outflow"}, {}, ["B + C"]),
        ({"diffusion": "B", "boundary": "outflow"}, {}, ["A + C", "B + C"]),
        ({"hop": "2*t", "boundary": "outflow"}, {}, ["A + C", "B + C"]),
        ({"hop": "to(B)"}, {}, ["A + C", "B + C"]),
        ({"boundary": {"flux": 1}}, {}, ["B + C"]),
        ({"boundary": {"fixed": 0}}, {}, ["B + C"]),
        ({"constant": True}, {}, ["B + C"]),
        ({}, {"events": [{"at": 1, "set": {"A": 0}}]}, ["B + C"]),
        ({}, {"events": [{"at": 1, "set": {"C": 0}}]}, ["A - B"]),
    ],
)
def test_boundaries_events_and_constants(a, sections, expected):
    found = laws(["A + B -> C"], "ABC", {"A": a}, domain={"shape": [3]}, **sections)
    assert set(found) == set(map(sympy_of, expected))


side = st.dictionaries(st.sampled_from("ABCDEF"), st.integers(1, 3), min_size=1, max_size=2)


@examples(60)
@given(st.lists(st.tuples(side, side), min_size=1, max_size=5))
def test_the_laws_are_a_basis_of_the_left_null_space(reactions):
    stoichiometry = sp.Matrix([[made.get(s, 0) - taken.get(s, 0) for taken, made in reactions] for s in "ABCDEF"])
    found = laws([spell(*reaction) for reaction in reactions], "ABCDEF")
    weights = sp.Matrix(len(found), 6, [law.coeff(sp.Symbol(s)) for law in found for s in "ABCDEF"])
    assert (weights * stoichiometry).is_zero_matrix
    assert len(found) == weights.rank() == 6 - stoichiometry.rank()


def test_a_ligand_with_many_receptors_has_laws_without_a_minus_sign():
    names = ["L", *(f"{kind}{n}" for n in range(20) for kind in "RC")]
    expected = {sympy_of(f"R{n} + C{n}") for n in range(20)} | {sum(sp.symbols("L C:20"))}
    assert set(laws([f"L + R{n} -> C{n}" for n in range(20)], names)) == expected
