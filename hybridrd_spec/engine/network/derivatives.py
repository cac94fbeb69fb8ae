"""A channel's mean-field rate in one box, and its derivatives, in particles."""

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.network.laws import mean_law_at
from hybridrd_spec.engine.network.state import HAS_MEAN_LAW, LOCAL_RATE
from hybridrd_spec.engine.numerics.basics import finite_or_zero
from hybridrd_spec.engine.state import Run

NO_ENTRY = -1
_POOL_NUDGE = 1e-7  # of its total


@inline
def mass_action(run: Run, box: int, channel: int, source: int, by_entry: int) -> float:
    """At the counts that begin at `source`. Unless `by_entry` is NO_ENTRY, the derivative by that one's count."""
    network, values = run.network, run.values
    product = values.rates[channel]
    if network.kinds[channel] & LOCAL_RATE:
        product = values.local_coefficients[values.rate_places[channel] + box]
    for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
        count, order = run.counts[source + network.species[entry] * run.grid.boxes + box], network.orders[entry]
        if entry == by_entry:
            product *= order
            order -= 1
        while order > 0:
            product *= count
            order -= 1
    return product


# For a law, these two need its arguments loaded.


@inline
def mean_rate(run: Run, box: int, channel: int, t: float) -> float:
    if run.network.kinds[channel] & HAS_MEAN_LAW:
        return finite_or_zero(mean_law_at(run, box, channel, t))
    return mass_action(run, box, channel, 0, NO_ENTRY)


@inline
def mean_derivative(run: Run, box: int, channel: int, entry: int, t: float, below: float, above: float) -> float:
    """For a law, the slope between two counts that lie this far below and above the present one."""
    if not run.network.kinds[channel] & HAS_MEAN_LAW:
        return mass_action(run, box, channel, 0, entry)
    counts, species = run.laws.lows, run.network.species[entry]
    count = counts[species]
    counts[species] = count + above
    rise = mean_law_at(run, box, channel, t)
    counts[species] = count - below
    rise -= mean_law_at(run, box, channel, t)
    counts[species] = count
    return finite_or_zero(rise / (above + below))


def pool_derivative(run: Run, box: int, channel: int, pool: int, t: float) -> float:
    """By one box's share, as if all shares moved together."""
    totals = run.sums.totals
    total = totals[pool]
    nudge = _POOL_NUDGE * (total + 1.0)
    rise = -mean_law_at(run, box, channel, t)
    totals[pool] = total + nudge
    rise += mean_law_at(run, box, channel, t)
    totals[pool] = total
    return finite_or_zero(rise / nudge) * run.values.free_boxes[pool]
