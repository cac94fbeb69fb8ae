"""Trials on a lattice: each picks a token, and then fires its owner's hop or reaction, or is rejected."""

import math

import numpy as np

from hybridrd_spec.engine.exact.changes import finish_walk, move_particle
from hybridrd_spec.engine.exact.fetching import fetch_ahead, waits_for_memory
from hybridrd_spec.engine.exact.firing import try_hot_site, try_lead, try_site_token
from hybridrd_spec.engine.exact.hops import NEEDS_CARE, WHOLE_PARTICLE, aim_walk, hop_target, try_plain_hop
from hybridrd_spec.engine.exact.state import FETCHED_TRIALS
from hybridrd_spec.engine.exact.walkers import remove_if_left, tokens_in
from hybridrd_spec.engine.jit.language import call, inline, pick, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import LEFT_TOKENS, ODDS_ROW, PINNED
from hybridrd_spec.engine.numerics.random import GOLDEN, as_fraction, load_stream, next_bits, store_stream, uniform
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def _hop_carefully(run: Run, word: Word) -> None:
    table = run.tokens.hops
    cell = int(table.owners[pick(word, table.slots)])
    flag, level = int(run.flags[cell]), as_fraction(word * np.uint64(table.slots)) * run.tokens.covered[cell]
    # A held count stands for a mean, and need not be whole.
    if (level if flag & PINNED else max(level, WHOLE_PARTICLE)) < run.counts[cell]:
        move_particle(run, cell, hop_target(run, cell, flag, word))


@inline
def _walk_carefully(run: Run, word: Word) -> None:
    """From a cell with too many tokens, or to a pinned one."""
    species, place, direction = aim_walk(run, word)
    cell = int(run.tokens.walkers.owners[run.tokens.walkers.first[species] + int(place)])
    moves = _is_open(run, species, cell, direction, place - int(place))
    if moves and uniform(run.stream) * tokens_in(run, cell) < run.counts[cell]:
        move_particle(run, cell, cell + run.grid.offsets[direction])
    remove_if_left(run, species, int(place))


def _run_carefully(run: Run, word: Word) -> None:
    """Any trial that is not a plain hop."""
    tokens, draw = run.tokens, word * GOLDEN
    if draw < tokens.hop_odds:
        _hop_carefully(run, word)
    elif draw < tokens.site_odds:
        try_site_token(run, word)
    elif draw < tokens.hot_odds:
        try_hot_site(run, word)
    elif draw <= tokens.lead_odds:
        try_lead(run, word)
    else:
        _walk_carefully(run, word)


@inline
def _is_open(run: Run, species: int, cell: int, direction: int, share: float) -> int:
    """Whether a walker's trial gets through a face, given a share of that direction's top rate."""
    is_open = int(run.flags[cell]) >> direction & 1
    if MODEL.has_uneven_hops:
        level = share * run.transport.face_tops[species * ODDS_ROW + direction]
        is_open &= int(level < run.transport.hop_rates[direction * run.grid.cells + cell])
    return is_open


@inline
def _try_plain_walk(run: Run, word: Word) -> float:
    """Returns the number of hops, or NEEDS_CARE if nothing was done."""
    walkers, counts = run.tokens.walkers, run.counts
    species, place, direction = aim_walk(run, word)
    if int(place) >= walkers.used[species]:
        return 0.0
    owner, offset = view(walkers.owners, walkers.first[species] + int(place)), run.grid.offsets[direction]
    cell = int(owner[0])
    moves, target = _is_open(run, species, cell, direction, place - int(place)), cell + offset
    if run.flags[cell] & LEFT_TOKENS | run.flags[target] & PINNED * moves:
        return NEEDS_CARE
    arrived = counts[target] + moves
    counts[cell] -= moves
    counts[target], owner[0] = arrived, cell + moves * offset
    if arrived > walkers.watched_from[species] and moves:
        finish_walk(run, species, cell, target)
    return 1.0 * moves


def _run_any_trials(run: Run, trials: int, end: float) -> int:
    """Returns how many were left when a signal was raised."""
    tokens, state, hops = run.tokens, load_stream(run.stream), 0.0
    while trials > 0 and tokens.signal == Status.DONE:
        word, state = next_bits(state)
        trials -= 1
        if run.network.has_clocked_trials:
            wait, state = next_bits(state)
            run.t = min(run.t - math.log(1.0 - as_fraction(wait)) / tokens.rate, end)
            if run.t == end:
                tokens.signal = Status.TIME_UP
                break
        moved = NEEDS_CARE
        if word * GOLDEN > tokens.lead_odds:
            moved = _try_plain_walk(run, word)
        elif word * GOLDEN < tokens.hop_odds:
            moved = try_plain_hop(run, run.counts, tokens.hops.owners, tokens.hops.slots, word)
        if moved == NEEDS_CARE:
            store_stream(run.stream, state)
            _run_carefully(run, word)
            state = load_stream(run.stream)
        else:
            hops += moved
    store_stream(run.stream, state)
    run.events.fired += int(hops)
    return trials


@inline
def _run_with_shortcut(run: Run, trials: int) -> int:
    tokens = run.tokens
    while trials > 0 and tokens.signal == Status.DONE:
        status = call(run.kernels.shortcut, (run, trials))
        trials = tokens.trials_left
        if status == Status.PAUSED:
            _run_carefully(run, tokens.word)
        elif status == Status.CRASHED:
            tokens.signal = Status.BAD_PROPENSITY
    return trials


@inline
def run_trials(run: Run, trials: int, end: float) -> int:
    """Returns how many were run. Trials that need a time stop at `end`."""
    done, fetches = 0, waits_for_memory(run)
    has_shortcut = bool(run.kernels.shortcut) and not run.tokens.walkers.count
    while done < trials and run.tokens.signal == Status.DONE:
        size = min(trials - done, FETCHED_TRIALS) if fetches else trials - done
        if fetches:
            fetch_ahead(run, size)
        done += size - (_run_with_shortcut(run, size) if has_shortcut else _run_any_trials(run, size, end))
    return done
