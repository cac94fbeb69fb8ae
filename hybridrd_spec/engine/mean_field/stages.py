"""One Runge-Kutta stage on one chunk of boxes."""

import numpy as np

from hybridrd_spec.engine.jit.language import bits_of, call, inline, select, sixteen_at_least, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.mean_field.state import MOST_STAGES
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_SMALLEST_COUNT = 1e-150  # smaller ones are zero: their products would be subnormal numbers, which are slow
_LEAST_ARRIVAL = 1e-60  # of the peak; the tail ahead of a front ends here, so that empty space can sleep
_SETTLED = 1e-11  # a box sleeps if it would change by less than this share in the whole run
_ZERO_WITHIN = 1e-14  # of the peak; a count no further below zero is round-off
_ERROR_IF_NEGATIVE = 30.0  # has the step tried again at about a third of its length


def _combine(run: Run, target: Floats, base: Floats, slopes: Floats, row: int, size: int) -> None:
    """target = base + h * (the slopes so far, weighted by a row of the tableau)."""
    tableau = run.stiffness.tableau if run.stiffness.is_on else run.integrator.tableau
    weights, h = view(tableau.weights, row * MOST_STAGES), run.integrator.h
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


def _judge(run: Run, species: int, cell: int, slopes: Floats, size: int, thread: int) -> None:
    """Tally the error of the new counts, as a multiple of what is allowed."""
    sweep, integrator = run.sweep, run.integrator
    old, new = view(run.counts, cell), view(run.counts, sweep.target + cell)
    error, tally = view(sweep.scratch, thread * MODEL.chunk_size), thread * sweep.tally_stride
    _combine(run, error, sweep.zeros, slopes, sweep.stages, size)
    tolerance, floor = integrator.tolerance, integrator.error_floors[species]
    worst = peak = signs = 0
    for i in range(size):
        allowed = tolerance * select(new[i] > old[i], new[i], old[i]) + floor
        worst = max(worst, bits_of(abs(error[i] / allowed)))
        peak = max(peak, bits_of(abs(new[i])))
        signs |= bits_of(new[i])
    if signs < 0:
        round_off = _ZERO_WITHIN * integrator.highest_peaks[species] + _SMALLEST_COUNT
        for i in range(size):
            if new[i] < 0.0 and old[i] == 0.0 and slopes[i] < 0.0:
                sweep.statuses[tally] = Status.DRAINED
            if new[i] < -round_off:
                worst = max(worst, bits_of(_ERROR_IF_NEGATIVE))
    sweep.errors[tally] = max(sweep.errors[tally], worst)
    sweep.peaks[tally + species] = max(sweep.peaks[tally + species], peak)


@inline
def _note_motion(run: Run, start: int, old: Floats, new: Floats, slopes: Floats, size: int, thread: int) -> None:
    motion, duration = view(run.sweep.scratch, thread * MODEL.chunk_size), run.options.t_end
    for i in range(size):
        motion[i] = abs(slopes[i]) * duration + abs(new[i] - old[i]) - _SETTLED * old[i]
    if MODEL.has_lattice:
        moving = view(run.activity.unsettled_blocks, start >> 4)
        for block in range(size >> 4):
            moving[block] |= sixteen_at_least(view(motion, 16 * block), _SMALLEST_COUNT)
    else:
        run.activity.unsettled[0] |= np.uint64(motion[0] >= _SMALLEST_COUNT)


def _commit(run: Run, start: int, slopes: Floats, size: int, thread: int) -> None:
    """Accept the new counts, and note which boxes are still moving."""
    for species in range(run.grid.species):
        cell = species * run.grid.boxes + start
        counts, new = view(run.counts, cell), view(run.counts, run.sweep.target + cell)
        if run.sweep.is_reviewing:
            _note_motion(run, start, counts, new, view(slopes, species * MODEL.chunk_size), size, thread)
        least_arrival = max(_SMALLEST_COUNT, _LEAST_ARRIVAL * run.integrator.peaks[species])
        for i in range(size):
            counts[i] = select(new[i] < select(counts[i] == 0.0, least_arrival, _SMALLEST_COUNT), 0.0, new[i])


@inline
def _take_stage(run: Run, start: int, offset: int, size: int, thread: int) -> None:
    sweep, kernels = run.sweep, run.kernels
    stage, species_count = sweep.stage, run.grid.species
    status = call(kernels.find_slopes, (run, start, offset + stage * species_count * MODEL.chunk_size, size))
    # Only the first stage sees a state that the run really passes through.
    if status == Status.CRASHED or (status != Status.DONE and stage == 0):
        sweep.statuses[thread * sweep.tally_stride] = status
    if run.stiffness.is_on and call(kernels.implicit_stage, (run, start, offset, size, thread)) == Status.CRASHED:
        sweep.statuses[thread * sweep.tally_stride] = Status.CRASHED
    for species in range(species_count):
        cell, slopes = species * run.grid.boxes + start, view(sweep.slopes, offset + species * MODEL.chunk_size)
        _combine(run, view(run.counts, sweep.target + cell), view(run.counts, cell), slopes, stage, size)
        if stage == sweep.stages - 1:
            _judge(run, species, cell, slopes, size, thread)


@inline
def slopes_offset(run: Run, start: int) -> int:
    """Where the slopes of the chunk that starts at this box begin."""
    return start + start // MODEL.chunk_size * MODEL.chunk_size * (run.sweep.stages * run.grid.species - 1)


def sweep_chunks(run: Run, first: int, end: int, thread: int) -> None:
    sweep = run.sweep
    for chunk in range(first, end):
        start = int(sweep.chunks[2 * chunk])
        size = int(sweep.chunks[2 * chunk + 1]) - start
        offset = slopes_offset(run, start)
        if sweep.stage == sweep.stages:
            _commit(run, start, view(sweep.slopes, offset), size, thread)
        else:
            _take_stage(run, start, offset, size, thread)
