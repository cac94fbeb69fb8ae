"""On a large lattice each trial would wait for memory twice, unless a whole batch has asked for it beforehand."""

from hybridrd_spec.engine.exact.hops import hop_target
from hybridrd_spec.engine.jit.language import inline, pick, prefetch, short_range, view
from hybridrd_spec.engine.lattice.flags import HOPS
from hybridrd_spec.engine.numerics.random import GOLDEN, load_stream, next_bits
from hybridrd_spec.engine.state import Run

_HOLDERS_IN_CACHE = 60_000  # beyond about this many, a trial waits for memory


@inline
def waits_for_memory(run: Run) -> bool:
    tokens = run.tokens
    return tokens.hops.holders + tokens.reactions.holders > _HOLDERS_IN_CACHE and not run.network.has_clocked_trials


def fetch_ahead(run: Run, size: int) -> None:
    """Looks at the next random words without using them up."""
    tokens, state = run.tokens, load_stream(run.stream)
    hops, sites, hop_words, site_words = tokens.hops, tokens.reactions, tokens.hop_words, tokens.site_words
    hop_count = site_count = 0
    for _ in short_range(size):
        word, state = next_bits(state)
        hop_words[hop_count] = site_words[site_count] = word
        hop_count += word * GOLDEN < tokens.hop_odds
        site_count += (word * GOLDEN >= tokens.hop_odds) & (word * GOLDEN < tokens.site_odds)
    for index in short_range(hop_count):
        prefetch(view(hops.owners, pick(hop_words[index], hops.slots)))
    for index in short_range(site_count):
        prefetch(view(sites.owners, pick(site_words[index], sites.slots)))
    for index in short_range(hop_count):
        cell = int(hops.owners[pick(hop_words[index], hops.slots)])
        likely_target = max(hop_target(run, cell, HOPS, hop_words[index]), 0)
        prefetch(view(run.flags, cell))
        prefetch(view(run.counts, cell))
        prefetch(view(tokens.covered, cell))
        prefetch(view(run.counts, likely_target))
        prefetch(view(run.events.limits, likely_target))
    for index in short_range(site_count if sites.used else 0):
        site = int(sites.owners[min(pick(site_words[index], sites.slots), sites.used - 1)])
        prefetch(view(tokens.of_site, site))
        for cell in short_range(site, run.grid.cells if run.network.group_count == 1 else 0, run.grid.boxes):
            prefetch(view(run.counts, cell))
            prefetch(view(run.flags, cell))
            prefetch(view(run.events.limits, cell))
