"""Building the two tables of tokens, and choosing what a token is worth."""

import math

import numpy as np

from hybridrd_spec.engine.exact.state import TokenTable
from hybridrd_spec.engine.exact.tokens import enrol_box
from hybridrd_spec.engine.exact.validity import BAD_CHANNEL, checked_channel
from hybridrd_spec.engine.exact.windows import LONGEST_WINDOW, can_shrink_window
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, bit_count, inline, lowest_bit, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.numerics.basics import EPSILON, fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Status

FINEST_TOKENS = 1e100  # per unit of rate; far too fine, so a first build only measures the demand
_TOKENS_PER_HOLDER = 5.0  # rounding up then wastes a tenth of the trials, and the tables stay small
_MOST_FILLED = 0.75  # of a table at a build; the rest is for growth
_WORTH_SLACK = 2.5  # a build that is off by less than this factor costs less to use than to repeat
_TRIALS_PER_TOKEN = (
    24.0  # before the tables are built anew, with tight limits; a build is then a small part of the cost
)
_MOST_GROWTH = 2.5  # of the tokens between builds, since scattered particles leave theirs behind with every hop
_LEAST_GROWTH = 16  # tokens, so that a tiny table is not built after every event
_SPARE_SHARE = 16  # one slot in so many is spare, and a few more for a tiny table
_LEAST_SPARE = 12
_WINDOW_TRIALS_PER_BOX = 16.0  # pay for visiting every box when a window opens
_LEAST_WINDOW_TRIALS = 32.0
_WINDOW_SHRINK = 0.3  # a load below this doubles the window; one above 1 cuts it to this


@inline
def _drop_box(run: Run, word: int, bit: int) -> None:
    """With limits of zero, the first particle to arrive puts the box back on the list."""
    activity, limits = run.activity, run.events.limits
    activity.occupied[word] ^= ONE << bit
    if run.options.method == Method.HYBRID and run.t > run.step.start:
        # Events of this step may have changed it.
        activity.unsettled[word] |= ONE << bit
        activity.changed[word] |= ONE << bit
    for cell in range(word * 64 + bit, run.grid.cells, run.grid.boxes):
        limits[cell] = min(limits[cell], 0.0)


def _fill_tables(run: Run) -> None:
    tokens, occupied = run.tokens, run.activity.occupied
    for table in (tokens.hops, tokens.reactions):
        table.used = table.slots = table.holders = 0
        table.demand, table.per_rate = 0.0, table.next_per_rate
    tokens.particles, tokens.churn, tokens.signal = 0.0, 0.0, Status.DONE
    for group in range(tokens.group_count):
        words = tokens.occupied_words[group]
        while words:
            word = group * 64 + lowest_bit(words)
            words &= words - ONE
            boxes = occupied[word]
            run.work += MODEL.trial_work * bit_count(boxes)
            while boxes:
                bit = lowest_bit(boxes)
                boxes &= boxes - ONE
                if not enrol_box(run, word * 64 + bit):
                    _drop_box(run, word, bit)
            if not occupied[word]:
                tokens.occupied_words[group] ^= ONE << (word & 63)


def _retune(table: TokenTable) -> bool:
    """Choose the worth of a token for the next build. Returns whether the last choice was near enough."""
    if not table.holders:
        return True
    tokens = min(_TOKENS_PER_HOLDER * table.holders, _MOST_FILLED * (table.capacity - table.holders))
    ratio = table.per_rate * table.demand / tokens
    table.next_per_rate = min(tokens / table.demand, FINEST_TOKENS)
    return 1.0 / _WORTH_SLACK < ratio < _WORTH_SLACK or table.next_per_rate == table.per_rate


def _open_window(run: Run) -> bool:
    """Start the stretch of time that the bounds hold for. Returns whether the propensities are valid now."""
    events, activity = run.events, run.activity
    events.window = min(events.window, LONGEST_WINDOW * run.options.t_end)
    events.window_start = run.t
    events.window_end = max(min(run.t + events.window, run.goal), run.t * (1.0 + 2.0 * EPSILON))
    for word in range(activity.first_word, activity.end_word):
        boxes = run.grid.inside[word] & activity.eventful[word]
        activity.occupied[word] |= boxes
        run.tokens.occupied_words[word >> 6] |= np.uint64(bool(boxes)) << (word & 63)
        while boxes:
            events.failed_box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            if checked_channel(run, events.failed_box, 0.0, run.t) == BAD_CHANNEL:
                return False
    return True


@inline
def _window_load(run: Run) -> float:
    """A window with a load below 1 has few trials in it, and so wastes few on a loose bound."""
    affordable = _WINDOW_TRIALS_PER_BOX * run.grid.row_count * run.grid.row_length + _LEAST_WINDOW_TRIALS
    return run.tokens.reactions.demand * (run.events.window_end - run.t) / affordable


def build_tables(run: Run) -> Status:
    tokens, events, activity = run.tokens, run.events, run.activity
    if tokens.are_stale:
        for word in range(activity.first_word, activity.end_word):
            tokens.occupied_words[word >> 6] |= np.uint64(bool(activity.occupied[word])) << (word & 63)
    while True:
        if MODEL.has_timed_rates and not _open_window(run):
            return Status.BAD_PROPENSITY
        _fill_tables(run)
        if MODEL.has_timed_rates and not _window_load(run) <= 1.0 and can_shrink_window(run, run.t):
            events.window = _WINDOW_SHRINK * (events.window_end - run.t)
            continue
        if not tokens.reactions.demand < math.inf:
            return Status.BAD_PROPENSITY
        if _retune(tokens.hops) & _retune(tokens.reactions) and tokens.signal == Status.DONE:
            break
    if MODEL.has_timed_rates and _window_load(run) < _WINDOW_SHRINK:
        events.window = max(events.window, 2.0 * (events.window_end - run.t))
    used = tokens.hops.used + tokens.reactions.used
    tokens.life = _TRIALS_PER_TOKEN * used + tokens.group_count
    tokens.most = int(_MOST_GROWTH * used) + _LEAST_GROWTH
    tokens.are_stale = False
    return Status.DONE


def add_spare_slots(table: TokenTable) -> float:
    """Leave room for new tokens, so that the rate of trials seldom changes. Returns that rate."""
    if table.used > table.slots:
        table.slots = min(table.used + table.used // _SPARE_SHARE + _LEAST_SPARE, table.capacity)
        fill(view(table.owners, table.used), table.slots - table.used, 0)
    return table.slots / table.per_rate


def clear_tokens(run: Run) -> None:
    """Only occupied boxes hold tokens, so an empty lattice is not even touched."""
    tokens, activity, limits = run.tokens, run.activity, run.events.limits
    for word in range(activity.first_word, activity.end_word):
        if activity.occupied[word]:
            for box in range(word * 64, word * 64 + 64):
                tokens.of_box[box] = 0
                for cell in range(box, run.grid.cells, run.grid.boxes):
                    tokens.covered[cell] = 0.0
                    limits[cell] = min(limits[cell], 0.0)
        activity.occupied[word] = NO_BITS
