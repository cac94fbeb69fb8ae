"""Tables of tokens, and the hop tokens of a dense species.

Events are picked by rejection from flat tables, at a cost that does not depend on the lattice's size. Each cell of a
dense species owns enough hop tokens to cover its rate for any count up to its limit. Most hops stay within the limits,
and so touch no table.
"""

import numpy as np

from hybridrd_spec.engine.exact.state import TokenTable
from hybridrd_spec.engine.hybrid.pacing import LIMIT_FACTOR
from hybridrd_spec.engine.jit.language import ONE, call, inline, select, short_range, view
from hybridrd_spec.engine.lattice.flags import FACE_SETS, HOPS, PINNED
from hybridrd_spec.engine.rules.calls import is_ruled
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

PINNED_LIMIT = -np.inf  # no count is within it, so a hop to a pinned cell always takes the careful path
# The members of `Room`, as measured. A hybrid step builds its tables anew, so more counts pass their first limit.
_EXACT_ROOM = (0.08, 0.8, 5.0)
_HYBRID_ROOM = (0.2, 1.2, 3.5)
_LIMIT_SLACK = 2.0  # particles, since a quarter of a small count is no room at all
_BLIND_WRITES = 8  # covers most holders, and is one vector store


@inline
def choose_room(run: Run) -> None:
    room = run.tokens.room
    room.share, room.particles, room.tokens_per_holder = _HYBRID_ROOM if run.guards.are_up else _EXACT_ROOM


@inline
def raise_signal(run: Run, status: Status) -> None:
    run.tokens.signal = max(run.tokens.signal, status)


@inline
def note_overflow(run: Run) -> None:
    run.tokens.has_overflowed = True
    raise_signal(run, Status.SHARES_CHANGED)


@inline
def mark_occupied(run: Run, box: int) -> None:
    run.activity.occupied[box >> 6] |= ONE << (int(box) & 63)
    run.tokens.occupied_words[box >> 12] |= ONE << (int(box) >> 6 & 63)


@inline
def leaving_rate(run: Run, species: int, cell: int, flag: int) -> float:
    """The rate at which one particle hops out through the faces that are open to single hops."""
    if not run.transport.has_uneven_hops:
        return run.transport.leaving_rates[species * FACE_SETS + (flag & HOPS)]
    rates, rate = run.transport.hop_rates, 0.0
    for direction in short_range(run.grid.directions):
        rate += select((flag >> direction & 1) != 0, rates[direction * run.grid.cells + cell], 0.0)
    return rate


@inline
def _has_room(run: Run, table: TokenTable, number: float) -> bool:
    if table.used + number < table.capacity - _BLIND_WRITES:
        return True
    note_overflow(run)
    return False


@inline
def _write_tokens(table: TokenTable, owner: int, first: int, number: float) -> None:
    owners = view(table.owners, table.used)
    for index in short_range(first, int(number)):
        owners[index] = owner
    table.used += int(number)


@inline
def append_in_build(run: Run, table: TokenTable, owner: int, number: float) -> None:
    if _has_room(run, table, number):
        # Writing too many is harmless here, and a loop of fixed length has no branch to mispredict.
        owners = view(table.owners, table.used)
        for index in range(_BLIND_WRITES):
            owners[index] = owner
        _write_tokens(table, owner, _BLIND_WRITES, number)


@inline
def append_to_spare_slots(run: Run, table: TokenTable, owner: int, number: float) -> None:
    if _has_room(run, table, number):
        _write_tokens(table, owner, 0, number)
        if table.used > table.slots:
            raise_signal(run, Status.SHARES_CHANGED)


@inline
def with_headroom(run: Run, count: float) -> float:
    return count + np.floor(run.tokens.room.share * count + run.tokens.room.particles)


@inline
def highest_limit(run: Run, species: int, count: float) -> float:
    """A count that is too low for a reaction gets no room, lest trials be spent on one that cannot fire."""
    return select(count < run.values.least_to_react[species], count, LIMIT_FACTOR * count + _LIMIT_SLACK)


@inline
def cover_count(run: Run, species: int, cell: int, rate: float, owned: float) -> float:
    """Set a cell's limit for its count. Returns the hop tokens that this takes, no fewer than it has."""
    count = run.counts[cell]
    wanted, per_count = with_headroom(run, count), rate * run.tokens.hops.per_rate
    moves = rate * count > 0.0
    tokens = max(select(moves, np.ceil(wanted * per_count), 0.0), owned)
    covered = run.tokens.covered[cell] = select(moves, tokens / per_count, 0.0)
    room = highest_limit(run, species, count)
    limit = select(moves, min(max(covered, wanted), room), room)
    run.events.limits[cell] = select((run.flags[cell] & PINNED) != 0, PINNED_LIMIT, limit)
    return tokens


@inline
def widen_cell(run: Run, species: int, cell: int) -> None:
    """Raise a limit that its count has passed, and add the hop tokens that this takes."""
    if is_ruled(run, species) and not run.tokens.covered[cell]:
        call(run.kernels.bound_cell, (run, species, cell))
    hops, rate = run.tokens.hops, leaving_rate(run, species, cell, run.flags[cell])
    owned = np.rint(run.tokens.covered[cell] * (rate * hops.per_rate))
    append_to_spare_slots(run, hops, cell, cover_count(run, species, cell, rate, owned) - owned)
