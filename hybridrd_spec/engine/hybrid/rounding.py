"""Rounding the boxes that turn stochastic, and passing on what is left over."""

import numpy as np

from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, lowest_bit, view
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.numerics.random import uniform
from hybridrd_spec.engine.state import Run

_MOST_RECIPIENTS = 4096  # a larger mean-field domain is left to rest when a remainder is shared out
_NO_CARRY = 1e-9  # particles; less than this is round-off


@inline
def _part_of(run: Run, species: int, box: int) -> int:
    return run.transport.parts[species * run.grid.boxes + box] if run.transport.has_parts else species


def round_box(run: Run, species: int, box: int) -> None:
    """Systematic rounding: up with probability equal to the fraction, while the carry stays below one particle."""
    counts, carry, offsets = view(run.counts, species * run.grid.boxes), run.remainders.carry, run.remainders.offsets
    whole = np.floor(counts[box])
    if whole != counts[box]:
        part = _part_of(run, species, box)
        if abs(carry[part]) < _NO_CARRY:
            offsets[part] = uniform(run.stream)
        carry[part] += counts[box] - whole
        if carry[part] + offsets[part] >= 1.0:
            carry[part] -= 1.0
            whole += 1.0
        counts[box] = whole


def _share_carry(run: Run, species: int, everywhere: bool) -> bool:
    """Give the carries to mean-field boxes in proportion to their counts. Returns whether any is left."""
    activity, carry, weights = run.activity, run.remainders.carry, run.remainders.weights
    counts, domain = view(run.counts, species * run.grid.boxes), view(run.partition.domains, species * run.grid.words)
    first, end = run.transport.first_part[species], run.transport.first_part[species + 1]
    is_owed = False
    for part in range(first, end):
        weights[part] = 0.0
        is_owed |= carry[part] != 0.0
    if not is_owed:
        return False
    for word in range(activity.first_word, activity.end_word):
        boxes = domain[word] if everywhere else domain[word] & activity.occupied[word]
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            weights[_part_of(run, species, box)] += counts[box]
    is_owed = False
    for part in range(first, end):
        if weights[part] + carry[part] > 0.0 and weights[part] > 0.0:
            weights[part], carry[part] = carry[part] / weights[part], 0.0
        else:
            is_owed |= carry[part] != 0.0
            weights[part] = 0.0
    for word in range(activity.first_word, activity.end_word):
        boxes = domain[word] if everywhere else domain[word] & activity.occupied[word]
        changed = NO_BITS
        while boxes:
            bit = lowest_bit(boxes)
            boxes &= boxes - ONE
            share = weights[_part_of(run, species, word * 64 + bit)]
            counts[word * 64 + bit] *= 1.0 + share
            changed |= np.uint64(share != 0.0) << bit
        activity.unsettled[word] |= changed
    return is_owed


@inline
def pass_on_remainders(run: Run, species: int) -> None:
    size = run.partition.sizes[species]
    if size and _share_carry(run, species, size <= _MOST_RECIPIENTS):
        _share_carry(run, species, True)
    if not run.values.conserved[species]:
        # A debt is collected only from runs that return to the mean field, and that would bias the mean.
        first, end = run.transport.first_part[species], run.transport.first_part[species + 1]
        fill(view(run.remainders.carry, first), end - first, 0.0)
