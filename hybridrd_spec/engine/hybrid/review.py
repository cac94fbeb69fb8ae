"""Judges a first half by the rates that single events and the mean field have to take turns on."""

import math

from hybridrd_spec.engine.hybrid.pacing import HOPS_PER_STEP
from hybridrd_spec.engine.jit.language import ONE, call, inline, lowest_bit
from hybridrd_spec.engine.lattice.flags import BULK, HOPS, MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import copy_values, fill
from hybridrd_spec.engine.state import Run

_REACTIONS_AS_HOPS = 2.0  # only one of a box's two faces is split off from the rest, but all of its reactions are


@inline
def _note_relaxations(run: Run, box: int) -> float:
    """Returns the square of the fastest rate at an interface."""
    step, rates, fastest = run.step, run.box_rates, 0.0
    call(run.kernels.find_relaxations, (run, box))
    for species in range(run.grid.species):
        cell = species * run.grid.boxes + box
        flag = run.flags[cell]
        if flag & MEAN_FIELD:
            hops, smooth = run.transport.top_rates[species], rates.smooth_derivatives[species]
            if flag & HOPS:
                fastest = max(
                    fastest, hops * hops + (_REACTIONS_AS_HOPS * (smooth + rates.single_derivatives[species])) ** 2
                )
            if flag & BULK:
                step.relaxations[species] = max(step.relaxations[species], hops + abs(smooth))
                turnover = rates.single_flows[species] / (run.counts[cell] + 1.0)
                step.single_turnovers[species] = max(step.single_turnovers[species], turnover)
    return fastest


@inline
def _estimate_missing_noise(run: Run) -> None:
    """A count has the noise of its single events, and lacks what the mean field would have given it by now."""
    step = run.step
    for species in range(run.grid.species):
        smooth = step.relaxations[species]
        missing = smooth / (smooth + step.single_turnovers[species] + 1.0 / run.goal)
        run.events.missing_noise[species] = 0.0 if run.options.has_noise else missing


def review_rates(run: Run) -> float:
    """How long the step is for these rates, where 1 is as long as the splitting allows."""
    step, activity = run.step, run.activity
    copy_values(step.relaxations, run.transport.top_rates, run.grid.species)
    fill(step.single_turnovers, run.grid.species, 0.0)
    step.drift = fastest = 0.0
    for word in range(activity.first_word, activity.end_word):
        boxes = activity.occupied[word] & activity.eventful[word] & run.partition.union[word]
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            fastest = max(fastest, _note_relaxations(run, box))
            if run.kernels.find_drift and step.saved[word]:
                call(run.kernels.find_drift, (run, box))
            if run.kernels.review_catalysts:
                call(run.kernels.review_catalysts, (run, box))
    _estimate_missing_noise(run)
    return max(step.drift, (run.goal - step.start) * math.sqrt(fastest) / (HOPS_PER_STEP * run.options.step_scale))
