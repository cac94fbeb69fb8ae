"""A *pool* is a well-mixed species. Laws read its total, and each box of its region holds an equal share.

Its cells are pinned, so no hop or rounding touches them. Reactions change the shares, or `Sums.pending`, and then the
shares are levelled. The whole pool is mean field if its one count reaches the threshold.
"""

import math

import numpy as np

from hybridrd_spec.engine.hybrid.partition import review_box
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, lowest_bit, select, short_range, view
from hybridrd_spec.engine.lattice.flags import BULK, MEAN_FIELD, PINNED
from hybridrd_spec.engine.numerics.random import uniform
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Status
from hybridrd_spec.engine.sums.totals import cell_sum

_SHARE_ROUND_OFF = 1e-9  # of a total that was added up from its shares


def _deal_out(run: Run, species: int, total: float) -> None:
    grid, share = run.grid, total / run.values.free_boxes[species]
    for row in range(grid.row_count):
        cell = species * grid.boxes + grid.rows[row]
        counts, flags = view(run.counts, cell), view(run.flags, cell)
        for i in range(grid.row_length):
            counts[i] = select((flags[i] & PINNED) != 0, share, 0.0)
    run.sums.pending[species] = 0.0


def level_pools(run: Run) -> Status:
    """DRAINED if one has been taken far below zero."""
    network, sums, status = run.network, run.sums, Status.DONE
    for index in short_range(network.summed_count):
        species = network.summed[index]
        if not network.is_pool[species]:
            continue
        total = cell_sum(run, species, 0) + sums.pending[species]
        if not run.partition.sizes[species]:
            total = np.rint(total)
        peak = run.integrator.highest_peaks[species] * run.values.free_boxes[species]
        if total < -run.options.tolerance * peak:
            status = Status.DRAINED
        sums.remainders[species] += min(total, 0.0)
        _deal_out(run, species, max(total, 0.0))
    return status


def _rounded(run: Run, species: int, total: float) -> float:
    """A count that was just set has no remainder."""
    if abs(total - np.rint(total)) <= _SHARE_ROUND_OFF * total:
        return np.rint(total)
    whole = np.floor(total) + (uniform(run.stream) < total - np.floor(total))
    run.sums.remainders[species] += 0.0 if run.agenda.newly_set[species] else total - whole
    return whole


def _flag_pool(run: Run, species: int, is_mean_field: bool) -> None:
    grid, activity, is_hybrid = run.grid, run.activity, run.options.method == Method.HYBRID
    run.partition.sizes[species] = run.values.free_boxes[species] * is_mean_field
    for word in range(grid.domain_start, grid.domain_end):
        boxes = run.values.present[species * grid.words + word]
        if is_hybrid:
            run.partition.domains[species * grid.words + word] = boxes if is_mean_field else NO_BITS
            activity.unsettled[word] |= boxes
            activity.occupied[word] |= boxes
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            cell = species * grid.boxes + box
            run.flags[cell] = run.flags[cell] & ~(MEAN_FIELD | BULK) | (MEAN_FIELD | BULK) * is_mean_field
            if is_hybrid:
                review_box(run, box)


@inline
def _level_of(run: Run, species: int) -> float:
    if run.options.method == Method.HYBRID:
        return run.partition.levels[species]
    return 0.0 if run.options.method == Method.PDE else math.inf


def partition_pools(run: Run, restarting: int) -> Status:
    """SHARES_CHANGED if one has crossed its threshold."""
    network, sums, status = run.network, run.sums, Status.DONE
    for index in short_range(network.summed_count):
        species = network.summed[index]
        if not network.is_pool[species]:
            continue
        if run.agenda.newly_set[species]:
            sums.remainders[species] = 0.0
        total, level = cell_sum(run, species, 0) + sums.pending[species], _level_of(run, species)
        owed = total + sums.remainders[species]
        is_mean_field = owed * (1.0 + _SHARE_ROUND_OFF) >= level or level == 0.0
        if is_mean_field:
            total, sums.remainders[species] = max(owed, 0.0), min(owed, 0.0)
        else:
            total = _rounded(run, species, total)
        _deal_out(run, species, total)
        if restarting or is_mean_field != (run.partition.sizes[species] > 0):
            _flag_pool(run, species, is_mean_field)
            status = Status.SHARES_CHANGED
    return status
