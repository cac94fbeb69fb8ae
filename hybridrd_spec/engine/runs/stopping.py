"""The model's `stop_when` and triggers. No step passes the time at which one of them turns, whatever makes it so."""

from hybridrd_spec.engine.jit.language import call, inline
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.numerics.basics import EPSILON
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status
from hybridrd_spec.engine.sums.totals import follow_totals

_CROSSING_RESOLUTION = 1e-10  # of the time, for a crossing of the mean field
_RESOLUTION_AT_START = 1e-15  # of the whole run
_NARROWEST_WINDOW = 1e-3  # of a total; intervals also see crossings where there are none, so the search must end
_MOST_LOOKS = 400  # for a crossing in time, which takes about 100
_LEAST_SEARCHED = 1e-6  # of the whole run; a search that gets no further is held up by the intervals' overestimate


@inline
def clock_resolution(run: Run, t: float) -> float:
    return 4.0 * EPSILON * t + _RESOLUTION_AT_START * run.options.t_end


def _may_stop_within(run: Run, start: float, end: float) -> bool:
    """At the present totals."""
    return MODEL.stop_range(run, run.totals, run.totals, (start, end))[1] > 0.0


def check_event(run: Run) -> Status:
    """After an event: STOPPED if the condition holds now, or will before the step ends."""
    if MODEL.has_timed_stop:
        is_near = _may_stop_within(run, run.t, max(run.t, run.goal - 2.0 * clock_resolution(run, run.goal)))
    else:
        is_near = MODEL.stops(run, run.totals, run.t)
    if MODEL.has_sums:
        switches = MODEL.total_switches(run, run.t)
        is_near |= follow_totals(run)
        is_near |= bool(run.guards.are_up) and MODEL.total_switches(run, run.t) != switches
    run.step.is_cut = is_near
    return Status.STOPPED if is_near else Status.DONE


@inline
def must_stop(run: Run) -> bool:
    return bool(run.kernels.check_event) and call(run.kernels.check_event, (run,)) == Status.STOPPED


def _first_stop(run: Run, until: float) -> float:
    """The first time at which the clock alone makes the condition true, or `until`, or a time to search on from."""
    start, width = run.t, until - run.t
    for _ in range(_MOST_LOOKS):
        end = min(start + width, until)
        may_stop = _may_stop_within(run, start, end)
        if may_stop and width > clock_resolution(run, end):
            width *= 0.5
        elif end == until or (may_stop and MODEL.stops(run, run.totals, end)):
            return end
        else:
            start, width = end, 2.0 * width
    # Each jump of a sawtooth looks like a crossing, so a few periods use the looks up.
    return start if start - run.t > _LEAST_SEARCHED * run.options.t_end else until


def check_triggers(run: Run) -> Status:
    """AT_INTERVENTION while any has turned true and is yet to act."""
    agenda, holds, status = run.agenda, MODEL.triggers(run, run.totals, run.t), Status.DONE
    for index in range(len(holds)):
        agenda.is_due[index] |= holds[index] and not agenda.holds[index]
        agenda.holds[index] = holds[index]
        if agenda.is_due[index]:
            status = Status.AT_INTERVENTION
    return status


def check_stop(run: Run) -> Status:
    if MODEL.stops(run, run.totals, run.t):
        return Status.STOPPED
    if MODEL.has_timed_stop:
        run.agenda.next_stop = _first_stop(run, run.agenda.next_stop)
    return Status.DONE


def foresee_stop(run: Run) -> Status:
    """STOPPED if the step that `Run.forecast` describes must be shorter, so as not to pass the crossing."""
    forecast, totals, end = run.forecast, run.totals, run.forecast.end
    if end - run.t <= _CROSSING_RESOLUTION * end + clock_resolution(run, end):
        return Status.DONE
    is_wide = False
    for species in range(run.grid.species):
        now, middle, last = totals[species], forecast.middles[species], forecast.totals[species]
        low = forecast.lows[species] = min(now, min(middle, last))
        high = forecast.highs[species] = max(now, max(middle, last))
        is_wide |= high - low > _NARROWEST_WINDOW * max(-low, high)
    # A crossing in time alone ends the step already.
    before_end = end - 2.0 * clock_resolution(run, end)
    if MODEL.stops(run, forecast.totals, before_end):
        return Status.STOPPED
    may_pass = is_wide and MODEL.stop_range(run, forecast.lows, forecast.highs, (run.t, before_end))[1] > 0.0
    return Status.STOPPED if may_pass else Status.DONE
