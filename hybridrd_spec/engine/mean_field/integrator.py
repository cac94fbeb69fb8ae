"""Embedded Runge-Kutta steps under error control."""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import NO_BITS, bits_of, call, float_of, inline, select, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.lattice.sides import set_moving_cells
from hybridrd_spec.engine.mean_field.accuracy import has_diverged, note_attempt, review_attempt, set_accuracy
from hybridrd_spec.engine.mean_field.judging import slopes_offset
from hybridrd_spec.engine.mean_field.sharing import assist, sweep_all
from hybridrd_spec.engine.mean_field.stages import tableau_in_use
from hybridrd_spec.engine.mean_field.state import STABILISED_ROWS, Task
from hybridrd_spec.engine.mean_field.stiffness import attempt_cost, next_scheme, restart_stiffness
from hybridrd_spec.engine.mean_field.waking import EVERYWHERE, wake
from hybridrd_spec.engine.network.laws import rate_time
from hybridrd_spec.engine.numerics.basics import EPSILON, fill
from hybridrd_spec.engine.rules.calls import survey_rules_at
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Method, Scheme, Status

# The usual bounds of step size control.
_SAFETY = 0.9
_MOST_STEP_GROWTH = 5.0
_MOST_STEP_SHRINK = 0.1
_EVEN_STEPS = 8.0  # so few steps to the goal are made equal, which spares a tiny last one
_NEARLY_ONE = 1.0 - 1e-9  # a step that misses the goal by a rounding error reaches it

_ATTEMPT_WORK = 12
_SWEEP_BOXES = 16  # cost as much as starting a sweep
_TERMS_PER_WORK = 40  # species and reactions in one box and sweep
_ORDER_OF_STABILISED_ERROR = 3.0
_UNSTABLE_ERROR = 100.0  # a step that was merely too long seldom misses by so much


@inline
def steps_to_cover(span: float, longest: float) -> float:
    return np.ceil(span / longest * _NEARLY_ONE)


def restart_integrator(run: Run) -> None:
    integrator = run.integrator
    integrator.proposal, integrator.was_rejected, integrator.has_blown_up = math.inf, False, False
    integrator.steps = integrator.stalled_steps = 0
    integrator.stalled_since, integrator.least_size = run.t, 0.0
    fill(integrator.peaks, run.grid.species, 0.0)
    fill(integrator.highest_peaks, run.grid.species, 0.0)
    restart_stiffness(run)
    run.sweep.is_listed, run.sweep.awake_boxes = False, 0


@inline
def _gather_tallies(run: Run) -> tuple[Status, float]:
    """Join the threads' findings. Each species' peak is left with the first thread's."""
    sweep, status, worst = run.sweep, Status.DONE, 0
    for thread in range(run.options.threads):
        tally = thread * sweep.tally_stride
        worst = max(worst, sweep.errors[tally])
        if sweep.statuses[tally] != Status.DONE:
            status = sweep.statuses[tally]
        for species in range(run.grid.species):
            peak = sweep.peaks[species] = max(sweep.peaks[tally + species], sweep.peaks[species])
            if peak >= bits_of(math.inf):
                worst = peak
    return status, float_of(worst)


def _attempt(run: Run) -> tuple[Status, float]:
    """Try one step. Returns a status, and the error as a multiple of what is allowed."""
    sweep, integrator, grid, scheme = run.sweep, run.integrator, run.grid, run.stiffness.scheme
    times = run.chebyshev.times if scheme == Scheme.STABILISED else tableau_in_use(run).times
    for thread in range(run.options.threads):
        tally = thread * sweep.tally_stride
        sweep.errors[tally], sweep.statuses[tally] = 0, Status.DONE
        fill(view(sweep.peaks, tally), grid.species, 0)
    # A switch that the clock cannot resolve must not fall between two stages.
    is_unresolved = integrator.h < 8.0 * EPSILON * integrator.t
    sweep.target, sweep.has_negatives = 0, False
    for stage in range(sweep.stages):
        sweep.stage, sweep.source, sweep.target = stage, sweep.target, grid.cells * (1 + (stage & 1))
        t = integrator.t + (1.0 if is_unresolved else times[stage]) * integrator.h
        sweep.t = min(max(t, run.horizon.start), run.horizon.end)
        if MODEL.has_rules:
            run.hopping.t = sweep.t
        if set_moving_cells(run, sweep.source, sweep.t) != Status.DONE:
            return Status.BAD_SIDE, math.nan
        if run.kernels.find_totals:
            call(run.kernels.find_totals, (run, sweep.source))
        if scheme == Scheme.IMPLICIT:
            sweep_all(run, Task.SLOPES)
            if call(run.kernels.solve_stage, (run,)) == Status.CRASHED:
                return Status.CRASHED, math.nan
        sweep_all(run, Task.COMBINATION if scheme == Scheme.IMPLICIT else Task.STAGE)
    if scheme == Scheme.STABILISED:
        sweep.target = sweep.source  # its last stage only served the error
    terms = grid.species + run.network.slope_terms
    run.work += _ATTEMPT_WORK + (int(attempt_cost(run)) * (sweep.awake_boxes + _SWEEP_BOXES) * terms) // _TERMS_PER_WORK
    return _gather_tallies(run)


def _accept(run: Run) -> Status:
    sweep, integrator, activity = run.sweep, run.integrator, run.activity
    for species in range(run.grid.species):
        integrator.peaks[species] = float_of(sweep.peaks[species])
        integrator.highest_peaks[species] = max(integrator.highest_peaks[species], integrator.peaks[species])
    for word in range(activity.first_word, activity.end_word):
        activity.unsettled[word] = NO_BITS if sweep.is_reviewing else sweep.awake[word]
    sweep_all(run, Task.COMMIT)
    sweep.is_listed = integrator.was_rejected = False
    integrator.t = integrator.goal if integrator.h == integrator.goal - integrator.t else integrator.t + integrator.h
    integrator.steps += 1
    status = set_moving_cells(run, 0, rate_time(run))
    return call(run.kernels.level_pools, (run,)) if run.kernels.level_pools and status == Status.DONE else status


def _would_pass_stop(run: Run) -> bool:
    """Judges the step that was just tried. A parabola stays between its ends and the point where its tangents meet."""
    sweep, forecast, h = run.sweep, run.forecast, run.integrator.h
    for species in range(run.grid.species):
        change = slope = 0.0
        for chunk in range(sweep.chunk_count):
            start = int(sweep.chunks[2 * chunk])
            cell = species * run.grid.boxes + start
            counts, flags = view(run.counts, cell), view(run.flags, cell)
            slopes = view(sweep.slopes, slopes_offset(run, start) + species * MODEL.chunk_size)
            for i in range(sweep.chunks[2 * chunk + 1] - start):
                change += select(flags[i] & MEAN_FIELD, counts[sweep.target + i] - counts[i], 0.0)
                slope += slopes[i]
        forecast.totals[species] = run.totals[species] + change
        forecast.middles[species] = run.totals[species] + 0.5 * h * slope
    forecast.end = run.integrator.t + h
    return call(run.kernels.foresee_stop, (run,)) == Status.STOPPED


@inline
def _has_kernels(run: Run) -> bool:
    scheme, kernels = run.stiffness.scheme, run.kernels
    if scheme == Scheme.STABILISED:
        return bool(kernels.plan_stabilised)
    return scheme == Scheme.EXPLICIT or bool(kernels.solve_stage)


@inline
def _survey_rules_if_due(run: Run) -> Status:
    needs_jacobian = run.stiffness.scheme == Scheme.IMPLICIT and bool(run.systems.holds_hops)
    if needs_jacobian or run.integrator.has_blown_up or run.integrator.steps >= run.hopping.next_look:
        return survey_rules_at(run, rate_time(run), needs_jacobian)
    return Status.DONE


@inline
def _longest_step(run: Run) -> float:
    integrator, scheme = run.integrator, run.stiffness.scheme
    integrator.top_hop_rate = 0.0
    for species in range(run.grid.species):
        if run.partition.sizes[species]:
            integrator.top_hop_rate = max(integrator.top_hop_rate, run.transport.top_rates[species])
    if scheme == Scheme.STABILISED or (scheme == Scheme.IMPLICIT and run.systems.holds_hops) or not MODEL.has_lattice:
        return run.options.max_step
    return min(run.options.max_step, tableau_in_use(run).most_hops / integrator.top_hop_rate)


@inline
def _plan_attempt(run: Run, wanted: float) -> None:
    """Set the length and the stages of the step, and wake the boxes that it can reach."""
    integrator, sweep, scheme = run.integrator, run.sweep, run.stiffness.scheme
    left = integrator.goal - integrator.t
    steps = steps_to_cover(left, wanted)
    integrator.h = left if steps <= 1.0 else left / steps if steps < _EVEN_STEPS else wanted
    if scheme == Scheme.STABILISED:
        sweep.rows = STABILISED_ROWS
        call(run.kernels.plan_stabilised, (run,))
    else:
        sweep.rows = sweep.stages = tableau_in_use(run).stages
    # A change travels one box in each explicit stage, if anything moves.
    reach = EVERYWHERE if scheme == Scheme.IMPLICIT and run.systems.holds_hops else sweep.stages
    reach *= integrator.top_hop_rate > 0.0
    if not sweep.is_listed or reach > sweep.reach:
        sweep.reach, sweep.is_listed = reach, True
        wake(run)
        set_accuracy(run)


@inline
def _adapt(run: Run, error: float, wanted: float) -> bool:
    """Propose the next step. Returns whether this one is good. The comparisons also catch an error that is NaN."""
    integrator, kernels, h = run.integrator, run.kernels, run.integrator.h
    order = _ORDER_OF_STABILISED_ERROR if run.stiffness.scheme == Scheme.STABILISED else tableau_in_use(run).order
    factor = _SAFETY * error ** (-1.0 / order)
    integrator.has_blown_up = not error < _UNSTABLE_ERROR
    if not error <= 1.0:
        integrator.proposal, integrator.was_rejected = h * max(_MOST_STEP_SHRINK, factor), True
        return False
    if run.sweep.has_negatives:
        call(kernels.repair_counts, (run,))
    if kernels.find_pulse or kernels.find_window:
        # These compare both ends of the step, which has left the moving cells as they were at its start.
        set_moving_cells(run, run.sweep.target, min(integrator.t + h, run.horizon.end))
    misses_pulse = bool(kernels.find_pulse) and call(kernels.find_pulse, (run,)) == Status.ENDED_EARLY
    if MODEL.has_rules and kernels.find_window and not misses_pulse:
        misses_pulse = call(kernels.find_window, (run,)) == Status.ENDED_EARLY
    if misses_pulse or (kernels.foresee_stop and run.options.method == Method.PDE and _would_pass_stop(run)):
        integrator.proposal, integrator.was_rejected = 0.5 * h, True
        return False
    grown = h * min(factor, 1.0 if integrator.was_rejected else _MOST_STEP_GROWTH)
    integrator.proposal = max(grown, min(wanted, h * factor))
    return True


def integrate(run: Run, thread: int) -> Status:
    """Advance the mean field to its goal. A thread other than 0 only helps with the sweeps."""
    if MODEL.has_lattice and thread:
        return assist(run, thread)
    integrator, stiffness, sweep = run.integrator, run.stiffness, run.sweep
    while integrator.t < integrator.goal:
        if run.work > WORK_BETWEEN_PAUSES:
            return Status.PAUSED
        if not _has_kernels(run):
            return Status.WANTS_SCHEME
        if MODEL.has_rules and _survey_rules_if_due(run) != Status.DONE:
            return Status.BAD_HOP
        wanted = min(integrator.proposal, _longest_step(run))
        _plan_attempt(run, wanted)
        if not sweep.chunk_count:
            integrator.t, sweep.is_listed = integrator.goal, False
            break

        note_attempt(run)
        status, error = _attempt(run)
        if MODEL.has_rules and status == Status.DONE and run.hopping.has_doubts:
            status = survey_rules_at(run, rate_time(run), False)
        if status == Status.DONE and has_diverged(run):
            status = Status.DIVERGED
        if status != Status.DONE:
            sweep.is_listed, integrator.stalled_steps, integrator.proposal = False, 0, math.inf
            return status

        review_attempt(run)
        is_accepted = _adapt(run, error, wanted)
        scheme = next_scheme(run, is_accepted)
        if is_accepted:
            status = _accept(run)
        if scheme != stiffness.scheme:
            stiffness.scheme, sweep.is_listed = scheme, False
        if status != Status.DONE:
            return status
        if is_accepted and run.kernels.check_stop and run.options.method == Method.PDE:
            break
    return Status.DONE
