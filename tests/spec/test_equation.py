from collections import Counter

import pytest
from authoring import examples
from hypothesis import given
from hypothesis import strategies as st

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.equation import parse_equation, spell

sides = st.lists(
    st.tuples(
        st.integers(1, 9),
        st.sampled_from(["A", "Sa", "S", "E3", "e", "λ", "NO", "in", "_x"]),
        st.sampled_from(["{} {}", "{}{}", "{}*{}", "{} × {}", "{}\xa0{}"]),
    ),
    max_size=4,
)
arrows = st.sampled_from(
    [*((a, False) for a in ["->", "→", "-->", "=>", "−>"]), *((a, True) for a in ["<->", "<=>", "⇌"])]
)


@examples(150)
@given(sides, sides.filter(bool), arrows, st.sampled_from(["", "0", "∅"]), st.sampled_from(["", " "]))
def test_every_spelling_gives_the_same_counts(left, right, arrow, nothing, gap):
    def written(side):
        return f"{gap}+{gap}".join(form.format(n, name) for n, name, form in side) or nothing

    def counted(side):
        return sum((Counter({name: n}) for n, name, _ in side), Counter())

    equation = parse_equation(f"{written(left)}{gap}{arrow[0]}{gap}{written(right)}")
    assert (equation.reactants, equation.products, equation.reversible) == (counted(left), counted(right), arrow[1])
    again = parse_equation(spell(equation.reactants, equation.products))
    assert (again.reactants, again.products) == (counted(left), counted(right))


@examples(200)
@given(st.text(max_size=10) | st.lists(st.sampled_from([*"AB+02*. <-∅", "->", "<->"])).map("".join))
def test_any_text_is_parsed_or_refused(text):
    try:
        equation = parse_equation(text)
    except TextError as fault:
        assert fault.message
    else:
        assert all(name.isidentifier() and n > 0 for name, n in (equation.reactants | equation.products).items())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A = B", "no arrow"),
        ("A <- B", "no arrow"),
        ("A -> B -> C", "more than one arrow"),
        ("0 -> 0", "both sides"),
        ("A + -> B", "missing beside"),
        ("A B -> C", "not a species"),
        ("A - B -> C", "not a species"),
        ("1.5 A -> B", "whole number"),
        ("0 A -> B", "whole number"),
        ("101 A -> B", "order 101"),
        ("A <-> 101 B", "order 101"),
        ("A -> 99999999999 B", "past the limit"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(TextError, match=cause):
        parse_equation(text)
