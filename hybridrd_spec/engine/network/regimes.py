"""Which reactions of a box belong to the mean field.

One does if all its species are bulk. It also does if all those that it changes are crowded, whatever it reads. A
species that it only reads is a *catalyst*, and one that is not bulk then *drives* the mean field.
"""

from hybridrd_spec.engine.jit.language import inline, select, short_range
from hybridrd_spec.engine.lattice.flags import BULK, CROWDED, MEAN_FIELD
from hybridrd_spec.engine.network.state import CATALYSED, INFLOW
from hybridrd_spec.engine.state import Run


@inline
def joint_flags(of_all: int, of_changed: int) -> int:
    """Has BULK if a reaction is part of the mean field. Takes the flags that its species have in common."""
    return of_all | BULK * ((of_changed & CROWDED) != 0)


@inline
def fires_singly(run: Run, box: int, channel: int) -> bool:
    """Whether a channel is not part of the mean field in this box."""
    network, of_all, of_changed = run.network, BULK | MEAN_FIELD, CROWDED
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        flags = run.flags[network.species[entry] * run.grid.boxes + box]
        of_all &= flags
        of_changed &= flags | CROWDED * (network.changes[entry] == 0.0)
    if network.kinds[channel] & INFLOW:
        return not of_all & MEAN_FIELD
    return not joint_flags(of_all, of_changed) & BULK


@inline
def has_whole(count: float, flags: int, least: float) -> bool:
    """A catalyst that is not bulk must have whole particles, as for a single event."""
    return ((flags & BULK) != 0) | (count >= least)


@inline
def falling_share(count: float, flags: int, taken: float) -> float:
    """What turns one factor N of a catalyst into N - taken, unless it is bulk."""
    return select((flags & BULK) != 0, 1.0, 1.0 - taken / max(count, taken))


def driven_share(run: Run, box: int, channel: int) -> float:
    """Of a channel's usual mean-field rate: what the whole particles of its catalysts leave."""
    network, share = run.network, 1.0
    for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
        cell = network.species[entry] * run.grid.boxes + box
        count, flags = run.counts[cell], run.flags[cell]
        share *= has_whole(count, flags, network.least[entry])
        for taken in short_range(1, network.orders[entry]):
            share *= falling_share(count, flags, 1.0 * taken)
    return share


@inline
def mean_field_share(run: Run, box: int, channel: int) -> float:
    """The factor on a channel's mean-field rate in this box: 0 if it fires singly, and mostly 1 otherwise."""
    if fires_singly(run, box, channel):
        return 0.0
    return driven_share(run, box, channel) if run.network.kinds[channel] & CATALYSED else 1.0
