"""The trial of a walker's hop. Each direction is tried at its top rate, and a closed face rejects the trial."""

import numpy as np

from hybridrd_spec.engine.exact.changes import finish_walk, move_particle
from hybridrd_spec.engine.exact.hops import NEEDS_CARE
from hybridrd_spec.engine.exact.walkers import remove_if_left, tokens_in
from hybridrd_spec.engine.jit.language import inline, pick, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import LEFT_TOKENS, ODDS_ROW, PINNED, WRAPS
from hybridrd_spec.engine.numerics.random import as_fraction, uniform
from hybridrd_spec.engine.rules.calls import follow_bands, is_ruled, passes_rule
from hybridrd_spec.engine.state import Run


@inline
def aim_walk(run: Run, word: Word) -> tuple[int, int, float]:
    """The species, the direction, and the place in the species' table."""
    walkers = run.tokens.walkers
    lane = int(walkers.lanes[pick(word, walkers.lane_count)])
    return (
        lane // ODDS_ROW,
        lane % ODDS_ROW,
        as_fraction(word * np.uint64(walkers.lane_count)) * walkers.lane_slots[lane],
    )


@inline
def _is_open(run: Run, species: int, cell: int, direction: int, place: float) -> int:
    """Whether a trial gets through a face. The fraction of its place is a share of the top rate."""
    transport, is_open = run.transport, int(run.flags[cell]) >> direction & 1
    if is_ruled(run, species):
        level = (place - int(place)) * transport.face_tops[species * ODDS_ROW + direction]
        return int(is_open != 0 and run.counts[cell] > 0.0 and passes_rule(run, species, cell, direction, level))
    if transport.is_uneven[species]:
        level = (place - int(place)) * transport.face_tops[species * ODDS_ROW + direction]
        is_open &= int(level < transport.hop_rates[direction * run.grid.cells + cell])
    return is_open


@inline
def try_plain_walk(run: Run, word: Word) -> float:
    """Returns the number of hops, or NEEDS_CARE if nothing was done."""
    walkers, counts, flags = run.tokens.walkers, run.counts, run.flags
    species, direction, place = aim_walk(run, word)
    if not place < walkers.used[species]:
        return 0.0
    owner = view(walkers.owners, walkers.first[species] + int(place))
    cell = int(owner[0])
    moves, target = _is_open(run, species, cell, direction, place), cell + run.grid.offsets[direction]
    if flags[cell] & LEFT_TOKENS | flags[target] & PINNED * moves:
        if flags[target] & WRAPS:
            target -= run.grid.wraps[direction]
        if flags[cell] & LEFT_TOKENS | flags[target] & PINNED:
            return NEEDS_CARE
    arrived = counts[target] + moves
    counts[cell] -= moves
    counts[target], owner[0] = arrived, cell + moves * (target - cell)
    if arrived > walkers.watched_from[species] and moves:
        finish_walk(run, species, cell, target)
    if MODEL.has_rules and moves:
        follow_bands(run, species, cell, target)
    return 1.0 * moves


def walk_carefully(run: Run, word: Word) -> None:
    """From a cell with too many tokens, or to a pinned one."""
    species, direction, place = aim_walk(run, word)
    cell = int(run.tokens.walkers.owners[run.tokens.walkers.first[species] + int(place)])
    if _is_open(run, species, cell, direction, place) and uniform(run.stream) * tokens_in(run, cell) < run.counts[cell]:
        move_particle(run, cell, cell + run.grid.offsets[direction])
    remove_if_left(run, species, int(place))
