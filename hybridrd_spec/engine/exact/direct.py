"""The events of one well-mixed box, by Gillespie's direct method. Rates that depend on time are thinned."""

import math

from hybridrd_spec.engine.exact.reactions import LIMIT_FACTOR, react
from hybridrd_spec.engine.exact.validity import BAD_CHANNEL, checked_bound, checked_channel
from hybridrd_spec.engine.exact.windows import LONGEST_WINDOW, can_shrink_window
from hybridrd_spec.engine.hybrid.jolts import is_deferred
from hybridrd_spec.engine.hybrid.pacing import UNPACED, churns_too_much, is_drained, pace_step
from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import EPSILON, SHORTEST_TIME
from hybridrd_spec.engine.numerics.random import as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.runs.stopping import stop_is_near
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Method, Status

_THE_BOX = 0
_MOST_TRIALS_PER_WINDOW = 4.0  # a window with few trials in it wastes few on a loose bound
_BOX_WINDOW_SHRINK = 0.4  # below a half, so that shrinking and doubling do not take turns


@inline
def _begin_hybrid_step(run: Run) -> None:
    counts, events, particles = run.counts, run.events, 0.0
    for species in range(MODEL.species_count):
        cell = species * run.grid.boxes
        events.limits[cell] = LIMIT_FACTOR * counts[cell] + 1.0
        particles += 0.0 if run.flags[cell] & MEAN_FIELD else counts[cell]
    if MODEL.has_timed_rates:
        events.window_start = events.window_end = run.t
    pace_step(run, MODEL.bound(run, _THE_BOX)[0], particles)


@inline
def _open_box_window(run: Run, t: float) -> None:
    events = run.events
    events.window = max(min(events.window, LONGEST_WINDOW * run.options.t_end), 4.0 * EPSILON * t + SHORTEST_TIME)
    events.window_start, events.window_end = t, min(t + events.window, run.goal)


@inline
def _keeps_box_window(run: Run, t: float, total: float) -> bool:
    """Choose the length of the next window. Returns whether the present one is short enough to use."""
    events = run.events
    if not total * (events.window_end - t) <= _MOST_TRIALS_PER_WINDOW and can_shrink_window(run, t):
        events.window = _BOX_WINDOW_SHRINK * (events.window_end - t)
        return False
    if total * events.window < 1.0:
        events.window *= 2.0
    return True


@inline
def _fire_channel(run: Run, channel: int, t: float) -> Status:
    if is_deferred(run, _THE_BOX, channel):
        return Status.ENDED_EARLY
    run.events.fired += channel < MODEL.channel_count
    strayed = react(run, _THE_BOX, channel)
    if run.options.method == Method.HYBRID:
        run.step.trials_left -= 1.0
        if run.step.trials_left < 1.0 or (strayed and is_drained(run, _THE_BOX, channel)):
            return Status.ENDED_EARLY
    return Status.ENDED_EARLY if MODEL.has_stop and stop_is_near(run, t) else Status.DONE


def fire_in_box(run: Run) -> Status:
    """Advance the single events exactly, from run.t to run.goal."""
    if run.step.trials_left == UNPACED:
        _begin_hybrid_step(run)
    state, t, status = load_stream(run.stream), run.t, Status.DONE
    while status == Status.DONE:
        run.work += 2 * MODEL.trial_work  # once for the bound, and once for the choice
        if run.work > WORK_BETWEEN_PAUSES:
            status = Status.PAUSED
            break
        if MODEL.has_timed_rates:
            _open_box_window(run, t)
        end = run.events.window_end if MODEL.has_timed_rates else run.goal
        total, churn = checked_bound(run, _THE_BOX, t)
        if MODEL.has_timed_rates:
            if checked_channel(run, _THE_BOX, 0.0, t) == BAD_CHANNEL:
                status = Status.BAD_PROPENSITY
                break
            if not _keeps_box_window(run, t, total):
                continue
        if not total < math.inf:
            status = Status.BAD_PROPENSITY
            break
        if churn and churns_too_much(run, churn):
            status = Status.ENDED_EARLY
            break
        bits, state = next_bits(state)
        wait = -math.log(1.0 - as_fraction(bits))
        if wait >= total * (end - t):
            t = end
            if t < run.goal:
                continue
            break
        t = min(t + wait / total, end)
        bits, state = next_bits(state)
        channel = checked_channel(run, _THE_BOX, as_fraction(bits) * total, t)
        status = Status.BAD_PROPENSITY if channel == BAD_CHANNEL else _fire_channel(run, channel, t)
    run.t = t
    store_stream(run.stream, state)
    return status
