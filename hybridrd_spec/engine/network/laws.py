"""The three kernels that hold a model's laws, and how the engine calls them."""

from hybridrd_spec.engine.jit.language import call, inline, short_range
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.network.state import ALL_BOXES, HAS_LAW, OF_FIELD
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT
from hybridrd_spec.engine.numerics.intervals import Interval, range_point
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

SHARE_OF_PEAK = 0.1  # below this, a field counts as no smaller
SHARE_AT_STAKE = 0.1  # of a count; the most that a reaction may do in a step, while chance could switch it


@inline
def fires_by_law(run: Run, channel: int) -> bool:
    """Whether it has a propensity, and that is not mass action."""
    return run.network.kinds[channel] & (HAS_LAW | OF_FIELD) == HAS_LAW


@inline
def rate_time(run: Run) -> float:
    """The time that the mean field has reached, on the near side of any switch."""
    return min(max(run.integrator.t, run.horizon.start), run.horizon.end)


@inline
def field_peak(run: Run, species: int) -> float:
    """The integrator's errors in a field are no larger than its tolerance times this."""
    return run.integrator.highest_peaks[species] + run.integrator.least_size


@inline
def field_size(run: Run, species: int, value: float) -> float:
    """What a change of a field is measured against. A field has no unit such as the particle, and may cross zero."""
    return max(abs(value), SHARE_OF_PEAK * run.integrator.highest_peaks[species]) + LEAST_FLOAT


def evaluate_law(run: Run, box: int, channel: int) -> Status:
    run.laws.low = MODEL.law(run, box, channel, run.laws.start)
    return Status.DONE


def evaluate_mean_law(run: Run, box: int, channel: int) -> Status:
    run.laws.low = MODEL.mean_law(run, box, channel, run.laws.start)
    return Status.DONE


def evaluate_range(run: Run, box: int, channel: int) -> Status:
    laws = run.laws
    laws.low, laws.high = MODEL.law_range(run, box, channel, (laws.start, laws.end))
    return Status.DONE


def local_range(run: Run, number: int, box: int) -> Interval:
    """Of a local coefficient, in one box or in all."""
    values = run.values
    if box == ALL_BOXES:
        return values.local_ranges[2 * number], values.local_ranges[2 * number + 1]
    return range_point(values.local_coefficients[number * run.grid.boxes + box])


@inline
def ceiling_of(run: Run, species: int, box: int) -> float:
    """The count that bounds are worked out for. A walker, a held cell and an idle box have no limit."""
    cell = species * run.grid.boxes + box
    if run.tokens.walkers.count and run.tokens.walkers.walks[species]:
        return run.counts[cell]
    return max(run.counts[cell], run.events.limits[cell])


@inline
def load_arguments(run: Run, box: int, channel: int, at_limits: bool) -> None:
    """The counts of a box become the arguments of a channel's laws."""
    network, laws = run.network, run.laws
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        cell = species * run.grid.boxes + box
        count = ceiling_of(run, species, box) if at_limits else run.counts[cell]
        laws.lows[species] = laws.highs[species] = count


@inline
def bracket_total(run: Run, species: int, total: float, reach: float) -> None:
    """The ranges of laws take the total to lie within this reach."""
    run.sums.lows[species], run.sums.highs[species] = max(total - reach, 0.0), total + reach


@inline
def law_at(run: Run, box: int, channel: int, t: float) -> float:
    run.laws.start = t
    call(run.kernels.evaluate_law, (run, box, channel))
    return run.laws.low


@inline
def mean_law_at(run: Run, box: int, channel: int, t: float) -> float:
    run.laws.start = t
    call(run.kernels.evaluate_mean_law, (run, box, channel))
    return run.laws.low


@inline
def law_between(run: Run, box: int, channel: int, start: float, end: float) -> Interval:
    laws = run.laws
    laws.start, laws.end = start, end
    call(run.kernels.evaluate_range, (run, box, channel))
    return laws.low, laws.high
