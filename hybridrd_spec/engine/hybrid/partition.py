"""Each species' mean-field domain, and the flags that say which processes are part of it."""

import numpy as np

from hybridrd_spec.engine.hybrid.levels import may_be_raised, update_level
from hybridrd_spec.engine.hybrid.rounding import (
    NO_PHASE,
    pass_on_remainders,
    round_box,
    short_of_level,
    take_back_remainder,
)
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, bit_count, call, inline, lowest_bit, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.bitmaps import counts_at_least, disturb, spread
from hybridrd_spec.engine.lattice.faces import neighbour_of
from hybridrd_spec.engine.lattice.flags import BULK, CROWDED, FLOWS_SHIFT, FREE, HOPS, MEAN_FIELD, MIXED, PINNED
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_CROWDED_THRESHOLDS = 16.0  # the noise of such a count is a quarter of that at the threshold
_MARGIN_SHARE = 0.4  # of the threshold
_SPARE_PARTICLES = 3.0  # beyond those that an event takes
_LEAST_CROWD = 100.0  # particles, whatever the threshold


def crowded_level(thresholds: np.ndarray) -> np.ndarray:
    """From this count on, a box is mean field without its cube, and bulk even at an interface."""
    return np.maximum(_CROWDED_THRESHOLDS * thresholds, _LEAST_CROWD)


def _find_high_boxes(run: Run, species: int) -> bool:
    """Compare the changed boxes with the threshold. Returns whether any crossed it or the crowded level."""
    partition, activity, offset = run.partition, run.activity, species * run.grid.words
    high, crowded, free = view(partition.high, offset), view(partition.crowded, offset), view(run.values.free, offset)
    dirty, changed, inside = partition.dirty, activity.changed, run.grid.inside
    threshold, crowd = partition.levels[species], run.guards.crowds[species]
    crossed = NO_BITS
    for word in range(activity.first_word, activity.end_word):
        dirty[word] = NO_BITS
        if changed[word]:
            cell = species * run.grid.boxes + word * 64
            now_high = counts_at_least(run, cell, threshold) & inside[word]
            if run.remainders.is_owed[species]:
                now_high ^= short_of_level(run, species, word, now_high & ~high[word] & free[word])
            now_crowded = counts_at_least(run, cell, crowd) & free[word] if now_high else NO_BITS
            dirty[word] = now_crowded ^ crowded[word]
            crossed |= dirty[word] | (now_high ^ high[word])
            high[word], crowded[word] = now_high, now_crowded
    return bool(crossed)


def _find_domain(run: Run, species: int) -> None:
    """The new mean-field domain: boxes in a cube of high boxes, and crowded boxes."""
    partition, grid, offset = run.partition, run.grid, species * run.grid.words
    high, crowded, free = view(partition.high, offset), view(partition.crowded, offset), view(run.values.free, offset)
    domain, first, end = partition.new_domain, run.activity.first_word, run.activity.end_word
    if MODEL.has_lattice and run.transport.top_rates[species] > 0.0:
        present, anchors = view(run.values.present, offset), grid.anchors
        # A low box spoils every cube that holds it. The corners that are left grow back into their cubes.
        for word in range(first, end):
            domain[word] = present[word] & ~high[word]
        for axis in range(grid.directions >> 1):
            spread(run, domain, 2 * axis, 2 * axis + 1, grid.cube[axis] - 1)
        for word in range(first, end):
            domain[word] = anchors[word] & ~domain[word]
        for axis in range(grid.directions >> 1):
            spread(run, domain, 2 * axis + 1, 2 * axis + 2, grid.cube[axis] - 1)
        high = domain
    for word in range(first, end):
        domain[word] = (high[word] | crowded[word]) & free[word]


def _adopt_domain(run: Run, species: int, restarting: bool) -> bool:
    """Flag the boxes that join or leave, and round those that leave. Returns whether any box is dirty."""
    partition, offset = run.partition, species * run.grid.words
    new, old, dirty = partition.new_domain, view(partition.domains, offset), partition.dirty
    flags, free = view(run.flags, species * run.grid.boxes), view(run.values.free, offset)
    size, any_dirty = 0, NO_BITS
    for word in range(run.activity.first_word, run.activity.end_word):
        size += bit_count(new[word])
        flipped = new[word] ^ old[word]
        leaving = (free[word] if restarting else old[word]) & ~new[word]
        joining = flipped & new[word] if run.remainders.is_owed[species] else NO_BITS
        old[word] = new[word]
        dirty[word] |= flipped
        any_dirty |= dirty[word]
        while flipped:
            flags[word * 64 + lowest_bit(flipped)] ^= MEAN_FIELD
            flipped &= flipped - ONE
        while joining:
            take_back_remainder(run, species * run.grid.boxes + word * 64 + lowest_bit(joining))
            joining &= joining - ONE
        # Counts that were just set are rounded one by one instead, when the run restarts.
        while leaving and not run.agenda.newly_set[species]:
            round_box(run, species, word * 64 + lowest_bit(leaving))
            leaving &= leaving - ONE
    partition.sizes[species] = size
    return bool(any_dirty)


@inline
def _set_regime(run: Run, species: int, box: int) -> None:
    """Decide which faces of a cell carry a flux and which single hops, and whether it is bulk."""
    grid = run.grid
    flags = view(run.flags, species * grid.boxes)
    flag = int(flags[box])
    faces, flows = (flag | flag >> FLOWS_SHIFT) & HOPS, 0
    if MODEL.has_lattice and flag & (MEAN_FIELD | PINNED):
        for direction in range(grid.directions):
            neighbour = neighbour_of(run, species * grid.boxes + box, direction)
            flows |= int((run.flags[neighbour] & (MEAN_FIELD | PINNED)) != 0) << direction
        flows &= faces
    flag = flag & ~(HOPS | HOPS << FLOWS_SHIFT) | (faces ^ flows) | flows << FLOWS_SHIFT
    if flag & FREE:
        is_crowded = bool(view(run.partition.crowded, species * grid.words)[box >> 6] >> (box & 63) & ONE)
        is_bulk = ((flag & MEAN_FIELD) != 0) & ((faces == flows) | is_crowded | bool(run.options.bulk_interfaces))
        flag = flag & ~(BULK | CROWDED) | BULK * is_bulk | CROWDED * is_crowded
    flags[box] = flag


@inline
def review_box(run: Run, box: int) -> None:
    """Mark the mixed cells of a box, and whether single events can happen in it."""
    flags, boxes = view(run.flags, box), run.grid.boxes
    all_bulk, hops = BULK, 0
    for species in range(run.grid.species):
        all_bulk &= flags[species * boxes]
        hops |= flags[species * boxes] & HOPS
    for species in range(run.grid.species):
        flag = flags[species * boxes]
        flags[species * boxes] = flag & ~MIXED | MIXED * ((flag & BULK) > all_bulk)
    eventful, word, bit = run.activity.eventful, box >> 6, int(box) & 63
    eventful[word] = eventful[word] & ~(ONE << bit) | np.uint64((hops != 0) | (all_bulk == 0)) << bit


def _update_flags(run: Run, species: int) -> None:
    """Go through the dirty boxes and their neighbours."""
    activity, dirty = run.activity, run.partition.dirty
    if MODEL.has_lattice:
        spread(run, dirty, 0, run.grid.directions, 1)
    for word in range(activity.first_word, activity.end_word):
        boxes = dirty[word] & run.grid.inside[word]
        activity.unsettled[word] |= boxes
        activity.occupied[word] |= boxes
        run.partition.reflagged[word] |= boxes
        while boxes:
            bit = lowest_bit(boxes)
            boxes &= boxes - ONE
            _set_regime(run, species, word * 64 + bit)
            review_box(run, word * 64 + bit)


@inline
def _repartition_species(run: Run, species: int, restarting: bool) -> bool:
    if run.network.is_pool[species] or not (_find_high_boxes(run, species) or restarting):
        return False
    _find_domain(run, species)
    if _adopt_domain(run, species, restarting):
        pass_on_remainders(run, species)
        _update_flags(run, species)
    return True


def has_margin(run: Run) -> bool:
    """Whether all mean-field counts beside single events are still far from running out of whole particles."""
    partition, activity, grid = run.partition, run.activity, run.grid
    for species in range(grid.species):
        level = partition.levels[species]
        least = max(_MARGIN_SHARE * level, _SPARE_PARTICLES + run.values.least_to_react[species])
        for word in range(activity.first_word, activity.end_word if level > 0.0 else 0):
            boxes = partition.domains[species * grid.words + word] & activity.occupied[word]
            if boxes and boxes & ~counts_at_least(run, species * grid.boxes + word * 64, least):
                return False
    return True


def repartition(run: Run, restarting: bool) -> bool:
    """Bring every species' domains up to date with its counts. Returns whether any box crossed a level."""
    partition, activity, grid = run.partition, run.activity, run.grid
    run.events.are_stale, run.remainders.phase, crossed = True, NO_PHASE, False
    if run.kernels.partition_pools:
        crossed = call(run.kernels.partition_pools, (run, int(restarting))) != Status.DONE
    # A threshold that may be raised depends on the other species' domains, so it comes second.
    for is_second in (False, True):
        for species in range(grid.species):
            if may_be_raised(run, species) == is_second:
                if is_second and run.guards.are_up:
                    update_level(run, species)
                crossed |= _repartition_species(run, species, restarting)
    union, unsettled = partition.union, activity.unsettled
    for word in range(activity.first_word, activity.end_word):
        activity.changed[word] = NO_BITS
        disturb(run, word, unsettled[word])
        if crossed:
            union[word] = NO_BITS
            for species in range(grid.species):
                union[word] |= view(partition.domains, species * grid.words)[word]
        unsettled[word] &= union[word]
    return crossed
