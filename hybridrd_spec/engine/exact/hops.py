"""The trial of a hop. A rejected one moves zero particles, which is faster than a branch that cannot be predicted.

One random word serves a whole trial. It picks the token, and its multiple by GOLDEN, the *draw*, picks the table and
the direction. The pairs form a lattice that covers the unit square evenly, with 2^64 points.
"""

import numpy as np

from hybridrd_spec.engine.jit.language import inline, pick, select, short_range, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.flags import FACE_SETS, HOPS, ODDS_BITS, ODDS_ROW
from hybridrd_spec.engine.numerics.basics import EPSILON
from hybridrd_spec.engine.numerics.random import GOLDEN, as_fraction
from hybridrd_spec.engine.state import Run

NEEDS_CARE = -1.0
WHOLE_PARTICLE = 1.0 - EPSILON  # it takes more than this to hop
_ODDS_MASK = 2**ODDS_BITS - 1
_LOW_32_BITS = np.uint64(2**32 - 1)


@inline
def uneven_direction(run: Run, cell: int, flag: int, draw: Word, directions: int) -> int:
    rates, cells, total = view(run.transport.hop_rates, cell), run.grid.cells, 0.0
    for face in short_range(directions):
        total += select((flag >> face & 1) != 0, rates[face * cells], 0.0)
    level, direction, total = (np.int64(draw & _LOW_32_BITS) + 0.5) * 2.0**-32 * total, 0, 0.0
    for face in short_range(directions - 1):
        total += select((flag >> face & 1) != 0, rates[face * cells], 0.0)
        direction += int(total <= level)
    return direction


@inline
def hop_target(run: Run, cell: int, flag: int, word: Word, directions: int) -> int:
    """Beyond one of the faces that are open to single hops, in proportion to their rates."""
    transport, draw = run.transport, word * GOLDEN
    if transport.face_shares:
        share = int(np.int64(draw & _LOW_32_BITS)) * transport.face_shares >> 32
        return cell + view(transport.face_offsets, share * FACE_SETS)[flag & HOPS]
    if transport.has_uneven_hops:
        return cell + run.grid.offsets[uneven_direction(run, cell, flag, draw, directions)]
    odds, direction = view(transport.face_odds, (flag & HOPS) * ODDS_ROW), 0
    for face in short_range(directions - 1):
        direction += odds[face] <= np.int64(draw) & _ODDS_MASK
    return cell + run.grid.offsets[direction]


@inline
def try_plain_hop(run: Run, word: Word, careful_flags: int, directions: int) -> tuple[float, int, int]:
    """The number of hops, the cell and the target. If it would pass a limit, nothing is done: NEEDS_CARE."""
    counts, slots = run.counts, run.tokens.hops.slots
    cell = int(run.tokens.hops.owners[pick(word, slots)])
    count, flag = counts[cell], int(run.flags[cell])
    target = hop_target(run, cell, flag, word, directions)
    level = as_fraction(word * np.uint64(slots)) * run.tokens.covered[cell]
    moved = select(max(level, WHOLE_PARTICLE) < count, 1.0, 0.0)
    arrived = counts[target] + moved
    if arrived <= run.events.limits[target] and not flag & careful_flags:
        counts[cell], counts[target] = count - moved, arrived
        return moved, cell, target
    return NEEDS_CARE, cell, target
