"""The partition and the rounding, uncompiled, on a few boxes."""

import numpy as np
import pytest
from oracles import assert_mean

from hybridrd_spec.engine.hybrid.partition import repartition
from hybridrd_spec.engine.lattice.flags import BULK, FLOWS_SHIFT, HOPS, MEAN_FIELD, MIXED

DOWN, UP = 1, 2


def line(size=8, species="A", **domain):
    return {"domain": {"shape": [size], **domain}, "species": {name: {"diffusion": 1} for name in species}}


def marked(flags, bit):
    return "".join("x" if flag & bit else "." for flag in flags)


@pytest.mark.parametrize(
    ("counts", "boundary", "domain", "bulk"),
    [
        ([30, 30, 30, 30, 0, 30, 30, 0], "reflecting", "xxxx....", "xxx....."),
        ([30, 25, 24, 30, 30, 30, 0, 400], "reflecting", "...xxx.x", "....x..x"),
        ([30, 30, 0, 0, 0, 0, 0, 30], "reflecting", "........", "........"),
        ([30, 30, 0, 0, 0, 0, 0, 30], "periodic", "xx.....x", "x......."),
    ],
)
def test_a_domain_takes_a_cube_or_a_crowd(bench, counts, boundary, domain, bulk):
    rig = bench(line(boundary=boundary), initial={"A": counts}, min_region=3)
    assert (marked(rig.flags[0], MEAN_FIELD), marked(rig.flags[0], BULK)) == (domain, bulk)
    assert rig.run.partition.sizes[0] == domain.count("x")


def test_each_face_is_either_a_flux_or_open_to_hops(bench):
    flags = bench(line(5), initial={"A": [30, 30, 30, 0, 0]}, min_region=3).flags[0]
    assert list(flags >> FLOWS_SHIFT) == [UP, DOWN | UP, DOWN, 0, 0]
    assert list(flags & HOPS) == [0, 0, UP, DOWN | UP, DOWN]


def test_a_bulk_cell_is_mixed_where_another_species_is_not(bench):
    rig = bench(line(6, "AB"), initial={"A": 30, "B": [30, 30, 30, 30, 0, 0]}, min_region=3)
    assert [marked(flags, MIXED) for flags in rig.flags] == ["...xxx", "......"]


def test_interfaces_follow_the_counts(bench):
    rig = bench(line(), initial={"A": [30, 30, 30, 0, 0, 0, 0, 0]}, min_region=3)
    assert not rig(repartition, False)
    rig.overwrite([9, 30, 30, 30, 30, 0, 0, 0])
    assert rig(repartition, False)
    assert (marked(rig.flags[0], MEAN_FIELD), marked(rig.flags[0], BULK)) == (".xxxx...", "..xx....")


def rounded(rig, counts, runs):
    outcomes = []
    for number in range(runs):
        rig.begin(number)
        rig.overwrite(counts)
        rig(repartition, False)
        outcomes.append(rig.counts[0].copy())
    return np.array(outcomes)


def test_rounding_is_unbiased_in_each_box_and_keeps_the_total(bench):
    counts = np.array([60, 30, 30, 20.3, 7.9, 3.5, 0.05, 12])
    outcomes = rounded(bench(line(), initial={"A": 30}, min_region=3), counts, 200)
    assert ((outcomes[:, 3:] == np.floor(counts[3:])) | (outcomes[:, 3:] == np.ceil(counts[3:]))).all()
    assert_mean(outcomes, counts)
    np.testing.assert_allclose(outcomes.sum(axis=1), counts.sum(), rtol=1e-14)
    # The remainder is below one particle, and is shared in proportion to the counts.
    assert (abs(outcomes[:, :3].sum(axis=1) - 120) < 1).all()
    np.testing.assert_allclose(outcomes[:, 0], 2 * outcomes[:, 1], rtol=1e-14)


def test_no_remainder_crosses_a_wall(bench):
    rig = bench(line(9, mask="abs(x - 4.5) > 0.1"), initial={"A": 30}, min_region=3)
    outcomes = rounded(rig, [30, 30, 30, 2.5, 0, 30, 30, 30, 30], 10)
    np.testing.assert_allclose(outcomes[:, :4].sum(axis=1), 92.5, rtol=1e-14)
    assert (outcomes[:, 5:] == 30).all()
