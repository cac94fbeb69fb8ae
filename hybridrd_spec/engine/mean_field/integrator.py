"""Embedded Runge-Kutta steps under error control."""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import NO_BITS, bits_of, call, float_of, inline, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.mean_field.accuracy import has_diverged, note_attempt, set_accuracy
from hybridrd_spec.engine.mean_field.sharing import assist, sweep_all
from hybridrd_spec.engine.mean_field.stages import slopes_offset
from hybridrd_spec.engine.mean_field.stiffness import FIRST_PROBE_GAP, postpone_probe, wants_implicit
from hybridrd_spec.engine.mean_field.waking import wake
from hybridrd_spec.engine.numerics.basics import EPSILON, fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Method, Status

# The usual bounds of step size control.
_SAFETY = 0.9
_MOST_STEP_GROWTH = 5.0
_MOST_STEP_SHRINK = 0.1
_EVEN_STEPS = 8.0  # so few steps to the goal are made equal, which spares a tiny last one
_NEARLY_ONE = 1.0 - 1e-9  # a step that misses the goal by a rounding error reaches it

_ATTEMPT_WORK = 15
_IMPLICIT_WORK = 21  # times that of an explicit stage


@inline
def steps_to_cover(span: float, longest: float) -> float:
    return np.ceil(span / longest * _NEARLY_ONE)


def restart_integrator(run: Run) -> None:
    integrator, stiffness = run.integrator, run.stiffness
    integrator.proposal, integrator.was_rejected = math.inf, False
    integrator.steps = integrator.stalled_steps = 0
    integrator.stalled_since = run.t
    fill(integrator.peaks, run.grid.species, 0.0)
    fill(integrator.highest_peaks, run.grid.species, 0.0)
    stiffness.is_on, stiffness.ramp_width = False, 0.0
    stiffness.probed_at, stiffness.probed_span = run.t, 0.0
    stiffness.next_probe = stiffness.probe_gap = FIRST_PROBE_GAP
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


def _attempt(run: Run, times: np.ndarray) -> tuple[Status, float]:
    """Try one step. Returns a status, and the error as a multiple of what is allowed."""
    sweep, integrator, grid = run.sweep, run.integrator, run.grid
    for thread in range(run.options.threads):
        tally = thread * sweep.tally_stride
        sweep.errors[tally], sweep.statuses[tally] = 0, Status.DONE
        fill(view(sweep.peaks, tally), grid.species, 0)
    # A switch that the clock cannot resolve must not fall between two stages.
    is_unresolved = integrator.h < 8.0 * EPSILON * integrator.t
    sweep.target = 0
    for stage in range(sweep.stages):
        sweep.stage, sweep.source, sweep.target = stage, sweep.target, grid.cells * (1 + (stage & 1))
        t = integrator.t + (1.0 if is_unresolved else times[stage]) * integrator.h
        sweep.t = min(max(t, run.horizon.start), run.horizon.end)
        sweep_all(run)
    work = sweep.awake_boxes * grid.species * sweep.stages >> 1
    run.work += _ATTEMPT_WORK + work * (_IMPLICIT_WORK if run.stiffness.is_on else 1)
    return _gather_tallies(run)


def _accept(run: Run, now: float) -> None:
    sweep, integrator, activity = run.sweep, run.integrator, run.activity
    for species in range(run.grid.species):
        integrator.peaks[species] = float_of(sweep.peaks[species])
        integrator.highest_peaks[species] = max(integrator.highest_peaks[species], integrator.peaks[species])
    for word in range(activity.first_word, activity.end_word):
        activity.unsettled[word] = NO_BITS if sweep.is_reviewing else sweep.awake[word]
    sweep.stage = sweep.stages
    sweep_all(run)
    sweep.is_listed = integrator.was_rejected = False
    integrator.t = now
    integrator.steps += 1


def _longest_step(run: Run, most_hops: float) -> float:
    longest = run.options.max_step
    for species in range(run.grid.species):
        if run.partition.sizes[species]:
            longest = min(longest, most_hops / run.transport.top_rates[species])
    return longest


def _would_pass_stop(run: Run) -> bool:
    """Judges the step that was just tried. A parabola stays between its ends and the point where its tangents meet."""
    sweep, forecast, h = run.sweep, run.forecast, run.integrator.h
    for species in range(run.grid.species):
        change = slope = 0.0
        for chunk in range(sweep.chunk_count):
            start = int(sweep.chunks[2 * chunk])
            counts = view(run.counts, species * run.grid.boxes + start)
            slopes = view(sweep.slopes, slopes_offset(run, start) + species * MODEL.chunk_size)
            for i in range(sweep.chunks[2 * chunk + 1] - start):
                change += counts[sweep.target + i] - counts[i]
                slope += slopes[i]
        forecast.totals[species] = run.totals[species] + change
        forecast.middles[species] = run.totals[species] + 0.5 * h * slope
    forecast.end = run.integrator.t + h
    return call(run.kernels.foresee_stop, (run,)) == Status.STOPPED


def integrate(run: Run, thread: int) -> Status:
    """Advance the mean field to its goal. A thread other than 0 only helps with the sweeps."""
    if MODEL.has_lattice and thread:
        return assist(run, thread)
    integrator, stiffness, sweep = run.integrator, run.stiffness, run.sweep
    while integrator.t < integrator.goal:
        if run.work > WORK_BETWEEN_PAUSES:
            return Status.PAUSED
        if stiffness.is_on and not run.kernels.implicit_stage:
            return Status.WANTS_IMPLICIT
        tableau = stiffness.tableau if stiffness.is_on else integrator.tableau
        if not sweep.is_listed:
            sweep.stages, sweep.is_listed = tableau.stages, True
            wake(run)
            set_accuracy(run)
        if not sweep.chunk_count:
            integrator.t, sweep.is_listed = integrator.goal, False
            break

        # Step.
        left, longest = integrator.goal - integrator.t, _longest_step(run, tableau.most_hops)
        wanted = min(integrator.proposal, longest)
        steps = steps_to_cover(left, wanted)
        h = integrator.h = left if steps <= 1.0 else left / steps if steps < _EVEN_STEPS else wanted
        note_attempt(run)
        status, error = _attempt(run, tableau.times)
        if status == Status.DRAINED and stiffness.is_on:
            stiffness.is_on = sweep.is_listed = False
            postpone_probe(run)
            continue
        if status == Status.DONE and has_diverged(run):
            status = Status.DIVERGED
        if status != Status.DONE:
            sweep.is_listed, integrator.stalled_steps, integrator.proposal = False, 0, math.inf
            return status

        # Adapt. These comparisons also catch an error that is NaN.
        factor = _SAFETY * error ** (-1.0 / tableau.order)
        if not error <= 1.0:
            integrator.proposal = h * max(_MOST_STEP_SHRINK, factor)
            integrator.was_rejected = True
            continue
        is_hybrid = run.options.method == Method.HYBRID
        misses_pulse = bool(run.kernels.find_pulse) and call(run.kernels.find_pulse, (run,)) == Status.ENDED_EARLY
        if misses_pulse or (run.kernels.foresee_stop and not is_hybrid and _would_pass_stop(run)):
            integrator.proposal, integrator.was_rejected = 0.5 * h, True
            continue
        grown = h * min(factor, 1.0 if integrator.was_rejected else _MOST_STEP_GROWTH)
        integrator.proposal = max(grown, min(wanted, h * factor))
        goes_implicit = wants_implicit(run, min(longest, 2.0 * left) if is_hybrid else longest)
        _accept(run, integrator.goal if steps <= 1.0 else integrator.t + h)
        stiffness.is_on = goes_implicit
        if run.kernels.check_stop and not is_hybrid:
            break
    return Status.DONE
