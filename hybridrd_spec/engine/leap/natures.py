"""How much it matters to a channel that particles stand still while it fires."""

import math
from enum import IntEnum, auto

from hybridrd_spec.engine.jit.language import short_range
from hybridrd_spec.engine.network.state import HAS_LAW, INFLOW, LOCAL_RATE, READ_BY_LAW, READS_FIELD
from hybridrd_spec.engine.state import Run

_SLOW_READER = 0.1  # of the hops of a channel's fastest species


class Nature(IntEnum):
    BLIND = 0  # it is of first order at most, and would do the same to the means wherever the particles were
    ALIGNED = auto()  # it is the same in every box, and its species move alike
    MISALIGNED = auto()  # they do not, or a side holds one, or it reads a field
    SHARP = auto()  # it depends on the place, or on a species that hardly moves


def nature_of(run: Run, channel: int) -> Nature:
    network, values, kind = run.network, run.values, run.network.kinds[channel]
    first, end = network.first_entries[channel], network.first_entries[channel + 1]
    if kind & (LOCAL_RATE | INFLOW) or (kind & HAS_LAW and values.has_local_coefficients):
        return Nature.SHARP
    fastest, slowest, slowest_read = 0.0, math.inf, math.inf
    order, is_held, is_uneven = 0, False, bool(run.transport.has_uneven_hops)
    for entry in short_range(first, end):
        species = network.species[entry]
        if network.is_signed[species]:
            continue
        hops, is_plain = run.transport.top_rates[species], not network.roles[entry] & READ_BY_LAW
        fastest, slowest = max(fastest, hops), min(slowest, hops)
        if network.least[entry] or not is_plain:
            slowest_read = min(slowest_read, hops)
            order += network.orders[entry] if is_plain and network.orders[entry] == network.least[entry] else 2
        is_held |= values.is_held[species] != 0
        is_uneven |= values.has_open_sides[species] != 0
    if slowest_read < _SLOW_READER * fastest:
        return Nature.SHARP
    # What a particle does by itself does not depend on how it moves.
    is_alone = end == first + 1 and order == 1
    if kind & READS_FIELD or is_held or slowest < fastest or (is_uneven and not is_alone):
        return Nature.MISALIGNED
    return Nature.ALIGNED if order > 1 else Nature.BLIND
