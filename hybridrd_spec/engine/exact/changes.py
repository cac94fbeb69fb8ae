"""What a hop or a reaction does to the counts of a lattice, and to all that rests on them."""

import numpy as np

from hybridrd_spec.engine.exact.groups import queue_readers
from hybridrd_spec.engine.exact.leads import OVERFULL, passes_gate, raise_cap
from hybridrd_spec.engine.exact.sites import update_pending_sites
from hybridrd_spec.engine.exact.tokens import mark_occupied, raise_signal, widen_cell
from hybridrd_spec.engine.exact.walkers import adjust_walkers
from hybridrd_spec.engine.hybrid.jolts import is_deferred
from hybridrd_spec.engine.hybrid.pacing import is_drained
from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD, WATCHED, WRAPS
from hybridrd_spec.engine.runs.stopping import must_stop
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def _check_height(run: Run, species: int, cell: int, ceiling: float) -> None:
    """`ceiling` is the count that the cell may now reach unnoticed."""
    if ceiling > run.tokens.walkers.caps[species]:
        raise_cap(run, species, ceiling)
    if run.counts[cell] > OVERFULL * run.values.crowds[species] and not run.flags[cell] & MEAN_FIELD:
        raise_signal(run, Status.ENDED_EARLY)


def _note_change(run: Run, species: int, box: int, change: float) -> None:
    """Follow a change of count. The sites that it bears on are left pending."""
    cell = species * run.grid.boxes + box
    mark_occupied(run, box)
    has_new_limit = False
    if run.tokens.walkers.walks[species]:
        adjust_walkers(run, species, cell, change)
    elif run.counts[cell] > run.events.limits[cell]:
        widen_cell(run, species, cell)
        has_new_limit = True
    _check_height(run, species, cell, max(run.counts[cell], run.events.limits[cell]))
    if has_new_limit or passes_gate(run, species, box):
        queue_readers(run, species)


@inline
def _change_count(run: Run, species: int, box: int, change: float) -> None:
    cell = species * run.grid.boxes + box
    count = run.counts[cell] = run.counts[cell] + change
    if (count > run.events.limits[cell]) | (run.tokens.walkers.is_tracked[species] != 0):
        _note_change(run, species, box, change)


@inline
def _settle_box(run: Run, box: int) -> None:
    if run.events.pending_count:
        update_pending_sites(run, box)


def react(run: Run, box: int, channel: int) -> None:
    network = run.network
    if is_deferred(run, box, channel):
        raise_signal(run, Status.ENDED_EARLY)
        return
    for entry in range(network.first_entries[channel], network.first_entries[channel + 1]):
        species, change = network.species[entry], network.changes[entry]
        if change and not (run.values.has_bulk and run.events.limits[species * run.grid.boxes + box] < 0.0):
            _change_count(run, species, box, change)
            run.totals[species] += change
    run.events.fired += 1
    _settle_box(run, box)
    if must_stop(run) or (run.values.has_bulk and is_drained(run, box, channel)):
        raise_signal(run, Status.ENDED_EARLY)


def finish_hop(run: Run, cell: int, target: int) -> None:
    """The rest of a hop that has left its cell, and needs more than adding one to a count."""
    grid, limits = run.grid, run.events.limits
    species = np.int64(np.uint32(cell) // np.uint32(grid.boxes))
    first_cell = species * grid.boxes
    if limits[target] < 0.0 and run.flags[target] & WRAPS:
        direction = 0
        while grid.offsets[direction] != target - cell:
            direction += 1
        target -= grid.wraps[direction]
    leaves, arrives = limits[cell] >= 0.0, limits[target] >= 0.0
    if leaves and run.tokens.walkers.is_tracked[species]:
        _note_change(run, species, cell - first_cell, -1.0)
        _settle_box(run, cell - first_cell)
    if arrives:
        _change_count(run, species, target - first_cell, 1.0)
        _settle_box(run, target - first_cell)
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
