"""The leaping method, which takes the place of the kernel of single events.

A step moves the particles for half its length, fires the reactions of each box for the whole length, and moves the
particles again. A *stretch* is a few equal steps, whose neighbouring halves are joined. Before each, the method chooses
between that and a spell of single events, by the work that it expects of them.
"""

import math

from hybridrd_spec.engine.hybrid.ledger import event_work
from hybridrd_spec.engine.hybrid.pacing import CHANGE_EXCESS, SHORTEST_RETRY
from hybridrd_spec.engine.jit.language import NO_BITS, bit_count, call, inline
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.sides import set_moving_cells
from hybridrd_spec.engine.leap.costs import time_between_stops, transport_work
from hybridrd_spec.engine.leap.fields import do_fields_steer, step_for_fields
from hybridrd_spec.engine.leap.review import do_empty_boxes_differ, review_work
from hybridrd_spec.engine.leap.spells import finish_spell, mark_filled_boxes, start_spell
from hybridrd_spec.engine.leap.state import Stage
from hybridrd_spec.engine.mean_field.integrator import steps_to_cover
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.runs.stopping import must_stop
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Status
from hybridrd_spec.engine.sums.totals import take_up_totals

# A spell takes so many times the work of the review that follows it.
_FIRST_SPELL = 8.0
_LATER_SPELL = 40.0
_WORK_TO_BEGIN_LEAPS = 0.8  # of that of single events
_SHORTEST_STEP_AT_A_LOSS = 1e-6  # of the run
_STEP_PER_TIME_LEFT = 1 / 3  # before a sample
_GRADED_STEPS = 2.5  # for each factor of e by which that shortens them
_FIELD_STEP_IN_REVIEWS = 2.0  # the work that leaps add to it
_FIRST_WINDOW = 0.01  # of the run


def _begin_afresh(run: Run) -> None:
    """A restart leaves all ready for single events. A short spell spares a short run its review."""
    leap, grid = run.leap, run.grid
    leap.is_exact, leap.stretch.is_backwards, leap.stretch.boxes_left = True, False, NO_BITS
    leap.outlook.longest = leap.outlook.window = leap.box.window = _FIRST_WINDOW * run.options.t_end
    fill(leap.outlook.possible_flows, 2 * grid.species, math.inf)  # nothing is known of them yet
    boxes = 0
    for word in range(grid.domain_start, grid.domain_end):
        boxes += bit_count(grid.inside[word] if do_empty_boxes_differ(run) else run.activity.occupied[word])
    # Beside fields, a spell lasts for whole steps, however many events those have.
    has_spell = not (run.options.leaps_at_a_loss or run.guards.are_up)
    start_spell(run, has_spell * _FIRST_SPELL * review_work(run, boxes) / event_work(run))


@inline
def _step_after_restart(run: Run) -> float:
    return max(run.leap.outlook.first, run.leap.outlook.growth * (run.t - run.agenda.restart_time))


def _leaping_work(run: Run) -> float:
    """In unit time, with steps of the longest length that the stops allow."""
    outlook, between_stops = run.leap.outlook, time_between_stops(run)
    if run.guards.are_up:
        between_stops = min(min(between_stops, outlook.for_fields), max(run.step.proposal, run.goal - run.step.start))
    stretch = min(between_stops, outlook.span)
    steps = steps_to_cover(stretch, min(outlook.longest, _step_after_restart(run)))
    step = stretch / steps
    graded = _GRADED_STEPS * math.log(max(step / outlook.last, 1.0)) * stretch / between_stops
    work = (steps + graded) * outlook.box_work
    if run.guards.are_up:
        work += (_FIELD_STEP_IN_REVIEWS + do_fields_steer(run)) * outlook.review_work * stretch / between_stops
    if MODEL.has_lattice:
        work += (steps - 1.0) * transport_work(run, step) + 2.0 * (1.0 + graded) * transport_work(run, 0.5 * step)
    return work / stretch + outlook.review_work / outlook.span + outlook.reaction_work


@inline
def _do_leaps_pay(run: Run) -> bool:
    outlook = run.leap.outlook
    longest = min(outlook.longest, outlook.for_fields)
    if not longest > SHORTEST_RETRY * run.t:
        return False
    if run.options.leaps_at_a_loss and longest > _SHORTEST_STEP_AT_A_LOSS * run.options.t_end:
        return True
    return _leaping_work(run) < (_WORK_TO_BEGIN_LEAPS if run.leap.is_exact else 1.0) * outlook.exact_work


def _plan_stretch(run: Run) -> None:
    outlook, stretch, left = run.leap.outlook, run.leap.stretch, run.goal - run.t
    to_sample, since_restart = run.options.times[run.output.sample] - run.t, run.t - run.agenda.restart_time
    for_restart = _step_after_restart(run)
    for_sample = max(outlook.last, _STEP_PER_TIME_LEFT * to_sample)
    steps = steps_to_cover(left, min(outlook.longest, min(for_restart, for_sample)))
    stretch.start, stretch.step, stretch.done = run.t, left / steps, 0
    usable = outlook.start + outlook.span - run.t
    if for_restart < outlook.longest:
        usable = min(usable, since_restart)
    if stretch.step > outlook.last:
        usable = min(usable, to_sample - stretch.step / _STEP_PER_TIME_LEFT + stretch.step)
    stretch.steps = int(max(min(steps, usable / stretch.step), 1.0))
    stretch.end = run.goal if stretch.steps == steps else run.t + stretch.steps * stretch.step


@inline
def _is_review_due(run: Run) -> bool:
    """A review takes the fields to stand still, which they do only within a step of theirs."""
    outlook = run.leap.outlook
    if run.leap.is_exact or (run.t == run.step.start and do_fields_steer(run)):
        return True
    return run.t + min(run.goal - run.t, 0.5 * outlook.span) > outlook.start + outlook.span


def _reconsider(run: Run) -> Status:
    """Begin a spell, or leap on. ENDED_EARLY if the step of the fields is too long for that."""
    leap, outlook = run.leap, run.leap.outlook
    if _is_review_due(run):
        status = call(run.kernels.review_boxes, (run,))
        if status != Status.DONE:
            return status
        run.events.are_stale |= run.network.summed_count > 0  # it has used the ranges of the totals
    outlook.for_fields = step_for_fields(run) if run.guards.are_up else math.inf
    if not _do_leaps_pay(run):
        start_spell(run, _LATER_SPELL * outlook.review_work / event_work(run))
        return Status.DONE
    if leap.is_exact:
        finish_spell(run)
    run.step.event_limit = outlook.for_fields
    is_too_long = run.guards.are_up and run.goal - run.step.start > CHANGE_EXCESS * outlook.for_fields
    return Status.ENDED_EARLY if is_too_long and not run.step.must_go_on else Status.DONE


def _choose_way(run: Run) -> Status:
    """Plan a stretch, or begin a spell or go on with one."""
    leap, status = run.leap, Status.DONE
    if leap.stage == Stage.RESTARTED:
        _begin_afresh(run)
    if not (leap.is_exact and run.events.fired < leap.spell_end):
        status = _reconsider(run)
    if status == Status.DONE and not leap.is_exact:
        _plan_stretch(run)
    elif not run.guards.are_up:
        run.step.trials_left = leap.spell_events
    leap.stage = Stage.SPELL if leap.is_exact else Stage.TRANSPORT
    return status


@inline
def _hold_sides_at(run: Run, steps: float) -> Status:
    """So many steps into the stretch."""
    return set_moving_cells(run, 0, run.leap.stretch.start + steps * run.leap.stretch.step)


def _do_transport(run: Run) -> Status:
    """From the middle of one step to that of the next; and prepare the reactions of that one."""
    stretch = run.leap.stretch
    since, until = max(stretch.done - 0.5, 0.0), min(stretch.done + 0.5, stretch.steps)
    if MODEL.has_lattice:
        if _hold_sides_at(run, 0.5 * (since + until)) != Status.DONE:
            return Status.BAD_SIDE
        call(run.kernels.move_particles, (run, int(until - since < 1.0)))
    take_up_totals(run)
    stretch.step_start, stretch.words_done = stretch.start + stretch.done * stretch.step, 0
    stretch.step_end = stretch.end if stretch.done + 1 >= stretch.steps else stretch.step_start + stretch.step
    return _hold_sides_at(run, until)


def _run_stretch(run: Run) -> Status:
    leap, stretch = run.leap, run.leap.stretch
    while run.work <= WORK_BETWEEN_PAUSES:
        if leap.stage == Stage.TRANSPORT:
            if _do_transport(run) != Status.DONE:
                return Status.BAD_SIDE
            if stretch.done == stretch.steps:
                run.t = stretch.end
                return Status.DONE
            leap.stage = Stage.REACTIONS
        status = call(run.kernels.react_everywhere, (run,))
        if status != Status.DONE:
            run.t = run.t if status == Status.PAUSED else stretch.box_time
            return status
        stretch.done, leap.stage = stretch.done + 1, Stage.TRANSPORT
        # Only totals tie the boxes together, and then none may always come first.
        stretch.is_backwards = run.network.summed_count > 0 and not stretch.is_backwards
    return Status.PAUSED


def leap_events(run: Run) -> Status:
    """Advance the particles from run.t towards run.goal."""
    leap, status = run.leap, Status.DONE
    while status == Status.DONE and run.t < run.goal:
        if leap.stage <= Stage.CHOICE:
            status = _choose_way(run)
        if status == Status.DONE:
            status = call(run.kernels.fire_exactly, (run,)) if leap.is_exact else _run_stretch(run)
        if status == Status.PAUSED:
            break
        leap.stage = Stage.CHOICE
        if status == Status.DONE and not leap.is_exact:
            if run.guards.are_up:
                mark_filled_boxes(run)
            if must_stop(run) and run.t < run.goal:
                status = Status.ENDED_EARLY
    return status
