"""A *reader* is a reaction whose law reads a noisy count. It sees no noise between two kicks.

If noise could switch a fast reader on and off again within a step, it would miss those moments. So the step is short
enough that either its propensity changes little, or it does little.
"""

import math

from hybridrd_spec.engine.hybrid.half_step import has_smooth_counts
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, lowest_bit, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.network.laws import SHARE_AT_STAKE, bracket_total, fires_by_law, law_between, load_arguments
from hybridrd_spec.engine.network.propensities import factorials_of, impact_of_event
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.state import READ_BY_LAW, READS_TOTAL
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT, finite_or_zero
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_STEP_SHARE_BESIDE_READERS = 0.5  # that fire singly; they then see the variance of each species to 1.5 %
_NOISE_REACH = 4.0  # standard deviations; with 2.5, one visit to a switch in fifteen is missed
_SMOOTH_READER_CHANGE = 0.95  # of its highest propensity within that reach
_SWITCHED_READER_CHANGE = 0.3
_SHRINK_FOR_READER = 0.5
_SHORTEST_READER_STEP = 1e-4  # of the longest; a count then moves by a hundredth of its spread
_READER_WORK = 3


def _reading_boxes(run: Run, channel: int, word: int) -> Word:
    network, boxes = run.network, NO_BITS
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        if network.roles[entry] & READ_BY_LAW and has_smooth_counts(run, network.species[entry]):
            boxes |= run.partition.domains[network.species[entry] * run.grid.words + word]
    for index in short_range(network.summed_count if network.kinds[channel] & READS_TOTAL else 0):
        if has_smooth_counts(run, network.summed[index]):
            boxes |= run.activity.eventful[word]
    return boxes


def _may_arrive(run: Run, species: int, box: int) -> bool:
    network = run.network
    for channel in short_range(network.channel_count):
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            is_made = network.species[entry] == species and network.changes[entry] > 0.0
            if is_made and factorials_of(run, box, channel, False) > 0.0:
                return True
    return run.transport.top_rates[species] > 0.0


def _impact_of_law(run: Run, box: int, channel: int) -> float:
    """The largest share of a count that a law of 1 changes in unit time, once the particles that it lacks have come."""
    network, product = run.network, impact_of_event(run, box, channel)
    for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
        species = network.species[entry]
        count = run.counts[species * run.grid.boxes + box]
        if count < network.least[entry] and not _may_arrive(run, species, box):
            return 0.0
        for _ in short_range(network.orders[entry]):
            product *= max(count, network.least[entry])
    return product


def _load_noise_reach(run: Run, box: int, channel: int, length: float) -> None:
    network, laws = run.network, run.laws
    load_arguments(run, box, channel, False)
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        count = laws.lows[species]
        if has_smooth_counts(run, species) and run.flags[species * run.grid.boxes + box] & MEAN_FIELD:
            reach = _NOISE_REACH * math.sqrt(count * network.bursts[species] * run.noise.fadings[species] * length)
            laws.lows[species], laws.highs[species] = max(count - reach, 0.0), count + reach
    for index in short_range(network.summed_count):
        species = network.summed[index]
        reach = _NOISE_REACH * math.sqrt(run.noise.variances[species] * length)
        bracket_total(run, species, run.totals[species], reach)


def _step_for_reader(run: Run, box: int, channel: int, length: float, shortest: float) -> float:
    allowed = _SWITCHED_READER_CHANGE if run.values.has_count_switches else _SMOOTH_READER_CHANGE
    at_stake = SHARE_AT_STAKE * run.options.step_scale**2
    while length > shortest:
        run.work += _READER_WORK
        _load_noise_reach(run, box, channel, length)
        low, high = law_between(run, box, channel, run.t, run.t)
        # An endless range only shows that the intervals have met a pole.
        change = finite_or_zero(high - max(low, 0.0))
        if change <= allowed * max(high, 0.0):
            break
        enough = at_stake / (change * _impact_of_law(run, box, channel) + LEAST_FLOAT)
        if enough >= _SHRINK_FOR_READER * length:
            return min(enough, length)
        length *= _SHRINK_FOR_READER
    return length


def review_readers(run: Run) -> Status:
    """Lowers `Noise.longest`. Follows `survey_noise`."""
    network, noise, activity = run.network, run.noise, run.activity
    halved = min(_STEP_SHARE_BESIDE_READERS * noise.longest, run.options.t_end)
    for channel in short_range(network.channel_count):
        if not fires_by_law(run, channel):
            continue
        for word in short_range(activity.first_word, activity.end_word):
            boxes = _reading_boxes(run, channel, word)
            while boxes:
                box = word * 64 + lowest_bit(boxes)
                boxes &= boxes - ONE
                is_single = fires_singly(run, box, channel)
                # The steps follow a smooth law of the mean field as it is.
                if is_single or run.values.has_count_switches:
                    longest = min(noise.longest, halved if is_single else run.options.t_end)
                    noise.longest = _step_for_reader(run, box, channel, longest, _SHORTEST_READER_STEP * halved)
    run.events.are_stale |= network.summed_count > 0  # this has used the ranges of the totals
    return Status.DONE
