"""Runge-Kutta-Chebyshev steps of order 2, after Sommeijer, Shampine and Verwer (1997).

They are explicit, and s stages stay stable for a step that is s^2 times as long, so the cost of stiffness falls to its
square root. The damping is far stronger than in that paper, so that rough features fade as they do in the model.
The error comes from a third difference of the stages, which does not magnify such features as a slope would.
"""

import math

from hybridrd_spec.engine.jit.language import ONE, call, inline, lowest_bit, select, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.mean_field.judging import judge
from hybridrd_spec.engine.mean_field.state import MOST_CHEBYSHEV_STAGES, Chebyshev
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_DAMPING = 4.5  # a step leaves under half of a stiff mode, and takes a fifth more stages than one that leaves 95 %
REACH = 0.44  # s stages are stable while the step times the fastest rate is below this times s^2 - 1
_FEWEST_STAGES = 4  # the difference takes four values of order 2
_EARLY_NODE, _LATE_NODE = 0.55, 0.8  # of the stages; their times then divide the step about evenly
_RATE_MARGIN = 1.25  # on the reactions' rate, which changes between looks
_STEPS_BETWEEN_LOOKS = 24
_MOST_IN_ONE_MODE = 3.0  # species whose rates add up in one mode, as in A + B <-> C


def _fastest_reactions(run: Run) -> float:
    """About the largest rate at which the reactions of an awake box undo a change."""
    fastest = 0.0
    for word in range(run.activity.first_word, run.activity.end_word):
        boxes = run.sweep.awake[word] & run.partition.union[word]
        while boxes:
            call(run.kernels.find_relaxations, (run, word * 64 + lowest_bit(boxes)))
            boxes &= boxes - ONE
            total = largest = 0.0
            for species in range(run.grid.species):
                rate = max(-run.box_rates.smooth_derivatives[species], 0.0)
                total, largest = total + rate, max(largest, rate)
            fastest = max(fastest, min(total, _MOST_IN_ONE_MODE * largest))
    return fastest


@inline
def _next_polynomial(x: float, last: tuple[float, ...], before: tuple[float, ...]) -> tuple[float, float, float, float]:
    """Chebyshev's, with its first three derivatives."""
    return (
        2.0 * x * last[0] - before[0],
        2.0 * (x * last[1] + last[0]) - before[1],
        2.0 * (x * last[2] + 2.0 * last[1]) - before[2],
        2.0 * (x * last[3] + 3.0 * last[2]) - before[3],
    )


def _polynomial(x: float, degree: int) -> tuple[float, float, float, float]:
    last, before = (x, 1.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
    for _ in range(degree - 1):
        last, before = _next_polynomial(x, last, before), last
    return last


def _weigh_errors(scheme: Chebyshev, stages: int) -> None:
    """Scale the third divided difference of the start and three stages to the error on a linear problem."""
    nodes = (max(int(_EARLY_NODE * stages), 2), int(_LATE_NODE * stages), stages + 1)
    response, cubic_terms = 0.0, scheme.cubic_terms
    for node in nodes:
        product = scheme.times[node]
        for other in nodes:
            product *= scheme.times[node] - scheme.times[other] if other != node else 1.0
        scheme.error_weights[node - 1] = 1.0 / product
        response += cubic_terms[node] / product
    for node in nodes:
        scheme.error_weights[node - 1] *= (1.0 / 6.0 - cubic_terms[stages]) / response
    scheme.first_node = nodes[0] - 1


def set_coefficients(scheme: Chebyshev, stages: int) -> None:
    """The names are the paper's. One stage more than the result needs shows what happens at the end of the step."""
    w0 = 1.0 + _DAMPING / (stages * stages)
    final = _polynomial(w0, stages)
    w1 = final[1] / final[2]
    last, before = (w0, 1.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
    b_last = b_before = 0.25 / (w0 * w0)
    scheme.of_last[0] = scheme.of_older[0] = scheme.of_slope[0] = scheme.error_weights[0] = scheme.times[0] = 0.0
    scheme.of_first_slope[0] = scheme.times[1] = b_last * w1
    for stage in range(1, stages + 1):
        new = _next_polynomial(w0, last, before)
        b = new[2] / (new[1] * new[1])
        scheme.of_last[stage], scheme.of_older[stage] = 2.0 * w0 * b / b_last, -b / b_before
        scheme.of_slope[stage] = 2.0 * w1 * b / b_last
        scheme.of_first_slope[stage] = (b_last * last[0] - 1.0) * scheme.of_slope[stage]
        scheme.times[stage + 1], scheme.error_weights[stage] = w1 * new[2] / new[1], 0.0
        scheme.cubic_terms[stage + 1] = b * new[3] * w1 * w1 * w1 / 6.0
        last, before, b_last, b_before = new, last, b, b_last
    _weigh_errors(scheme, stages)
    scheme.stages = stages


def plan_stabilised(run: Run) -> Status:
    """Choose the stages for the step that is wanted, and shorten it if they would be too many."""
    scheme, integrator = run.chebyshev, run.integrator
    if integrator.steps >= scheme.next_look or integrator.has_blown_up:
        scheme.reaction_rate, scheme.next_look = _fastest_reactions(run), integrator.steps + _STEPS_BETWEEN_LOOKS
    scheme.fastest_rate = 2.0 * integrator.top_hop_rate + _RATE_MARGIN * scheme.reaction_rate
    integrator.h = min(integrator.h, REACH * (MOST_CHEBYSHEV_STAGES - 1.0) ** 2 / scheme.fastest_rate)
    stages = max(int(math.sqrt(integrator.h * scheme.fastest_rate / REACH + 1.0)) + 1, _FEWEST_STAGES)
    if stages != scheme.stages:
        set_coefficients(scheme, stages)
    run.sweep.stages = stages + 1
    return Status.DONE


@inline
def _advance_species(run: Run, cell: int, first_slopes: Floats, slopes: Floats, errors: Floats, size: int) -> None:
    """Each stage takes the place of the one before last. Written in changes, so that a count at rest stays exact."""
    scheme, sweep, stage, h = run.chebyshev, run.sweep, run.sweep.stage, run.integrator.h
    base, last, new = (
        view(run.counts, cell),
        view(run.counts, sweep.source + cell),
        view(run.counts, sweep.target + cell),
    )
    of_last, of_older = scheme.of_last[stage], scheme.of_older[stage]
    of_slope, of_first = h * scheme.of_slope[stage], h * scheme.of_first_slope[stage]
    if stage < 2:
        for i in range(size):
            new[i] = base[i] + (of_last * (last[i] - base[i]) + (of_slope * slopes[i] + of_first * first_slopes[i]))
    else:
        for i in range(size):
            carried = of_last * (last[i] - base[i]) + of_older * (new[i] - base[i])
            new[i] = base[i] + (carried + (of_slope * slopes[i] + of_first * first_slopes[i]))
    weight, flags, is_first = scheme.error_weights[stage], view(run.flags, cell), stage == scheme.first_node
    # A periodic ghost changes too, but only as a copy.
    for i in range(size if weight else 0):
        so_far = select(is_first, 0.0, errors[i])
        errors[i] = select((flags[i] & MEAN_FIELD) != 0, so_far + weight * (new[i] - base[i]), 0.0)


def stabilised_stage(run: Run, start: int, offset: int, size: int, thread: int) -> Status:
    """One stage on a chunk. Its three rows of slopes hold the first ones, the latest ones and the errors."""
    sweep, row = run.sweep, run.grid.species * MODEL.chunk_size
    for species in range(run.grid.species):
        cell, first_slopes = species * run.grid.boxes + start, view(sweep.slopes, offset + species * MODEL.chunk_size)
        errors = view(first_slopes, 2 * row)
        _advance_species(run, cell, first_slopes, view(first_slopes, min(sweep.stage, 1) * row), errors, size)
        if sweep.stage == sweep.stages - 1:
            judge(run, species, cell, sweep.source, errors, size, thread)
    return Status.DONE
