"""Each fault gets its place, its cause and a fix, and no input gets a traceback."""

import copy

import pytest
import yaml
from authoring import EVERY_FEATURE, error_of, examples, model_of, network_of
from hypothesis import given
from hypothesis import strategies as st

from hybridrd_spec.spec import ModelError, limits

BASE = "parameters: {k: 1}\nspecies: {A: , M: }\n"
LINE = "domain: {shape: [4]}\n"


def reaction(text):
    return f"{BASE}reactions: [{{{text}}}]"


def test_the_layout_of_an_error():
    assert error_of(f"{BASE}reactions:\n  - {{equation: A -> 0, propensity: k*Mm}}\n").splitlines() == [
        "error: unknown name 'Mm'",
        " --> m.yaml:4:38",
        "  |",
        "4 |   - {equation: A -> 0, propensity: k*Mm}",
        "  |                                      ^^",
        "  = help: did you mean 'M'?",
    ]


def test_a_repeated_key_shows_both_lines():
    message = error_of("species:\n  A: {initial: 1}\n  B:\n  A: {initial: 2}\n")
    assert "2 |   A: {initial: 1}" in message
    assert "4 |   A: {initial: 2}" in message


def test_faults_of_every_stage_come_at_once_and_in_order():
    message = error_of("""\
        parameters:
          a: b
          b: a
          k: -1
          k: 2
        species:
          N: {difusion: 1}
          M: [1]
        reactions:
          - {equation: N + Q -> M, rate: 1}
          - {equation: N -> M, rate: k}
          - {equation: N -> M, rate: 2 a}
          - N -> M
        """)
    lines = [int(line.split(":")[1]) for line in message.splitlines() if "-->" in line]
    assert lines == [2, 5, 7, 8, 10, 11, 12, 13]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (reaction("equation: A -> 0, rate: 0,5"), "write 0.5"),
        (BASE + "reactions:\n- equation: A -> 0\n  rate: 0,5", "write 0.5"),
        (reaction("equation: A -> 0, propensity: max(k, A, 2)"), 'quotes: "max(k, A, 2)"'),
        (reaction("equation: A <-> M, rate: [max(k, 1), 2]"), 'quotes: "max(k, 1)"'),
        (reaction("equation: A -> 0, rate: k*A"), "'propensity' or 'rate_law'"),
        (reaction("equation: A -> 0, rate: -k"), "not negative, but it is -1"),
        (reaction("equation: A -> 0, propensity: -2*A"), "not negative"),
        (reaction("equation: A -> 0, rate: 1/(k - 1)"), "must be finite"),
        (reaction("equation: A -> 0, rate:k"), "space after the colon"),
        (reaction("equation: A -> 0"), "no rate"),
        (reaction("rate: 1"), "no equation"),
        (reaction("equation: A -> 0, rate: 1, rate_law: A"), "one law"),
        (reaction("equation: A <-> M, rate: 1"), "[forward, backward]"),
        (reaction("equation: A <-> M, rate: [1, 2], mean_field: A"), "two values of 'mean_field'"),
        (reaction("equation: A -> M, rate: [1, 2]"), "takes one value"),
        (reaction("equation: A + k -> M, rate: 1"), "a parameter, not a species"),
        (reaction("equation: A -> M, propensity: kA"), "k*A"),
        (reaction("equation: A -> M, rate: x"), "no domain"),
        (reaction("equation: A -> M, propensity: A/(M - M)"), "no real value"),
        (reaction("equation: A -> M, rate: total(A)"), "is for 'rate_law', 'propensity'"),
        (BASE + "reactions: [{name: r, equation: A ->, rate: 1}, {name: r, equation: M ->, rate: 1}]", "given twice"),
        ("species:\n\tA: {}", "tab is used as indentation"),
        ("species:\n  A:1\n  B: {}", "no space after this colon"),
        ("species: {A: {initial: 1}\nname: m", "not closed"),
        ("name: 'm\nspecies: {A: }", "never closed"),
        ("```yaml\nspecies: {A: }\n```", "Markdown"),
        ("species: {A: }\n---\nspecies: {B: }", "second YAML document"),
        ("species: {A: *b}", "no anchor"),
        ("name: {{ name }}\nspecies: {A: }", "quotes"),
        ("name: !!python/name:os.getcwd x\nspecies: {A: }", "not allowed"),
        ("species: {A: {Threshold: 1}}", "did you mean 'threshold'"),
        ("species: {A: }\nt_end: 5", "belongs under 'simulation'"),
        ("species: [A, B]\nreactions: [{equation: A -> B, rate: 1}]", "without a dash"),
        ("species: {A: 10}", "A: {initial: 10}"),
        ("species: {A: }\nreactions: [{equation: A -> 0, rate: 1, region: x < 1}]", "multiply its rate"),
        ("species: {2A: }", "cannot be a name"),
        ("parameters: {k: 1}", "no species"),
        ("parameters: {A: 1}\nspecies: {A: }", "both a parameter and a species"),
        ("parameters: {k: }\nspecies: {A: }", "value is missing"),
        ("parameters: {a: b, b: c, c: a}\nspecies: {A: }", "circle: a -> b -> c -> a"),
        ("parameters: {h: volume}\ndomain: {shape: 3, spacing: h}\nspecies: {A: }", "circle"),
        ("parameters: {a: 0, b: 1/a}\nspecies: {A: }", "no finite value"),
        ("species: {A: {diffusion: -1}}", "not negative"),
        ("species: {A: {initial: -1}}", "negative"),
        ("species: {A: {threshold: -1}}", "negative"),
        ("species: {A: {initial: .inf}}", "cannot be infinite"),
        ("species: {A: {constant: maybe}}", "true or false"),
        ("species: {A: {initial: {count: 1, total: 2}}}", "one form"),
        (LINE + "species: {A: {diffusion: 2.5 - x}}", "-0.5 at x = 3"),
        (LINE + "species: {A: {initial: 2 - x}}", "-0.5 at x = 2.5"),
        (LINE + "species: {A: {drift: t}}", "cannot depend on the time"),
        (LINE + "species: {A: {threshold: x}}", "cannot depend on the position"),
        (LINE + "species: {A: {initial: y}}", "no y axis"),
        (LINE + "species: {A: {drift: [1, 2]}}", "one velocity for each axis"),
        (LINE + "species: {A: {initial: {total: 5, where: x > 9}}}", "0.5 to 3.5"),
        (LINE + "species: {A: {boundary: periodic}, B: }", "periodic for A but not for B"),
        (LINE + "species: {A: {boundary: {flux: -1}}}", "not negative"),
        (LINE + "species: {A: {boundary: {y: absorbing}}}", "no y axis"),
        (BASE + "domain: {shape: [4], boundary: {x_min: periodic}}", "only one side"),
        (BASE + "domain: {shape: [4], boundary: fixed}", "{fixed: count}"),
        (BASE + "domain: {shape: [4], boundary: {all: absorbing}}", "unknown key 'all'"),
        (BASE + "domain: {shape: [2.5]}", "whole number"),
        (BASE + "domain: {shape: [2, 2, 2, 2]}", "one to three axes"),
        (BASE + "domain: {spacing: 1}", "'shape'"),
        (BASE + "domain: {shape: [4], spacing: [0,5]}", "decimals take a point"),
        (BASE + "domain: {shape: [4], spacing: 0}", "positive"),
        (BASE + "domain: {shape: [4], mask: x > 9}", "no box"),
        (BASE + "domain: {shape: [4], mask: disc.png}", "{file: disc.png}"),
        (BASE + "simulation: {method: SSA}", "did you mean 'ssa'"),
        (BASE + "simulation: {runs: 1.5}", "whole number"),
        (BASE + "domain: {shape: [3]}\nsimulation: {stop_when: A == 0}", "total(A)"),
        (BASE + "domain: {shape: [4], spacing: k}\nevents: [{at: 1, set: {k: 2}}]", "cannot set 'k'"),
        (
            "parameters: {a: 1, r: a}\nspecies: {A: }\ndomain: {shape: 4, mask: x<r}\nevents: [{at: 1, set: {a: 2}}]",
            "cannot set 'a'",
        ),
        (BASE + "domain: {shape: [3]}\nevents: [{at: 1, set: {k: A}}]", "cannot read the species"),
        (BASE + "events: [{at: 1, set: {A: -1}}]", "negative"),
        (BASE + "events: [{at: 1}]", "needs 'set'"),
        (BASE + "expect: {Mm: 0}", "did you mean 'M'"),
        ("species: {A: {initial: 9^9^9^9}}", "too large"),
        (reaction("equation: A -> 0, propensity: (A/2)^9^9"), "out of range"),
        (reaction("equation: A -> 0, propensity: A + 2^(k - k + 9^9)"), "out of range"),
        (reaction("equation: A -> 0, propensity: exp(A - 9^9*log(2))"), "out of range"),
        (reaction("equation: A ->, propensity: 'binomial(binomial(A, 100), 100)'"), "2,000 numbers and names"),
        (f"a: &a {'1+' * 9000}1\nb: [{'*a, ' * 2000}]", "500,000 values"),
        (BASE + "domain: {shape: [1e5, 1e5]}", "limit of 1,073,741,824 boxes"),
        ("a: " + "[" * 100_000, "nesting is deeper"),
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(25)),
            "500,000 values",
        ),
        ("species: {" + ", ".join(f"S{n}: " for n in range(limits.SPECIES + 1)) + "}", "more than the limit"),
    ],
    ids=lambda text: text[-30:],
)
def test_one_fault_gives_one_error_that_names_its_cause(text, cause):
    message = error_of(text)
    assert cause in message
    assert message.count("error: ") == 1


def test_values_are_only_judged_where_they_are_used():
    model = model_of("""
        domain: {shape: [4], mask: x < 3}
        species:
          A: {diffusion: 2 - x, initial: 2.5 - x}
          B: {initial: {count: 1 - x, where: x < 1}, boundary: {x_min: {flux: 1 - x}}}
        """)
    assert list(model.species) == ["A", "B"]


def test_a_flood_of_errors_is_cut_short():
    message = error_of("species: {A: }\nreactions:\n" + "- {equation: A -> B, rate: 1}\n" * 500)
    assert message.count("error: ") == limits.ERRORS_SHOWN
    assert "Stopped after" in message


def test_control_characters_never_reach_the_terminal():
    assert "\x1b" not in error_of('species: {"\\e[2J": }')


def _paths(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [found for key, child in children for found in [(*path, key), *_paths(child, (*path, key))]]


DOCUMENT = yaml.load(EVERY_FEATURE, yaml.BaseLoader)
_WORDS = [
    "",
    "0",
    "-1",
    "x",
    "A",
    "λ",
    "1/0",
    ".inf",
    "periodic",
    "fixed",
    "file",
    "values",
    "all",
    "kind",
    "x_min",
    "set",
]
junk = st.recursive(
    st.none() | st.sampled_from(_WORDS),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(_WORDS), inner, max_size=2),
    max_leaves=4,
)


def assert_read_or_refused(source):
    try:
        assert network_of(source).species
    except ModelError as error:
        assert str(error).startswith("error: ")


@examples(150)
@given(st.lists(st.tuples(st.sampled_from(_paths(DOCUMENT)), junk), min_size=1, max_size=2))
def test_any_value_anywhere_is_read_or_refused(changes):
    document = copy.deepcopy(DOCUMENT)
    for path, value in sorted(changes, key=lambda change: -len(change[0])):
        holder = document
        for step in path[:-1]:
            holder = holder[step]
        holder[path[-1]] = value
    assert_read_or_refused(document)


@examples(150)
@given(st.integers(0, len(EVERY_FEATURE)), st.integers(0, 3), st.text("{}[],:-#&*!|>'\"\n\t %?\x85", max_size=2))
def test_any_slip_of_the_keyboard_is_read_or_refused(start, length, typed):
    assert_read_or_refused(EVERY_FEATURE[:start] + typed + EVERY_FEATURE[start + length :])


@pytest.mark.parametrize(
    "text",
    [
        "parameters: {name: {value: 1}}\nspecies: {A: }",
        "parameters: {k: [1, 2]}\nspecies: {A: }",
        "species: {A: {diffusion: [1, 2]}}",
        "species: {A: {threshold: {low: 1}}}",
        "species: {A: }\ndomain: {shape: {x: 3}}",
        "species: {A: }\ndomain: {shape: [[3, 3]]}",
        "species: {A: }\nreactions: [{equation: A -> 0, rate: {k: 1}}]",
        "species: {A: }\nevents: [{at: 1, set: {A: [1, 2]}}]",
    ],
)
def test_a_map_or_list_in_place_of_a_number_asks_for_the_number(text):
    message = error_of(text)
    assert "takes one value" in message and "number or" in message
    assert "indentation" not in message
