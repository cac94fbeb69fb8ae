"""The counts and the propensities of a box, as leaps read and change them."""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import NO_BITS, call, inline, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.bitmaps import counts_at_least
from hybridrd_spec.engine.lattice.flags import FREE
from hybridrd_spec.engine.network.laws import bracket_total, law_between, load_arguments
from hybridrd_spec.engine.network.propensities import factorials_of, propensity
from hybridrd_spec.engine.network.state import OF_FIELD, READ_BY_LAW, TIMED
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT, finite_or_zero
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.sums.totals import change_pool


def filled_boxes(run: Run, word: int) -> Word:
    """Those of a word that hold particles, or in which a reaction needs none."""
    if run.values.is_spontaneous:
        return run.grid.inside[word]
    boxes = NO_BITS
    for species in range(run.grid.species):
        if not run.network.is_signed[species]:
            boxes |= counts_at_least(run, species * run.grid.boxes + word * 64, LEAST_FLOAT)
    return boxes & run.grid.inside[word]


@inline
def is_read(run: Run, species: int) -> bool:
    """By any propensity, in its box or through its total."""
    starts = run.network.readers.starts
    return starts[species + 1] > starts[species] or run.network.is_summed[species] != 0


@inline
def hops_of(run: Run, species: int) -> float:
    """The top rate of one particle's. Fields and pools have none."""
    return 0.0 if run.network.is_signed[species] else run.transport.top_rates[species]


@inline
def fastest_hops(run: Run) -> float:
    fastest = 0.0
    for species in short_range(run.grid.species):
        fastest = max(fastest, hops_of(run, species))
    return fastest


@inline
def is_countable(run: Run, species: int, box: int) -> bool:
    """Whether this is a count of the box's own, which events change."""
    return (run.flags[species * run.grid.boxes + box] & FREE) != 0 and not run.network.is_signed[species]


@inline
def can_change(run: Run, species: int, box: int) -> bool:
    return is_countable(run, species, box) or run.network.is_pool[species] != 0


@inline
def amount_of(run: Run, species: int, box: int) -> float:
    return run.sums.totals[species] if run.network.is_pool[species] else run.counts[species * run.grid.boxes + box]


@inline
def particles_of(run: Run, species: int) -> float:
    """In all boxes, at a review."""
    return run.sums.totals[species] if run.network.is_pool[species] else run.leap.outlook.particles[species]


@inline
def change_amount(run: Run, species: int, box: int, change: float) -> None:
    """Laws that read a total see the change at once, so a pool cannot be overdrawn."""
    if run.network.is_pool[species]:
        change_pool(run, species, change)
    elif run.flags[species * run.grid.boxes + box] & FREE:
        run.counts[species * run.grid.boxes + box] += change
        run.totals[species] += change
    else:
        return
    run.sums.totals[species] += change


def rate_at(run: Run, box: int, channel: int, t: float) -> float:
    """NaN if it is bad."""
    return 0.0 if run.network.kinds[channel] & OF_FIELD else propensity(run, box, channel, t)


def highest_rate(run: Run, box: int, channel: int, during: Interval) -> float:
    """At the present counts."""
    if not (run.network.kinds[channel] & TIMED and during[1] > during[0]):
        return rate_at(run, box, channel, during[0])
    factorials = factorials_of(run, box, channel, False)
    if not factorials > 0.0:
        return 0.0
    load_arguments(run, box, channel, False)
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        bracket_total(run, species, run.sums.totals[species], 0.0)
    return factorials * max(law_between(run, box, channel, during[0], during[1])[1], 0.0)


@inline
def find_propensities(run: Run, box: int, during: Interval) -> None:
    """Fills `Leap.rates`, with the highest propensities in a stretch of time."""
    if run.kernels.rates_unrolled:
        call(run.kernels.rates_unrolled, (run, box))
    else:
        for channel in short_range(run.network.channel_count):
            run.leap.rates[channel] = highest_rate(run, box, channel, during)


def differences_across(
    run: Run, box: int, channel: int, cell: int, rate: float, during: Interval, deviations: float
) -> tuple[float, float]:
    """Slope and curvature, over so many times the count's noise. A law counts as zero where it is bad."""
    count = run.counts[cell]
    width = max(np.floor(deviations * math.sqrt(count)), 1.0)
    run.counts[cell] = count + width
    above = finite_or_zero(highest_rate(run, box, channel, during)) - rate
    run.counts[cell] = max(count - width, 0.0)
    below = rate - finite_or_zero(highest_rate(run, box, channel, during))
    run.counts[cell] = count
    return (above if abs(above) > abs(below) else below) / width, abs(above - below) / (width * width)


@inline
def sensitivity(run: Run, box: int, channel: int, entry: int, rate: float, during: Interval) -> tuple[float, float]:
    """The slope of a propensity, which is now `rate`, by one of the box's own counts; and the size of its curvature."""
    network = run.network
    cell, order = network.species[entry] * run.grid.boxes + box, network.orders[entry]
    if network.roles[entry] & READ_BY_LAW or network.least[entry] > order:
        return differences_across(run, box, channel, cell, rate, during, 1.0)
    slope = order * rate / max(run.counts[cell], 1.0)
    return slope, (order - 1) * slope / max(run.counts[cell] - 1.0, 1.0) if order > 1 else 0.0
