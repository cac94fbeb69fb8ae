"""Trials on a lattice: each picks a token, and then fires its owner's hop or reaction, or is rejected."""

import numpy as np

from hybridrd_spec.engine.exact.changes import move_particle
from hybridrd_spec.engine.exact.fetching import fetch_ahead, start_fetching
from hybridrd_spec.engine.exact.firing import try_hot_site, try_lead, try_site_token
from hybridrd_spec.engine.exact.groups import queue_group
from hybridrd_spec.engine.exact.hops import NEEDS_CARE, WHOLE_PARTICLE, hop_target, try_plain_hop, uneven_direction
from hybridrd_spec.engine.exact.sites import update_pending_sites
from hybridrd_spec.engine.exact.state import FETCHED_TRIALS
from hybridrd_spec.engine.exact.walking import try_plain_walk, walk_carefully
from hybridrd_spec.engine.exact.windows import has_reached_end
from hybridrd_spec.engine.jit.language import call, inline, pick
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import PINNED, WATCHED
from hybridrd_spec.engine.lattice.sides import held_count
from hybridrd_spec.engine.numerics.basics import quotient
from hybridrd_spec.engine.numerics.random import GOLDEN, as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.rules.calls import is_ruled, passes_rule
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
    if not share < 1.0:
        return
    flag, species = int(run.flags[cell]), quotient(cell, run.grid.boxes) if MODEL.has_rules else 0
    if is_ruled(run, species):
        direction = uneven_direction(run, cell, flag, word * GOLDEN, run.grid.directions)
        bound = run.transport.hop_rates[direction * run.grid.cells + cell]
        if not passes_rule(run, species, cell, direction, share * bound):
            return
    move_particle(run, cell, hop_target(run, cell, flag, word, run.grid.directions))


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


def _run_any_trials(run: Run, trials: int) -> int:
    """Returns how many were left when a signal was raised."""
    tokens, state, hops = run.tokens, load_stream(run.stream), 0.0
    while trials > 0 and tokens.signal == Status.DONE:
        word, state = next_bits(state)
        trials -= 1
        if run.network.has_clocked_trials:
            wait, state = next_bits(state)
            if has_reached_end(run, wait):
                break
        moved = NEEDS_CARE
        if word * GOLDEN > tokens.lead_odds:
            moved = try_plain_walk(run, word)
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
def _finish_open_trial(run: Run, word: Word) -> None:
    moved = try_plain_walk(run, word) if MODEL.has_rules and word * GOLDEN > run.tokens.lead_odds else NEEDS_CARE
    if moved == NEEDS_CARE:
        _run_carefully(run, word)
    else:
        run.events.fired += int(moved)


@inline
def _run_with_shortcut(run: Run, trials: int) -> int:
    tokens = run.tokens
    while trials > 0 and tokens.signal == Status.DONE:
        status = call(run.kernels.shortcut, (run, trials))
        trials = tokens.trials_left
        if status == Status.TRIAL_LEFT_OPEN:
            _finish_open_trial(run, tokens.word)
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
    run.tokens.end = end
    while done < trials and run.tokens.signal == Status.DONE:
        size = min(trials - done, FETCHED_TRIALS) if fetches else trials - done
        if fetches:
            fetch_ahead(run)
        if MODEL.has_rules or (run.kernels.shortcut and not run.tokens.walkers.count):
            done += size - _run_with_shortcut(run, size)
        else:
            done += size - _run_any_trials(run, size)
    return done
