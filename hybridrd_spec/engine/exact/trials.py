"""Trials on a lattice: each picks a token, and then fires its owner's hop or reaction, or is rejected."""

import math

import numpy as np

from hybridrd_spec.engine.exact.changes import move_particle
from hybridrd_spec.engine.exact.fetching import fetch_ahead, start_fetching
from hybridrd_spec.engine.exact.firing import try_hot_site, try_lead, try_site_token
from hybridrd_spec.engine.exact.groups import queue_group
from hybridrd_spec.engine.exact.hops import NEEDS_CARE, WHOLE_PARTICLE, hop_target, try_plain_hop, uneven_direction
from hybridrd_spec.engine.exact.sites import update_pending_sites
from hybridrd_spec.engine.exact.state import FETCHED_TRIALS
from hybridrd_spec.engine.exact.walking import try_plain_walk, walk_carefully
from hybridrd_spec.engine.jit.language import call, inline, pick
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import PINNED, WATCHED
from hybridrd_spec.engine.lattice.sides import held_count
from hybridrd_spec.engine.numerics.basics import quotient
from hybridrd_spec.engine.numerics.random import GOLDEN, as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.rules.calls import follow_bands, is_ruled, passes_rule
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def _aim_hop(run: Run, word: Word) -> tuple[int, float]:
    """The cell, and where the trial falls among its particles: below 1 if it meets one."""
    table = run.tokens.hops
    cell = int(table.owners[pick(word, table.slots)])
    level = as_fraction(word * np.uint64(table.slots)) * run.tokens.covered[cell]
    # A held count stands for a mean, and need not be whole.
    count, least = (held_count(run, cell), 0.0) if run.flags[cell] & PINNED else (run.counts[cell], WHOLE_PARTICLE)
    return cell, level / count if count > least else 1.0


@inline
def _hop_carefully(run: Run, word: Word) -> None:
    cell, share = _aim_hop(run, word)
    if share < 1.0:
        move_particle(run, cell, hop_target(run, cell, int(run.flags[cell]), word, run.grid.directions))


@inline
def _try_hop_with_rules(run: Run, word: Word) -> float:
    """Of any dense species of a model that has rules. Returns the number of plain hops."""
    cell, share = _aim_hop(run, word)
    if not share < 1.0:
        return 0.0
    counts, flag, species = run.counts, int(run.flags[cell]), quotient(cell, run.grid.boxes)
    direction = uneven_direction(run, cell, flag, word * GOLDEN, 2 * MODEL.dimensions)
    level = share * run.transport.hop_rates[direction * run.grid.cells + cell]
    if is_ruled(run, species) and not passes_rule(run, species, cell, direction, level):
        return 0.0
    target = cell + run.grid.offsets[direction]
    if flag & (WATCHED | PINNED) or not counts[target] + 1.0 <= run.events.limits[target]:
        move_particle(run, cell, target)
        return 0.0
    counts[cell] -= 1.0
    counts[target] += 1.0
    follow_bands(run, species, cell, target)
    return 1.0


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
        walk_carefully(run, word)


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
            moved = try_plain_walk(run, word)
        elif MODEL.has_rules and word * GOLDEN < tokens.hop_odds:
            moved = _try_hop_with_rules(run, word)
        elif word * GOLDEN < tokens.hop_odds:
            moved = try_plain_hop(run, word, WATCHED | PINNED, run.grid.directions)[0]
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
        if status == Status.TRIAL_LEFT_OPEN:
            _run_carefully(run, tokens.word)
        elif status == Status.SITES_UNCOVERED:
            for index in range(1 + int(tokens.changed_boxes[0] != tokens.changed_boxes[1])):
                queue_group(run, 0)
                update_pending_sites(run, tokens.changed_boxes[index])
        elif status == Status.CRASHED:
            tokens.signal = status
    return trials


@inline
def run_trials(run: Run, trials: int, end: float) -> int:
    """Returns how many were run. Trials that need a time stop at `end`."""
    done, fetches = 0, start_fetching(run, trials)
    has_shortcut = bool(run.kernels.shortcut) and not run.tokens.walkers.count
    while done < trials and run.tokens.signal == Status.DONE:
        size = min(trials - done, FETCHED_TRIALS) if fetches else trials - done
        if fetches:
            fetch_ahead(run)
        done += size - (_run_with_shortcut(run, size) if has_shortcut else _run_any_trials(run, size, end))
    return done
