"""Single events see the middle of a hybrid step alone, so their propensities must not change much within it.

One that simply rises with the counts changes as smoothly as they do, so only the irregular ones are looked at, and
those that read a total.
"""

import math

from hybridrd_spec.engine.hybrid.cuts import cut_allowance
from hybridrd_spec.engine.hybrid.fields import field_leniency
from hybridrd_spec.engine.hybrid.pacing import (
    CHANGE_EXCESS,
    PROPENSITY_CHANGE,
    change_before_sample,
    interface_jitter,
    noisy_hop_change,
)
from hybridrd_spec.engine.jit.language import ONE, call, inline, lowest_bit, short_range
from hybridrd_spec.engine.lattice.flags import FREE, HOPS, MEAN_FIELD
from hybridrd_spec.engine.lattice.sides import has_moving_cell
from hybridrd_spec.engine.network.laws import bracket_total, field_size, law_at, law_between
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.state import IRREGULAR, MIXES_TIME, READ_BY_LAW, READS_FIELD, READS_TOTAL
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT, finite_or_zero
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

# A switch is located to this many particles, or to this share of a small count.
_RESOLVED_PARTICLES = 0.02
_RESOLVED_SHARE = 1e-3
_RESOLVED_ROUND_OFF = 1e-13  # of a huge count
_RESOLVED_SHARE_OF_TOTAL = 1e-9  # which has the round-off of many counts
# It is located up to this much more sharply, as long as more than so many events hang on it.
_MOST_SHARPNESS = 100.0
_EVENTS_AT_STAKE = 1e-3
# If single events shake the count, this share of its standard deviation will do; less where a sample could show a lag.
_RESOLVED_NOISE = 0.5
_RESOLVED_NOISE_AT_SAMPLE = 0.1
_MOST_BULGE = 0.015  # of a rate; an exponential one that changes as much as is allowed has a little less


@inline
def allowed_change(run: Run) -> float:
    """Of the rate of single events in this step, as a share of its largest value."""
    return min(PROPENSITY_CHANGE * cut_allowance(run), change_before_sample(run)) * run.options.step_scale


@inline
def times_of_step(run: Run) -> Interval:
    """But not beyond a switch at its ends."""
    return max(run.step.start, run.horizon.start), min(run.goal, run.horizon.end)


@inline
def bulge_excess(run: Run, bulge: float) -> float:
    """At a peak, a rate changes little, and yet the middle of the step is above its mean.

    `bulge` is the share by which the middle misses the mean of the extremes. It grows with the square of the step.
    """
    return math.sqrt(finite_or_zero(bulge) / _MOST_BULGE) / run.options.step_scale


def _count_range(run: Run, species: int, box: int) -> Interval:
    """What the mean field takes a count through in the whole step, to judge by its first half."""
    cell = species * run.grid.boxes + box
    if has_moving_cell(run, box) and run.values.side_laws[cell] and run.network.is_field[species]:
        start, end = times_of_step(run)
        return law_between(run, box, -run.values.side_laws[cell], start, end)
    count = run.counts[cell]
    change = 0.0
    if run.flags[cell] & MEAN_FIELD and run.step.saved[box >> 6]:
        change = abs(count - run.step.before[cell]) + (run.step.bends[cell] if run.network.steers[species] else 0.0)
    return count - change if run.network.is_field[species] else max(count - change, 0.0), count + change


def _blur(run: Run, species: int, box: int, share: float) -> float:
    """The change of a count that is lost in its noise. Where in a step a noisy count meets a switch is random."""
    rates, cell = run.box_rates, species * run.grid.boxes + box
    relaxation = abs(rates.smooth_derivatives[species] + rates.single_derivatives[species])
    memory = min(0.5 / (relaxation + run.transport.top_rates[species]), run.t - run.agenda.restart_time)
    is_near_interface = run.flags[cell] & HOPS or run.counts[cell] < run.values.crowds[species]
    jitter = interface_jitter(run, species) if is_near_interface else 0.0
    flow = rates.single_flows[species]
    if run.options.has_noise:
        flow += 2.0 * run.counts[cell] * (abs(rates.smooth_derivatives[species]) + run.transport.top_rates[species])
        jitter += noisy_hop_change(run, species) * math.sqrt(run.counts[cell])
    return share * math.sqrt(flow * memory) + jitter


def _unresolved_change(run: Run, species: int, box: int, sharpness: float, noise_share: float) -> float:
    low, high = _count_range(run, species, box)
    if run.network.is_field[species]:
        size = field_size(run, species, max(-low, high))
        return 0.5 * (high - low) * sharpness / (_RESOLVED_SHARE * run.options.step_scale**2 * size)
    resolved = max(min(_RESOLVED_PARTICLES, _RESOLVED_SHARE * high) / sharpness, _RESOLVED_ROUND_OFF * high)
    return 0.5 * (high - low) / (resolved + _blur(run, species, box, noise_share) + LEAST_FLOAT)


def _load_ranges(run: Run, box: int, channel: int, is_joined: bool) -> bool:
    """The arguments of a law. Returns whether single events could yet bring a species that it lacks.

    With `is_joined`, they have.
    """
    network, laws, lacks_any = run.network, run.laws, False
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species, needed = network.species[entry], max(network.least[entry], 1.0)
        low, high = _count_range(run, species, box)
        flag = run.flags[species * run.grid.boxes + box]
        is_lacking = high < needed and network.roles[entry] & READ_BY_LAW != 0 and flag & (FREE | MEAN_FIELD) == FREE
        laws.lows[species], laws.highs[species] = (needed, needed) if is_lacking and is_joined else (low, high)
        lacks_any |= is_lacking
    return lacks_any


def _law_in_middle(run: Run, box: int, channel: int) -> float:
    """Of the ranges that are loaded, which it uses up."""
    network, laws = run.network, run.laws
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        laws.lows[species] = 0.5 * (laws.lows[species] + laws.highs[species])
    return law_at(run, box, channel, run.integrator.t)


def _note_drift(run: Run, box: int, channel: int) -> None:
    """For the arguments that are loaded."""
    network, t = run.network, run.integrator.t
    first, end = network.first_entries[channel], network.first_entries[channel + 1]
    # Events follow the clock exactly. But where it passes a value, as in t > c, that value must be right too.
    times = times_of_step(run) if network.kinds[channel] & MIXES_TIME else (t, t)
    low, high = law_between(run, box, channel, times[0], times[1])
    low = max(low, 0.0)
    if not high > low:
        return
    allowed = allowed_change(run)
    change = (1.0 - low / high if high < math.inf else 1.0) / allowed
    if change < CHANGE_EXCESS and high - low > _MOST_BULGE * run.options.step_scale**2 * high:
        change = max(change, bulge_excess(run, abs(_law_in_middle(run, box, channel) - 0.5 * (low + high)) / high))
    events_at_stake = (high - low) * (run.goal - run.step.start)
    sharpness = min(max(1.0, events_at_stake / _EVENTS_AT_STAKE), _MOST_SHARPNESS)
    unresolved, noise_share = 0.0, max(_RESOLVED_NOISE * allowed / PROPENSITY_CHANGE, _RESOLVED_NOISE_AT_SAMPLE)
    for entry in short_range(first, end):
        if network.roles[entry] & READ_BY_LAW:
            unresolved = max(unresolved, _unresolved_change(run, network.species[entry], box, sharpness, noise_share))
    if network.kinds[channel] & READS_TOTAL:
        unresolved = max(unresolved, sharpness * run.sums.unresolved)
    if network.kinds[channel] & READS_FIELD:
        unresolved = min(unresolved, field_leniency(run, events_at_stake / _EVENTS_AT_STAKE))
    run.step.drift = max(run.step.drift, min(change, unresolved))


def find_drift(run: Run, box: int) -> Status:
    """Follows `find_relaxations` for the same box."""
    for channel in short_range(run.network.channel_count):
        if run.network.kinds[channel] & (IRREGULAR | READS_TOTAL) and fires_singly(run, box, channel):
            lacks_any = _load_ranges(run, box, channel, False)
            _note_drift(run, box, channel)
            if lacks_any:
                _load_ranges(run, box, channel, True)
                _note_drift(run, box, channel)
    return Status.DONE


def review_totals(run: Run) -> Status:
    """Before the boxes are reviewed. A total that the mean field moves bears on all of them, even on idle ones."""
    sums, activity = run.sums, run.activity
    sums.unresolved = 0.0
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        total, change = sums.totals[species], abs(sums.totals[species] - sums.before[species]) + sums.bends[species]
        bracket_total(run, species, total, change)
        resolved = max(_RESOLVED_PARTICLES, _RESOLVED_SHARE_OF_TOTAL * total)
        sums.unresolved = max(sums.unresolved, change / resolved)
    for word in short_range(activity.first_word, activity.end_word if sums.unresolved else 0):
        boxes = activity.eventful[word]
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            call(run.kernels.find_relaxations, (run, box))
            call(run.kernels.find_drift, (run, box))
            run.work += run.network.channel_count
    return Status.DONE
