"""What a hop or a reaction does to the counts of a lattice, and to all that rests on them."""

from hybridrd_spec.engine.exact.groups import queue_readers
from hybridrd_spec.engine.exact.leads import OVERFULL, passes_gate, raise_cap
from hybridrd_spec.engine.exact.sites import update_pending_sites
from hybridrd_spec.engine.exact.tokens import mark_occupied, raise_signal, widen_cell
from hybridrd_spec.engine.exact.walkers import adjust_walkers
from hybridrd_spec.engine.hybrid.jolts import is_deferred
from hybridrd_spec.engine.hybrid.pacing import drained_level, is_drained
from hybridrd_spec.engine.jit.language import ONE, bit_count, call, inline, lowest_bit, short_range
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD, WATCHED, WRAPS
from hybridrd_spec.engine.numerics.basics import quotient
from hybridrd_spec.engine.rules.calls import has_left_band
from hybridrd_spec.engine.runs.stopping import must_stop
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status
from hybridrd_spec.engine.sums.totals import change_pool

_FOLLOWED_PER_WORK = 4


@inline
def _check_height(run: Run, species: int, cell: int, ceiling: float) -> None:
    """`ceiling` is the count that the cell may now reach unnoticed."""
    if ceiling > run.tokens.walkers.caps[species]:
        raise_cap(run, species, ceiling)
    if run.counts[cell] > OVERFULL * run.guards.crowds[species] and not run.flags[cell] & MEAN_FIELD:
        raise_signal(run, Status.ENDED_EARLY)


def _change_count(run: Run, species: int, box: int, change: float) -> None:
    """And follow that up. The sites that it bears on are left pending."""
    cell, walkers = species * run.grid.boxes + box, run.tokens.walkers
    count = run.counts[cell] = run.counts[cell] + change
    mark_occupied(run, box)
    has_new_limit, needs_band = False, has_left_band(run, species, cell)
    if walkers.walks[species]:
        adjust_walkers(run, species, cell, change)
    elif count > run.events.limits[cell]:
        widen_cell(run, species, cell)
        has_new_limit = True
    if needs_band:
        call(run.kernels.renew_band, (run, species, cell))
    _check_height(run, species, cell, max(count, run.events.limits[cell]))
    if has_new_limit or passes_gate(run, species, box):
        queue_readers(run, species)


def _must_end_step(run: Run, box: int, channel: int) -> bool:
    network = run.network
    if run.kernels.check_event:
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species = network.species[entry]
            if network.is_pool[species]:
                change_pool(run, species, network.changes[entry])
            elif run.events.limits[species * run.grid.boxes + box] >= 0.0:
                run.totals[species] += network.changes[entry]
    return must_stop(run) or (run.guards.has_bulk and is_drained(run, box, channel))


@inline
def _apply_change(run: Run, species: int, box: int, change: float) -> bool:
    """Returns whether the count is now far below its limit."""
    cell = species * run.grid.boxes + box
    count, limit = run.counts[cell] + change, run.events.limits[cell]
    if (count <= limit) & (run.tokens.walkers.is_tracked[species] == 0):
        run.counts[cell] = count
    elif change and limit >= 0.0:
        _change_count(run, species, box, change)
    return count < drained_level(run, species, limit)


def react(run: Run, box: int, channel: int) -> None:
    network, is_low = run.network, False
    if is_deferred(run, box, channel):
        raise_signal(run, Status.ENDED_EARLY)
        return
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        is_low |= _apply_change(run, network.species[entry], box, network.changes[entry])
    run.events.fired += channel < network.channel_count
    if run.events.pending_count:
        update_pending_sites(run, box)
    if is_low | bool(run.kernels.check_event) and _must_end_step(run, box, channel):
        raise_signal(run, Status.ENDED_EARLY)


def move_particle(run: Run, cell: int, target: int) -> None:
    """A hop that needs more than taking one from a count and adding one to another."""
    grid, limits = run.grid, run.events.limits
    species = quotient(cell, grid.boxes)
    first_cell = species * grid.boxes
    if limits[target] < 0.0 and run.flags[target] & WRAPS:
        direction = 0
        while grid.offsets[direction] != target - cell:
            direction += 1
        target -= grid.wraps[direction]
    run.events.fired += 1
    leaves, arrives = limits[cell] >= 0.0, limits[target] >= 0.0
    if leaves and not run.tokens.walkers.is_tracked[species]:
        run.counts[cell] -= 1.0
    elif leaves:
        _change_count(run, species, cell - first_cell, -1.0)
        if run.events.pending_count:
            update_pending_sites(run, cell - first_cell)
    if arrives:
        _change_count(run, species, target - first_cell, 1.0)
        if run.events.pending_count:
            update_pending_sites(run, target - first_cell)
    if leaves != arrives:
        run.totals[species] += int(arrives) - int(leaves)
        if must_stop(run):
            raise_signal(run, Status.ENDED_EARLY)


def _review_sites(run: Run, species: int, box: int) -> None:
    mark_occupied(run, box)
    queue_readers(run, species)
    update_pending_sites(run, box)


@inline
def finish_walk(run: Run, species: int, cell: int, target: int) -> None:
    """The rest of a walker's hop, whose counts and token have moved."""
    first_cell = species * run.grid.boxes
    _check_height(run, species, target, run.counts[target])
    if run.flags[cell] & WATCHED and passes_gate(run, species, cell - first_cell):
        _review_sites(run, species, cell - first_cell)
    if passes_gate(run, species, target - first_cell):
        _review_sites(run, species, target - first_cell)


def follow_mean_field(run: Run) -> None:
    """Take up what the mean field has done since the last step's trials. No flag has changed meanwhile."""
    activity, tokens, limits = run.activity, run.tokens, run.events.limits
    tokens.signal = Status.DONE
    for word in short_range(activity.first_word, activity.end_word):
        for species in short_range(run.grid.species):
            boxes = run.partition.domains[species * run.grid.words + word] & activity.occupied[word]
            first_cell, is_tracked = species * run.grid.boxes, tokens.walkers.is_tracked[species]
            run.work += bit_count(boxes) // _FOLLOWED_PER_WORK
            while boxes:
                box = word * 64 + lowest_bit(boxes)
                boxes &= boxes - ONE
                if is_tracked or run.counts[first_cell + box] > limits[first_cell + box]:
                    _change_count(run, species, box, 0.0)
                    update_pending_sites(run, box)
    # What is amiss is found again when the tables are built.
    run.events.are_stale = tokens.has_overflowed or tokens.signal > Status.SHARES_CHANGED
