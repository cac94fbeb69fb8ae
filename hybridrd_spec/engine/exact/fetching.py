"""On a large lattice a trial would wait for memory twice: for its token, and then for its owner's counts.

A copy of the random stream therefore runs ahead. The tokens of a batch of trials are asked for two batches before they
are needed, and the counts one batch before. The walkers' tokens are few, and stay in the cache by themselves. Nothing
here changes a result.
"""

from hybridrd_spec.engine.exact.firing import aim_lead
from hybridrd_spec.engine.exact.hops import hop_target
from hybridrd_spec.engine.exact.state import FETCHED_TRIALS, Fetcher
from hybridrd_spec.engine.exact.walking import aim_walk
from hybridrd_spec.engine.jit.language import inline, pick, prefetch, short_range, view
from hybridrd_spec.engine.lattice.flags import HOPS
from hybridrd_spec.engine.numerics.random import GOLDEN, load_stream, next_bits, store_stream
from hybridrd_spec.engine.state import Run

_HOLDERS_IN_CACHE = 40_000  # beyond about this many, a trial waits for memory
_CELLS_IN_CACHE = 200_000  # the same for walkers, which roam over all of them
_BATCHES_AHEAD = 3
_FEWEST_TRIALS = 8 * FETCHED_TRIALS  # fewer are over before the first of them has gained


@inline
def start_fetching(run: Run, trials: int) -> bool:
    """Returns whether it pays."""
    tokens, fetcher = run.tokens, run.tokens.fetcher
    are_scattered = tokens.walkers.count > 0 and run.grid.cells > _CELLS_IN_CACHE
    is_large = are_scattered or tokens.hops.holders + tokens.reactions.holders > _HOLDERS_IN_CACHE
    store_stream(fetcher.stream, load_stream(run.stream))
    fetcher.hop_count = fetcher.site_count = fetcher.lead_count = fetcher.walk_count = 0
    return is_large and trials > _FEWEST_TRIALS and not run.network.has_clocked_trials


@inline
def _fetch_for_hops(run: Run, fetcher: Fetcher) -> None:
    table, is_uneven, directions = run.tokens.hops, run.transport.has_uneven_hops, run.grid.directions
    for index in short_range(fetcher.hop_count):
        word = fetcher.hop_words[index]
        cell = int(table.owners[pick(word, table.slots)])
        likely_target = cell if is_uneven else max(hop_target(run, cell, HOPS, word, directions), 0)
        prefetch(view(run.flags, cell))
        prefetch(view(run.counts, cell))
        prefetch(view(run.tokens.covered, cell))
        prefetch(view(run.counts, likely_target))
        prefetch(view(run.events.limits, likely_target))
        for direction in short_range(directions if is_uneven else 0):
            prefetch(view(run.transport.hop_rates, direction * run.grid.cells + cell))


@inline
def _fetch_for_sites(run: Run, fetcher: Fetcher) -> None:
    table = run.tokens.reactions
    for index in short_range(fetcher.site_count if table.used else 0):
        site = int(table.owners[min(pick(fetcher.site_words[index], table.slots), table.used - 1)])
        prefetch(view(run.tokens.of_site, site))
        for species in short_range(run.grid.species if run.network.group_count == 1 else 0):
            cell = species * run.grid.boxes + site
            prefetch(view(run.counts, cell))
            prefetch(view(run.events.limits, cell))
            if run.guards.has_bulk or not run.kernels.shortcut:
                prefetch(view(run.flags, cell))


@inline
def _fetch_for_walks(run: Run, fetcher: Fetcher) -> None:
    walkers, gates = run.tokens.walkers, run.tokens.walkers.gates
    for index in short_range(fetcher.walk_count):
        species, direction, place = aim_walk(run, fetcher.walk_words[index])
        if place < walkers.used[species]:
            cell = int(walkers.owners[walkers.first[species] + int(place)])
            target = cell + run.grid.offsets[direction]
            prefetch(view(run.flags, cell))
            prefetch(view(run.counts, cell))
            prefetch(view(run.flags, target))
            prefetch(view(run.counts, target))
            if run.transport.is_uneven[species]:
                prefetch(view(run.transport.hop_rates, direction * run.grid.cells + cell))
            for gate in short_range(gates.starts[species], gates.starts[species + 1]):
                prefetch(view(run.counts, target + (max(gates.items[gate], 0) - species) * run.grid.boxes))


@inline
def _fetch_for_leads(run: Run, fetcher: Fetcher) -> None:
    walkers = run.tokens.walkers
    for index in short_range(fetcher.lead_count):
        species, slot = aim_lead(run, fetcher.lead_words[index])
        if slot < walkers.used[species]:
            box = walkers.owners[walkers.first[species] + int(slot)] - species * run.grid.boxes
            prefetch(view(run.flags, species * run.grid.boxes + box))
            for other in short_range(run.grid.species if run.network.group_count == 1 else 0):
                prefetch(view(run.counts, other * run.grid.boxes + box))


@inline
def _sort_next_words(run: Run, fetcher: Fetcher) -> None:
    tokens, state = run.tokens, load_stream(fetcher.stream)
    missing = int(run.stream.count) + _BATCHES_AHEAD * FETCHED_TRIALS - int(fetcher.stream.count)
    hops = sites = leads = walks = 0
    for _ in short_range(min(missing, 2 * FETCHED_TRIALS)):
        word, state = next_bits(state)
        fetcher.hop_words[hops] = fetcher.site_words[sites] = word
        fetcher.lead_words[leads] = fetcher.walk_words[walks] = word
        hops += int(word * GOLDEN < tokens.hop_odds)
        sites += int((word * GOLDEN >= tokens.hop_odds) & (word * GOLDEN < tokens.site_odds))
        leads += int((word * GOLDEN >= tokens.hot_odds) & (word * GOLDEN <= tokens.lead_odds))
        walks += int(word * GOLDEN > tokens.lead_odds)
    fetcher.hop_count, fetcher.site_count, fetcher.lead_count, fetcher.walk_count = hops, sites, leads, walks
    store_stream(fetcher.stream, state)


def fetch_ahead(run: Run) -> None:
    tokens, fetcher = run.tokens, run.tokens.fetcher
    _fetch_for_hops(run, fetcher)
    _fetch_for_sites(run, fetcher)
    _fetch_for_leads(run, fetcher)
    _fetch_for_walks(run, fetcher)
    _sort_next_words(run, fetcher)
    for index in short_range(fetcher.hop_count):
        prefetch(view(tokens.hops.owners, pick(fetcher.hop_words[index], tokens.hops.slots)))
    for index in short_range(fetcher.site_count):
        prefetch(view(tokens.reactions.owners, pick(fetcher.site_words[index], tokens.reactions.slots)))
