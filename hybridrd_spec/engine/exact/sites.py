"""The reactions of a lattice that no walker carries. A site is one group of channels in one box.

A site owns enough tokens to cover its bound. One that would need too many is *hot*: its bound goes into a tree
instead, from which it can be taken at once. A short-lived species with a fast reaction thus leaves nothing behind.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.groups import (
    channels_of,
    group_bound,
    next_pending,
    prepare_bounds,
    prepared_bound,
    queue_group,
    take_churn,
)
from hybridrd_spec.engine.exact.tokens import (
    append_in_build,
    append_to_spare_slots,
    highest_limit,
    note_overflow,
    raise_signal,
)
from hybridrd_spec.engine.exact.tree import append_weight, set_weight, total_weight, weight_at
from hybridrd_spec.engine.hybrid.pacing import churns_too_much
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, lowest_bit, select, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_MOST_NEW_TOKENS = 64.0  # a dozen times what the average site owns
_MOST_SITE_TOKENS = 1e9  # fits 32 bits; a table could not hold them anyway


@inline
def _tokens_for(run: Run, box: int, bound: float) -> float:
    if not bound < math.inf:
        run.events.failed_box = box
        note_overflow(run)
        # A shorter window may yet give a timed rate a bound.
        if not run.network.has_timed_rates:
            raise_signal(run, Status.BAD_PROPENSITY)
    return select(bound > 0.0, np.ceil(bound * run.tokens.reactions.per_rate), 0.0)


@inline
def _is_too_many(run: Run, new_tokens: float) -> bool:
    return new_tokens > _MOST_NEW_TOKENS and run.events.tree.size < run.events.tree.capacity


@inline
def _check_hot_rate(run: Run) -> None:
    if not run.tokens.hot.lowest_need <= total_weight(run.events.tree) <= run.tokens.hot.rate:
        raise_signal(run, Status.SHARES_CHANGED)


def _heat(run: Run, site: int, bound: float, owned: int) -> None:
    hot, place = run.tokens.hot, run.events.tree.size
    hot.sites[place], hot.idle_tokens[place] = site, owned
    run.tokens.of_site[site] = -1 - place
    append_weight(run.events.tree, bound)


def _cool(run: Run, site: int, place: int) -> None:
    """The last hot site takes this one's place."""
    hot, tree, of_site = run.tokens.hot, run.events.tree, run.tokens.of_site
    last, owned = tree.size - 1, hot.idle_tokens[place]
    hot.sites[place], hot.idle_tokens[place] = hot.sites[last], hot.idle_tokens[last]
    of_site[hot.sites[last]] = -1 - place
    of_site[site] = owned
    set_weight(tree, place, weight_at(tree, last))
    set_weight(tree, last, 0.0)
    tree.size = last


@inline
def _enrol_site(run: Run, box: int, group: int, bound: float) -> None:
    tokens, site, needed = run.tokens, group * run.grid.boxes + box, _tokens_for(run, box, bound)
    if _is_too_many(run, needed):
        _heat(run, site, bound, 0)
    else:
        append_in_build(run, tokens.reactions, site, needed)
        tokens.of_site[site] = min(needed, _MOST_SITE_TOKENS)


def enrol_sites(run: Run, word: int, boxes: Word) -> Word:
    """Give the sites of these boxes their tokens in a table that is being built. Returns the boxes that have any."""
    tokens, table, reacting, demand, holders = run.tokens, run.tokens.reactions, NO_BITS, 0.0, 0
    prepare_bounds(run, word * 64, boxes)
    while boxes:
        bit = lowest_bit(boxes)
        boxes &= boxes - ONE
        for group in short_range(run.network.group_count):
            bound = prepared_bound(run, word * 64, bit, group)
            _enrol_site(run, word * 64 + bit, group, bound)
            demand, holders = demand + bound, holders + (bound > 0.0)
            reacting |= np.uint64(bound != 0.0) << bit
        tokens.churn = max(tokens.churn, take_churn(run, word * 64 + bit))
    table.demand += demand
    table.holders += holders
    return reacting


@inline
def _update_site(run: Run, box: int, group: int) -> float:
    """Cover a site's present bound. Returns the tokens that it needs."""
    tokens, site, bound = run.tokens, group * run.grid.boxes + box, group_bound(run, box, group)
    needed, owned = _tokens_for(run, box, bound), int(tokens.of_site[site])
    if owned < 0:
        if needed > _MOST_NEW_TOKENS:
            set_weight(run.events.tree, -1 - owned, bound)
            _check_hot_rate(run)
            return needed
        _cool(run, site, -1 - owned)
        _check_hot_rate(run)
        owned = int(tokens.of_site[site])
    if _is_too_many(run, needed - owned):
        _heat(run, site, bound, owned)
        _check_hot_rate(run)
    elif needed > owned:
        append_to_spare_slots(run, tokens.reactions, site, needed - owned)
        tokens.of_site[site] = min(needed, _MOST_SITE_TOKENS)
    return needed


def update_pending_sites(run: Run, box: int) -> float:
    """Returns the tokens that the last of them needs."""
    needed = 0.0
    while run.events.pending_count:
        needed = _update_site(run, box, next_pending(run))
    churn = take_churn(run, box)
    if churn > run.tokens.churn:
        run.tokens.churn = churn
        if churns_too_much(run, churn):
            raise_signal(run, Status.ENDED_EARLY)
    return needed


def tighten_site(run: Run, box: int, group: int) -> float:
    """Lower the limits that a site's bound rests on, which leaves all other bounds true. Returns the tokens needed."""
    network, limits = run.network, run.events.limits
    first, end = channels_of(run, group)
    for entry in short_range(network.first_entries[first], network.first_entries[end]):
        species = network.species[entry]
        cell = species * run.grid.boxes + box
        # The limit of a mean-field count stays up, since it also tells how much has been drained.
        if not run.flags[cell] & MEAN_FIELD:
            limits[cell] = min(limits[cell], highest_limit(run, species, run.counts[cell]))
    queue_group(run, group)
    return update_pending_sites(run, box)


@inline
def remove_site_token(run: Run, slot: int) -> None:
    table = run.tokens.reactions
    run.tokens.of_site[table.owners[slot]] -= 1
    table.used -= 1
    table.owners[slot] = table.owners[table.used]
    if table.used < table.fewest:
        raise_signal(run, Status.SHARES_CHANGED)
