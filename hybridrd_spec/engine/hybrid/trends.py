"""How far the mean field may bend away from the line through the start and the middle of a step.

A count that speeds up, or turns round, could otherwise pass a switch of a propensity unseen. Its curvature comes from
the slopes in the last two first halves that were tried.
"""

from hybridrd_spec.engine.jit.language import inline, select, short_range, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_BEND_PER_CURVATURE = 0.5  # times the square of the step; twice that of a parabola
_BEND_FROM_REST = 2.0  # times the change in the first half


@inline
def _middle_of_half(run: Run) -> float:
    return run.step.start + 0.25 * (run.goal - run.step.start)


@inline
def _bend_of(run: Run, change: float, trend: float) -> float:
    """From the change in this first half, and the slope in the last."""
    length, gap = run.goal - run.step.start, abs(_middle_of_half(run) - run.step.trend_time)
    if run.step.trend_time < 0.0 or not gap:
        return _BEND_FROM_REST * abs(change)
    return _BEND_PER_CURVATURE * abs(2.0 * change - trend * length) * length / gap


def _review_cells(run: Run, species: int) -> None:
    step, half = run.step, 0.5 * (run.goal - run.step.start)
    for word in short_range(run.activity.first_word, run.activity.end_word):
        cell = species * run.grid.boxes + word * 64
        counts, before, flags = view(run.counts, cell), view(step.before, cell), view(run.flags, cell)
        trends, bends, is_saved = view(step.trends, cell), view(step.bends, cell), step.saved[word] != 0
        for i in range(MODEL.boxes_per_word):
            change = select(is_saved & ((flags[i] & MEAN_FIELD) != 0), counts[i] - before[i], 0.0)
            bends[i], trends[i] = _bend_of(run, change, trends[i]), change / half


def review_trends(run: Run) -> Status:
    """Fills `Step.bends` and `Sums.bends`. With noise, only those of fields mean anything."""
    network, sums, half = run.network, run.sums, 0.5 * (run.goal - run.step.start)
    if not half > 0.0:
        return Status.DONE
    for species in short_range(run.grid.species):
        if network.steers[species] and (network.is_field[species] or not run.options.has_noise):
            _review_cells(run, species)
    for index in short_range(0 if run.options.has_noise else network.summed_count):
        species = network.summed[index]
        change = sums.totals[species] - sums.before[species]
        sums.bends[species], sums.trends[species] = _bend_of(run, change, sums.trends[species]), change / half
    run.step.trend_time = _middle_of_half(run)
    return Status.DONE
