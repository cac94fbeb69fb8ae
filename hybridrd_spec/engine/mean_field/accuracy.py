"""How accurate a step must be, and what to do when no step is short enough."""

import math

from hybridrd_spec.engine.hybrid.pacing import interface_jitter
from hybridrd_spec.engine.jit.language import bits_of, float_of, inline, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.mean_field.judging import slopes_offset
from hybridrd_spec.engine.mean_field.traces import TRACE_SHARE, floor_of_trace
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Scheme

# Errors are relative to each count, down to a floor.
_FLOOR_OF_PEAK = 1e-3  # for a species that moves; the tail of a front would otherwise set the step
_HIGHEST_FLOOR = 1.0  # particles, so that a huge count does not hide a small colony elsewhere
_FLOOR_OF_LARGEST = 1e-30  # of any species, for one that starts from nothing
_TIGHTER_FOR_FIELDS = 0.1  # beside events; no noise hides the errors of a field, which add up over a long run
_LEAST_FLOOR = 1e-130  # well above the counts that are set to zero
_HYBRID_FLOOR = 1e-12  # particles; so little can never matter to an event
_FLOOR_OF_JITTER = 0.03  # an error this far below an interface's own noise is not seen

# Single events dent a species that moves fast. A stiff step leaves less than half of a dent, and is allowed an error
# of that size, since following how it fades would take many short steps.
_HOPS_THAT_LEVEL = 2.0
_DEEPEST_DENT = 0.004  # of a count; the hybrid step keeps them as shallow as this
_DENT_OF_ONE_EVENT = 1.0  # particles

# The stabilised scheme goes on from the result whose error it estimates. Below this, its tolerance is tightened, so
# that the error of a whole run falls in proportion to the one that was asked for.
_LOOSEST_STABILISED = 1e-6

_RAMP_WIDTH = 1e-6  # of what a switch compares; a set point is off by as much
_RAMP_IN_TOLERANCES = 100.0  # for a caller who asks for more than that
_TOLERANCE_ON_RAMP = 1e-3  # of its width; an implicit step must notice that the count is leaving it
_OFF_ROUND_NUMBERS = math.sqrt(2.0)  # so that a peak which rests at one does not hover between two sizes
_EXPONENT_MASK = 0x7FF << 52
# A switch at zero compares nothing that has a size. What the value would gain in this share of the run stands in.
_SLACK_TIME = 1e-4
_NEAR_ZERO = 1e-4  # of that gain
_FLOOR_OF_SLACK = 1e-2  # a value on its ramp needs no relative accuracy, but must be seen to leave on time

# Steps are stalled while they move the clock by less than this share in all.
_STALLED_SHARE = 1e-7
_SLOWED_STEPS = 16  # from here on, the slopes may widen the ramps
_STUCK_STEPS = 128  # a few times what it takes to cross one switch
_CHATTERING_STEPS = 4 * _STUCK_STEPS  # so a higher floor has not helped
_MOST_STALLED_STEPS = 2_000_000  # a fast spell late in a long run is stalled too, and must get through
# Fewer will do if they are at the limit of the clock.
_MOST_UNRESOLVED_STEPS = 20_000
_UNRESOLVED_SHARE = 2e-11
_SHORTEST_H = 1e-305


@inline
def stabilised_tolerance(run: Run) -> float:
    return run.options.tolerance * min(math.sqrt(run.options.tolerance / _LOOSEST_STABILISED), 1.0)


@inline
def _is_dented(run: Run, species: int) -> bool:
    """Whether single events make dents in a species that its hops level within the step."""
    hops = run.transport.top_rates[species] * (run.goal - run.step.start)
    return run.step.single_turnovers[species] > 0.0 and hops > _HOPS_THAT_LEVEL


@inline
def _size_of_errors(run: Run, species: int, traces_matter: bool) -> float:
    """What the errors of a value near zero are measured against."""
    moves = MODEL.has_lattice and run.transport.top_rates[species] > 0.0
    size = _FLOOR_OF_PEAK * run.integrator.peaks[species] if moves else 0.0
    if run.network.is_field[species]:
        # It has no particles to go by, and another field may be in other units.
        return size if traces_matter else size + TRACE_SHARE * run.integrator.highest_peaks[species]
    return min(size, _HIGHEST_FLOOR)


@inline
def _grain_of(run: Run, species: int) -> float:
    """One particle. But a species with a threshold of 0 may stand for a concentration, and be far below that."""
    return 1.0 if run.values.thresholds[species] else min(run.integrator.highest_peaks[species], 1.0)


@inline
def _set_ramp_size(run: Run, species: int, unit: float) -> None:
    """A ramp must be far wider than the errors of a value that rests on it, and wide enough for the clock."""
    highest, stiffness = run.integrator.highest_peaks[species], run.stiffness
    is_field = run.network.is_field[species]
    slack = min(stiffness.ramp_slacks[species], highest if is_field and highest else unit)
    run.integrator.error_floors[species] += _FLOOR_OF_SLACK * run.integrator.tolerance * slack
    size = slack + _size_of_errors(run, species, False) + run.integrator.least_size / _FLOOR_OF_SLACK
    if run.options.method == Method.HYBRID and not is_field:
        size += _grain_of(run, species)
    # In steps of two, since each change makes a value that rests on a ramp settle anew.
    stiffness.ramp_sizes[species] = float_of(bits_of(_OFF_ROUND_NUMBERS * size) & _EXPONENT_MASK)


def _widen_ramps(run: Run) -> None:
    """For the values that were about to pass zero in the last attempt. Their slopes are all there is to go by."""
    sweep, slacks, time = run.sweep, run.stiffness.ramp_slacks, _SLACK_TIME * run.options.t_end
    run.work += sweep.awake_boxes
    for chunk in range(sweep.chunk_count):
        for box in range(sweep.chunks[2 * chunk], sweep.chunks[2 * chunk + 1]):
            slopes = view(sweep.slopes, slopes_offset(run, box))
            for species in range(run.grid.species):
                slack = time * abs(slopes[species * MODEL.chunk_size])
                if abs(run.counts[species * run.grid.boxes + box]) < _NEAR_ZERO * slack < math.inf:
                    slacks[species] = max(slacks[species], slack)


def set_accuracy(run: Run) -> None:
    integrator, stiffness, grid = run.integrator, run.stiffness, run.grid
    peaks, highest, largest = integrator.peaks, integrator.highest_peaks, 0.0
    for species in range(grid.species):
        if not highest[species] and integrator.t == run.agenda.restart_time:
            for cell in range(species * grid.boxes, (species + 1) * grid.boxes):
                peaks[species] = highest[species] = max(peaks[species], abs(run.counts[cell]))
        largest = max(largest, highest[species])
    unit = min(largest, 1.0) if largest else 1.0

    tolerance, is_stuck = run.options.tolerance, integrator.stalled_steps >= _STUCK_STEPS
    is_implicit = stiffness.scheme == Scheme.IMPLICIT
    if stiffness.scheme == Scheme.STABILISED:
        tolerance = stabilised_tolerance(run)
    if run.values.has_count_switches and (is_implicit or integrator.stalled_steps >= _CHATTERING_STEPS):
        stiffness.ramp_width = min(_RAMP_WIDTH, _RAMP_IN_TOLERANCES * tolerance)
        if is_implicit:
            tolerance = min(tolerance, _TOLERANCE_ON_RAMP * _RAMP_WIDTH)
    integrator.tolerance = tolerance

    # No step is short enough to give a count that leaves zero at a switch any relative accuracy.
    least = integrator.least_size = _FLOOR_OF_LARGEST * largest + _LEAST_FLOOR
    shared = least + (unit if is_stuck else 0.0)
    length, scale = run.goal - run.step.start, run.options.step_scale**2
    for species in range(grid.species):
        traces_matter = run.values.traces_matter[species] != 0
        own = _size_of_errors(run, species, traces_matter)
        floor, integrator.tolerances[species] = tolerance * (own + shared), tolerance
        if run.network.is_field[species]:
            own += highest[species] * is_stuck + (floor_of_trace(run, species) if traces_matter else 0.0)
            integrator.tolerances[species] *= _TIGHTER_FOR_FIELDS if run.options.method == Method.HYBRID else 1.0
            floor = integrator.tolerances[species] * (own + least if highest[species] else shared)
        elif run.options.method == Method.HYBRID:
            floor += 0.0 if traces_matter else _HYBRID_FLOOR * _grain_of(run, species)
            floor += _FLOOR_OF_JITTER * interface_jitter(run, species)
            if stiffness.scheme != Scheme.EXPLICIT and _is_dented(run, species):
                integrator.tolerances[species] += (
                    min(run.step.single_turnovers[species] * length, _DEEPEST_DENT) * scale
                )
                floor += _DENT_OF_ONE_EVENT * scale
        integrator.error_floors[species] = floor
        if stiffness.ramp_width:
            _set_ramp_size(run, species, unit)


@inline
def note_attempt(run: Run) -> None:
    integrator = run.integrator
    integrator.stalled_steps += 1
    if abs(integrator.t - integrator.stalled_since) > _STALLED_SHARE * integrator.t:
        integrator.stalled_steps, integrator.stalled_since = 0, integrator.t
    if integrator.stalled_steps and integrator.stalled_steps % _STUCK_STEPS == 0:
        set_accuracy(run)


@inline
def review_attempt(run: Run) -> None:
    if run.values.has_count_switches and run.integrator.stalled_steps >= _SLOWED_STEPS:
        _widen_ramps(run)


@inline
def has_diverged(run: Run) -> bool:
    integrator = run.integrator
    is_unresolved = abs(integrator.t - integrator.stalled_since) <= _UNRESOLVED_SHARE * integrator.t
    most = _MOST_UNRESOLVED_STEPS if is_unresolved else _MOST_STALLED_STEPS
    return integrator.stalled_steps > most or integrator.h < _SHORTEST_H
