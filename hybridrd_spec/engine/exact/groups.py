"""The groups of channels in one box: their bounds, and the choice of a channel within one."""

from hybridrd_spec.engine.exact.state import NO_LEADER
from hybridrd_spec.engine.hybrid.pacing import churn_of
from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.lattice.flags import BULK, FREE, PINNED
from hybridrd_spec.engine.network.propensities import fires_singly, propensity, propensity_bound
from hybridrd_spec.engine.network.state import SHARED
from hybridrd_spec.engine.state import Run

NO_CHANNEL = -1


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
    return not run.values.has_bulk or fires_singly(run, box, channel)


@inline
def _add_flows(run: Run, box: int, channel: int, rate: float) -> None:
    network = run.network
    for entry in range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        if (run.flags[species * run.grid.boxes + box] & (BULK | FREE)) == BULK | FREE:
            run.events.flows[species] += abs(network.changes[entry]) * rate
            run.events.has_flows = True


def group_bound(run: Run, box: int, group: int) -> float:
    """NaN if a law is bad. What the group may do to bulk counts is noted for `take_churn`."""
    first, end = channels_of(run, group)
    total = 0.0
    for channel in range(first, end):
        if _is_boxed(run, box, channel):
            bound = propensity_bound(run, box, channel)
            total += bound
            if run.values.has_bulk and run.network.kinds[channel] & SHARED and bound > 0.0:
                _add_flows(run, box, channel, bound)
    return total


@inline
def take_churn(run: Run, box: int) -> float:
    """The share of the box's bulk counts that the groups which were just bounded move in unit time."""
    events, churn = run.events, 0.0
    if events.has_flows:
        events.has_flows = False
        for species in range(run.grid.species):
            if events.flows[species]:
                churn += churn_of(run, species, events.flows[species], run.counts[species * run.grid.boxes + box])
                events.flows[species] = 0.0
    return churn


def choose_channel(run: Run, box: int, group: int, level: float) -> tuple[int, float]:
    """The channel in whose share a level falls, or NO_CHANNEL; and the group's propensity, NaN if a law is bad."""
    first, end = channels_of(run, group)
    chosen, total = first, 0.0
    for channel in range(first, end):
        if _is_boxed(run, box, channel):
            total += propensity(run, box, channel, run.t)
        chosen += total <= level
    return chosen if level < total else NO_CHANNEL, total


@inline
def queue_readers(run: Run, species: int) -> None:
    """The bounds of the groups that read a species are out of date. `grid.species` stands for the time."""
    events, groups = run.events, run.network.reading_groups
    for index in range(groups.starts[species], groups.starts[species + 1]):
        group = groups.items[index]
        events.pending[events.pending_count] = group
        events.pending_count += not events.is_pending[group]
        events.is_pending[group] = 1


@inline
def next_pending(run: Run) -> int:
    events = run.events
    events.pending_count -= 1
    group = events.pending[events.pending_count]
    events.is_pending[group] = 0
    return group
