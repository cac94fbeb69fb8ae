"""Only boxes that have changed, and those near them, are swept. The rest sleep."""

import numpy as np

from hybridrd_spec.engine.hybrid.half_step import save_before
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, lowest_bit, view
from hybridrd_spec.engine.jit.record import Bitmap
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.bitmaps import spread
from hybridrd_spec.engine.mean_field.state import BLOCK_BOXES
from hybridrd_spec.engine.numerics.basics import copy_values
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method

EVERYWHERE = 1 << 40  # as `Sweep.reach`
_BLOCK_BITS = np.uint64(2**BLOCK_BOXES - 1)
_REVIEW_EVERY = 16  # steps; under `hybrid`, a lattice that is all awake seldom settles
_WAKING_WORK = 10


def _fill_stage_values(run: Run, bitmap: Bitmap) -> None:
    """Boxes that sweeps read but do not write must show their counts at every stage."""
    counts, cells = run.counts, run.grid.cells
    for word in range(run.activity.first_word, run.activity.end_word):
        boxes = bitmap[word]
        while boxes:
            for cell in range(word * 64 + lowest_bit(boxes), cells, run.grid.boxes):
                counts[cells + cell] = counts[2 * cells + cell] = counts[cell]
            boxes &= boxes - ONE


def _list_chunks(run: Run) -> None:
    """Round the awake set up to blocks, and join the blocks into chunks."""
    awake, chunks = run.sweep.awake, run.sweep.chunks
    count = blocks = 0
    end = -1
    for word in range(run.activity.first_word, run.activity.end_word):
        if awake[word]:
            for shift in range(0, 64, BLOCK_BOXES):
                block, start = _BLOCK_BITS << shift, word * 64 + shift
                if awake[word] & block:
                    awake[word] |= block & run.grid.inside[word]
                    if start != end or start % MODEL.chunk_size == 0:
                        chunks[2 * count] = start
                        count += 1
                    end = chunks[2 * count - 1] = start + BLOCK_BOXES
                    blocks += 1
            if run.options.method == Method.HYBRID:
                save_before(run, word, awake[word])
    run.sweep.chunk_count, run.sweep.awake_boxes = count, BLOCK_BOXES * blocks


@inline
def _show_held_boxes(run: Run) -> None:
    grid, held = run.grid, run.sweep.rim
    for word in range(run.activity.first_word, run.activity.end_word):
        held[word] = NO_BITS
        for species in range(grid.species):
            held[word] |= grid.inside[word] & ~view(run.values.free, species * grid.words)[word]
    _fill_stage_values(run, held)


def _wake_lattice(run: Run) -> None:
    sweep, grid = run.sweep, run.grid
    awake, rim, domain = sweep.awake, sweep.rim, run.partition.union
    first, end = run.activity.first_word, run.activity.end_word
    if run.integrator.steps == 0:
        _show_held_boxes(run)
    if MODEL.has_rules and sweep.reach:
        # A flux also reads the other species in the box beyond its face, and that box may have no mean field.
        spread(run, run.activity.unsettled, 0, grid.directions, 1)
    asleep = moving = NO_BITS
    for word in range(first, end):
        # Rates that depend on time can start anywhere.
        awake[word] = domain[word] if run.kernels.find_horizon else domain[word] & run.activity.unsettled[word]
        asleep |= awake[word] ^ domain[word]
        moving |= awake[word]
    if asleep:
        # No flux may reach a sleeping box, or mass would be lost.
        if sweep.reach < EVERYWHERE:
            spread(run, awake, 0, grid.directions, sweep.reach)
        for word in range(first, end):
            awake[word] = domain[word] if moving and sweep.reach == EVERYWHERE else awake[word] & domain[word]
    _list_chunks(run)
    if asleep or MODEL.has_rules:
        copy_values(rim, awake, grid.words)
        spread(run, rim, 0, grid.directions, 1)
        for word in range(first, end):
            rim[word] &= (grid.inside[word] if MODEL.has_rules else domain[word]) & ~awake[word]
        _fill_stage_values(run, rim)
    is_due = run.integrator.steps % _REVIEW_EVERY == 0
    sweep.is_reviewing = run.options.method == Method.PDE or bool(asleep) or is_due
    run.work += _WAKING_WORK + grid.words


def wake(run: Run) -> None:
    """List the chunks of the next step."""
    if MODEL.has_lattice:
        _wake_lattice(run)
        return
    sweep = run.sweep
    sweep.chunk_count = sweep.awake_boxes = bool(run.kernels.find_horizon) or bool(run.activity.unsettled[0])
    sweep.chunks[1], sweep.awake[0], sweep.is_reviewing = 1, ONE, True
    if run.options.method == Method.HYBRID:
        save_before(run, 0, ONE)
