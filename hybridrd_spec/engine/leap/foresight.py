"""How long a review holds. Within that time, totals and held counts change little, and no condition turns true."""

import math

from hybridrd_spec.engine.jit.language import call, inline, short_range
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.leap.natures import Nature
from hybridrd_spec.engine.leap.prospects import (
    find_count_noises,
    jitter_in_boxes,
    noise_of_factorials,
    pace_of_factorials,
    time_for_noise_to_grow,
    time_within_reach,
)
from hybridrd_spec.engine.leap.rates import fastest_hops, hops_of, is_read, particles_of
from hybridrd_spec.engine.leap.state import FALL, MOST_HOPS, RISE, SURE_DEVIATIONS
from hybridrd_spec.engine.network.laws import law_between
from hybridrd_spec.engine.numerics.basics import fill, quotient
from hybridrd_spec.engine.runs.stopping import clock_resolution
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_STEPS_PER_REVIEW = 16.0
_MOVING_STEPS_PER_REVIEW = 6.0  # if transport sets their length
_CHANGE_PER_REVIEW = 0.7  # of a total that a propensity depends on
_WINDOW_GROWTH = 2.0
# Boxes take turns, so each sees a total as the ones before have left it.
_STEPS_PER_LEEWAY = 8.0  # of its drift
_DEVIATIONS_PER_LEEWAY = 4.0  # of its noise in one step
_TURNOVER_OF_TOTAL = 0.1  # in one step
_LEAST_LEEWAY_IN_PARTICLES = 0.16
_CHANGE_OF_SIDE = 0.04  # of a held count
# The step in which it jumps need only be short by both of these.
_HOPS_AT_JUMP_OF_SIDE = 0.05
_SIDE_STEPS_IN_RUN = 1e4
_UNLIKELY_EVENTS = 0.02  # in the step in which a condition turns true, so that its time and its totals are sharp
_MOST_SPAN_HALVINGS = 80
_SPAN_REFINEMENTS = 3


@inline
def _utmost_outflow(run: Run, species: int) -> float:
    """If a whole front, as high as the peak, came to the widest side."""
    outlook = run.leap.outlook
    at_side = min(outlook.peaks[species] * run.leap.widest_side, outlook.particles[species])
    return at_side * hops_of(run, species) if run.values.has_open_sides[species] else 0.0


def _foresee_flows(run: Run) -> None:
    """From the probes."""
    network, outlook, probes = run.network, run.leap.outlook, run.leap.probes
    fill(outlook.possible_flows, 2 * run.grid.species, 0.0)
    fill(outlook.utmost_flows, 2 * run.grid.species, 0.0)
    fill(outlook.slopes, 2 * run.grid.species, 0.0)
    for species in short_range(run.grid.species):
        outlook.swings[2 * species + RISE], outlook.swings[2 * species + FALL] = 0.0, _utmost_outflow(run, species)
    for channel in short_range(network.channel_count):
        possible, first = probes.summed_rates[channel], network.first_entries[channel]
        utmost = possible if probes.natures[channel] == Nature.BLIND else probes.utmost_rates[channel]
        slope = possible * pace_of_factorials(run, channel)
        for entry in short_range(first, network.first_entries[channel + 1]):
            change = network.changes[entry]
            if change:
                place = 2 * network.species[entry] + (RISE if change > 0.0 else FALL)
                outlook.possible_flows[place] += abs(change) * possible
                outlook.utmost_flows[place] += abs(change) * utmost
                outlook.swings[place] += abs(change) * probes.swings[channel]
                outlook.slopes[place] += abs(change) * slope


@inline
def _unseen_flow(run: Run, place: int) -> float:
    return max(run.leap.outlook.possible_flows[place] - run.leap.outlook.flows[place], 0.0)


@inline
def _largest_drift(run: Run, species: int) -> float:
    flows, rise, fall = run.leap.outlook.flows, 2 * species + RISE, 2 * species + FALL
    return abs(flows[rise] - flows[fall]) + max(_unseen_flow(run, rise), _unseen_flow(run, fall))


def step_for_totals(run: Run) -> float:
    flows, step = run.leap.outlook.flows, math.inf
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        total, drift = max(run.sums.totals[species], 1.0), _largest_drift(run, species)
        leeway = max(run.leap.probes.leeway * total, _LEAST_LEEWAY_IN_PARTICLES)
        turnover = flows[2 * species + RISE] + flows[2 * species + FALL]
        if drift > 0.0:
            step = min(step, leeway / (_STEPS_PER_LEEWAY * drift))
        if turnover > 0.0:
            variance = (leeway / _DEVIATIONS_PER_LEEWAY) ** 2 / run.network.bursts[species]
            step = min(step, max(min(_TURNOVER_OF_TOTAL * total, variance), _TURNOVER_OF_TOTAL) / turnover)
    return step * run.options.step_scale


@inline
def _time_to_change(run: Run, hops: float) -> float:
    """Where nothing hops or watches, boxes look after themselves, and only the costs go out of date."""
    outlook, span = run.leap.outlook, math.inf
    is_wary = hops > 0.0 or bool(run.kernels.check_event)
    for species in short_range(run.grid.species):
        drift = abs(outlook.flows[2 * species + RISE] - outlook.flows[2 * species + FALL])
        drift += _unseen_flow(run, 2 * species + RISE) if is_wary else 0.0
        if drift > 0.0 and is_read(run, species):
            span = min(span, _CHANGE_PER_REVIEW * (particles_of(run, species) + 1.0) / drift)
    return span


@inline
def _time_for_sides_to_drain(run: Run, longest: float) -> float:
    """The boxes at an open side keep emptying after a restart, and a source then renews them ever faster."""
    is_drained = False
    for species in short_range(run.grid.species):
        is_open = run.values.has_open_sides[species] != 0 or bool(run.transport.has_uneven_hops)
        is_drained |= is_open and hops_of(run, species) * run.leap.probes.top_misaligned[species] > 0.0
    return max(longest, run.t - run.agenda.restart_time) if is_drained else math.inf


def _are_sides_steady(run: Run, span: float) -> bool:
    values = run.values
    for index in short_range(values.moving_count):
        cell = values.moving_cells[index]
        species = quotient(cell, run.grid.boxes)
        low, high = law_between(run, cell - species * run.grid.boxes, -values.side_laws[cell], run.t, run.t + span)
        if not (run.network.is_field[species] or high - low <= _CHANGE_OF_SIDE * run.options.step_scale * abs(high)):
            return False
    return True


@inline
def _swing_of(run: Run, place: int, span: float) -> float:
    """How much a flow may change in that time."""
    return run.leap.outlook.swings[place] + run.leap.outlook.slopes[place] * span


def _foresee_jitters(run: Run, span: float) -> None:
    network, jitters = run.network, run.leap.outlook.jitters
    fill(jitters, 2 * run.grid.species, 0.0)
    find_count_noises(run, span)
    for channel in short_range(network.channel_count):
        jitter = run.leap.probes.summed_rates[channel] * noise_of_factorials(run, channel)
        jitter = max(jitter, jitter_in_boxes(run, channel, span))
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            change = network.changes[entry]
            jitters[2 * network.species[entry] + (RISE if change > 0.0 else FALL)] += abs(change) * jitter


def _reach_of_total(run: Run, species: int, way: int, span: float) -> float:
    """How far it may rise or fall."""
    outlook, place, burst = run.leap.outlook, 2 * species + way, run.network.bursts[species]
    unseen = max(outlook.utmost_flows[place] - outlook.flows[place], 0.0) + _swing_of(run, place, span)
    opposing = max(outlook.flows[place ^ 1] - _swing_of(run, place ^ 1, 0.5 * span), 0.0)
    flow, net = outlook.flows[place] + unseen, max(outlook.flows[place] - opposing, 0.0)
    if (flow + outlook.jitters[place]) * span <= _UNLIKELY_EVENTS * run.options.step_scale**2:
        return 0.0
    # As far as the opposing flow cancels this one, it adds to the noise.
    variance = burst * (flow + min(opposing, flow)) * span
    jitter = (outlook.jitters[place] + min(outlook.jitters[place ^ 1], opposing)) * span
    return (2.0 * net + unseen) * span + math.sqrt(SURE_DEVIATIONS**2 * variance + jitter**2) + burst


def foresee_crossing(run: Run) -> Status:
    """STOPPED if a condition may turn true before `Forecast.end`, with the totals in the forecast's ranges."""
    forecast = run.forecast
    # A crossing in time alone ends the step already.
    end = max(run.t, min(forecast.end, run.agenda.next_stop - 2.0 * clock_resolution(run, run.agenda.next_stop)))
    may_hold = MODEL.stop_range(run, forecast.lows, forecast.highs, (run.t, end))[1] > 0.0
    return Status.STOPPED if may_hold else Status.DONE


def _may_cross(run: Run, span: float) -> bool:
    forecast = run.forecast
    _foresee_jitters(run, span)
    for species in short_range(run.grid.species):
        total = run.totals[species]
        forecast.lows[species] = max(total - _reach_of_total(run, species, FALL, span), min(total, 0.0))
        forecast.highs[species] = total + _reach_of_total(run, species, RISE, span)
    forecast.end = run.t + span
    return call(run.kernels.foresee_crossing, (run,)) == Status.STOPPED


def _span_without_crossing(run: Run, most: float) -> float:
    span, halvings = most, 0
    while halvings < _MOST_SPAN_HALVINGS and _may_cross(run, span):
        span, halvings = 0.5 * span, halvings + 1
    # A closer search saves reviews. The last steps before a crossing keep the margin that halving leaves them.
    gain = 0.5 * span
    for _ in short_range(_SPAN_REFINEMENTS if halvings and span > run.leap.outlook.longest else 0):
        if not _may_cross(run, span + gain):
            span += gain
        gain *= 0.5
    return span


def limit_outlook(run: Run) -> None:
    outlook, hops = run.leap.outlook, fastest_hops(run)
    _foresee_flows(run)
    for_totals = step_for_totals(run)
    longest = min(min(outlook.longest, run.options.max_step), for_totals)
    if hops > 0.0:
        longest = min(longest, MOST_HOPS / hops)
    span = min(_STEPS_PER_REVIEW * longest, _MOVING_STEPS_PER_REVIEW * outlook.for_movement)
    span = min(min(span, _STEPS_PER_LEEWAY * for_totals), _time_for_sides_to_drain(run, longest))
    span = min(min(span, _time_to_change(run, hops)), run.options.t_end)
    if run.network.has_timed_rates or outlook.foresees_laws:
        span = min(span, min(outlook.window, time_within_reach(run)))
    if MODEL.has_lattice and run.values.moving_count:
        shortest = run.options.step_scale / max(hops / _HOPS_AT_JUMP_OF_SIDE, _SIDE_STEPS_IN_RUN / run.options.t_end)
        while span > shortest and not _are_sides_steady(run, span):
            span *= 0.5
    if run.kernels.foresee_crossing:
        span = _span_without_crossing(run, min(span, time_for_noise_to_grow(run)))
    outlook.span, outlook.longest, outlook.window = span, min(longest, span), _WINDOW_GROWTH * span
