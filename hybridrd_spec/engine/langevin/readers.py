"""A *reader* is a reaction, a field or a rule whose rate reads a noisy count. It sees no noise between two kicks.

If noise could switch a fast reader on and off again within a step, it would miss those moments. So the step is short
enough that either its rate changes little, or it does little.
"""

from hybridrd_spec.engine.hybrid.half_step import has_smooth_counts
from hybridrd_spec.engine.hybrid.pacing import next_seen_at
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, lowest_bit, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.langevin.reach import (
    SHARP_CHANGE,
    abrupt_change,
    boxes_reading_totals,
    count_reach,
    is_sharp,
    shorten_for_reader,
    spread_of,
    total_reach,
)
from hybridrd_spec.engine.langevin.reading_rules import review_reading_rules
from hybridrd_spec.engine.network.derivatives import mean_derivative
from hybridrd_spec.engine.network.laws import bracket_total, field_peak, law_between, load_arguments, rate_time
from hybridrd_spec.engine.network.propensities import factorials_of, impact_of_event
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.state import HAS_LAW, OF_FIELD, READ_BY_LAW, READ_BY_MEAN_FIELD, READS_TOTAL
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_STEP_SHARE_BESIDE_READERS = 0.5  # they then see the variance of each species to 1.5 %
_STEP_SHARE_OF_AGE = 0.1  # of the time in which the variance has grown, by the next sample or intervention
_SMOOTH_READER_CHANGE = 0.95  # of the highest propensity within the reach
# A field misses the kick just before a sample. Either it is too slow to follow that, or the kick is small.
_RELAXATIONS_OF_FIELD = 1.0
_FADING_BESIDE_FAST_FIELD = 0.12  # a sixth of this share of the variance is in that kick
_FIELD_NUDGE = 1e-3  # of its peak
_READER_WORK = 3


def _reading_boxes(run: Run, channel: int, word: int) -> Word:
    network, is_field = run.network, run.network.kinds[channel] & OF_FIELD
    boxes = boxes_reading_totals(run, word) if network.kinds[channel] & READS_TOTAL or is_field else NO_BITS
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        is_read = network.roles[entry] & (READ_BY_MEAN_FIELD if is_field else READ_BY_LAW)
        if is_read and has_smooth_counts(run, network.species[entry]):
            boxes |= run.partition.domains[network.species[entry] * run.grid.words + word]
    return boxes


def _entry_of_field(run: Run, channel: int) -> int:
    entry = run.network.first_entries[channel]
    while not run.network.changes[entry]:
        entry += 1
    return int(entry)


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
    network = run.network
    if network.kinds[channel] & OF_FIELD:
        return 1.0 / (field_peak(run, network.species[_entry_of_field(run, channel)]) + LEAST_FLOAT)
    product = impact_of_event(run, box, channel)
    for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
        species = network.species[entry]
        count = run.counts[species * run.grid.boxes + box]
        if count < network.least[entry] and not _may_arrive(run, species, box):
            return 0.0
        for _ in short_range(network.orders[entry]):
            product *= max(count, network.least[entry])
    return product


def _law_within_reach(run: Run, box: int, channel: int, length: float) -> Interval:
    network, laws = run.network, run.laws
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        count = run.counts[species * run.grid.boxes + box]
        laws.lows[species], laws.highs[species] = count_reach(run, species, box, count, length)
    for index in short_range(network.summed_count):
        species = network.summed[index]
        bracket_total(run, species, run.totals[species], total_reach(run, species, length))
    run.work += _READER_WORK
    return law_between(run, box, channel, rate_time(run), rate_time(run))


def _change_at_stake(run: Run, box: int, channel: int, is_single: bool) -> float:
    """By how much noise could switch a law within the step; 0 if the step follows that as it is."""
    low, high = _law_within_reach(run, box, channel, run.noise.longest)
    if is_single:
        change = spread_of((max(low, 0.0), high))
        allowed = SHARP_CHANGE if run.values.has_count_switches else _SMOOTH_READER_CHANGE
        return change if change > allowed * max(high, 0.0) else 0.0
    return abrupt_change((low, high), _law_within_reach(run, box, channel, 0.0)) if is_sharp((low, high)) else 0.0


def _shorten_for_fast_field(run: Run, box: int, channel: int) -> None:
    network, noise, fading = run.network, run.noise, 0.0
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        fading = max(fading, noise.fadings[network.species[entry]])
    for index in short_range(network.summed_count):
        fading = max(fading, noise.relaxations[network.summed[index]])
    for_small_kick = _FADING_BESIDE_FAST_FIELD * run.options.step_scale / (fading + LEAST_FLOAT)
    if noise.longest <= for_small_kick:
        return
    entry = _entry_of_field(run, channel)
    nudge = _FIELD_NUDGE * field_peak(run, network.species[entry])
    load_arguments(run, box, channel, False)
    relaxation = abs(mean_derivative(run, box, channel, entry, rate_time(run), 0.0, nudge))
    for_slow_field = _RELAXATIONS_OF_FIELD * run.options.step_scale / (relaxation + LEAST_FLOAT)
    if for_slow_field < noise.longest and spread_of(_law_within_reach(run, box, channel, noise.longest)):
        noise.longest = max(for_slow_field, for_small_kick)


def _review_law(run: Run, box: int, channel: int) -> None:
    noise, is_field, is_single = run.noise, run.network.kinds[channel] & OF_FIELD, False
    if is_field:
        _shorten_for_fast_field(run, box, channel)
    elif fires_singly(run, box, channel):
        noise.longest, is_single = min(noise.longest, noise.for_readers), True
    elif noise.longest <= noise.for_readers and not run.values.has_count_switches:
        return  # the survey has seen to how fast a smooth law of the mean field acts
    change = _change_at_stake(run, box, channel, is_single)
    while change and shorten_for_reader(run, change * _impact_of_law(run, box, channel)):
        change = _change_at_stake(run, box, channel, is_single)


def review_readers(run: Run) -> Status:
    """Lowers `Noise.longest`. Follows `survey_noise`."""
    network, noise, activity = run.network, run.noise, run.activity
    age = next_seen_at(run) - run.agenda.restart_time
    for_age = _STEP_SHARE_OF_AGE * run.options.step_scale * age
    noise.for_readers = min(_STEP_SHARE_BESIDE_READERS * noise.longest, for_age)
    noise.longest = min(noise.longest, age)
    for channel in short_range(network.channel_count):
        if not network.kinds[channel] & (HAS_LAW | OF_FIELD):
            continue
        for word in short_range(activity.first_word, activity.end_word):
            boxes = _reading_boxes(run, channel, word)
            while boxes:
                _review_law(run, word * 64 + lowest_bit(boxes), channel)
                boxes &= boxes - ONE
    if MODEL.has_edged_rules:
        review_reading_rules(run)
    run.events.are_stale |= network.summed_count > 0  # this has used the ranges of the totals
    return Status.DONE
