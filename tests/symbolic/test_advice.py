import pytest
from authoring import model_of

from hybridrd_spec.symbolic import build_network
from hybridrd_spec.symbolic.advice import advise

ISLAND = "domain: {shape: [9, 9], mask: (x - 4.5)^2 + (y - 4.5)^2 < 9, boundary: absorbing}"


def warnings(text):
    model = model_of(text)
    return advise(model, build_network(model))


def decay(law, species="", equation="A -> 0"):
    return f"species: {{A: {{{species}}}}}\nreactions: [{{equation: {equation}, {law}}}]\n"


def fisher(spacing):
    return f"""
        domain: {{shape: [50], spacing: {spacing}}}
        species: {{N: {{diffusion: 1, initial: {{density: 100, where: x < 10}}}}}}
        reactions: [{{equation: N -> 2 N, rate: 1}}, {{equation: 2 N -> N, rate: 0.01}}]
        """


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("parameters: {k: 1}\nexpect: {A: -k*A}\n" + decay("rate: 1"), "parameter 'k' is unused"),
        (decay("rate: 1").replace("{A:", "{B: {initial: 3}, A:"), "species 'B' is unused"),
        (decay("propensity: 2"), "not zero when A is 0"),
        (decay("rate_law: 1/(1 + A)"), "not zero when A is 0"),
        (decay("propensity: A^2", equation="2 A -> 0"), "not zero when A is 1"),
        (decay("propensity: A*(1 - A)"), "negative or zero"),
        (decay("rate: 1", "threshold: 2", "3 A -> 0"), "threshold of A, 2, is too low"),
        (decay("rate: 1", equation="0 -> 100 A"), "threshold of A, 25, is too low"),
        (decay("rate: 1", equation="A -> A"), "changes no species"),
        (decay("rate: 1", "diffusion: 1"), "'diffusion' has no effect"),
        (decay("rate: 1", "boundary: absorbing"), "'boundary' has no effect"),
        (decay("rate: 1", "diffusion: 9") + ISLAND, "this boundary has no effect"),
        (
            decay("rate: 1", "diffusion: 9, region: x > 2, boundary: {x_min: {flux: 1}}") + "domain: {shape: 5}",
            "this boundary has no effect",
        ),
        (decay("rate: 1", "initial: {count: 1, where: x > 5}") + "domain: {shape: 5}", "starts empty"),
        (decay("rate: 1") + "events: [{at: 9, set: {A: 1}}]\nsimulation: {t_end: 5}", "after t_end"),
        ("parameters: {n: 2}\n" + decay("propensity: 'binomial(A, n)'"), "stays as it is"),
        ("domain: {shape: 9}\nspecies: {A: {diffusion: 1 + A}}\nsimulation: {method: leap}", "leap cannot move A"),
        (fisher(4), "too coarse for N: its reaction-diffusion length is 1, and a box is 4"),
    ],
)
def test_each_mistake_gets_one_warning(text, warning):
    (found,) = warnings(text)
    assert warning in found


@pytest.mark.parametrize(
    "text",
    [
        fisher(1),
        decay("propensity: A^2 - A", equation="2 A -> 0"),
        decay("rate_law: A^2", equation="2 A -> 0"),
        decay("propensity: A*(10 - A)"),
        decay("rate: 1", "threshold: 0", "3 A -> 0"),
        decay("rate: 1", "threshold: 2", "3 A -> 0") + "simulation: {method: ssa}",
        "domain: {shape: 9}\nspecies: {A: {diffusion: 1}}",
        "domain: {shape: 9}\nspecies: {A: {diffusion: x}}\nfields: {c: {diffusion: A}}\nsimulation: {method: leap}",
        "species: {A: {constant: true}, B: , C: }\nreactions: [{equation: A -> B, propensity: 1 + C}]",
    ],
)
def test_sound_models_get_none(text):
    assert warnings(text) == []


@pytest.mark.parametrize(
    ("species", "rest", "warning"),
    [
        ("{diffusion: 1}", "", "has no effect"),
        ("{threshold: 1}", "", "too low"),
        ("{initial: {count: 1, where: x > 5}}", "domain: {shape: 5}", "starts empty"),
        ("{diffusion: 1, initial: 900}", "domain: {shape: 5, spacing: 9}", "too coarse"),
    ],
)
def test_a_mistake_of_several_species_gets_one_warning(species, rest, warning):
    reactions = "reactions: [{equation: A + B + C -> 0, rate: 1}]"
    (found,) = warnings(f"species: {{A: {species}, B: {species}, C: {species}}}\n{reactions}\n{rest}")
    assert warning in found and "likewise for B and C" in found


def test_one_warning_for_all_missing_reactants_and_one_for_all_unused_species():
    unused, law = warnings("species: {A: , B: , C: , D: }\nreactions: [{equation: 2 A + B -> 0, propensity: 1}]")
    assert "'C' is unused" in unused and "likewise for D" in unused
    assert "a factor such as A*(A - 1)*B" in law


def moving(keys, field="initial: x", domain="shape: 9"):
    return f"domain: {{{domain}}}\nspecies: {{A: {{{keys}}}}}\nfields: {{c: {{{field}}}}}\n"


RING = "shape: [9, 9], boundary: {x: periodic}"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (decay("rate: 1", "diffusion: A*t"), "'diffusion' has no effect"),
        (decay("rate: 1", "taxis: {A: 1}"), "'taxis' has no effect"),
        (decay("rate: 1", "hop: to(A)"), "'hop' has no effect"),
        (moving("hop: exp(to(x) - x)", domain=RING), "reads to(x) along a periodic axis"),
        (moving("taxis: {c: 1}", "initial: 2, diffusion: 1, rate: t - c"), "c is always the same in every box"),
        (moving("hop: 1, region: abs(x - y) < 0.5", domain=RING), "touch only at a corner"),
    ],
)
def test_each_mistake_in_movement_gets_one_warning(text, warning):
    (found,) = warnings(text)
    assert warning in found


@pytest.mark.parametrize(
    "text",
    [
        moving("hop: f") + "parameters: {k: 1}\ndefinitions: {f: k*to(c)}",
        moving("taxis: {c: f}") + "parameters: {k: 1}\ndefinitions: {f: k*c}",
        moving("hop: x*to(y)", domain=RING),
        moving("diffusion: (x > 4)*A"),
        moving("taxis: {c: 1}", "rate: A"),
        moving("taxis: {c: 1}", "diffusion: 1, boundary: {x_min: {fixed: 1}}"),
        moving("taxis: {c: 1}", "") + "events: [{at: 1, set: {c: x}}]",
        "domain: {shape: 9}\nspecies: {A: {taxis: {B: 1}}, B: }\nreactions: [{equation: A -> 0, rate: 1}]",
        fisher(4).replace("diffusion: 1", "diffusion: N"),
        fisher(4).replace("diffusion: 1", "hop: 100"),
    ],
)
def test_sound_movement_gets_none(text):
    assert warnings(text) == []


@pytest.mark.parametrize(
    ("heat", "is_shifted"),
    [("2020-01-15,1\n2020-01-20,2", True), ("20.01.2020;1\n01.01.2020;2", False), ("0,1\n5,2", False)],
)
def test_series_of_dates_that_start_on_different_days(tmp_path, heat, is_shifted):
    data = {}
    for name, text in {"rain": "2020-01-01,1\n2020-01-20,2", "heat": heat}.items():
        (tmp_path / name).write_text(text)
        data[name] = {"file": tmp_path / name, "over": "time"}
    found = warnings({"data": data, "fields": {"c": {"rate": "rain*heat"}}})
    assert ["t = 0 is '2020-01-01' for rain, but '2020-01-15' for heat" in own for own in found] == [True] * is_shifted


def test_a_boundary_that_something_reaches_is_not_idle():
    assert not warnings(decay("rate: 1", "diffusion: 9") + ISLAND.replace("< 9", "< 9 or y > 8"))
    domain = "domain: {shape: 9, boundary: absorbing}\n"
    assert not warnings(domain + "species: {A: {diffusion: 1, region: 3 < x < 6}, B: {diffusion: 1}}")
