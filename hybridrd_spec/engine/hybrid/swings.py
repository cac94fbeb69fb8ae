"""A count may swing out and back within the first half of a step, so that the two ends of that half look alike.

A half that takes the integrator several steps is therefore looked at on the way.
"""

from hybridrd_spec.engine.hybrid.half_step import change_of_total, has_smooth_counts, species_change
from hybridrd_spec.engine.jit.language import call, inline, short_range
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Status

_ALLOWED_RETURN = 0.25  # of the change that is allowed; events may see just one phase of such a swing, and are 1 % off
# In steps of the integrator, which takes ten or more for a swing.
_FIRST_LOOK_GAP = 2
_LONGEST_LOOK_GAP = 8
_STEPS_PER_LONGER_GAP = 8
_LOOKED_AT_PER_WORK = 8  # cells
# A count that starts from rest changes four times as much in the whole step as in its first half.
_FORECAST_HALVES = 5.0
_FORECAST_SWINGS = 8.0  # a parabola that turns within the first half ends up to so many such swings further on


def _look(run: Run) -> None:
    swings = run.swings
    for species in short_range(run.grid.species):
        # Noise keeps the steps too short for a swing of a count.
        if has_smooth_counts(run, species) and not run.options.has_noise:
            change = species_change(run, species, False)
            swings.returns[species] += max(swings.changes[species] - change, 0.0)
            swings.changes[species] = change
            run.work += run.sweep.awake_boxes // _LOOKED_AT_PER_WORK
        if run.kernels.foresee_stop:
            change = change_of_total(run, species)
            swings.falls[species] = max(swings.falls[species], -change)
            swings.rises[species] = max(swings.rises[species], change)
            run.work += run.sweep.awake_boxes // _LOOKED_AT_PER_WORK
    swings.looked_at = run.integrator.steps


@inline
def _try_one_step(run: Run) -> Status:
    """The integrator pauses once its work is used up, so it is left enough for one attempt."""
    work_before, run.work = run.work, WORK_BETWEEN_PAUSES
    status = call(run.kernels.integrate, (run, 0))
    run.work += work_before - WORK_BETWEEN_PAUSES
    return status


def integrate_first_half(run: Run) -> Status:
    """As `integrate` does, with looks on the way."""
    integrator, swings, first = run.integrator, run.swings, run.step.integrator_steps
    status = Status.PAUSED
    while status == Status.PAUSED and run.work <= WORK_BETWEEN_PAUSES:
        gap = min(_FIRST_LOOK_GAP + (swings.looked_at - first) // _STEPS_PER_LONGER_GAP, _LONGEST_LOOK_GAP)
        if integrator.steps >= swings.looked_at + gap:
            _look(run)
        status = _try_one_step(run)
    if status == Status.DONE and swings.looked_at > first:
        _look(run)
    return status


@inline
def swing_excess(run: Run) -> float:
    """How far the counts have come back in the first half, where 1 is as far as the splitting allows."""
    largest = 0.0
    for species in short_range(run.grid.species):
        largest = max(largest, run.swings.returns[species])
    return largest / _ALLOWED_RETURN


def forecast_totals(run: Run) -> None:
    """Carry what the first half did to the totals on to the end of the step."""
    swings, forecast = run.swings, run.forecast
    for species in short_range(run.grid.species):
        change = change_of_total(run, species)
        rise, fall = max(change, 0.0), max(-change, 0.0)
        # By how much it went beyond both ends of the half.
        above, below = max(swings.rises[species] - rise, 0.0), max(swings.falls[species] - fall, 0.0)
        rise = _FORECAST_HALVES * rise + above + _FORECAST_SWINGS * below + swings.upward_surges[species]
        fall = _FORECAST_HALVES * fall + below + _FORECAST_SWINGS * above + swings.downward_surges[species]
        high, low = run.totals[species] + rise, run.totals[species] - fall
        forecast.totals[species], forecast.middles[species] = (high, low) if rise > fall else (low, high)
    forecast.end = run.goal
