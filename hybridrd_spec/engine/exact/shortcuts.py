"""The plainest trials of a small network, compiled with its propensities. The general kernels do all others.

They give the same law as the general ones at half the cost, and are short, so that an edited model compiles quickly.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.firing import is_tight
from hybridrd_spec.engine.exact.hops import NEEDS_CARE, try_plain_hop
from hybridrd_spec.engine.hybrid.pacing import drained_level
from hybridrd_spec.engine.jit.language import inline, pick, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import PINNED, WATCHED
from hybridrd_spec.engine.numerics.basics import quotient
from hybridrd_spec.engine.numerics.random import GOLDEN, as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Status

_WORK_PER_EVENT = 2


@inline
def _apply_row(run: Run, box: int, channel: int) -> bool:
    """Returns whether `stop_when` holds."""
    counts, boxes = view(run.counts, box), run.grid.boxes
    changes = view(run.network.change_rows, channel * MODEL.species_count)
    for species in range(MODEL.species_count):
        counts[species * boxes] += changes[species]
        if MODEL.has_stop:
            run.totals[species] += changes[species]
    return MODEL.has_stop and MODEL.stops(run, run.totals, run.t)


@inline
def try_plain_site(run: Run, word: Word) -> tuple[float, int]:
    """The number of reactions, and the box. If one would pass a limit, nothing is done: NEEDS_CARE."""
    table, boxes = run.tokens.reactions, run.grid.boxes
    slot = pick(word, table.slots)
    if slot >= table.used:
        return 0.0, 0
    box = int(table.owners[slot])
    cover = run.tokens.of_site[box] * table.worth
    channel, total = MODEL.choose(run, box, as_fraction(word * np.uint64(table.slots)) * cover, run.t)
    changes = view(run.network.change_rows, channel * MODEL.species_count)
    is_plain = is_tight(total, cover, table.worth) & (cover > 0.0) & (run.guards.can_jolt[channel] == 0)
    for species in range(MODEL.species_count):
        cell = species * boxes + box
        count, limit = run.counts[cell] + changes[species], run.events.limits[cell]
        is_plain &= (count <= limit) & (count >= drained_level(run, species, limit))
        if MODEL.has_rules:
            is_plain &= (run.bands.lows[cell] <= count) & (count <= run.bands.highs[cell])
    if not is_plain:
        return NEEDS_CARE, box
    if _apply_row(run, box, channel):
        run.tokens.signal, run.step.is_cut = Status.ENDED_EARLY, True
    return 1.0 * (channel < run.network.channel_count), box


def _is_covered(run: Run, box: int) -> bool:
    """After a change that an irregular propensity reads."""
    bound, churn = MODEL.bound(run, box)
    return (bound <= run.tokens.of_site[box] * run.tokens.reactions.worth) & (churn <= run.tokens.churn)


def shortcut_on_lattice(run: Run, trials: int) -> Status:
    """Run trials and count them down in `Tokens.trials_left`.

    A trial that is left open is `Tokens.word`, and sites that need more tokens are in `Tokens.changed_boxes`.
    """
    tokens, state, fired, status = run.tokens, load_stream(run.stream), 0.0, Status.DONE
    while trials > 0 and status == Status.DONE:
        word, state = next_bits(state)
        trials -= 1
        if word * GOLDEN < tokens.hop_odds:
            events, cell, target = try_plain_hop(run, word, PINNED, 2 * MODEL.dimensions)
            is_watched = MODEL.has_irregular_rates and (run.flags[cell] & WATCHED) != 0
            box = cell - quotient(cell, run.grid.boxes) * run.grid.boxes if is_watched else 0
            other_box = box + target - cell
        else:
            events, box = try_plain_site(run, word) if word * GOLDEN < tokens.site_odds else (NEEDS_CARE, 0)
            is_watched, other_box = MODEL.has_irregular_rates, box
            if MODEL.has_stop and tokens.signal != Status.DONE:
                status = Status.ENDED_EARLY
        if events == NEEDS_CARE:
            tokens.word, status = word, Status.TRIAL_LEFT_OPEN
            break
        fired += events
        if is_watched and events and not (_is_covered(run, box) and (other_box == box or _is_covered(run, other_box))):
            tokens.changed_boxes[0], tokens.changed_boxes[1], status = box, other_box, Status.SITES_UNCOVERED
    store_stream(run.stream, state)
    run.events.fired += int(fired)
    tokens.trials_left = trials
    return status


def shortcut_in_box(run: Run) -> Status:
    """Gillespie's direct method, from run.t to run.goal, while all counts are whole."""
    state, t, status = load_stream(run.stream), run.t, Status.DONE
    while status == Status.DONE:
        total = MODEL.choose(run, 0, 0.0, t)[1]
        if not total < math.inf:
            status = Status.BAD_PROPENSITY
            break
        word, state = next_bits(state)
        wait = -math.log(1.0 - as_fraction(word))
        if wait >= total * (run.goal - t):
            t = run.goal
            break
        t = min(t + wait / total, run.goal)
        word, state = next_bits(state)
        channel = MODEL.choose(run, 0, as_fraction(word) * total, t)[0]
        must_stop = _apply_row(run, 0, channel)
        run.events.fired += channel < run.network.channel_count
        run.step.trials_left -= 1.0
        run.work += _WORK_PER_EVENT
        if must_stop or run.step.trials_left < 1.0:
            status = Status.ENDED_EARLY
        elif run.work > WORK_BETWEEN_PAUSES:
            status = Status.PAUSED
    run.t = t
    store_stream(run.stream, state)
    return status
