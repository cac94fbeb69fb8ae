"""The tables of tokens, uncompiled, on a few boxes. They are exact if every rate is covered by its owner's tokens."""

import numpy as np
import pytest

from hybridrd_spec.engine.exact.changes import move_particle, react
from hybridrd_spec.engine.exact.shares import share_trials
from hybridrd_spec.engine.exact.state import NO_LEADER, SumTree
from hybridrd_spec.engine.exact.tables import build_tables
from hybridrd_spec.engine.exact.tree import append_weight, clear_tree, find_weight, set_weight, total_weight
from hybridrd_spec.engine.lattice.flags import ODDS_ROW
from hybridrd_spec.engine.status import Status

MODEL = {
    "parameters": {"k": 3},
    "domain": {"shape": [6], "spacing": 0.5},
    "species": {"A": {"diffusion": 1}, "B": {"diffusion": 0.01}},
    "reactions": [
        {"equation": "A + B -> B", "propensity": "k*A*B"},
        {"equation": "2 A -> A", "propensity": "A*(A-1)"},
        {"equation": "B -> B + 1000000 A", "rate": 0},
    ],
}
DENSE = {"A": [0, 1, 2, 7, 40, 1000], "B": [0, 0, 50, 1, 0, 3]}
SPARSE = {"A": [0, 1, 2, 0, 0, 1], "B": [0, 0, 1, 1, 0, 0]}
HOP_RATES = np.outer([4, 0.04], [1, 2, 2, 2, 2, 1])


def built(bench, initial, **settings):
    rig = bench(MODEL, method="ssa", initial=initial, **settings)
    assert rig(build_tables) == Status.DONE
    rig(share_trials)
    return rig


def cell_of(rig, species, box):
    return int(species * rig.lattice.boxes + rig.run.grid.rows[0] + box)


def offered(rig, table):
    """The rate of trials that each cell gets from a table."""
    tokens = np.bincount(table.owners[: table.used], minlength=rig.lattice.cells)
    return rig.lattice.by_species(tokens) / table.per_rate


def assert_covered(rig):
    a, b = limits = rig.lattice.by_species(rig.run.events.limits)
    tokens, tree = rig.run.tokens, rig.run.events.tree
    for_sites = offered(rig, tokens.reactions)[0]
    for_sites[tokens.hot.sites[: tree.size] - cell_of(rig, 0, 0)] = tree.nodes[tree.capacity :][: tree.size]
    assert (limits >= rig.counts).all()
    assert (offered(rig, tokens.hops) >= HOP_RATES * limits * (1 - 1e-12)).all()
    assert (np.nextafter(for_sites, np.inf) >= 3 * a * b + a * (a - 1)).all()  # tokens / per_rate is rounded once
    # A trial is accepted with the odds count / covered, so this makes each particle hop at its own rate.
    np.testing.assert_allclose(offered(rig, tokens.hops), HOP_RATES * rig.lattice.by_species(tokens.covered))


def test_new_tables_cover_every_rate_and_waste_little(bench):
    rig = built(bench, DENSE)
    assert_covered(rig)
    assert offered(rig, rig.run.tokens.hops).sum() < 2 * (HOP_RATES * rig.counts).sum()
    assert not offered(rig, rig.run.tokens.hops)[rig.counts == 0].any()


def test_a_box_that_passes_its_limit_is_covered_again(bench):
    rig = built(bench, DENSE)
    rig(move_particle, cell_of(rig, 0, 1), cell_of(rig, 0, 0))
    assert_covered(rig)
    assert rig.run.tokens.signal == Status.DONE


def test_a_site_that_would_need_too_many_tokens_is_hot(bench):
    rig = built(bench, DENSE)
    rig.counts[0, 4], used = 20_000, rig.run.tokens.reactions.used
    rig(move_particle, cell_of(rig, 0, 3), cell_of(rig, 0, 4))
    assert_covered(rig)
    assert (rig.run.events.tree.size, rig.run.tokens.reactions.used) == (1, used)
    assert rig.run.tokens.signal == Status.SHARES_CHANGED


def test_a_table_that_cannot_hold_a_box_says_so_and_is_built_coarser(bench):
    rig = built(bench, DENSE)
    rig(react, cell_of(rig, 0, 2), 2)
    assert rig.run.tokens.has_overflowed
    assert rig(build_tables) == Status.DONE
    assert_covered(rig)


def test_each_species_is_treated_by_its_own_counts(bench):
    assert list(built(bench, DENSE).run.tokens.walkers.walks) == [0, 0]
    assert list(built(bench, SPARSE).run.tokens.walkers.walks) == [1, 1]
    assert list(built(bench, DENSE | {"B": SPARSE["B"]}).run.tokens.walkers.walks) == [0, 1]


def test_every_walker_is_tried_in_each_direction_at_its_hop_rate(bench):
    rig = built(bench, SPARSE)
    walkers = rig.run.tokens.walkers
    entries = np.bincount(walkers.lanes[: walkers.lane_count], minlength=2 * ODDS_ROW)
    for species, rate in enumerate([4, 0.04]):
        owners = walkers.owners[walkers.first[species] :][: walkers.used[species]]
        np.testing.assert_array_equal(np.bincount(owners - cell_of(rig, species, 0), minlength=6), rig.counts[species])
        lanes = species * ODDS_ROW + np.arange(2)
        assert (walkers.lane_slots[lanes] >= len(owners)).all()
        np.testing.assert_allclose(walkers.hop_rate * entries[lanes] / entries.sum() / walkers.lane_slots[lanes], rate)


def test_a_reaction_rides_on_walkers_unless_it_is_far_faster_than_their_hops(bench):
    assert built(bench, SPARSE, parameters={"k": 0.1}).run.events.leaders[0] != NO_LEADER
    assert built(bench, SPARSE, parameters={"k": 1e4}).run.events.leaders[0] == NO_LEADER


@pytest.mark.parametrize("size", [1, 2, 5, 8])
def test_the_tree_finds_each_share_and_forgets_a_huge_weight(size):
    tree = SumTree()
    tree.capacity, tree.root, tree.nodes = 8, 8, np.zeros(16)
    for weights in (np.full(7, 1e30), np.arange(1.0, size + 1)):
        clear_tree(tree)
        for weight in weights:
            append_weight(tree, weight)
    set_weight(tree, 0, 1e30)
    set_weight(tree, 0, weights[0])
    assert total_weight(tree) == weights.sum()
    for place, start in enumerate(np.cumsum(weights) - weights):
        assert find_weight(tree, start + 0.25) == (place, 0.25)
