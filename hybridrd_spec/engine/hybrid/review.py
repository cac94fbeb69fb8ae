"""Judges a first half by the rates that single events and the mean field have to take turns on."""

import math

from hybridrd_spec.engine.hybrid.pacing import CHANGE_EXCESS, HOPS_PER_STEP
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, bit_count, call, inline, lowest_bit
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import BULK, HOPS, MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import copy_values, fill
from hybridrd_spec.engine.state import Run

_REACTIONS_AS_HOPS = 2.0  # only one of a box's two faces is split off from the rest, but all of its reactions are
# While hops set the step and reactions are far slower, most steps look only at boxes whose regime has changed.
_SLOW_REACTIONS = 0.25  # of the hops at the interfaces
_MOST_UNREVIEWED = 3
_REVIEW_WORK = 1
_STEPS_PER_SURVEY = 16


@inline
def _note_relaxations(run: Run, box: int) -> None:
    step, rates = run.step, run.box_rates
    call(run.kernels.find_relaxations, (run, box))
    for species in range(run.grid.species):
        cell = species * run.grid.boxes + box
        flag, hops, smooth = run.flags[cell], run.transport.top_rates[species], rates.smooth_derivatives[species]
        relaxation = abs(smooth + rates.single_derivatives[species])
        if not flag & BULK:
            step.fastest_follower = max(step.fastest_follower, hops + relaxation)
        if flag & MEAN_FIELD and flag & HOPS:
            step.interface_rate = max(step.interface_rate, hops * hops + (_REACTIONS_AS_HOPS * relaxation) ** 2)
            step.interface_relaxation = max(step.interface_relaxation, relaxation)
        if flag & MEAN_FIELD and flag & BULK and not run.network.is_field[species]:
            step.relaxations[species] = max(step.relaxations[species], hops + abs(smooth))
            turnover = rates.single_flows[species] / (run.counts[cell] + 1.0)
            step.single_turnovers[species] = max(step.single_turnovers[species], turnover)


@inline
def _estimate_missing_noise(run: Run) -> None:
    """A count has the noise of its single events, and lacks what the mean field would have given it by now."""
    step = run.step
    for species in range(run.grid.species):
        smooth = step.relaxations[species]
        missing = smooth / (smooth + step.single_turnovers[species] + 1.0 / run.goal)
        run.events.missing_noise[species] = 0.0 if run.options.has_noise else missing


@inline
def _is_calm(run: Run) -> bool:
    step, kernels = run.step, run.kernels
    if kernels.find_drift or kernels.review_catalysts or kernels.find_horizon or MODEL.has_rules:
        return False
    are_slow = step.interface_relaxation**2 < _SLOW_REACTIONS**2 * step.interface_rate
    return are_slow and step.steps_unreviewed < _MOST_UNREVIEWED


@inline
def _forget_rates(run: Run) -> None:
    step = run.step
    copy_values(step.relaxations, run.transport.top_rates, run.grid.species)
    fill(step.single_turnovers, run.grid.species, 0.0)
    step.interface_rate = step.interface_relaxation = 0.0
    # The slope of a law says nothing at a count of zero.
    step.fastest_follower = math.inf if run.network.has_mean_laws else 0.0


@inline
def _survey_if_due(run: Run, length: float) -> None:
    """Review the catalysts in the boxes without events. One could hop in, and the step would be too long by then."""
    step, activity = run.step, run.activity
    step.steps_to_survey -= 1
    if step.steps_to_survey > 0 and step.start < step.surveyed_until:
        return
    step.visit_pace, step.surveyed_until = 0.0, run.horizon.end
    for word in range(activity.first_word, activity.end_word):
        boxes = activity.eventful[word] & run.partition.union[word] & ~activity.occupied[word]
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            call(run.kernels.find_relaxations, (run, box))
            call(run.kernels.review_catalysts, (run, box))
    # The pace depends on the length that was tried, so a much shorter step needs a survey of its own.
    step.steps_to_survey = _STEPS_PER_SURVEY if length * step.visit_pace < CHANGE_EXCESS else 0


def review_rates(run: Run) -> float:
    """How long the step is for these rates, where 1 is as long as the splitting allows."""
    step, activity, is_calm = run.step, run.activity, _is_calm(run)
    step.steps_unreviewed, step.drift = step.steps_unreviewed + 1 if is_calm else 0, 0.0
    if not is_calm:
        _forget_rates(run)
    length = run.goal - step.start
    if run.kernels.find_totals:
        call(run.kernels.find_totals, (run, 0))
    if run.kernels.review_trends:
        call(run.kernels.review_trends, (run,))
    if run.kernels.review_totals:
        call(run.kernels.review_totals, (run,))
    if run.kernels.review_fields:
        call(run.kernels.review_fields, (run,))
    if run.kernels.review_surges:
        call(run.kernels.review_surges, (run,))
    if MODEL.has_rules:
        call(run.kernels.review_rules, (run,))
        step.drift = max(step.drift, run.hopping.excess)
    if run.values.has_mobile_catalysts:
        _survey_if_due(run, length)
    for word in range(activity.first_word, activity.end_word):
        boxes = activity.eventful[word] & run.partition.union[word] & activity.occupied[word]
        if is_calm:
            boxes &= run.partition.reflagged[word]
        run.partition.reflagged[word] = NO_BITS
        run.work += _REVIEW_WORK * bit_count(boxes) * run.network.group_count * run.network.trial_work
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            _note_relaxations(run, box)
            if run.kernels.find_drift and step.saved[word]:
                call(run.kernels.find_drift, (run, box))
            if run.kernels.review_catalysts:
                call(run.kernels.review_catalysts, (run, box))
    if run.events.are_stale:  # the bounds in tables that are kept rest on the old estimate
        _estimate_missing_noise(run)
    splitting = length * math.sqrt(step.interface_rate) / (HOPS_PER_STEP * run.options.step_scale)
    return max(max(step.drift, length * step.visit_pace), splitting)
