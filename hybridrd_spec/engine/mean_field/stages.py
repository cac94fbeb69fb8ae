"""One Runge-Kutta stage on one chunk of boxes."""

import numpy as np

from hybridrd_spec.engine.jit.language import call, inline, select, sixteen_at_least, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.mean_field.judging import SMALLEST_COUNT, judge, slopes_offset
from hybridrd_spec.engine.mean_field.state import MOST_STAGES, Tableau, Task
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Scheme, Status

_LEAST_ARRIVAL = 1e-60  # of the peak; the tail ahead of a front ends here, so that empty space can sleep
_SETTLED = 1e-11  # a box sleeps if it would change by less than this share in the whole run


@inline
def tableau_in_use(run: Run) -> Tableau:
    return run.stiffness.tableau if run.stiffness.scheme == Scheme.IMPLICIT else run.integrator.tableau


def _combine(run: Run, target: Floats, base: Floats, slopes: Floats, row: int, size: int) -> None:
    """target = base + h * (the slopes so far, weighted by a row of the tableau)."""
    weights, h = view(tableau_in_use(run).weights, row * MOST_STAGES), run.integrator.h
    stride, last = run.grid.species * MODEL.chunk_size, run.sweep.stage
    w0, w1, w2 = h * weights[0], h * weights[1], h * weights[2]
    # A slope that is not there yet has weight 0, and is read from one that is.
    k1, k2 = min(1, last) * stride, min(2, last) * stride
    if last < 3:
        for i in range(size):
            target[i] = base[i] + (w0 * slopes[i] + w1 * slopes[k1 + i] + w2 * slopes[k2 + i])
    else:
        w3, w4, w5 = h * weights[3], h * weights[4], h * weights[5]
        k3, k4, k5 = 3 * stride, min(4, last) * stride, last * stride
        for i in range(size):
            early = w0 * slopes[i] + w1 * slopes[k1 + i] + w2 * slopes[k2 + i]
            target[i] = base[i] + (early + (w3 * slopes[k3 + i] + w4 * slopes[k4 + i] + w5 * slopes[k5 + i]))


@inline
def _note_motion(run: Run, start: int, old: Floats, new: Floats, slopes: Floats, size: int, thread: int) -> None:
    motion, duration = view(run.sweep.scratch, thread * MODEL.chunk_size), run.options.t_end
    for i in range(size):
        motion[i] = abs(slopes[i]) * duration + abs(new[i] - old[i]) - _SETTLED * abs(old[i])
    if MODEL.has_lattice:
        moving = view(run.activity.unsettled_blocks, start >> 4)
        for block in range(size >> 4):
            moving[block] |= sixteen_at_least(view(motion, 16 * block), SMALLEST_COUNT)
    else:
        run.activity.unsettled[0] |= np.uint64(motion[0] >= SMALLEST_COUNT)


def _commit(run: Run, start: int, slopes: Floats, size: int, thread: int) -> None:
    """Accept the new counts, and note which boxes are still moving."""
    for species in range(run.grid.species):
        cell = species * run.grid.boxes + start
        counts, new = view(run.counts, cell), view(run.counts, run.sweep.target + cell)
        if run.sweep.is_reviewing:
            _note_motion(run, start, counts, new, view(slopes, species * MODEL.chunk_size), size, thread)
        least_arrival = max(SMALLEST_COUNT, _LEAST_ARRIVAL * run.integrator.peaks[species])
        is_signed = run.network.is_signed[species] != 0
        for i in range(size):
            counts[i] = select(
                select(is_signed, abs(new[i]), new[i]) < select(counts[i] == 0.0, least_arrival, SMALLEST_COUNT),
                0.0,
                new[i],
            )


@inline
def _find_slopes(run: Run, start: int, offset: int, size: int, thread: int) -> None:
    sweep, kernels = run.sweep, run.kernels
    row = min(sweep.stage, 1) if run.stiffness.scheme == Scheme.STABILISED else sweep.stage
    offset += row * run.grid.species * MODEL.chunk_size
    status = call(kernels.find_slopes, (run, start, offset, size))
    if MODEL.has_rules and status == Status.DONE:
        status = call(kernels.add_ruled_fluxes, (run, start, offset, size, thread))
    if kernels.add_listed_reactions and status == Status.DONE:
        status = call(kernels.add_listed_reactions, (run, start, offset, size, thread))
    if kernels.add_reactions and status == Status.DONE:
        status = call(kernels.add_reactions, (run, start, offset, size))
    # Only the first stage sees a state that the run really passes through.
    if status == Status.CRASHED or (status != Status.DONE and sweep.stage == 0):
        sweep.statuses[thread * sweep.tally_stride] = status


@inline
def _combine_slopes(run: Run, start: int, offset: int, size: int, thread: int) -> None:
    sweep, errors = run.sweep, view(run.sweep.scratch, thread * MODEL.chunk_size)
    if run.stiffness.scheme == Scheme.STABILISED:
        if call(run.kernels.stabilised_stage, (run, start, offset, size, thread)) == Status.CRASHED:
            sweep.statuses[thread * sweep.tally_stride] = Status.CRASHED
        return
    for species in range(run.grid.species):
        cell, slopes = species * run.grid.boxes + start, view(sweep.slopes, offset + species * MODEL.chunk_size)
        _combine(run, view(run.counts, sweep.target + cell), view(run.counts, cell), slopes, sweep.stage, size)
        if sweep.stage == sweep.stages - 1:
            _combine(run, errors, sweep.zeros, slopes, sweep.stages, size)
            judge(run, species, cell, sweep.target, errors, size, thread)


def sweep_chunks(run: Run, first: int, end: int, thread: int) -> None:
    sweep = run.sweep
    for chunk in range(first, end):
        start = int(sweep.chunks[2 * chunk])
        size = int(sweep.chunks[2 * chunk + 1]) - start
        offset = slopes_offset(run, start)
        if sweep.task == Task.COMMIT:
            _commit(run, start, view(sweep.slopes, offset), size, thread)
            continue
        if sweep.task != Task.COMBINATION:
            _find_slopes(run, start, offset, size, thread)
        if sweep.task != Task.SLOPES:
            _combine_slopes(run, start, offset, size, thread)
