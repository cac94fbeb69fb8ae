"""The hybrid step: the mean field for half of it, the events for all of it, the other half, and a new partition."""

import math

from hybridrd_spec.engine.hybrid.band import narrow_band, widen_band
from hybridrd_spec.engine.hybrid.cuts import MOST_CUTS_PER_STEP, note_cut, time_between_cuts
from hybridrd_spec.engine.hybrid.half_step import (
    begin_half_step,
    keep_half_step,
    largest_change,
    take_back_half_step,
    undo_half_step,
)
from hybridrd_spec.engine.hybrid.jolts import apply_jolt
from hybridrd_spec.engine.hybrid.ledger import audit_if_due, is_losing
from hybridrd_spec.engine.hybrid.pacing import CHANGE_EXCESS, HOPS_PER_STEP, SHORTEST_RETRY, UNPACED, has_interface
from hybridrd_spec.engine.hybrid.partition import has_margin, repartition
from hybridrd_spec.engine.hybrid.review import review_rates
from hybridrd_spec.engine.hybrid.spells import begin_spell, end_spell, run_spell
from hybridrd_spec.engine.hybrid.swings import forecast_totals, integrate_first_half, swing_excess
from hybridrd_spec.engine.jit.language import call, inline
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.langevin.timing import (
    kick_after_events,
    kick_at_end,
    kick_at_start,
    kick_before_events,
    longest_noisy_step,
    noisy_excess,
)
from hybridrd_spec.engine.mean_field.integrator import steps_to_cover
from hybridrd_spec.engine.network.laws import rate_time
from hybridrd_spec.engine.numerics.basics import EPSILON, SHORTEST_TIME
from hybridrd_spec.engine.rules.calls import survey_rules_at
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Phase, Status
from hybridrd_spec.engine.sums.totals import begin_following, end_following

_RETRY_AIM = 0.8  # of the limit
_SHORTEST_RETRY_SHARE = 0.05  # of the step that failed, since a huge change says little about a shorter one
_SHORTEST_RETRY_TIME = 1e-290
_STEP_GROWTH = 2.0
_EXCESS_NEAR_STOP = 2.0  # has a step that would pass `stop_when` done again at 0.4 of its length
_NEARLY_HELD = 0.7  # of the step that the hops allow
_MOST_KEPT_PARTITIONS = 5  # so a particle hops three times between two partitions
_STEP_WORK = 30
_PARTITION_WORK = 50
_PARTITION_WORK_PER_WORD = 4


def hybrid_step(run: Run) -> Status:
    """One step, or what is left of it after a pause. When the run restarts, only the partition."""
    if run.phase == Phase.RESTART:
        _draw_partition(run)
        return Status.DONE
    work_before = run.work
    status = run_spell(run) if run.ledger.is_exact else _take_turns(run)
    if status == Status.DONE and run.ledger.is_exact and run.step.trials_left < 1.0:
        work_before = run.work
        end_spell(run)
        _draw_partition(run)
        narrow_band(run)
    if not run.ledger.is_exact:
        run.ledger.step_work += run.work - work_before
    if status == Status.DONE and run.phase == Phase.BETWEEN_STEPS and is_losing(run):
        begin_spell(run)
        _draw_partition(run)
    return status


def _draw_partition(run: Run) -> None:
    repartition(run, run.phase == Phase.RESTART)
    run.step.kept_partitions = 0
    words = run.activity.end_word - run.activity.first_word
    run.work += _PARTITION_WORK + _PARTITION_WORK_PER_WORD * words * run.grid.species


@inline
def _take_turns(run: Run) -> Status:
    status = Status.DONE
    while status == Status.DONE and Phase.STEPPING <= run.phase <= Phase.FIRST_HALF:
        if run.phase == Phase.STEPPING:
            _plan_step(run)
        status = _first_half(run)
    while status == Status.DONE and run.phase == Phase.EVENTS:
        status = _single_events(run)
    while status == Status.DONE and run.phase == Phase.SECOND_HALF:
        status = _second_half(run)
    if status == Status.DONE:
        if run.step.has_jolt:
            apply_jolt(run)
        if run.options.has_noise:
            kick_at_end(run)
        if MODEL.has_lattice and _may_keep_partition(run):
            run.step.kept_partitions += 1
        else:
            _draw_partition(run)
    return status


@inline
def _may_keep_partition(run: Run) -> bool:
    """Steps that hops keep short change little, so a few of them can share one partition and one set of tables."""
    step, tokens = run.step, run.tokens
    is_plain = step.is_held_by_hops and run.t == run.goal < run.agenda.next_stop and not step.must_go_on
    can_last = bool(tokens.can_last) and not (tokens.walkers.count or run.network.has_timed_rates)
    return is_plain and can_last and step.kept_partitions < _MOST_KEPT_PARTITIONS and has_margin(run)


def _plan_step(run: Run) -> None:
    """The longest step that keeps all limits, and divides the time to the next stop evenly."""
    step, next_stop = run.step, run.agenda.next_stop
    longest = min(min(step.proposal, step.event_limit), run.options.max_step)
    longest = min(longest, MOST_CUTS_PER_STEP * time_between_cuts(run))
    step.is_held_by_hops = False
    if MODEL.has_rules and not run.hopping.is_surveyed:
        run.integrator.t = run.t
        survey_rules_at(run, rate_time(run), False)
    for species in range(run.grid.species):
        if has_interface(run, species):
            for_hops = HOPS_PER_STEP * run.options.step_scale / run.transport.top_rates[species]
            step.is_held_by_hops |= _NEARLY_HELD * for_hops <= longest
            longest = min(longest, for_hops)
    if run.options.has_noise:
        longest = longest_noisy_step(run, longest)
    steps = steps_to_cover(next_stop - run.t, max(longest, max(8.0 * EPSILON * run.t, SHORTEST_TIME)))
    run.goal = run.t + (next_stop - run.t) / steps if 1.0 < steps < math.inf else next_stop
    step.start = run.integrator.t = run.t
    run.integrator.goal = run.t + 0.5 * (run.goal - run.t)
    if run.options.has_noise:
        kick_at_start(run)
    begin_half_step(run)
    run.work += _STEP_WORK
    run.phase = Phase.FIRST_HALF


def _first_half(run: Run) -> Status:
    """The mean field to the middle of the step. If that shows the step to be too long, it is planned again."""
    status = _run_mean_field(run)
    if status != Status.DONE and status < Status.BAD_PROPENSITY:
        return status
    step, length = run.step, run.goal - run.t
    change = _judge_first_half(run) if status == Status.DONE else math.inf
    if MODEL.has_rules and status == Status.DONE and run.hopping.verdict != Status.DONE:
        status, change = run.hopping.verdict, math.inf
    # No random number is thrown away, so trying again with a shorter step biases nothing.
    if not change <= CHANGE_EXCESS and length > max(SHORTEST_RETRY * run.t, _SHORTEST_RETRY_TIME):
        undo_half_step(run)
        step.proposal = length * max(_SHORTEST_RETRY_SHARE, _RETRY_AIM / change)
        run.phase = Phase.STEPPING
        return Status.DONE
    if status == Status.DONE:
        keep_half_step(run)
        audit_if_due(run)
        step.proposal = min(length / change, max(_STEP_GROWTH * length, step.proposal)) if change else math.inf
        if run.options.has_noise:
            kick_before_events(run)
        _begin_events(run, False)
    return status


@inline
def _judge_first_half(run: Run) -> float:
    """The length of the step, as a multiple of what is allowed."""
    excess = max(review_rates(run), swing_excess(run))
    excess = max(noisy_excess(run) if run.options.has_noise else largest_change(run, False), excess)
    if run.kernels.foresee_stop and excess <= CHANGE_EXCESS:
        forecast_totals(run)
        if call(run.kernels.foresee_stop, (run,)) == Status.STOPPED:
            return _EXCESS_NEAR_STOP
    return excess


@inline
def _begin_events(run: Run, must_go_on: bool) -> None:
    run.step.must_go_on, run.step.trials_left, run.step.is_cut = must_go_on, UNPACED, False
    run.events.are_stale |= must_go_on
    if run.kernels.find_totals:
        begin_following(run)
    run.phase = Phase.EVENTS


def _single_events(run: Run) -> Status:
    """The events to the end of the step, unless they end it early."""
    status = call(run.kernels.fire_events, (run,))
    if status == Status.ENDED_EARLY:
        if run.step.is_cut or run.step.has_jolt:
            note_cut(run)
        if run.t < run.integrator.t and not take_back_half_step(run):
            if run.step.has_jolt:
                apply_jolt(run)
            run.goal = run.integrator.t
            _begin_events(run, True)
            return Status.DONE
    elif status != Status.DONE:
        return status
    if MODEL.has_band:
        widen_band(run)
    activity = run.activity
    for word in range(activity.first_word, activity.end_word):
        activity.unsettled[word] |= activity.occupied[word]
        activity.changed[word] |= activity.occupied[word]
    if run.kernels.find_totals:
        end_following(run)
    if run.kernels.level_pools:
        call(run.kernels.level_pools, (run,))
    if run.options.has_noise:
        kick_after_events(run)
    run.integrator.goal, run.phase = run.t, Phase.SECOND_HALF
    return Status.DONE


@inline
def _second_half(run: Run) -> Status:
    """The mean field to the time that the events have reached."""
    status = _run_mean_field(run)
    if status == Status.DONE:
        run.phase = Phase.BETWEEN_STEPS
    elif status == Status.DRAINED and repartition(run, False):
        # A sink that ignores its reactant emptied a box. As single events it stops by itself.
        return Status.DONE
    return status


def _run_mean_field(run: Run) -> Status:
    for species in range(run.grid.species):
        if run.partition.sizes[species]:
            is_first_half = run.phase == Phase.FIRST_HALF
            return integrate_first_half(run) if is_first_half else call(run.kernels.integrate, (run, 0))
    run.integrator.t = run.integrator.goal
    return Status.DONE
