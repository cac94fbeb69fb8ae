"""The errors of doing reactions and transport by turns, and the step that keeps them small.

While reactions run, particles stand still. If what a particle meets would have changed with a hop, a process of rate k
is then off by the share k t * H t / (12 + 2 H t), for a step t and hops of rate H.

And a reaction sees each count only in the middle of the step. However slow it is, its product is wrong if transport
changes that count much within the step.
"""

import math

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.lattice.faces import hop_rate, neighbour_of
from hybridrd_spec.engine.leap.rates import hops_of, is_countable
from hybridrd_spec.engine.leap.state import SURE_DEVIATIONS
from hybridrd_spec.engine.network.laws import SHARE_AT_STAKE
from hybridrd_spec.engine.state import Run

# At the default tolerance. The error of pairs is the same in every box; the other two are those of the worst box.
_PAIR_ERROR = 0.0035
_MISALIGNED_ERROR = 0.015
_ALIGNED_ERROR = 0.04
_CARRIED_PER_STEP = 0.35  # of a count; its value in the middle is then good to 0.5 %
_PAIRS_MADE_BEFORE_SAMPLE = 0.5  # for each particle in the last step; the variance in a box is then at most 6 % low
_HOPS_BEFORE_SAMPLE = 0.4  # no step need be shorter for that
_STEP_PER_TIME_SINCE = 0.2  # a restart. Chance hides the spreading of a few particles, but not from their mean

_LEAST_OF_PEAK = 0.02  # smaller counts are held to the same absolute change
_FEWEST_FOR_FLUX = SURE_DEVIATIONS**2


@inline
def _step_within(run: Run, error: float, rate: float, hops: float) -> float:
    """The longest whose error is no larger."""
    if not rate * hops > 0.0:
        return math.inf
    lag = error * run.options.step_scale**2 / rate
    return lag + math.sqrt(lag * (lag + 12.0 / hops))


def flux_beyond_noise(run: Run, species: int, cell: int) -> float:
    net = leaving = variance = 0.0
    for direction in short_range(run.grid.directions):
        if run.flags[cell] >> direction & 1:
            neighbour = neighbour_of(run, cell, direction)
            back = hop_rate(run, species, cell + run.grid.offsets[direction], direction ^ 1)
            net, variance = net + back * run.counts[neighbour], variance + back * back * run.counts[neighbour]
            leaving += hop_rate(run, species, cell, direction)
    noise = math.sqrt(variance + leaving * leaving * run.counts[cell])
    return abs(net - leaving * run.counts[cell]) - SURE_DEVIATIONS * noise


def measure_transport(run: Run, box: int) -> None:
    """Raises `Outlook.paces` and `Outlook.speeds`."""
    outlook = run.leap.outlook
    for species in short_range(run.grid.species):
        cell = species * run.grid.boxes + box
        if not (run.counts[cell] > 0.0 and is_countable(run, species, box)):
            continue
        if run.counts[cell] >= _FEWEST_FOR_FLUX:
            size = run.counts[cell] + _LEAST_OF_PEAK * outlook.peaks[species]
            outlook.paces[species] = max(outlook.paces[species], flux_beyond_noise(run, species, cell) / size)
        for down in short_range(0, run.grid.directions if run.transport.has_uneven_hops else 0, 2):
            if run.flags[cell] >> down & 3 == 3:
                speed = abs(hop_rate(run, species, cell, down + 1) - hop_rate(run, species, cell, down))
                outlook.speeds[species] = max(outlook.speeds[species], speed)


@inline
def _step_for_pairs(run: Run) -> float:
    network, longest = run.network, math.inf
    for channel in short_range(network.channel_count):
        hops = 0.0
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            hops = max(hops, hops_of(run, network.species[entry]))
        longest = min(longest, _step_within(run, _PAIR_ERROR, run.leap.probes.pair_rates[channel], 2.0 * hops))
    return longest


def _step_for_siblings(run: Run) -> float:
    """Particles that one event leaves in one box add to its variance. A sample sees them half a step later."""
    network, longest = run.network, math.inf
    for channel in short_range(network.channel_count):
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species, change = network.species[entry], network.changes[entry]
            pairs = change * (change - 1.0 + 2.0 * network.least[entry]) * run.leap.probes.summed_rates[channel]
            if change > 0.0 and pairs * hops_of(run, species) > 0.0:
                step = _PAIRS_MADE_BEFORE_SAMPLE * (run.leap.outlook.particles[species] + 1.0) / pairs
                longest = min(longest, max(step, _HOPS_BEFORE_SAMPLE / hops_of(run, species)))
    return longest * run.options.step_scale


@inline
def _limit_movement(run: Run, species: int, hops: float) -> None:
    """For a species whose place matters to some channel."""
    outlook, leeway = run.leap.outlook, run.options.step_scale / run.leap.probes.steepness[species]
    # The odds of finding one particle spread as far as this, and a drift must not carry them much of that in a step.
    width = max(math.sqrt(hops * (run.t - run.agenda.restart_time)), 1.0)
    pace = max(outlook.paces[species], outlook.speeds[species] / width)
    if pace > 0.0:
        outlook.for_movement = min(outlook.for_movement, _CARRIED_PER_STEP * leeway / pace)
    outlook.first = min(outlook.first, _CARRIED_PER_STEP * leeway / hops)
    outlook.growth = min(outlook.growth, _STEP_PER_TIME_SINCE * leeway)


def limit_splitting(run: Run) -> None:
    """Set the longest steps, from the boxes that were probed."""
    outlook, probes, longest = run.leap.outlook, run.leap.probes, _step_for_pairs(run)
    if probes.top_switched > 0.0:
        longest = min(longest, SHARE_AT_STAKE * run.options.step_scale**2 / probes.top_switched)
    outlook.first = outlook.for_movement = math.inf
    outlook.growth, outlook.last = 1.0, _step_for_siblings(run)
    for species in short_range(run.grid.species):
        hops, gross, misaligned = hops_of(run, species), probes.top_gross[species], probes.top_misaligned[species]
        if not hops:
            continue
        # Even an aligned channel feels the gradients that reactions keep up, and those change at their rate.
        longest = min(longest, _step_within(run, _ALIGNED_ERROR, gross, gross))
        # However rare hops are, a box may owe all its particles to them.
        longest = min(longest, _step_within(run, _MISALIGNED_ERROR, misaligned, max(hops, misaligned)))
        # A sample shows the peak around a source, however few particles are in it. So may a reaction.
        for_source = _step_within(run, _MISALIGNED_ERROR, min(probes.top_renewals[species], hops), hops)
        outlook.last = min(outlook.last, for_source)
        if probes.steepness[species] > 0.0:
            longest = min(longest, for_source)
            _limit_movement(run, species, hops)
    outlook.longest = min(longest, outlook.for_movement)
