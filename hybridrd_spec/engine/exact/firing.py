"""A trial for a reaction on a lattice: at a site with tokens, at a hot one, or on a walker."""

import math

import numpy as np

from hybridrd_spec.engine.exact.changes import react
from hybridrd_spec.engine.exact.groups import choose_channel
from hybridrd_spec.engine.exact.sites import remove_site_token, tighten_site
from hybridrd_spec.engine.exact.tokens import mark_occupied, raise_signal
from hybridrd_spec.engine.exact.tree import find_weight, total_weight, weight_at
from hybridrd_spec.engine.exact.walkers import remove_if_left, tokens_in
from hybridrd_spec.engine.jit.language import inline, pick, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.sides import SHOW_BOUNDS, SHOW_VALUES, show_moving_cells
from hybridrd_spec.engine.network.propensities import propensity
from hybridrd_spec.engine.numerics.basics import quotient
from hybridrd_spec.engine.numerics.random import as_fraction, uniform
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_LOOSE_BOUND = 6.0  # times the propensity; a trial then has the bound looked at again


@inline
def is_tight(total: float, cover: float, worth: float) -> bool:
    """Whether a site's tokens are not far more than its propensity needs."""
    return (_LOOSE_BOUND * total > cover) | ((cover <= worth) & (total > 0.0))


@inline
def _fail(run: Run, box: int) -> None:
    raise_signal(run, Status.BAD_PROPENSITY)
    run.events.failed_box = box


@inline
def _box_and_group(run: Run, site: int) -> tuple[int, int]:
    group = quotient(site, run.grid.boxes) if site >= run.grid.boxes else 0
    return site - group * run.grid.boxes, group


@inline
def _try_site(run: Run, site: int, level: float) -> float:
    """Fire the channel in whose share a level falls. Returns the site's propensity before that."""
    box, group = _box_and_group(run, site)
    show_moving_cells(run, box, SHOW_VALUES)
    channel, total = choose_channel(run, box, group, level)
    show_moving_cells(run, box, SHOW_BOUNDS)
    react(run, box, channel)
    return total


def _review_loose_site(run: Run, site: int, total: float) -> float:
    """Returns the tokens that it needs."""
    box, group = _box_and_group(run, site)
    if math.isnan(total):
        _fail(run, box)
    return tighten_site(run, box, group)


@inline
def try_site_token(run: Run, bits: Word) -> None:
    table = run.tokens.reactions
    slot = pick(bits, table.slots)
    if slot >= table.used:
        return
    site = int(table.owners[slot])
    owned = run.tokens.of_site[site]
    if owned < 0:
        return  # it is hot, and its tokens lie idle
    total = _try_site(run, site, as_fraction(bits * np.uint64(table.slots)) * table.worth * owned)
    if is_tight(total, owned * table.worth, table.worth):
        return
    if _review_loose_site(run, site, total) < run.tokens.of_site[site]:
        remove_site_token(run, slot)


def try_hot_site(run: Run, bits: Word) -> None:
    place, level = find_weight(run.events.tree, as_fraction(bits) * run.tokens.hot.rate)
    bound, site = weight_at(run.events.tree, place), int(run.tokens.hot.sites[place])
    if level < bound:
        total = _try_site(run, site, level)
        if not _LOOSE_BOUND * total > bound:
            _review_loose_site(run, site, total)


@inline
def aim_lead(run: Run, bits: Word) -> tuple[int, float]:
    """The species, and the place in its table."""
    walkers = run.tokens.walkers
    species, level = find_weight(walkers.lead_trials, as_fraction(bits) * total_weight(walkers.lead_trials))
    return (species, level / walkers.lead_rates[species]) if species < run.grid.species else (0, math.inf)


def try_lead(run: Run, bits: Word) -> None:
    walkers, readers = run.tokens.walkers, run.network.readers
    species, slot = aim_lead(run, bits)
    if not slot < walkers.used[species]:
        return
    cell = int(walkers.owners[walkers.first[species] + int(slot)])
    box, level = cell - species * run.grid.boxes, uniform(run.stream) * walkers.lead_rates[species]
    for index in short_range(readers.starts[species], readers.starts[species + 1]):
        channel = readers.items[index]
        bound = walkers.lead_bounds[channel] if run.events.leaders[channel] == species else 0.0
        if level < bound:
            show_moving_cells(run, box, SHOW_VALUES)
            rate = propensity(run, box, channel, run.t)
            show_moving_cells(run, box, SHOW_BOUNDS)
            if level * tokens_in(run, cell) < rate:
                mark_occupied(run, box)
                react(run, box, channel)
            elif math.isnan(rate):
                _fail(run, box)
            break
        level -= bound
    remove_if_left(run, species, int(slot))
