"""The rates of the boxes, as they would be once the particles that a reaction lacks had come."""

import math

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.leap.natures import Nature, nature_of
from hybridrd_spec.engine.leap.prospects import add_up_box_flows, foresee_laws
from hybridrd_spec.engine.leap.rates import (
    can_change,
    differences_across,
    find_propensities,
    hops_of,
    is_countable,
    sensitivity,
)
from hybridrd_spec.engine.leap.state import RAREST_DEVIATIONS, STEEPEST_POWER
from hybridrd_spec.engine.network.laws import bracket_total, law_between, load_arguments
from hybridrd_spec.engine.network.propensities import impact_of_event
from hybridrd_spec.engine.network.state import HAS_LAW, OF_FIELD, READ_BY_LAW, READS_TOTAL
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT, finite_or_zero
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run

_SHARP_WEIGHT = 4.0  # such a channel's error is seldom that of one box alone, and adds up over time
_HIDDEN_STEEPNESS = 4.0  # times the slope nearby; that of a low power does not grow so much within the noise
_WIDEST_LEEWAY = 0.16  # of the totals
_LAW_CHANGE_IN_LEEWAY = 0.35  # of its highest value
_JUMP_IN_LEEWAY = 0.05  # the same if it may jump
_LEAST_LEEWAY = 2.0**-53


@inline
def _times_itself(base: float, power: float) -> float:
    return base if power == 1.0 else base**power


def forget_probes(run: Run) -> None:
    network, probes = run.network, run.leap.probes
    probes.leeway, probes.top_switched = _WIDEST_LEEWAY, 0.0
    for species in short_range(run.grid.species):
        probes.top_gross[species] = probes.top_misaligned[species] = probes.top_renewals[species] = 0.0
        probes.steepness[species] = 0.0
        probes.may_come[species] = run.leap.outlook.particles[species] > 0.0 or run.values.is_held[species] != 0
    for channel in short_range(network.channel_count):
        probes.natures[channel] = nature_of(run, channel)
        probes.pair_rates[channel] = probes.top_rates[channel] = 0.0
        probes.summed_rates[channel] = probes.utmost_rates[channel] = 0.0
        probes.swings[channel] = probes.rises[channel] = probes.top_excursions[channel] = 0.0
        probes.rate_spreads[channel] = probes.top_kicks[channel] = 0.0
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            probes.may_come[network.species[entry]] |= network.changes[entry] > 0.0 and not network.least[entry]


@inline
def _note_products(run: Run, box: int, channel: int, rate: float) -> float:
    """Returns the largest change that the channel makes in this box."""
    network, probes, largest, nature = run.network, run.leap.probes, 0.0, run.leap.probes.natures[channel]
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species, change = network.species[entry], network.changes[entry]
        if change and can_change(run, species, box):
            largest = max(largest, abs(change))
            probes.made[species] += (nature >= Nature.MISALIGNED) * max(change, 0.0) * rate
            probes.made_sharply[species] += (nature == Nature.SHARP) * max(change, 0.0) * rate
    return largest


@inline
def _power_of(run: Run, channel: int, entry: int, relative_slope: float) -> float:
    """By how many times the change of a count its propensity changes."""
    network = run.network
    if not (network.kinds[channel] & HAS_LAW and network.roles[entry] & READ_BY_LAW):
        return max(network.orders[entry], 1.0 * (network.least[entry] > 0.0))
    return STEEPEST_POWER if run.values.has_count_switches else min(max(1.0, relative_slope), STEEPEST_POWER)


@inline
def _note_particle_rate(run: Run, channel: int, entry: int, slope: float, largest_change: float) -> None:
    network, probes, species = run.network, run.leap.probes, run.network.species[entry]
    nature, is_alone = probes.natures[channel], network.first_entries[channel + 1] == network.first_entries[channel] + 1
    probes.gross[species] += abs(slope) * largest_change
    if nature == Nature.MISALIGNED and is_alone:
        probes.net[species] += slope * network.changes[entry]  # births and deaths cancel in the mean
    elif nature >= Nature.MISALIGNED:
        probes.misaligned[species] += abs(slope) * largest_change * (_SHARP_WEIGHT if nature == Nature.SHARP else 1.0)


def _note_switch(run: Run, box: int, channel: int) -> None:
    """Of a channel that may soon be switched on. That is missed if hops do it, and undo it, within a step."""
    network, probes, reads_hopper = run.network, run.leap.probes, False
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        reads_hopper |= network.roles[entry] & READ_BY_LAW != 0 and hops_of(run, network.species[entry]) > 0.0
    if reads_hopper:
        probes.top_switched = max(probes.top_switched, impact_of_event(run, box, channel) * probes.rises[channel])


@inline
def _note_box_noise(run: Run, channel: int, species: int, slope: float, curvature: float) -> None:
    """Follows `add_up_box_flows`."""
    probes, spread, burst = run.leap.probes, run.leap.box.spreads[species], run.network.bursts[species]
    if spread > 0.0 and not hops_of(run, species):
        steepest = slope + curvature * burst
        probes.rate_spreads[channel] += steepest * steepest * spread
        probes.top_kicks[channel] = max(probes.top_kicks[channel], steepest * burst)


@inline
def _probe_blind_channel(run: Run, box: int, channel: int) -> None:
    """Of mass action. It has no pairs and no gradients, so most of `_probe_channel` would be in vain."""
    network, probes, rate = run.network, run.leap.probes, run.leap.rates[channel]
    reactant, largest = -1, 0.0
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        if can_change(run, network.species[entry], box):
            largest = max(largest, abs(network.changes[entry]))
        if network.orders[entry]:
            reactant = network.species[entry]
    if reactant >= 0 and rate > 0.0 and is_countable(run, reactant, box):
        probes.gross[reactant] += run.values.rates[channel] * largest
    probes.top_rates[channel] = max(probes.top_rates[channel], rate)
    probes.summed_rates[channel] += rate


def _slope_far_out(run: Run, box: int, channel: int, species: int, rate: float, during: Interval) -> float:
    """A law may be flat here, and do all its work in the brief moments when hops have taken the count far out."""
    return differences_across(run, box, channel, species * run.grid.boxes + box, rate, during, RAREST_DEVIATIONS)[0]


@inline
def _probe_channel(run: Run, box: int, channel: int, during: Interval) -> None:
    network, probes, nature = run.network, run.leap.probes, run.leap.probes.natures[channel]
    present = 0.0 if math.isnan(run.leap.rates[channel]) else run.leap.rates[channel]
    rate = present + probes.rises[channel]
    weight = _note_products(run, box, channel, rate)
    if probes.rises[channel] and run.values.has_count_switches:
        _note_switch(run, box, channel)
    partner_slopes, pair_rate, utmost = 0.0, 0.0, rate
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        if not (weight and is_countable(run, species, box) and probes.may_come[species]):
            continue
        slope, curvature = sensitivity(run, box, channel, entry, present, during)
        if network.roles[entry] & READ_BY_LAW and hops_of(run, species) > 0.0:
            far_slope = _slope_far_out(run, box, channel, species, present, during)
            if abs(far_slope) > _HIDDEN_STEEPNESS * abs(slope):
                # A few hops end such a moment, so the law is held to the stricter bound of pairs.
                slope, curvature = far_slope, max(curvature, abs(far_slope))
        burst, count = network.bursts[species], run.counts[species * run.grid.boxes + box]
        if probes.rises[channel] and (network.least[entry] or network.roles[entry] & READ_BY_LAW):
            risen = max(network.orders[entry], 1) * probes.rises[channel] / count
            slope += risen if slope >= 0.0 else -risen
            curvature += max(network.orders[entry] - 1, 0) * risen / max(count - 1.0, 1.0)
        _note_particle_rate(run, channel, entry, slope, weight)
        slope = abs(slope)
        if run.leap.outlook.foresees_box_noise:
            _note_box_noise(run, channel, species, slope, curvature)
        pair_rate += curvature * burst
        if partner_slopes:
            pair_rate += finite_or_zero(slope * burst * partner_slopes / rate)
        partner_slopes += slope * burst
        if nature != Nature.BLIND and run.transport.top_rates[species] > 0.0:
            power = _power_of(run, channel, entry, slope * count / (rate + LEAST_FLOAT))
            probes.steepness[species] = max(probes.steepness[species], power)
            if run.kernels.foresee_crossing:
                utmost *= _times_itself(max(run.leap.outlook.peaks[species] / count, 1.0), power)
    probes.pair_rates[channel] = max(probes.pair_rates[channel], pair_rate)
    probes.top_rates[channel] = max(probes.top_rates[channel], rate)
    probes.summed_rates[channel] += rate
    probes.utmost_rates[channel] += utmost


def _narrow_leeway(run: Run, box: int, channel: int) -> None:
    """Until a law that reads totals changes little within it."""
    network, probes, sums = run.network, run.leap.probes, run.sums
    allowed = _JUMP_IN_LEEWAY if run.values.has_count_switches else _LAW_CHANGE_IN_LEEWAY
    load_arguments(run, box, channel, False)
    while probes.leeway > _LEAST_LEEWAY:
        for index in short_range(network.summed_count):
            total = sums.totals[network.summed[index]]
            bracket_total(run, network.summed[index], total, probes.leeway * total)
        low, high = law_between(run, box, channel, run.t, run.t)
        if high - max(low, 0.0) <= allowed * max(high, 0.0):
            return
        probes.leeway *= 0.5


def cap_summed_rates(run: Run) -> None:
    """After all boxes. A particle that is lacking cannot come to more of them than there are such particles."""
    network, probes = run.network, run.leap.probes
    for channel in short_range(network.channel_count):
        for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
            if not network.is_signed[network.species[entry]]:
                most = probes.top_rates[channel] * (run.leap.outlook.particles[network.species[entry]] + 1.0)
                probes.summed_rates[channel] = min(probes.summed_rates[channel], most)


def probe_box(run: Run, box: int, during: Interval) -> None:
    probes = run.leap.probes
    for species in short_range(run.grid.species):
        cell = species * run.grid.boxes + box
        probes.real_counts[species] = run.counts[cell]
        probes.gross[species] = probes.net[species] = probes.misaligned[species] = 0.0
        probes.made[species] = probes.made_sharply[species] = 0.0
        if is_countable(run, species, box) and probes.may_come[species]:
            run.counts[cell] = max(run.counts[cell], run.values.least_to_react[species])
    find_propensities(run, box, during)
    if run.leap.outlook.foresees_laws:
        foresee_laws(run, box, during)
    if run.leap.outlook.foresees_box_noise:
        add_up_box_flows(run)
    for channel in short_range(run.network.channel_count):
        if probes.natures[channel] == Nature.BLIND and not run.network.kinds[channel] & (HAS_LAW | OF_FIELD):
            _probe_blind_channel(run, box, channel)
        elif not run.network.kinds[channel] & OF_FIELD:
            _probe_channel(run, box, channel, during)
            if run.network.kinds[channel] & READS_TOTAL:
                _narrow_leeway(run, box, channel)
    for species in short_range(run.grid.species):
        count = run.counts[species * run.grid.boxes + box] = probes.real_counts[species]
        misaligned = max(probes.misaligned[species] + abs(probes.net[species]), probes.made[species] / max(count, 1.0))
        probes.top_gross[species] = max(probes.top_gross[species], probes.gross[species])
        probes.top_misaligned[species] = max(probes.top_misaligned[species], misaligned)
        if probes.made_sharply[species] > 0.0:
            renewal = probes.made_sharply[species] / (count + LEAST_FLOAT)
            probes.top_renewals[species] = max(probes.top_renewals[species], renewal)
