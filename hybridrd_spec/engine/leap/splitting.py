"""The error of doing reactions and transport by turns, and the step that keeps it small.

While reactions run, particles stand still. If what a particle meets would have changed with a hop, a process of rate k
is then off by the share k τ · Hτ / (12 + 2 Hτ), for a step τ and hops of rate H. That has three causes:

- Two particles that could react stay in one box for too long.
- A channel is *misaligned*: its rate depends on the place, or its species move differently.
- In an *aligned* channel, only the gradients that the reactions keep up matter, and those change no faster than k.
"""

import math

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.leap.rates import can_change, find_rates, is_countable, sensitivity
from hybridrd_spec.engine.leap.state import FALL, RISE
from hybridrd_spec.engine.network.state import HAS_LAW, INFLOW, LOCAL_RATE, OF_FIELD, READS_FIELD
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT, finite_or_zero
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run

# The errors at the default tolerance. That of pairs is the same in every box; the others are those of the worst.
_PAIR_ERROR = 0.0035
_MISALIGNED_ERROR = 0.015
_ALIGNED_ERROR = 0.04


@inline
def step_within(run: Run, error: float, rate: float, hops: float) -> float:
    """The longest whose error is no larger."""
    if not rate * hops > 0.0:
        return math.inf
    lag = error * run.options.step_scale**2 / rate
    return lag + math.sqrt(lag * (lag + 12.0 / hops))


def is_aligned(run: Run, channel: int) -> bool:
    network, values, kind, hops = run.network, run.values, run.network.kinds[channel], -1.0
    first, end = network.first_entries[channel], network.first_entries[channel + 1]
    if kind & (LOCAL_RATE | INFLOW | READS_FIELD) or (kind & HAS_LAW and values.has_local_coefficients):
        return False
    # Whatever a particle does by itself, at the same rate everywhere, does not depend on how it moves.
    is_alone = end == first + 1 and network.orders[first] == 1 and not kind & HAS_LAW
    for entry in short_range(first, end):
        species = network.species[entry]
        is_uneven = run.transport.has_uneven_hops or values.has_open_sides[species] != 0
        if network.is_pool[species]:
            continue
        if values.is_held[species] or (is_uneven and not is_alone) or 0.0 <= hops != run.transport.top_rates[species]:
            return False
        hops = run.transport.top_rates[species]
    return True


@inline
def _judge_channel(run: Run, box: int, channel: int, during: Interval) -> None:
    network, outlook = run.network, run.leap.outlook
    first, end = network.first_entries[channel], network.first_entries[channel + 1]
    rate, largest_change = run.leap.rates[channel], 0.0
    rate = 0.0 if math.isnan(rate) else rate
    for entry in short_range(first, end):
        species, change = network.species[entry], network.changes[entry]
        if change and can_change(run, species, box):
            largest_change, place = max(largest_change, abs(change)), 2 * species + (RISE if change > 0.0 else FALL)
            outlook.possible_flows[place] = max(outlook.possible_flows[place], abs(change) * rate)
            outlook.made[species] += 0.0 if outlook.is_aligned[channel] else max(change, 0.0) * rate
    particle_rates = outlook.aligned if outlook.is_aligned[channel] else outlook.misaligned
    partner_slopes = pair_rate = 0.0
    for entry in short_range(first, end if largest_change else first):
        species = network.species[entry]
        if is_countable(run, species, box):
            slope, curvature = sensitivity(run, box, channel, entry, rate, during)
            particle_rates[species] += abs(slope) * largest_change
            pair_rate += curvature * outlook.bursts[species]
            if partner_slopes:
                pair_rate += finite_or_zero(abs(slope) * outlook.bursts[species] * partner_slopes / rate)
            partner_slopes += abs(slope) * outlook.bursts[species]
    outlook.pair_rates[channel] = max(outlook.pair_rates[channel], pair_rate)


def judge_box(run: Run, box: int, during: Interval) -> None:
    """Note its rates, as they would be once the particles that a reaction lacks had come."""
    outlook, stash = run.leap.outlook, run.leap.stash
    for species in short_range(run.grid.species):
        cell = species * run.grid.boxes + box
        stash[species] = run.counts[cell]
        outlook.aligned[species] = outlook.misaligned[species] = outlook.made[species] = 0.0
        if is_countable(run, species, box):
            run.counts[cell] = max(run.counts[cell], run.values.least_to_react[species])
    find_rates(run, box, during)
    for channel in short_range(run.network.channel_count):
        if not run.network.kinds[channel] & OF_FIELD:
            _judge_channel(run, box, channel, during)
    for species in short_range(run.grid.species):
        count = run.counts[species * run.grid.boxes + box] = stash[species]
        top_aligned, top_misaligned, made = outlook.top_aligned, outlook.top_misaligned, outlook.made[species]
        top_aligned[species] = max(top_aligned[species], outlook.aligned[species])
        top_misaligned[species] = max(top_misaligned[species], max(outlook.misaligned[species], made / max(count, 1.0)))
        if made > 0.0:
            outlook.top_renewals[species] = max(outlook.top_renewals[species], made / (count + LEAST_FLOAT))


def forget_boxes(run: Run) -> None:
    network, outlook = run.network, run.leap.outlook
    for species in short_range(run.grid.species):
        outlook.top_aligned[species] = outlook.top_misaligned[species] = outlook.top_renewals[species] = 0.0
        outlook.bursts[species] = 1.0
    for channel in short_range(network.channel_count):
        outlook.is_aligned[channel], outlook.pair_rates[channel] = is_aligned(run, channel), 0.0
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species = network.species[entry]
            outlook.bursts[species] = max(outlook.bursts[species], abs(network.changes[entry]))


def limit_splitting(run: Run) -> None:
    """Set the longest steps, from the boxes that were judged."""
    network, outlook, top_hops = run.network, run.leap.outlook, run.transport.top_rates
    longest = first = last = math.inf
    for channel in short_range(network.channel_count):
        hops = 0.0
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            hops = max(hops, 0.0 if network.is_signed[network.species[entry]] else top_hops[network.species[entry]])
        longest = min(longest, step_within(run, _PAIR_ERROR, outlook.pair_rates[channel], 2.0 * hops))
    for species in short_range(run.grid.species):
        hops, aligned = 0.0 if network.is_signed[species] else top_hops[species], outlook.top_aligned[species]
        longest = min(longest, step_within(run, _ALIGNED_ERROR, aligned, min(hops, aligned)))
        longest = min(longest, step_within(run, _MISALIGNED_ERROR, outlook.top_misaligned[species], hops))
        first = min(first, step_within(run, _MISALIGNED_ERROR, aligned, hops))
        # A sample shows the peak around a source, however few particles are in it.
        last = min(last, step_within(run, _MISALIGNED_ERROR, min(outlook.top_renewals[species], hops), hops))
    outlook.longest, outlook.first, outlook.last = longest, first, last
