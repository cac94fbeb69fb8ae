"""Each table's share of the trials. All have some to spare, so that the shares seldom change."""

import numpy as np

from hybridrd_spec.engine.exact.leads import count_to_watch
from hybridrd_spec.engine.exact.state import ENTRIES_PER_LANE, TokenTable
from hybridrd_spec.engine.exact.tree import append_weight, clear_tree, total_weight
from hybridrd_spec.engine.jit.language import NO_BITS, inline, short_range, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.flags import ODDS_ROW
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run

_SPARE_SHARE = 32  # one slot in so many is spare, and a few more for a tiny table
_LEAST_SPARE = 12
_SPARE_RATE = 1 / 12  # of all trials: the most that those few more slots may take
_IDLE_RATE = 1 / 4  # of all trials: a table that has lost this much has the shares worked out again
_HOT_ROOM = 1.25  # so that a hot site's bound can creep up without new shares


@inline
def _share_hops(table: TokenTable) -> float:
    if table.used > table.slots:
        table.slots = min(table.used + table.used // _SPARE_SHARE + _LEAST_SPARE, table.capacity)
        fill(view(table.owners, table.used), table.slots - table.used, 0)
    return table.slots / table.per_rate


@inline
def _share_sites(table: TokenTable, needed: float) -> float:
    all_trials = needed * table.per_rate
    table.slots = table.used + table.used // _SPARE_SHARE + int(min(_LEAST_SPARE, _SPARE_RATE * all_trials))
    table.fewest = table.used - _IDLE_RATE * all_trials
    return table.slots / table.per_rate


@inline
def _share_hot_sites(run: Run, needed: float) -> float:
    hot, own = run.tokens.hot, total_weight(run.events.tree)
    hot.rate, hot.lowest_need = _HOT_ROOM * own, own - _IDLE_RATE * needed
    return hot.rate


@inline
def _walker_worth(run: Run, species: int) -> float:
    return run.transport.trial_rates[species] + run.tokens.walkers.lead_rates[species]


def _share_lanes(run: Run, hop_rate: float) -> None:
    """Rounding a lane's entries up gives it spare slots, so every walker still has its exact rate."""
    walkers, count = run.tokens.walkers, 0
    quantum = hop_rate / (ENTRIES_PER_LANE * run.grid.directions * walkers.count)
    for species in short_range(run.grid.species):
        for lane in short_range(species * ODDS_ROW, species * ODDS_ROW + run.grid.directions):
            top = run.transport.face_tops[lane]
            entries = int(np.ceil(walkers.slots[species] * top / quantum))
            fill(view(walkers.lanes, count), entries, lane)
            walkers.lane_slots[lane] = entries * quantum / top
            count += entries
    walkers.lane_count, walkers.hop_rate = count, count * quantum


@inline
def _share_walkers(run: Run, needed: float) -> None:
    walkers, hop_rate = run.tokens.walkers, 0.0
    clear_tree(walkers.lead_trials)
    for species in short_range(run.grid.species if walkers.count else 0):
        slots = 0.0
        if walkers.walks[species]:
            used, all_trials = walkers.used[species], needed / _walker_worth(run, species)
            slots = used + used / _SPARE_SHARE + min(_LEAST_SPARE, _SPARE_RATE * all_trials / walkers.count)
            walkers.fewest[species] = used - _IDLE_RATE * all_trials
            walkers.watched_from[species] = count_to_watch(run, species)
        walkers.slots[species] = slots
        hop_rate += slots * run.transport.trial_rates[species]
        append_weight(walkers.lead_trials, slots * walkers.lead_rates[species])
    walkers.hop_rate = 0.0
    if hop_rate > 0.0:
        _share_lanes(run, hop_rate)


@inline
def _odds(part: float, whole: float) -> Word:
    return np.uint64(part / whole * 2.0**64) if part < whole else ~NO_BITS


def share_trials(run: Run) -> None:
    tokens, walkers = run.tokens, run.tokens.walkers
    up_to_hops = _share_hops(tokens.hops)
    needed = up_to_hops + tokens.reactions.used / tokens.reactions.per_rate + total_weight(run.events.tree)
    for species in short_range(run.grid.species if walkers.count else 0):
        needed += walkers.used[species] * _walker_worth(run, species)
    up_to_sites = up_to_hops + _share_sites(tokens.reactions, needed)
    up_to_hot = up_to_sites + _share_hot_sites(run, needed)
    _share_walkers(run, needed)
    up_to_leads = up_to_hot + total_weight(walkers.lead_trials)
    rate = tokens.rate = up_to_leads + walkers.hop_rate
    tokens.hop_odds, tokens.site_odds = _odds(up_to_hops, rate), _odds(up_to_sites, rate)
    tokens.hot_odds, tokens.lead_odds = _odds(up_to_hot, rate), _odds(up_to_leads, rate)
