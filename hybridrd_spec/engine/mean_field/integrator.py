"""Embedded Runge-Kutta steps under error control."""

import math

import numpy as np

from hybridrd_spec.engine.hybrid.pacing import interface_jitter
from hybridrd_spec.engine.jit.language import NO_BITS, bits_of, float_of, inline, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.mean_field.sharing import assist, sweep_all
from hybridrd_spec.engine.mean_field.stiffness import FIRST_PROBE_GAP, postpone_probe, wants_implicit
from hybridrd_spec.engine.mean_field.waking import wake
from hybridrd_spec.engine.numerics.basics import EPSILON, fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Method, Status

# Errors are relative to each count, down to a floor.
_FLOOR_OF_PEAK = 1e-3  # on a lattice; the tail of a front would otherwise set the step
_FLOOR_OF_LARGEST = 1e-30  # of any species, for one that starts from nothing
_LEAST_FLOOR = 1e-130  # well above the counts that are set to zero
_HYBRID_FLOOR = 1e-12  # particles; so little can never matter to an event
_FLOOR_OF_JITTER = 0.03  # an error this far below an interface's own noise is not seen

# The usual bounds of step size control.
_SAFETY = 0.9
_MOST_STEP_GROWTH = 5.0
_MOST_STEP_SHRINK = 0.1
_EVEN_STEPS = 8.0  # so few steps to the goal are made equal, which spares a tiny last one
_NEARLY_ONE = 1.0 - 1e-9  # a step that misses the goal by a rounding error reaches it

# A run has diverged if this many steps together move the clock by less than this share.
_MOST_STALLED_STEPS = 20_000
_STALLED_SHARE = 1e-7
_SHORTEST_H = 1e-305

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
    stiffness.is_on = False
    stiffness.next_probe = stiffness.probe_gap = FIRST_PROBE_GAP
    run.sweep.is_listed, run.sweep.awake_boxes = False, 0


def _set_error_floors(run: Run) -> None:
    integrator, grid = run.integrator, run.grid
    peaks, highest, largest = integrator.peaks, integrator.highest_peaks, 0.0
    for species in range(grid.species):
        if not highest[species] and integrator.t == run.agenda.restart_time:
            for cell in range(species * grid.boxes, (species + 1) * grid.boxes):
                peaks[species] = highest[species] = max(peaks[species], run.counts[cell])
        largest = max(largest, highest[species])
    for species in range(grid.species):
        own = _FLOOR_OF_PEAK * peaks[species] if MODEL.has_lattice else 0.0
        floor = run.options.tolerance * (own + _FLOOR_OF_LARGEST * largest + _LEAST_FLOOR)
        if run.options.method == Method.HYBRID:
            floor += _HYBRID_FLOOR + _FLOOR_OF_JITTER * interface_jitter(run, species)
        integrator.error_floors[species] = floor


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
    integrator.stalled_steps += 1
    if abs(now - integrator.stalled_since) > _STALLED_SHARE * now:
        integrator.stalled_steps, integrator.stalled_since = 0, now


def _longest_step(run: Run, most_hops: float) -> float:
    longest = run.options.max_step
    for species in range(run.grid.species):
        if run.partition.sizes[species]:
            longest = min(longest, most_hops / run.transport.top_rates[species])
    return longest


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
            _set_error_floors(run)
        if not sweep.chunk_count:
            integrator.t, sweep.is_listed = integrator.goal, False
            break

        # Step.
        left, longest = integrator.goal - integrator.t, _longest_step(run, tableau.most_hops)
        wanted = min(integrator.proposal, longest)
        steps = steps_to_cover(left, wanted)
        h = integrator.h = left if steps <= 1.0 else left / steps if steps < _EVEN_STEPS else wanted
        status, error = _attempt(run, tableau.times)
        if status == Status.DRAINED and stiffness.is_on:
            stiffness.is_on = sweep.is_listed = False
            postpone_probe(run)
            continue
        if status == Status.DONE and (integrator.stalled_steps > _MOST_STALLED_STEPS or h < _SHORTEST_H):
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
        grown = h * min(factor, 1.0 if integrator.was_rejected else _MOST_STEP_GROWTH)
        integrator.proposal = max(grown, min(wanted, h * factor))
        is_hybrid = run.options.method == Method.HYBRID
        goes_implicit = wants_implicit(run, min(longest, 2.0 * left) if is_hybrid else longest)
        _accept(run, integrator.goal if steps <= 1.0 else integrator.t + h)
        stiffness.is_on = goes_implicit
        if run.kernels.check_stop and not is_hybrid:
            break
    return Status.DONE
