"""The error of the new counts in one chunk."""

import math

from hybridrd_spec.engine.jit.language import bits_of, inline, select, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Scheme, Status

SMALLEST_COUNT = 1e-150  # smaller ones are zero: their products would be subnormal numbers, which are slow
_ZERO_WITHIN = 1e-14  # of the peak; a count no further below zero is round-off
_ERROR_FROM_NOISE = 0.7  # Poisson standard deviations: a sixth of the largest that a step meets
_ERROR_IF_NEGATIVE = 30.0  # has the step tried again at about a third of its length


@inline
def slopes_offset(run: Run, box: int) -> int:
    """Where the first slope of a box lies."""
    return box + box // MODEL.chunk_size * MODEL.chunk_size * (run.sweep.rows * run.grid.species - 1)


@inline
def _error_of_negatives(run: Run, species: int, cell: int, new: Floats, size: int, thread: int) -> float:
    sweep, integrator, lowest = run.sweep, run.integrator, 0.0
    is_explicit = run.stiffness.scheme == Scheme.EXPLICIT
    slopes = view(sweep.slopes, slopes_offset(run, cell - species * run.grid.boxes) + species * MODEL.chunk_size)
    for i in range(size):
        lowest = min(lowest, new[i])
        if is_explicit and new[i] < 0.0 and run.counts[cell + i] == 0.0 and slopes[i] < 0.0:
            sweep.statuses[thread * sweep.tally_stride] = Status.DRAINED
    # A step of many hops cannot keep the sign of a tail that is far below the error floor.
    if not is_explicit and run.transport.top_rates[species] > 0.0:
        sweep.has_negatives = True
        return -lowest / integrator.error_floors[species]
    round_off = _ZERO_WITHIN * integrator.highest_peaks[species] + SMALLEST_COUNT
    return _ERROR_IF_NEGATIVE if lowest < -round_off else 0.0


def _discount_noise(run: Run, counts: Floats, errors: Floats, size: int) -> None:
    """Noisy steps are short for every rate already. What the estimate then sees is mostly how the noise fades."""
    share = _ERROR_FROM_NOISE * run.options.step_scale**3
    for i in range(size):
        errors[i] = max(abs(errors[i]) - share * math.sqrt(counts[i]), 0.0)


def judge(run: Run, species: int, cell: int, result: int, errors: Floats, size: int, thread: int) -> None:
    """Tally the errors of the counts that begin at `result`, as a multiple of what is allowed."""
    sweep, integrator, tally = run.sweep, run.integrator, thread * run.sweep.tally_stride
    old, new = view(run.counts, cell), view(run.counts, result + cell)
    tolerance, floor = integrator.tolerances[species], integrator.error_floors[species]
    worst = peak = signs = 0
    if run.options.has_noise and not run.network.is_field[species]:
        _discount_noise(run, old, errors, size)
    for i in range(size):
        allowed = tolerance * select(abs(new[i]) > abs(old[i]), abs(new[i]), abs(old[i])) + floor
        worst = max(worst, bits_of(abs(errors[i] / allowed)))
        peak = max(peak, bits_of(abs(new[i])))
        signs |= bits_of(new[i])
    if signs < 0 and not run.network.is_signed[species]:
        worst = max(worst, bits_of(abs(_error_of_negatives(run, species, cell, new, size, thread))))
    sweep.errors[tally] = max(sweep.errors[tally], worst)
    sweep.peaks[tally + species] = max(sweep.peaks[tally + species], peak)
