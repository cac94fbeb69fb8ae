"""How far the mean field may step before the rates hold a switch in time, or a pulse that it could miss."""

from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.numerics.basics import EPSILON
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.numerics.series import next_corner
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_ANY_BOX = 0
_PULSE_MARGIN = 0.25  # of the larger end; interval arithmetic overestimates a smooth course by less
_NEGLIGIBLE_PULSE = 1e-100  # so the far tail of a Gaussian is no pulse
_NARROWEST_PULSE = 2e-5  # of a value; intervals also see pulses where there are none, so the search must end
_COURSE_CAP = 1e16  # added to this, a term of ordinary size is lost
_STEEPEST_COURSE = 0.2  # the change of a function within one horizon, as a share of its size or of 1
_HORIZON_GROWTH = 4.0  # from one to the next
_MOST_BISECTIONS = 200  # enough to come down to the last bit
_TIME_BESIDE_ZERO = 1e-290
_HORIZON_WORK = 100
# Shares of the whole run.
_SHORTEST_COURSE = 1e-13
SHORTEST_LOCAL_PULSE = 1e-6  # each look costs a pass over the lattice
_NARROW_HORIZON = 1e-9
_FORCED_HORIZON = 1e-4
_MOST_NARROW_HORIZONS = 500


def _capped(course: Interval) -> Interval:
    """Beyond the cap, as where exp overflows far from the middle of a sigmoid, a function has no features."""
    return min(max(course[0], -_COURSE_CAP), _COURSE_CAP), min(max(course[1], -_COURSE_CAP), _COURSE_CAP)


def hides_pulse(whole: Interval, start: Interval, end: Interval) -> bool:
    """Whether the range goes well beyond the values at both ends, which are all that a step is sure to see."""
    low, high = _capped((min(start[0], end[0]), max(start[1], end[1])))
    least, most = _capped(whole)
    margin = _PULSE_MARGIN * max(-low, high) + _NEGLIGIBLE_PULSE
    return least < low - margin or most > high + margin


@inline
def has_room_for_pulse(span: Interval, floor: float) -> bool:
    """Whether a value moves so far that a pulse in it is worth looking for. Below `floor`, its size hardly counts."""
    low, high = span
    return high - low > _NARROWEST_PULSE * (max(-low, high) + floor)


def _is_rough(whole: Interval, start: Interval, end: Interval) -> bool:
    low, high = _capped(whole)
    return high - low > _STEEPEST_COURSE * max(1.0, max(-low, high)) or hides_pulse(whole, start, end)


# Each search passes over the functions that it cannot tell anything about even in the stretch from start to `probe`.


def _switches_within(run: Run, start: float, end: float, probe: float) -> bool:
    whole, near = MODEL.switches(run, _ANY_BOX, (start, end)), MODEL.switches(run, _ANY_BOX, (start, probe))
    found = False
    for index in range(len(whole)):
        found |= whole[index][0] != whole[index][1] and near[index][0] == near[index][1]
    return found


def _last_time_before_switch(run: Run, start: float, end: float, probe: float) -> float:
    clear = start
    for _ in range(_MOST_BISECTIONS):
        middle = 0.5 * (clear + end)
        if not clear < middle < end:
            break
        if _switches_within(run, start, middle, probe):
            end = middle
        else:
            clear = middle
    return clear


def _hides_local_pulse(run: Run, start: float, end: float) -> bool:
    run.work += run.grid.boxes
    if end - start <= SHORTEST_LOCAL_PULSE * run.options.t_end:
        return False
    for word in range(run.activity.first_word, run.activity.end_word):
        boxes = run.grid.inside[word]
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            whole = MODEL.local_courses(run, box, (start, end))
            first, last = MODEL.local_courses(run, box, (start, start)), MODEL.local_courses(run, box, (end, end))
            for index in range(len(whole)):
                if hides_pulse(whole[index], first[index], last[index]):
                    return True
    return False


def _is_gentle(run: Run, start: float, end: float, probe: float) -> bool:
    whole, near = MODEL.courses(run, _ANY_BOX, (start, end)), MODEL.courses(run, _ANY_BOX, (start, probe))
    first, last = MODEL.courses(run, _ANY_BOX, (start, start)), MODEL.courses(run, _ANY_BOX, (end, end))
    for index in range(len(whole)):
        if _is_rough(whole[index], first[index], last[index]) and not _is_rough(
            near[index], first[index], first[index]
        ):
            return False
    return not (MODEL.has_local_courses and _hides_local_pulse(run, start, end))


def _end_of_calm(run: Run, start: float, end: float, probe: float) -> float:
    if MODEL.has_series:
        end = min(end, next_corner(run.network.series, start))
    if MODEL.has_switches and _switches_within(run, start, end, probe):
        end = _last_time_before_switch(run, start, end, probe)
    while end - start > _SHORTEST_COURSE * run.options.t_end and not _is_gentle(run, start, end, probe):
        end = 0.5 * (start + end)
    return end


def find_horizon(run: Run) -> Status:
    horizon, t_end = run.horizon, run.options.t_end
    # A switch at the last horizon lies behind the new start.
    start = run.t * (1.0 + 4.0 * EPSILON) + _TIME_BESIDE_ZERO
    end = _end_of_calm(run, start, start + min(_HORIZON_GROWTH * horizon.width, t_end), start)
    # A formula such as sin(t)^2 + cos(t)^2 > 1 looks as if it switched everywhere. The others must still be heeded.
    horizon.narrow_count = horizon.narrow_count + 1 if end - start < _NARROW_HORIZON * t_end else 0
    if horizon.narrow_count > _MOST_NARROW_HORIZONS:
        end = _end_of_calm(run, start, start + _FORCED_HORIZON * t_end, start + _NARROW_HORIZON * t_end)
        horizon.narrow_count = _MOST_NARROW_HORIZONS
    horizon.start, horizon.end = start, end
    horizon.width = max(end - start, horizon.width / _HORIZON_GROWTH)
    run.work += _HORIZON_WORK
    return Status.DONE
