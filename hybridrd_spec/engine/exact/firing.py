"""A trial for a reaction on a lattice: at a site with tokens, at a hot one, or on a walker."""

import math

import numpy as np

from hybridrd_spec.engine.exact.changes import react
from hybridrd_spec.engine.exact.groups import NO_CHANNEL, choose_channel
from hybridrd_spec.engine.exact.sites import remove_site_token, tighten_site
from hybridrd_spec.engine.exact.tokens import mark_occupied, raise_signal
from hybridrd_spec.engine.exact.tree import find_weight, weight_at
from hybridrd_spec.engine.exact.walkers import find_share, remove_if_left, tokens_in
from hybridrd_spec.engine.jit.language import inline, pick
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.network.propensities import propensity
from hybridrd_spec.engine.numerics.random import as_fraction
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_LOOSE_BOUND = 6.0  # times the propensity; a rejection then has the bound looked at again


@inline
def _fail(run: Run, box: int) -> None:
    raise_signal(run, Status.BAD_PROPENSITY)
    run.events.failed_box = box


@inline
def _try_site(run: Run, site: int, share: float, cover: float, least_cover: float) -> float:
    """Fire the channel at a share of the rate that covers a site. Returns the tokens it needs, if they were counted."""
    group = np.int64(np.uint32(site) // np.uint32(run.grid.boxes)) if site >= run.grid.boxes else 0
    box = site - group * run.grid.boxes
    channel, total = choose_channel(run, box, group, share * cover)
    if channel != NO_CHANNEL:
        react(run, box, channel)
    elif math.isnan(total):
        _fail(run, box)
    elif total == 0.0 or max(_LOOSE_BOUND * total, least_cover) < cover:
        return tighten_site(run, box, group)
    return math.inf


@inline
def try_site_token(run: Run, bits: Word, share: float) -> None:
    table = run.tokens.reactions
    slot = pick(bits, table.slots)
    if slot < table.used:
        site, worth = int(table.owners[slot]), 1.0 / table.per_rate
        owned = run.tokens.of_site[site]
        if owned > 0 and _try_site(run, site, share, owned * worth, worth) < run.tokens.of_site[site]:
            remove_site_token(run, slot)


def try_hot_site(run: Run, bits: Word, share: float) -> None:
    tree = run.events.tree
    place, level = find_weight(tree, as_fraction(bits) * run.tokens.hot.rate)
    if level < weight_at(tree, place):
        _try_site(run, int(run.tokens.hot.sites[place]), share, weight_at(tree, place), 0.0)


def try_lead(run: Run, bits: Word, share: float) -> None:
    walkers, readers, level = run.tokens.walkers, run.network.readers, as_fraction(bits) * run.tokens.walkers.lead_rate
    species = find_share(walkers.lead_starts, walkers.width, level)
    slot = (level - walkers.lead_starts[species]) / walkers.lead_rates[species]
    if not slot < walkers.used[species]:
        return
    cell = int(walkers.owners[walkers.first[species] + int(slot)])
    box, level = cell - species * run.grid.boxes, share * walkers.lead_rates[species]
    for index in range(readers.starts[species], readers.starts[species + 1]):
        channel = readers.items[index]
        bound = walkers.lead_bounds[channel] if run.events.leaders[channel] == species else 0.0
        if level < bound:
            rate = propensity(run, box, channel, run.t)
            if level * tokens_in(run, cell) < rate:
                mark_occupied(run, box)
                react(run, box, channel)
            elif math.isnan(rate):
                _fail(run, box)
            break
        level -= bound
    remove_if_left(run, species, int(slot))
