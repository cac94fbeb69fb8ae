"""The tables of tokens, uncompiled, on a few boxes. They are exact if every rate is covered by its owner's tokens."""

import numpy as np
import pytest

from hybridrd_spec.engine.exact.tables import add_spare_slots, build_tables
from hybridrd_spec.engine.exact.tokens import widen_box
from hybridrd_spec.engine.status import Status

MODEL = {
    "domain": {"shape": [6], "spacing": 0.5},
    "species": {"A": {"diffusion": 1}, "B": {"diffusion": 0.01}},
    "reactions": [{"equation": "A + B -> B", "propensity": "3*A*B"}, {"equation": "2 A -> A", "propensity": "A*(A-1)"}],
}
START = {"A": [0, 1, 2, 7, 40, 1000], "B": [0, 0, 5, 1, 0, 3]}
HOP_RATES = np.outer([4, 0.04], [1, 2, 2, 2, 2, 1])


@pytest.fixture
def rig(bench):
    rig = bench(MODEL, method="ssa", initial=START)
    assert rig(build_tables) == Status.DONE
    return rig


def offered(rig, table):
    """The rate of trials that each cell gets from a table."""
    tokens = np.bincount(table.owners[: table.used], minlength=rig.lattice.cells)
    return rig.lattice.by_species(tokens) / table.per_rate


def assert_covered(rig):
    a, b = limits = rig.lattice.by_species(rig.run.events.limits)
    tokens = rig.run.tokens
    assert (limits >= rig.counts).all()
    assert (offered(rig, tokens.hops) >= HOP_RATES * limits * (1 - 1e-12)).all()
    assert (offered(rig, tokens.reactions)[0] >= 3 * a * b + a * (a - 1)).all()
    # A trial is accepted with the odds count / covered, so this makes each particle hop at its own rate.
    np.testing.assert_allclose(offered(rig, tokens.hops), HOP_RATES * rig.lattice.by_species(tokens.covered))


def test_new_tables_cover_every_rate_and_waste_little(rig):
    assert_covered(rig)
    assert offered(rig, rig.run.tokens.hops).sum() < 2 * (HOP_RATES * rig.counts).sum()
    assert not offered(rig, rig.run.tokens.hops)[rig.counts == 0].any()


def test_a_box_that_passes_its_limit_is_covered_again(rig):
    tokens, first_box = rig.run.tokens, rig.run.grid.rows[0]
    rate = add_spare_slots(tokens.hops) + add_spare_slots(tokens.reactions)
    rig.counts[:, 0] = 1
    rig(widen_box, first_box)
    assert_covered(rig)
    assert tokens.signal == Status.DONE
    assert add_spare_slots(tokens.hops) + add_spare_slots(tokens.reactions) == rate

    rig.counts[0, 4] = 2000
    rig(widen_box, first_box + 4)
    assert_covered(rig)
    assert tokens.signal == Status.TABLE_GREW


def test_a_table_that_cannot_hold_a_box_says_so_and_is_built_coarser(rig):
    rig.counts[0, 2] = 1e9
    rig(widen_box, rig.run.grid.rows[0] + 2)
    assert rig.run.tokens.signal == Status.TABLE_FULL
    assert rig(build_tables) == Status.DONE
    assert_covered(rig)
