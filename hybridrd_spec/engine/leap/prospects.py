"""How far the rates may move as the counts go on. Laws are followed for `Outlook.window`.

A review must not take a rate for lasting if a count is about to switch it on, or to tip the balance of two flows.
"""

import math

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.leap.rates import fastest_hops, hops_of, is_countable, is_read, particles_of
from hybridrd_spec.engine.leap.splitting import flux_beyond_noise
from hybridrd_spec.engine.leap.state import FALL, RAREST_DEVIATIONS, RISE, SURE_DEVIATIONS
from hybridrd_spec.engine.network.laws import bracket_total, fires_by_law, law_between
from hybridrd_spec.engine.network.propensities import factorials_of
from hybridrd_spec.engine.network.state import READ_BY_LAW
from hybridrd_spec.engine.numerics.basics import finite_or_zero
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run

_SUDDEN_RISE = 2.0  # of a propensity; the steps have room for less
_SURE_DEVIATIONS_OF_MEAN = SURE_DEVIATIONS / math.sqrt(3.0)  # of a random walk over time, in those of its end
_SHARE_CLEAR_OF_POLE = 0.25  # of a count; no review lasts until a total has drifted so low
_TURNOVERS_PER_REVIEW = 4.0  # in a longer time, noise may grow many times over from a balance that is unstable


def must_foresee_laws(run: Run) -> bool:
    """Unless a condition watches the totals, only a law of counts matters, and only if particles hop."""
    network, has_laws, reads_count = run.network, False, False
    for channel in short_range(network.channel_count):
        if fires_by_law(run, channel):
            has_laws = True
            for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
                reads_count |= network.roles[entry] & READ_BY_LAW != 0 and not network.is_signed[network.species[entry]]
    return has_laws if run.kernels.foresee_crossing else reads_count and fastest_hops(run) > 0.0


@inline
def _turnover_of(run: Run, species: int) -> float:
    return run.leap.outlook.flows[2 * species + RISE] + run.leap.outlook.flows[2 * species + FALL]


@inline
def _possible_turnover_of(run: Run, species: int) -> float:
    """If what its reactions lack had come. Until the boxes are probed, that is as the last review found it."""
    flows = run.leap.outlook.possible_flows
    return max(_turnover_of(run, species), flows[2 * species + RISE] + flows[2 * species + FALL])


def must_foresee_box_noise(run: Run) -> bool:
    """A few boxes may have most of a rate, and nothing evens out the noise of a count that does not hop."""
    has_still_count = False
    for species in short_range(run.grid.species if run.kernels.foresee_crossing and run.grid.directions else 0):
        has_still_count |= is_read(run, species) and _turnover_of(run, species) > 0.0 and not hops_of(run, species)
    return has_still_count


@inline
def jitter_in_boxes(run: Run, channel: int, span: float) -> float:
    """How much the noise of single boxes may change its rate in all."""
    probes = run.leap.probes
    return _SURE_DEVIATIONS_OF_MEAN * math.sqrt(probes.rate_spreads[channel] * span) + probes.top_kicks[channel]


def find_count_paces(run: Run) -> None:
    """A count at rest may yet follow the one that drifts fastest, as far as its flows allow."""
    outlook, pace = run.leap.outlook, 0.0
    for species in short_range(run.grid.species):
        if is_read(run, species):
            drift = abs(outlook.flows[2 * species + RISE] - outlook.flows[2 * species + FALL])
            pace = max(pace, drift / (particles_of(run, species) + 1.0))
    for species in short_range(run.grid.species):
        most = _turnover_of(run, species) / (particles_of(run, species) + 1.0)
        run.leap.probes.count_paces[species] = min(pace, most)


def find_count_noises(run: Run, span: float) -> None:
    """Fills `Probes.count_noises`. Here too a count may follow the noisiest, as far as its flows allow."""
    noises, noisiest = run.leap.probes.count_noises, 0.0
    for species in short_range(run.grid.species):
        moved, burst, noises[species] = _turnover_of(run, species) * span, run.network.bursts[species], 0.0
        if moved > 0.0 and is_read(run, species):
            # However rare one event is, it may be the very thing that makes a condition true.
            reach = _SURE_DEVIATIONS_OF_MEAN * math.sqrt(burst * moved) + burst
            noises[species] = reach / max(particles_of(run, species), 1.0)
            noisiest = max(noisiest, noises[species])
    for channel in short_range(run.network.channel_count):
        if run.leap.probes.summed_rates[channel] > 0.0:
            noisiest = max(noisiest, jitter_in_boxes(run, channel, span) / run.leap.probes.summed_rates[channel])
    for species in short_range(run.grid.species):
        renewed = _possible_turnover_of(run, species) * span / (particles_of(run, species) + 1.0)
        noises[species] = max(noises[species], noisiest * min(renewed, 1.0))


def time_for_noise_to_grow(run: Run) -> float:
    """That of a scarce count is as large as the count by then, so it needs no limit."""
    span = math.inf
    for species in short_range(run.grid.species):
        particles, turnover = particles_of(run, species), _turnover_of(run, species)
        is_plentiful = particles > SURE_DEVIATIONS**2 * _TURNOVERS_PER_REVIEW * run.network.bursts[species]
        if turnover > 0.0 and is_plentiful and is_read(run, species):
            span = min(span, _TURNOVERS_PER_REVIEW * particles / turnover)
    return span


@inline
def add_up_box_flows(run: Run) -> None:
    network, own = run.network, run.leap.box
    for species in short_range(run.grid.species):
        own.drifts[species] = own.spreads[species] = 0.0
    for channel in short_range(network.channel_count):
        rate = finite_or_zero(run.leap.rates[channel])
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            own.drifts[network.species[entry]] += network.changes[entry] * rate
            own.spreads[network.species[entry]] += network.changes[entry] ** 2 * rate


def _reach_of_count(run: Run, species: int, cell: int, with_box_noise: bool) -> float:
    own, window, count = run.leap.box, run.leap.outlook.window, run.counts[cell]
    drift = max(abs(own.drifts[species]) - own.spreads[species] / math.sqrt(count + 1.0), 0.0)
    carried = min(max(flux_beyond_noise(run, species, cell), 0.0) * window, run.leap.outlook.peaks[species])
    reach = max(drift, count * run.leap.probes.count_paces[species]) * window + carried
    reach += count * run.leap.probes.count_noises[species]
    if with_box_noise:
        variance = own.spreads[species] * window + count * min(hops_of(run, species) * window, 1.0)
        reach += RAREST_DEVIATIONS * math.sqrt(variance)
    return reach


def _load_reaches(run: Run, box: int, with_box_noise: bool) -> None:
    """They become the arguments of the laws."""
    add_up_box_flows(run)
    for species in short_range(run.grid.species):
        cell = species * run.grid.boxes + box
        count = run.counts[cell]
        reach = _reach_of_count(run, species, cell, with_box_noise) if is_countable(run, species, box) else 0.0
        run.laws.lows[species], run.laws.highs[species] = max(count - reach, min(count, 0.0)), count + reach
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        total, share = run.sums.totals[species], run.leap.probes.count_paces[species] * run.leap.outlook.window
        bracket_total(run, species, total, (share + run.leap.probes.count_noises[species]) * total)


def _keep_clear_of_zero(run: Run, box: int) -> None:
    """Narrows the reaches, for a law that divides by a count."""
    laws, sums = run.laws, run.sums
    for species in short_range(run.grid.species):
        count = run.counts[species * run.grid.boxes + box]
        if count > 0.0:
            laws.lows[species] = max(laws.lows[species], _SHARE_CLEAR_OF_POLE * count)
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        sums.lows[species] = max(sums.lows[species], _SHARE_CLEAR_OF_POLE * sums.totals[species])


def _find_law_ranges(run: Run, box: int, during: Interval, with_box_noise: bool) -> None:
    """Fills `Probes.law_widths` and `Probes.law_tops`."""
    probes, is_loaded = run.leap.probes, False
    for channel in short_range(run.network.channel_count):
        low = high = 0.0
        factorials = factorials_of(run, box, channel, False) if fires_by_law(run, channel) else 0.0
        if factorials > 0.0:
            if not is_loaded:
                _load_reaches(run, box, with_box_noise)
            is_loaded = True
            low, high = law_between(run, box, channel, during[0], during[1])
            if not high - low < math.inf:
                _keep_clear_of_zero(run, box)
                low, high = law_between(run, box, channel, during[0], during[1])
                is_loaded = False
            # A range that is still endless only shows that the intervals have met another pole.
            low, high = factorials * max(finite_or_zero(low), 0.0), factorials * finite_or_zero(high)
        probes.law_widths[channel], probes.law_tops[channel] = max(high - low, 0.0), high


def _foresee_excursion(run: Run, box: int, during: Interval) -> None:
    """A law may have no other boxes, and be flat until chance takes a count far out. One box at a time goes so far."""
    probes = run.leap.probes
    _find_law_ranges(run, box, during, True)
    for channel in short_range(run.network.channel_count):
        gain = max(probes.law_widths[channel] - probes.top_excursions[channel], 0.0)
        probes.top_excursions[channel] += gain
        probes.swings[channel] += gain


def foresee_laws(run: Run, box: int, during: Interval) -> None:
    """Follows `find_propensities`. Fills `Probes.rises`, and adds to `Probes.swings`.

    The noise of every box counts only for a switch. A smooth law shows in the other boxes what noise does to it.
    """
    probes, has_switches = run.leap.probes, bool(run.values.has_count_switches)
    _find_law_ranges(run, box, during, has_switches)
    for channel in short_range(run.network.channel_count):
        rate, high = run.leap.rates[channel], probes.law_tops[channel]
        probes.swings[channel] += probes.law_widths[channel]
        probes.rises[channel] = high - rate if high > _SUDDEN_RISE * rate else 0.0
    if run.kernels.foresee_crossing and run.grid.directions and not has_switches:
        _foresee_excursion(run, box, during)


def time_within_reach(run: Run) -> float:
    """After all boxes. A law may set a count going beyond the reach that it was given, towards a switch or a stop."""
    network, span = run.network, math.inf
    for channel in short_range(network.channel_count):
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species, swing = network.species[entry], abs(network.changes[entry]) * run.leap.probes.swings[channel]
            matters = network.steers[species] != 0 or (bool(run.kernels.foresee_crossing) and is_read(run, species))
            if matters and swing > _SUDDEN_RISE * _turnover_of(run, species):
                span = min(span, math.sqrt(particles_of(run, species) + 1.0) / swing)
    return span


@inline
def pace_of_factorials(run: Run, channel: int) -> float:
    """The share by which they may change in unit time."""
    network, pace = run.network, 0.0
    for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
        pace += network.orders[entry] * run.leap.probes.count_paces[network.species[entry]]
    return pace


@inline
def noise_of_factorials(run: Run, channel: int) -> float:
    """The share by which chance may change them. Follows `find_count_noises`."""
    network, growth = run.network, 1.0
    for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
        for _ in short_range(network.orders[entry]):
            growth *= 1.0 + run.leap.probes.count_noises[network.species[entry]]
    return growth - 1.0
