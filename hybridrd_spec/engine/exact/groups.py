"""The groups of channels in one box: their bounds, and the choice of a channel within one."""

import math

import numpy as np

from hybridrd_spec.engine.exact.state import NO_LEADER
from hybridrd_spec.engine.hybrid.pacing import churn_of
from hybridrd_spec.engine.jit.language import ONE, call, inline, short_range, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.flags import BULK, FREE, PINNED
from hybridrd_spec.engine.network.propensities import pair_product, propensity, propensity_bound
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.state import CATALYSED, NOT_A_PAIR, PAIR_ROW, SHARED
from hybridrd_spec.engine.state import Run


@inline
def channels_of(run: Run, group: int) -> tuple[int, int]:
    size = run.network.group_size
    return group * size, min((group + 1) * size, run.network.channel_count)


@inline
def _is_boxed(run: Run, box: int, channel: int) -> bool:
    """Whether a channel's events in this box are left to its group. A held cell has no walkers to carry them."""
    leader = run.events.leaders[channel]
    if leader != NO_LEADER and not run.flags[leader * run.grid.boxes + box] & PINNED:
        return False
    return not run.guards.has_bulk or fires_singly(run, box, channel)


@inline
def _add_flows(run: Run, box: int, channel: int, rate: float) -> None:
    network = run.network
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        if (run.flags[species * run.grid.boxes + box] & (BULK | FREE)) == BULK | FREE:
            run.events.flows[species] += abs(network.changes[entry]) * rate
            run.events.has_flows = True


def _boxed_bound(run: Run, box: int, channel: int) -> float:
    if not _is_boxed(run, box, channel):
        return 0.0
    bound = propensity_bound(run, box, channel)
    if run.guards.has_bulk and run.network.kinds[channel] & SHARED and bound > 0.0:
        _add_flows(run, box, channel, bound)
    return bound


@inline
def _unpaired_kinds(run: Run) -> int:
    """Of the channels whose single events cannot be told from two counts and their flags."""
    return NOT_A_PAIR | CATALYSED * run.guards.has_bulk


def _listed_bound(run: Run, box: int, group: int) -> float:
    network, rates, total = run.network, run.events.pair_rates, 0.0
    kinds, cells, terms = network.kinds, network.pair_cells, network.pair_terms
    counts, limits, flags = view(run.counts, box), view(run.events.limits, box), view(run.flags, box)
    is_mixed = bool(run.partition.union[box >> 6] >> (int(box) & 63) & ONE)
    first, end = channels_of(run, group)
    for channel in short_range(first, end):
        a, b = cells[2 * channel], cells[2 * channel + 1]
        if kinds[channel] & (_unpaired_kinds(run) | SHARED * is_mixed) | (flags[a] | flags[b]) & BULK:
            total += _boxed_bound(run, box, channel)
        else:
            row = view(terms, channel * PAIR_ROW)
            total += rates[channel] * pair_product(row, max(counts[a], limits[a]), max(counts[b], limits[b]))
    return total


@inline
def prepare_bounds(run: Run, first_box: int, boxes: Word) -> None:
    """A small network's bounds are worked out in one call for all boxes whose bits are set, counted from the first."""
    if run.events.are_unrolled:
        call(run.kernels.bound_unrolled, (run, first_box, np.int64(boxes)))


@inline
def prepared_bound(run: Run, first_box: int, bit: int, group: int) -> float:
    """NaN if a law is bad. What the group may do to bulk counts is noted for `take_churn`."""
    if run.events.are_unrolled and run.events.bounds[bit] < math.inf:
        return run.events.bounds[bit]
    return _listed_bound(run, first_box + bit, group)


@inline
def group_bound(run: Run, box: int, group: int) -> float:
    prepare_bounds(run, box, ONE)
    return prepared_bound(run, box, 0, group)


@inline
def take_churn(run: Run, box: int) -> float:
    """The share of the box's bulk counts that the groups which were just bounded move in unit time."""
    events = run.events
    churn, events.churn = events.churn, 0.0
    if events.has_flows:
        events.has_flows = False
        for species in short_range(run.grid.species):
            if events.flows[species]:
                cell = species * run.grid.boxes + box
                churn += churn_of(run, species, events.flows[species], run.counts[cell], run.flags[cell])
                events.flows[species] = 0.0
    return churn


def _boxed_propensity(run: Run, box: int, channel: int) -> float:
    return propensity(run, box, channel, run.t) if _is_boxed(run, box, channel) else 0.0


def _listed_choice(run: Run, box: int, group: int, level: float) -> tuple[int, float]:
    network, rates, total = run.network, run.events.pair_rates, 0.0
    kinds, cells, terms = network.kinds, network.pair_cells, network.pair_terms
    counts, flags = view(run.counts, box), view(run.flags, box)
    chosen, end = channels_of(run, group)
    for channel in short_range(chosen, end):
        a, b = cells[2 * channel], cells[2 * channel + 1]
        if kinds[channel] & _unpaired_kinds(run) | (flags[a] | flags[b]) & BULK:
            total += _boxed_propensity(run, box, channel)
        else:
            total += rates[channel] * pair_product(view(terms, channel * PAIR_ROW), counts[a], counts[b])
        chosen += total <= level
    return max(chosen, network.channel_count * (not level < total)), total


@inline
def choose_channel(run: Run, box: int, group: int, level: float) -> tuple[int, float]:
    """The channel in whose share a level falls, and the group's propensity, which is NaN if a law is bad.

    A level beyond that gives the channel that changes nothing.
    """
    if run.events.are_unrolled and group == 0:
        run.laws.low = level
        call(run.kernels.choose_unrolled, (run, box))
        if run.laws.low < math.inf:
            return run.laws.channel, run.laws.low
    return _listed_choice(run, box, group, level)


@inline
def queue_group(run: Run, group: int) -> None:
    events = run.events
    events.pending[events.pending_count] = group
    events.pending_count += not events.is_pending[group]
    events.is_pending[group] = 1


@inline
def queue_readers(run: Run, species: int) -> None:
    """The bounds of the groups that read a species are out of date. `grid.species` stands for the time."""
    groups = run.network.reading_groups
    for index in short_range(groups.starts[species], groups.starts[species + 1]):
        queue_group(run, groups.items[index])


@inline
def next_pending(run: Run) -> int:
    events = run.events
    events.pending_count -= 1
    group = events.pending[events.pending_count]
    events.is_pending[group] = 0
    return group
