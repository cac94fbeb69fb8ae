"""The keys by which movement reads the state: what they may read, and what is said when they are wrong."""

import numpy as np
import pytest
import sympy as sp
from authoring import error_of, network_of

from hybridrd_spec.spec.schema import json_schema

A, B, c, t, x, K = sp.symbols("A B c t x K")
TO_A, TO_B, TO_C, TO_X = (sp.Symbol(f"to({name})") for name in "ABcx")


def model(keys, field="", rest=""):
    return f"""
        parameters: {{K: 5, μ: 2}}
        definitions: {{crowd: A + B, room: 1 - to(crowd)/K}}
        domain: {{shape: [4]}}
        species:
          A: {{{keys}}}
          B:
          P: {{well_mixed: true}}
        fields:
          c: {{{field}}}
        {rest}
        """


def with_data(keys):
    series = {"values": np.array([[0.0, 1.0], [1.0, 2.0]]), "over": "time"}
    return {"domain": {"shape": [4]}, "data": {"m": np.array([1, 2, 4, 4.0]), "s": series}, "species": {"A": keys}}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("to(A + B) - A", TO_A + TO_B - A),
        ("to(crowd)*crowd", (TO_A + TO_B) * (A + B)),
        ("room", 1 - (TO_A + TO_B) / K),
        ("to(K*t*c*x)", K * t * TO_C * TO_X),
        ("to(A/total(A))", TO_A / sp.Symbol("total(A)")),
        ("to(2)", 2),
        ("to(A < K)", sp.Piecewise((1, sp.Lt(TO_A, K)), (0, True))),
    ],
)
def test_to_reads_the_box_entered(rule, expected):
    assert network_of(model(f"hop: {rule}")).species[0].hop == expected


def test_to_moves_data_for_each_box_but_no_series():
    assert network_of(with_data({"hop": "to(m*s)"})).species[0].hop == sp.Symbol("to(m)") * sp.Symbol("s")


def test_declared_names_keep_their_meaning():
    network = network_of("parameters: {to: 2, x: 3}\ndomain: {shape: 4}\nspecies: {A: {hop: to*to(x*to*A)}}")
    assert network.species[0].hop == sp.Symbol("to") ** 2 * x * TO_A
    network = network_of("domain: {shape: 4}\nspecies: {to: {hop: to(to) + to}}")
    assert network.species[0].hop == sp.Symbol("to(to)") + sp.Symbol("to")


def test_diffusion_and_taxis_read_the_state():
    network = network_of(model("diffusion: t*(K - B), taxis: {c: 1/(1 + c), A: -x}", "taxis: {B: total(P)}"))
    assert network.species[0].diffusion == t * (K - B)
    assert network.species[0].taxis == {"c": 1 / (1 + c), "A": -x}
    assert network.fields[0].taxis == {"B": sp.Symbol("total(P)")}


def test_a_key_of_taxis_may_have_look_alike_letters():
    network = network_of("domain: {shape: 4}\nspecies: {A: {taxis: {\u00b5: 1}}}\nfields: {\u03bc: }")
    assert network.species[0].taxis == {"\u03bc": 1}


def test_without_a_domain_nothing_moves():
    first, second = network_of("species: {A: {hop: to(B)}, B: {diffusion: A, taxis: {A: 1}}}").species
    assert (first.hop, second.diffusion, second.taxis) == (None, 0, {})


TIMED_SIDE = "boundary: {x_min: {fixed: t}}"
CLIMBS = "taxis climbs a species or a field, and"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (model("drift: c"), ["drift cannot read the field 'c'", "write 'taxis: {c: coefficient}'"]),
        (model("drift: 2*B"), ["drift cannot read the species 'B'", "taxis: {B:"]),
        (model("taxis: {cc: 1}"), ["unknown species or field 'cc'", "did you mean 'c'?", ":6:15"]),
        (model("taxis: {P: 1}"), ["'P' is well mixed, so it has no gradient"]),
        (model("taxis: {crowd: 1}"), [f"{CLIMBS} 'crowd' is a definition", "{initial: crowd}"]),
        (model("taxis: {K: 1}"), [f"{CLIMBS} 'K' is a parameter"]),
        (model("taxis: {x: 1}"), [f"{CLIMBS} 'x' is a coordinate", "use 'drift'"]),
        (with_data({"taxis": {"m": 1}}), [f"{CLIMBS} 'm' is data", "make it a field", "{initial: m}"]),
        (with_data({"taxis": {"s": 1}}), ["'s' is a series"]),
        ("domain: {shape: 4}\nspecies: {\u03bc: {taxis: {\u00b5: 1, \u03bc: 2}}}", ["given twice"]),
        (model("taxis: c"), ["'taxis' must be a map", "taxis: {c: chi}"]),
        (model("taxis: [c]"), ["'taxis' must be a map"]),
        (model("taxis: {c: }"), ["the value is missing"]),
        (model("taxis: {c: [1, 2]}"), ["'c' takes one value, not a list"]),
        (model("taxis: {c: max(1, c)}"), ['put it in quotes: "max(1, c)"']),
        (model("hop: max(1, to(c))"), ['put it in quotes: "max(1, to(c))"']),
        (model("chemotaxis: {c: 1}"), ["did you mean 'taxis'?"]),
        (model("", "chemotaxis: {c: 1}"), ["did you mean 'taxis'?"]),
        (model("hops: 1"), ["did you mean 'hop'?"]),
        (model("", "hop: 1"), ["'hop' is for species, since a field has no particles"]),
        (model("hop: 1, diffusion: 1"), ["'hop' cannot go together with 'diffusion'", "D/dx^2"]),
        (model("hop: 1, drift: 1, taxis: {c: 1}"), ["together with 'drift' and 'taxis'"]),
        (model("well_mixed: true, hop: 1"), ["a well-mixed species has no 'hop'"]),
        (model("well_mixed: true, taxis: {c: 1}"), ["a well-mixed species has no 'taxis'"]),
        (model("hop: to(1 + to(A))"), ["cannot use to(...) inside to(...)", ":6:19"]),
        (model("hop: room + to(room)"), ["inside to(...), as the definition 'room' does"]),
        (model("diffusion: to(A)"), ["diffusion cannot use to(...)", "only for a species' 'hop'"]),
        (model("taxis: {c: room}"), ["a taxis coefficient cannot use to(...), as the definition 'room' does"]),
        (model("", rest="observables: {o: to(A)}"), ["an observable cannot use to(...)"]),
        ("parameters: {to: 2}\nspecies: {A: {initial: to(3)}}", ["to multiply, write to*(...)"]),
        (model("hop: from(A)"), ["a bare name reads the box that is left"]),
        (model("hop: to(Q)"), ["unknown name 'Q'"]),
        (model("hop: total(to(A))"), ["total takes the name of one species"]),
        (model(f"hop: to(total(A)), {TIMED_SIDE}"), ["the total of A cannot be followed"]),
        (model(f"diffusion: total(A), {TIMED_SIDE}"), ["the total of A cannot be followed"]),
        (model(TIMED_SIDE, "taxis: {A: total(A)}"), ["the total of A cannot be followed"]),
        (model("hop: 1 - K"), ["a hop rate must be finite and not negative, but it is -4", "K is 5"]),
        (model("hop: to(x) - x"), ["a hop rate must be finite and not negative, but it is -1 at x = 1.5"]),
        (with_data({"hop": "1 + m - to(m)"}), ["but it is -1 at x = 1.5"]),
        (model("taxis: {c: 1/(x - 2)}"), ["a taxis coefficient must be finite, but it is inf at x = 2"]),
    ],
    ids=lambda value: value[0][:40] if isinstance(value, list) else "",
)
def test_one_fault_gives_one_error_that_names_its_cause(source, words):
    message = error_of(source)
    assert message.count("error:") == 1, message
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize(
    "keys",
    [
        "diffusion: 1 - A",
        "diffusion: x - t",
        "diffusion: 1/total(B) - c",
        "taxis: {c: -1/c}",
        "hop: x - to(A)",
        "hop: 1 + to(x) - x",
        "hop: to(x) - 0.5",
        "hop: to(x) - 2, region: x > 2",
        "hop: 1, diffusion: 0",
    ],
)
def test_what_may_be_sound_in_a_run_is_accepted(keys):
    network_of(model(keys))


def test_the_schema_has_the_keys():
    sections = json_schema()["$defs"]
    assert {"taxis", "hop"} <= sections["Species"]["properties"].keys()
    assert {"taxis", "hop"} & sections["RealField"]["properties"].keys() == {"taxis"}
