"""How much it matters to a channel that particles stand still while it fires."""

import math
from enum import IntEnum, auto

from hybridrd_spec.engine.jit.language import ONE, lowest_bit, short_range
from hybridrd_spec.engine.network.state import HAS_LAW, INFLOW, LOCAL_RATE, OF_FIELD, READ_BY_LAW, READS_FIELD
from hybridrd_spec.engine.state import Run

_SLOW_READER = 0.1  # of the hops of a channel's fastest species


class Nature(IntEnum):
    BLIND = 0  # it is of first order at most, and would do the same to the means wherever the particles were
    ALIGNED = auto()  # it is the same in every box, and its species move alike
    MISALIGNED = auto()  # they do not, or a side holds one, or it reads a field
    SHARP = auto()  # it depends on the place, on what is uneven and hardly moves, or on species of unlike regions


def _is_even(run: Run, species: int) -> bool:
    """Whether a field has the same value wherever it lives, within the tolerance."""
    grid, low, high = run.grid, math.inf, -math.inf
    for word in short_range(grid.domain_start, grid.domain_end):
        boxes = run.values.present[species * grid.words + word]
        while boxes:
            value = run.counts[species * grid.boxes + word * 64 + lowest_bit(boxes)]
            low, high, boxes = min(low, value), max(high, value), boxes & boxes - ONE
    return high - low <= run.options.tolerance * abs(high)


def nature_of(run: Run, channel: int) -> Nature:
    network, values, kind = run.network, run.values, run.network.kinds[channel]
    first, end = network.first_entries[channel], network.first_entries[channel + 1]
    if kind & (LOCAL_RATE | INFLOW) or (kind & HAS_LAW and values.has_local_coefficients):
        return Nature.SHARP
    fastest, slowest, slowest_read = 0.0, math.inf, math.inf
    order, is_held, is_uneven = 0, False, bool(run.transport.has_uneven_hops)
    for entry in short_range(first, end):
        species = network.species[entry]
        if run.leap.homes[species] != run.leap.homes[network.species[first]]:
            return Nature.SHARP
        if network.is_field[species] and not kind & OF_FIELD and not _is_even(run, species):
            slowest_read = min(slowest_read, run.transport.top_rates[species])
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
