"""Building the tables of tokens, and choosing what a token is worth."""

import math

import numpy as np

from hybridrd_spec.engine.exact.leads import has_sites
from hybridrd_spec.engine.exact.sites import enrol_sites
from hybridrd_spec.engine.exact.state import TokenTable
from hybridrd_spec.engine.exact.tokens import append_in_build, cover_count, highest_limit, leaving_rate, with_headroom
from hybridrd_spec.engine.exact.treatment import choose_treatment
from hybridrd_spec.engine.exact.tree import clear_tree
from hybridrd_spec.engine.exact.walkers import WORTH_OF_WALKER, append_walkers, retire_walkers, walker_count
from hybridrd_spec.engine.exact.windows import LONGEST_WINDOW, can_shrink_window, timed_laws_are_valid
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, bit_count, call, inline, lowest_bit, select, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import BULK, FREE, HOPS, LEFT_TOKENS, PINNED
from hybridrd_spec.engine.numerics.basics import EPSILON, fill
from hybridrd_spec.engine.rules.calls import is_ruled
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status
from hybridrd_spec.engine.sums.totals import bound_totals

_FINEST_TOKENS = 1e100  # per unit of rate; far too fine, so a first build only measures the demand
_MOST_FILLED = 0.75  # of a table at a build; the rest is for growth
_WORTH_SLACK = 2.5  # a build that is off by less than this factor costs less to use than to repeat
_TRIALS_PER_TOKEN = 24.0  # between builds, which tighten the limits; a build is then a small part of the cost
_MOST_GROWTH = 2.5  # of the tokens between builds, since scattered particles leave theirs behind with every hop
_LEAST_GROWTH = 16  # tokens, so that a tiny table is not built after every event
_WINDOW_TRIALS_PER_BOX = 16.0  # pay for visiting every box when a window opens
_LEAST_WINDOW_TRIALS = 32.0
_WINDOW_SHRINK = 0.3  # a load below this doubles the window; one above 1 cuts it to this


@inline
def token_count(run: Run) -> int:
    tokens = run.tokens
    return tokens.hops.used + tokens.reactions.used + WORTH_OF_WALKER * (walker_count(run) + run.events.tree.size)


@inline
def _enrol_walkers(run: Run, species: int, cell: int) -> bool:
    count = run.counts[cell]
    run.events.limits[cell] = run.tokens.covered[cell] = 0.0
    append_walkers(run, species, cell, count)
    run.tokens.particles += count
    return count > 0.0


def _enrol_cells(run: Run, species: int, word: int, boxes: Word) -> Word:
    """Give these cells their limits and their tokens. Returns those that a particle can leave."""
    tokens, hops, first_cell = run.tokens, run.tokens.hops, species * run.grid.boxes + word * 64
    counts, flags, walks, crowd = run.counts, run.flags, tokens.walkers.walks[species], run.guards.crowds[species]
    moving, demand, particles = NO_BITS, 0.0, 0.0
    while boxes:
        bit = lowest_bit(boxes)
        boxes &= boxes - ONE
        cell = first_cell + bit
        count, flag = counts[cell], int(flags[cell])
        if flag & LEFT_TOKENS:
            flags[cell] = flag ^ LEFT_TOKENS
        if walks and not flag & PINNED:
            moving |= np.uint64(_enrol_walkers(run, species, cell)) << bit
        elif (flag & (HOPS | BULK | FREE)) == BULK | FREE:
            # Inside the mean field, as most of the cells of a hybrid step are.
            run.events.limits[cell], tokens.covered[cell] = highest_limit(run, species, count), 0.0
        else:
            if is_ruled(run, species):
                call(run.kernels.bound_cell, (run, species, cell))
                # A neighbour's change may set it going, so its box stays on the list.
                moving |= np.uint64(count > 0.0 and (flag & HOPS) != 0) << bit
            rate = leaving_rate(run, species, cell, flag)
            moves = rate * count > 0.0
            append_in_build(run, hops, cell, cover_count(run, species, cell, rate, 0.0))
            demand += rate * with_headroom(run, count)
            particles += select(moves | ((flag & BULK) == 0), min(count, crowd), 0.0)
            moving |= np.uint64(moves) << bit
            hops.holders += moves
    hops.demand += demand
    tokens.particles += particles
    return moving


@inline
def _enrol_word(run: Run, word: int, boxes: Word) -> Word:
    """Returns those of these boxes in which any event can happen."""
    eventful = NO_BITS
    for species in short_range(run.grid.species):
        eventful |= _enrol_cells(run, species, word, boxes)
    return eventful | enrol_sites(run, word, boxes)


@inline
def _drop_box(run: Run, word: int, bit: int) -> None:
    """With limits of zero, the first particle to arrive puts the box back on the list."""
    activity, limits, peaks = run.activity, run.events.limits, run.tokens.census.dropped_peaks
    activity.occupied[word] ^= ONE << bit
    if run.guards.are_up and run.t > run.step.start:
        # Events of this step may have changed it.
        activity.unsettled[word] |= ONE << bit
        activity.changed[word] |= ONE << bit
    for species in short_range(run.grid.species):
        cell = species * run.grid.boxes + word * 64 + bit
        limits[cell] = min(limits[cell], 0.0)
        peaks[species] = max(peaks[species], run.counts[cell])


def _fill_tables(run: Run) -> None:
    tokens, occupied = run.tokens, run.activity.occupied
    for table in (tokens.hops, tokens.reactions):
        table.used = table.slots = table.holders = 0
        table.demand, table.per_rate, table.worth = 0.0, table.next_per_rate, 1.0 / table.next_per_rate
    clear_tree(run.events.tree)
    fill(tokens.walkers.used, run.grid.species, 0)
    tokens.particles, tokens.churn, tokens.signal, tokens.has_overflowed = 0.0, 0.0, Status.DONE, False
    for summary in short_range(tokens.summary_words):
        words = tokens.occupied_words[summary]
        while words:
            word = summary * 64 + lowest_bit(words)
            words &= words - ONE
            boxes = occupied[word]
            run.work += (run.grid.species + run.network.trial_work * run.network.group_count) * bit_count(boxes)
            idle = boxes & ~_enrol_word(run, word, boxes)
            while idle:
                _drop_box(run, word, lowest_bit(idle))
                idle &= idle - ONE
            if not occupied[word]:
                tokens.occupied_words[summary] ^= ONE << (word & 63)


def _retune(run: Run, table: TokenTable) -> bool:
    """Choose the worth of a token for the next build. Returns whether the last choice was near enough."""
    if not table.holders:
        return True
    tokens = min(run.tokens.room.tokens_per_holder * table.holders, _MOST_FILLED * (table.capacity - table.holders))
    ratio = table.per_rate * table.demand / tokens
    table.next_per_rate = min(tokens / table.demand, _FINEST_TOKENS)
    return 1.0 / _WORTH_SLACK < ratio < _WORTH_SLACK or table.next_per_rate == table.per_rate


@inline
def _open_window(run: Run) -> None:
    """Start the stretch of time that the bounds hold for."""
    events = run.events
    events.window = min(events.window, LONGEST_WINDOW * run.options.t_end)
    events.window_start = run.t
    events.window_end = max(min(run.t + events.window, run.goal), run.t * (1.0 + 2.0 * EPSILON))
    bound_totals(run)


def _has_timed_sites(run: Run) -> bool:
    readers, time = run.network.readers, run.grid.species
    for index in short_range(readers.starts[time], readers.starts[time + 1]):
        if has_sites(run, readers.items[index]):
            return True
    return False


def _occupy_all_boxes(run: Run) -> bool:
    """A timed rate may start anywhere. Returns whether the propensities are valid now."""
    events, activity = run.events, run.activity
    for word in short_range(activity.first_word, activity.end_word):
        boxes = run.grid.inside[word] & activity.eventful[word]
        activity.occupied[word] |= boxes
        run.tokens.occupied_words[word >> 6] |= np.uint64(bool(boxes)) << (word & 63)
        while boxes:
            events.failed_box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            if not timed_laws_are_valid(run, events.failed_box):
                return False
    return True


@inline
def _window_load(run: Run) -> float:
    """A window with a load below 1 has few trials in it, and so wastes few on a loose bound."""
    walkers, demand = run.tokens.walkers, run.tokens.reactions.demand + run.events.side_slack
    for species in short_range(run.grid.species if walkers.count else 0):
        demand += walkers.used[species] * walkers.lead_rates[species]
    if MODEL.has_rules and run.rules.are_timed:
        demand += run.tokens.hops.demand
    affordable = _WINDOW_TRIALS_PER_BOX * run.grid.row_count * run.grid.row_length + _LEAST_WINDOW_TRIALS
    return demand * (run.events.window_end - run.t) / affordable


def build_tables(run: Run) -> Status:
    tokens, events, activity, is_timed = run.tokens, run.events, run.activity, run.network.has_timed_rates
    retire_walkers(run)
    if events.are_stale:
        for word in short_range(activity.first_word, activity.end_word):
            tokens.occupied_words[word >> 6] |= np.uint64(bool(activity.occupied[word])) << (word & 63)
    while True:
        _open_window(run)
        if run.kernels.bound_sides and call(run.kernels.bound_sides, (run,)) != Status.DONE:
            return Status.BAD_SIDE
        if not events.side_slack < math.inf and can_shrink_window(run):
            events.window = _WINDOW_SHRINK * (events.window_end - run.t)
            continue
        if MODEL.has_rules and call(run.kernels.prepare_rules, (run,)) != Status.DONE:
            return Status.BAD_HOP
        choose_treatment(run)
        if is_timed and _has_timed_sites(run) and not _occupy_all_boxes(run):
            return Status.BAD_PROPENSITY
        _fill_tables(run)
        load = _window_load(run) if is_timed else 0.0
        if not load <= 1.0 and can_shrink_window(run):
            events.window = _WINDOW_SHRINK * (events.window_end - run.t)
            continue
        if not tokens.reactions.demand < math.inf:
            return Status.BAD_PROPENSITY
        if MODEL.has_rules and not tokens.hops.demand < math.inf:
            return Status.BAD_HOP
        if _retune(run, tokens.hops) & _retune(run, tokens.reactions) and tokens.signal == Status.DONE:
            break
    if is_timed and load < _WINDOW_SHRINK:
        events.window = max(events.window, 2.0 * (events.window_end - run.t))
    used = token_count(run)
    tokens.life = _TRIALS_PER_TOKEN * used + tokens.summary_words
    tokens.most = int(_MOST_GROWTH * used) + _LEAST_GROWTH
    events.are_stale = False
    return Status.DONE


def clear_tokens(run: Run) -> None:
    """Only occupied boxes hold tokens, so an empty lattice is not even touched."""
    tokens, activity, limits, boxes = run.tokens, run.activity, run.events.limits, run.grid.boxes
    for word in short_range(activity.first_word, activity.end_word):
        if activity.occupied[word]:
            for box in short_range(word * 64, word * 64 + 64):
                for site in short_range(box, run.network.group_count * boxes, boxes):
                    tokens.of_site[site] = 0
                for cell in short_range(box, run.grid.cells, boxes):
                    tokens.covered[cell] = 0.0
                    limits[cell] = min(limits[cell], 0.0)
        activity.occupied[word] = NO_BITS
    for species in short_range(run.grid.species):
        tokens.walkers.used[species], tokens.census.dropped_peaks[species], tokens.census.cells[species] = 0, 0.0, 0.0
    tokens.hops.next_per_rate = tokens.reactions.next_per_rate = _FINEST_TOKENS
    tokens.walkers.has_gates = False
