"""A reaction that changes only crowded species is part of the mean field, however scarce the species that it reads."""

import numpy as np
import pytest
from oracles import assert_mean, assert_variance
from scipy.linalg import expm
from specimens import WORKLOADS, simulator

from hybridrd_spec import compile_model

SPLITTING, VARIANCE = 0.012, 0.03
HUGE = 1e9
# Each with its propensity at 0 to 3 cells, in units of HUGE.
SECRETIONS = [
    (("T -> T + L", "rate", HUGE), [0, 1, 2, 3]),
    (("2 T -> 2 T + L", "rate", HUGE), [0, 0, 2, 6]),
    (("T -> T + L", "propensity", HUGE), [0, 1, 1, 1]),
    (("2 T -> 2 T + L", "propensity", f"{HUGE}*T"), [0, 0, 2, 3]),
    (("0 -> L", "propensity", f"{HUGE}*(1 + T*(T - 1))"), [1, 1, 3, 7]),
    (("T -> T + L", "propensity", f"{HUGE}/(1 + T)"), [0, 1 / 2, 1 / 3, 1 / 4]),
    (("0 -> L", "propensity", f"{HUGE}*(T > 1)"), [0, 0, 1, 1]),
]


@pytest.mark.parametrize("copies", [1, 30], ids=["unrolled", "listed"])
@pytest.mark.parametrize("on_lattice", [False, True])
def test_whole_cells_secrete_at_their_propensity(on_lattice, copies):
    """Each form feeds a species of its own."""
    species = {"T": {}} | {f"L{number}": {"initial": HUGE} for number in range(len(SECRETIONS))}
    reactions = [
        (equation.replace("L", f"L{number}"), key, law) for number, ((equation, key, law), _) in enumerate(SECRETIONS)
    ]
    reactions += [("T -> T + L0", "rate", 0)] * (copies - 1)
    sim = simulator(species, reactions, **({"domain": {"shape": [4]}} if on_lattice else {}))
    starts = [np.arange(4)] if on_lattice else range(4)
    results = [sim.simulate(t_end=2, save_every=2, initial={"T": cells}) for cells in starts]
    made = np.column_stack([result.counts[0, -1, 1:] for result in results]) / HUGE - 1
    np.testing.assert_allclose(made, [2 * np.array(rates) for _, rates in SECRETIONS], atol=1e-9)
    assert not any(result.events.any() for result in results)


def gene(**keys):
    return simulator(
        {"G0": {"initial": 1}, "G1": {}, "L": {"initial": "base"}},
        [
            ("G0 -> G1", "rate", "on"),
            ("G1 -> G0", "rate", "off"),
            ("G1 -> G1 + L", "rate", "k"),
            ("0 -> L", "rate", "g*base"),
            ("L -> 0", "rate", "g"),
        ],
        parameters={"on": 1, "off": 1, "k": HUGE, "g": 1, "base": 1e5},
        **keys,
    )


@pytest.mark.parametrize(
    ("on", "off", "g"), [(1, 1, 1), (0.3, 1, 100), pytest.param(100, 200, 1, marks=pytest.mark.slow), (1, 300, 2)]
)
def test_a_gene_that_switches_gives_its_product_the_telegraphs_mean_and_variance(on, off, g):
    result = gene().simulate(t_end=12, save_every=12, runs=1500, seed=1, parameters={"on": on, "off": off, "g": g})
    share, made = on / (on + off), (result.final_totals[:, 2:] - 1e5) * g / HUGE
    assert result.events.mean() < 3 * 12 * off
    assert_mean(made, [share], bias=SPLITTING)
    assert_variance(made, [share * (1 - share) * g / (g + on + off)], bias=VARIANCE)


def test_the_moment_at_which_a_gene_turns_on_for_good_is_kept():
    result = gene().simulate(t_end=2, save_every=2, runs=4000, seed=1, parameters={"off": 0, "g": 0})
    waited = 2 - (result.final_totals[:, 2] - 1e5) / HUGE
    moments = np.array([0.01, 0.3, 0.9, 1.1, 1.9])
    assert_mean(1.0 * (waited[:, None] < moments), 1 - np.exp(-moments))


def test_the_noise_of_a_driven_reaction_is_kept_on_request():
    settings = {"t_end": 6, "save_every": 6, "runs": 4000, "seed": 1, "initial": {"G0": 0, "G1": 1}}
    result = gene().simulate(parameters={"off": 0, "k": 1e6}, noise=True, **settings)
    assert_variance(result.final_totals[:, 2:], [1.1e6 * (1 - np.exp(-6))], bias=VARIANCE)


def test_a_cell_that_hops_feels_its_own_secretion():
    """After each hop, L in the cell's box climbs at the rate g, and Q counts what the cell has felt."""
    sim = simulator(
        {"T": {"diffusion": 1, "initial": "x < 1"}, "L": {"initial": HUGE}, "Q": {"threshold": ".inf"}},
        [
            ("T -> T + L", "rate", f"40*{HUGE}"),
            ("0 -> L", "rate", f"40*{HUGE}"),
            ("L -> 0", "rate", 40),
            ("T + L -> T + L + Q", "rate", f"20/{HUGE}"),
        ],
        domain={"shape": [2]},
    )
    result = sim.simulate(t_end=5, save_every=5, runs=400, seed=1)
    # The cell is back in the box that it was in at time s with the chance (1 + exp(-2 (t - s))) / 2.
    felt = sum(0.5 * 40 / rate * (5 - (1 - np.exp(-5 * rate)) / rate) for rate in (40, 42))
    assert_mean(result.final_totals[:, 2:], [20 * (5 + felt)], bias=SPLITTING)


def time_spent(rates, start, t_end):
    """In each state of a chain with this generator."""
    none = np.zeros_like(rates)
    return expm(t_end * np.block([[rates, none], [np.eye(len(rates)), none]]))[len(rates) :, start]


def line_of_hops(boxes):
    rates = np.eye(boxes, k=1) + np.eye(boxes, k=-1)
    return rates - np.diag(rates.sum(axis=0))


@pytest.mark.parametrize(("hops", "death", "opens"), [(1, 5, 0), (1, 50, 0), (10, 0, 0), (1, 20, 2.5)])
def test_a_cell_secretes_and_dies_only_in_a_box_that_it_has_yet_to_reach(hops, death, opens):
    sim = simulator(
        {"T": {"diffusion": "hops", "initial": "x < 1"}, "L": {"initial": HUGE}},
        [("T -> T + L", "rate", f"{HUGE}*(x > 3)" + "*(t > opens)" * bool(opens)), ("T -> 0", "rate", "death*(x > 3)")],
        parameters={"hops": hops, "death": death, "opens": opens},
        domain={"shape": [4]},
    )
    made = sim.simulate(t_end=5, save_every=5, runs=1500, seed=1).final_totals[:, 1:] / HUGE - 4
    rates = hops * line_of_hops(4) - np.diag([0, 0, 0, death])
    assert_mean(made, (time_spent(rates, 0, 5) - time_spent(rates, 0, opens))[-1:], bias=SPLITTING)


def test_two_cells_secrete_while_they_are_together_and_then_kill_each_other():
    species = {"T": {"diffusion": 1, "initial": "x < 1"}, "U": {"diffusion": 1, "initial": "x > 3"}}
    sim = simulator(
        species | {"L": {"initial": HUGE}},
        [("T + U -> T + U + L", "rate", HUGE), ("T + U -> 0", "rate", 30)],
        domain={"shape": [4]},
    )
    made = sim.simulate(t_end=3, save_every=3, runs=1500, seed=1).final_totals[:, 2:] / HUGE - 4
    together, hops = np.eye(4).ravel(), line_of_hops(4)
    rates = np.kron(hops, np.eye(4)) + np.kron(np.eye(4), hops) - 30 * np.diag(together)
    assert_mean(made, [together @ time_spent(rates, 3, 3)], bias=SPLITTING)


def test_a_cell_leaves_a_box_in_which_its_secretion_is_negligible():
    sim = simulator(
        {"T": {"diffusion": 1, "initial": "x < 1"}, "L": {}}, [("T -> T + L", "rate", 1000)], domain={"shape": [4]}
    )
    start = np.array([HUGE, 500, 500, 500])
    made = sim.simulate(t_end=3, save_every=3, runs=1500, seed=1, initial={"L": start})["L"][:, -1] - start
    assert_mean(made, 1000 * time_spent(line_of_hops(4), 0, 3), bias=SPLITTING)


@pytest.mark.slow
def test_a_product_that_rests_at_a_switch_decays_from_the_moment_that_its_cell_dies():
    sim = simulator(
        {"T": {"initial": 1}, "L": {"initial": 1e6}},
        [("T -> 0", "rate", 1), ("L -> 0", "rate", 1), ("0 -> L", "propensity", "7e6*(T >= 1)*(L < 1e6)")],
    )
    left = sim.simulate(t_end=2, save_every=2, runs=400, seed=1).final_totals[:, 1:] / 1e6
    mean, square = 3 * np.exp(-2), 2 * np.exp(-2) - np.exp(-4)
    assert_mean(left, [mean], bias=SPLITTING)
    assert_variance(left, [square - mean**2], bias=VARIANCE)


def test_a_cell_on_a_held_side_does_not_stall():
    species = {"T": {"initial": 1}, "L": {"diffusion": 1, "initial": HUGE, "boundary": {"x_min": {"fixed": HUGE}}}}
    sim = simulator(species, [("T -> T + L", "rate", HUGE)], domain={"shape": [3]})
    result = sim.simulate(t_end=100)
    np.testing.assert_allclose(result["L"][0, -1], HUGE * np.array([1, 3, 4]), rtol=1e-4)
    assert result.events[0] == 0


def test_a_few_tumour_cells_make_their_acid_without_single_events():
    sim = compile_model(WORKLOADS / "acid.yaml")
    result = sim.simulate(seed=1)
    tumour, acid = result.final_totals[0, 1:]
    assert result.events[0] < 1e5
    assert acid == pytest.approx(tumour * 8e9 / 70, rel=0.01)  # its decay balances its making
