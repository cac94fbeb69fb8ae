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
from hybridrd_spec.engine.lattice.flags import BULK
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
def _try_plain_site(run: Run, word: Word) -> float:
    """Returns the number of reactions. If one would pass a limit or meet a bulk count, nothing is done: NEEDS_CARE."""
    table, boxes = run.tokens.reactions, run.grid.boxes
    slot = pick(word, table.slots)
    if slot >= table.used:
        return 0.0
    box = int(table.owners[slot])
    cover = run.tokens.of_site[box] * table.worth
    channel, total = MODEL.choose(run, box, as_fraction(word * np.uint64(table.slots)) * cover)
    changes, flags = view(run.network.change_rows, channel * MODEL.species_count), 0
    is_plain = is_tight(total, cover, table.worth) & (cover > 0.0) & (run.values.can_jolt[channel] == 0)
    for species in range(MODEL.species_count):
        cell = species * boxes + box
        count, limit = run.counts[cell] + changes[species], run.events.limits[cell]
        is_plain &= (count <= limit) & (count >= drained_level(run, species, limit))
        if run.values.has_bulk:
            flags |= run.flags[cell]
    if not is_plain or flags & BULK:
        return NEEDS_CARE
    if _apply_row(run, box, channel):
        run.tokens.signal = Status.ENDED_EARLY
    return 1.0 * (channel < run.network.channel_count)


def shortcut_on_lattice(run: Run, trials: int) -> Status:
    """Run trials and count them down in `Tokens.trials_left`. PAUSED if the last is left open, as `Tokens.word`."""
    tokens, counts, owners, slots = run.tokens, run.counts, run.tokens.hops.owners, run.tokens.hops.slots
    state, fired, events = load_stream(run.stream), 0.0, 0.0
    while trials > 0:
        word, state = next_bits(state)
        trials -= 1
        if word * GOLDEN < tokens.hop_odds:
            events = try_plain_hop(run, counts, owners, slots, word)
        else:
            events = _try_plain_site(run, word) if word * GOLDEN < tokens.site_odds else NEEDS_CARE
            if MODEL.has_stop and tokens.signal != Status.DONE:
                fired += events
                break
        if events == NEEDS_CARE:
            tokens.word = word
            break
        fired += events
    store_stream(run.stream, state)
    run.events.fired += int(fired)
    tokens.trials_left = trials
    return Status.PAUSED if events == NEEDS_CARE else Status.DONE


def shortcut_in_box(run: Run) -> Status:
    """Gillespie's direct method, from run.t to run.goal, while all counts are whole."""
    state, t, status = load_stream(run.stream), run.t, Status.DONE
    while status == Status.DONE:
        total = MODEL.choose(run, 0, 0.0)[1]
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
        channel = MODEL.choose(run, 0, as_fraction(word) * total)[0]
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
