"""Scarce catalysts that drive the mean field. Each half step sees them as they are at its end of the step.

That is right if they seldom change within a step, or if it hardly matters when they do. An event for which it does
matter is a jolt. A hop cannot be one, so the step must already suit every box that a catalyst could hop into.
"""

import math

from hybridrd_spec.engine.jit.language import call, inline, short_range
from hybridrd_spec.engine.lattice.flags import BULK, FREE
from hybridrd_spec.engine.network.derivatives import mean_rate
from hybridrd_spec.engine.network.laws import SHARE_OF_PEAK, field_size, load_arguments, rate_time
from hybridrd_spec.engine.network.propensities import propensity
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.state import CATALYSED, HAS_LAW, OF_FIELD, READ_BY_MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import fill, finite_or_zero
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_LAG_PER_STEP = 0.01  # of a driven count; single events see it off by half of this at most
_CHANGES_PER_STEP = 0.2  # for each particle of a catalyst; 0.5 biased the product of a switching gene by 4 %
_CHANGES_AFTER_EVENT = 1.5 * _CHANGES_PER_STEP
_NEGLIGIBLE_RESPONSE = 1e-5  # of a driven count; a faster catalyst then adds a false noise of 0.2 % at most
_RESPONSE_TO_ONE_EVENT = 0.02  # of a driven count, within the step; the time of such an event is lost in the step
_SURE_JOLT = 2.0  # times that
_NEAR_SWITCH = 0.02  # of a count that rests there; its noise or the integrator may have carried it beyond
_RATE_CHANGE_WORK = 4
_NO_VISITOR = -1.0


@inline
def _is_driven(run: Run, box: int, channel: int) -> bool:
    return (run.network.kinds[channel] & CATALYSED) != 0 and not fires_singly(run, box, channel)


@inline
def _may_switch(run: Run, channel: int) -> bool:
    return bool(run.values.has_count_switches) and (run.network.kinds[channel] & (HAS_LAW | OF_FIELD)) != 0


def _driven_rate(run: Run, box: int, channel: int, t: float) -> float:
    if not run.network.kinds[channel] & OF_FIELD:
        return propensity(run, box, channel, t)
    load_arguments(run, box, channel, False)
    return mean_rate(run, box, channel, t)


def _rate_change_here(run: Run, box: int, channel: int, cell: int, change: float) -> float:
    count, t = run.counts[cell], rate_time(run)
    before = _driven_rate(run, box, channel, t)
    run.counts[cell] = max(count + change, 0.0)
    after = _driven_rate(run, box, channel, t)
    run.counts[cell] = count
    run.work += _RATE_CHANGE_WORK
    return abs(finite_or_zero(after - before))


def _rate_change(run: Run, box: int, channel: int, cell: int, change: float) -> float:
    """What it would do to a channel's propensity, if one count changed. A product may rest just beyond a switch."""
    network, largest = run.network, _rate_change_here(run, box, channel, cell, change)
    if not _may_switch(run, channel):
        return largest
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        if network.changes[entry] and network.roles[entry] & READ_BY_MEAN_FIELD:
            product = network.species[entry] * run.grid.boxes + box
            count, is_field = run.counts[product], network.is_field[network.species[entry]]
            beyond = _NEAR_SWITCH * abs(count) + (0.0 if is_field else 1.0)
            for side in (-1.0, 1.0):
                if is_field or side * network.changes[entry] < 0.0:
                    run.counts[product] = count + side * beyond if is_field else max(count + side * beyond, 0.0)
                    largest = max(largest, _rate_change_here(run, box, channel, cell, change))
            run.counts[product] = count
    return largest


def _response(run: Run, box: int, channel: int, rate_change: float) -> tuple[float, float]:
    """The largest share of a count that this change of a channel's rate moves in a step; and what hops leave of that.

    Follows `find_relaxations` for the same box.
    """
    network, length, widely, locally = run.network, run.goal - run.step.start, 0.0, 0.0
    # A switch holds a count only from one side, so its slope is no relaxation to rely on.
    relaxing_time = 0.0 if _may_switch(run, channel) else length
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        cell = species * run.grid.boxes + box
        if network.changes[entry] and run.flags[cell] & FREE:
            size = field_size(run, species, run.counts[cell]) if network.is_field[species] else run.counts[cell] + 1.0
            moved = abs(network.changes[entry]) * rate_change * length / size
            share = moved / (1.0 + abs(run.box_rates.smooth_derivatives[species]) * relaxing_time)
            widely = max(widely, share)
            locally = max(locally, share / math.sqrt(1.0 + run.transport.top_rates[species] * length))
    return min(widely, 1.0), min(locally, 1.0)


def _add_up_events(run: Run, box: int) -> None:
    """The particles of each species that single reactions make and take in unit time."""
    network, flows = run.network, run.step.catalyst_flows
    fill(flows, run.grid.species, 0.0)
    run.work += network.channel_count
    for channel in short_range(network.channel_count):
        if run.values.changes_catalyst[channel] and fires_singly(run, box, channel):
            rate = finite_or_zero(propensity(run, box, channel, rate_time(run)))
            for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
                flows[network.species[entry]] += abs(network.changes[entry]) * rate


def _fading_rate(run: Run, channel: int) -> float:
    """Its rate over this is about what a field builds up by the next sample, even if it is zero now."""
    network, options = run.network, run.options
    rate = 1.0 / (options.times[run.output.sample] - options.t_start)
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        if network.changes[entry]:
            field = network.species[entry]
            rate += abs(run.box_rates.smooth_derivatives[field]) + run.transport.top_rates[field]
    return rate / SHARE_OF_PEAK


def _catalyst_excess(run: Run, box: int, channel: int, species: int) -> float:
    """The length of the step, as a multiple of what one catalyst of a channel allows."""
    cell, length, scale = species * run.grid.boxes + box, run.goal - run.step.start, run.options.step_scale
    particles = max(run.counts[cell], 1.0)
    reactions = length * run.step.catalyst_flows[species] / particles
    hops = length * run.transport.top_rates[species]
    if not reactions + hops:
        return 0.0
    gain, loss = _rate_change(run, box, channel, cell, 1.0), _rate_change(run, box, channel, cell, -1.0)
    widely, locally = _response(run, box, channel, particles * max(gain, loss))
    kind, unseen = run.network.kinds[channel], widely
    if kind & OF_FIELD and locally > 0.0:
        # In a field near zero, any response is large. But a reaction with a large one is a jolt, and has no lag.
        jolting = _RESPONSE_TO_ONE_EVENT * scale * scale
        unseen *= min(1.0, particles * jolting / locally)
        if _response(run, box, channel, min(gain, loss) if run.counts[cell] else gain)[1] > _SURE_JOLT * jolting:
            reactions = 0.0
        locally = min(locally, length * _fading_rate(run, channel))
    lag = math.sqrt((unseen * reactions + locally * hops) / _LAG_PER_STEP)
    # A law that is flat here may be steep a few particles on.
    importance = math.inf if kind & (HAS_LAW | OF_FIELD) else widely / _NEGLIGIBLE_RESPONSE
    return max(lag, min((reactions + hops) / _CHANGES_PER_STEP, importance)) / scale


def _admit_visitors(run: Run, box: int) -> bool:
    """Add a particle of each scarce catalyst that could hop in. Returns whether the box has any driven channel."""
    network, real_counts, is_driven = run.network, run.step.catalyst_counts, False
    fill(real_counts, run.grid.species, _NO_VISITOR)
    for channel in short_range(network.channel_count):
        if not _is_driven(run, box, channel):
            continue
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species = network.species[entry]
            cell = species * run.grid.boxes + box
            if run.flags[cell] & BULK:
                continue
            is_driven = True
            if run.transport.top_rates[species] and run.flags[cell] & FREE:
                if real_counts[species] == _NO_VISITOR:
                    real_counts[species] = run.counts[cell]
                run.counts[cell] = max(run.counts[cell], max(real_counts[species] + 1.0, network.least[entry]))
    return is_driven


@inline
def _dismiss_visitors(run: Run, box: int) -> None:
    for species in short_range(run.grid.species):
        if run.step.catalyst_counts[species] != _NO_VISITOR:
            run.counts[species * run.grid.boxes + box] = run.step.catalyst_counts[species]


def review_catalysts(run: Run, box: int) -> Status:
    """Raises `Step.drift` if the step is too long for the catalysts of a box. Follows `find_relaxations` for it."""
    network, step = run.network, run.step
    if not _admit_visitors(run, box):
        return Status.DONE
    _add_up_events(run, box)
    for channel in short_range(network.channel_count):
        if not _is_driven(run, box, channel):
            continue
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species = network.species[entry]
            if not run.flags[species * run.grid.boxes + box] & BULK:
                excess = _catalyst_excess(run, box, channel, species)
                step.drift = max(step.drift, excess)
                if run.transport.top_rates[species]:
                    step.visit_pace = max(step.visit_pace, excess / (run.goal - step.start))
    _dismiss_visitors(run, box)
    return Status.DONE


def _changes_after(run: Run, box: int, event: int, species: int) -> float:
    """How often each particle of a catalyst would then change in the step. A short life would be missed."""
    network = run.network
    first, end = network.first_entries[event], network.first_entries[event + 1]
    for entry in short_range(first, end):
        cell = network.species[entry] * run.grid.boxes + box
        run.step.catalyst_counts[network.species[entry]] = run.counts[cell]
        run.counts[cell] = max(run.counts[cell] + network.changes[entry], 0.0)
    _add_up_events(run, box)
    changes = run.step.catalyst_flows[species] / max(run.counts[species * run.grid.boxes + box], 1.0)
    for entry in short_range(first, end):
        run.counts[network.species[entry] * run.grid.boxes + box] = run.step.catalyst_counts[network.species[entry]]
    return changes * (run.goal - run.step.start)


def _event_response(run: Run, box: int, species: int, change: float) -> float:
    """Of the mean field, to one change of a catalyst."""
    readers, largest, has_relaxations = run.network.readers, 0.0, False
    for index in short_range(readers.starts[species], readers.starts[species + 1]):
        channel = readers.items[index]
        if _is_driven(run, box, channel):
            if not has_relaxations:
                call(run.kernels.find_relaxations, (run, box))
                has_relaxations = True
            rate_change = _rate_change(run, box, channel, species * run.grid.boxes + box, change)
            response = _response(run, box, channel, rate_change)[1]
            # The error of a field's timing is of first order, and is to fall as fast as the others do.
            largest = max(
                largest, response / run.options.step_scale if run.network.kinds[channel] & OF_FIELD else response
            )
    return largest


def weigh_catalyst_event(run: Run, box: int, event: int) -> Status:
    """Leaves in `Step.jolt_size` what an event would do to the mean field, as a multiple of what is allowed."""
    network, size = run.network, 0.0
    for entry in short_range(network.first_entries[event], network.first_entries[event + 1]):
        species, change = network.species[entry], network.changes[entry]
        if not change or run.flags[species * run.grid.boxes + box] & BULK:
            continue
        response = _event_response(run, box, species, change)
        size = max(size, response / _RESPONSE_TO_ONE_EVENT)
        if response > _NEGLIGIBLE_RESPONSE:
            haste = _changes_after(run, box, event, species) / _CHANGES_AFTER_EVENT
            size = max(size, min(haste, response / _NEGLIGIBLE_RESPONSE))
    run.step.jolt_size = size / run.options.step_scale
    return Status.DONE
