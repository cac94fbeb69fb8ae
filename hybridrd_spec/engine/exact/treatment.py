"""Which species are sparse. That is chosen at each build, from the counts alone."""

import math

from hybridrd_spec.engine.exact.leads import cap_for, choose_leaders, list_gates
from hybridrd_spec.engine.exact.state import NO_LEADER
from hybridrd_spec.engine.exact.tokens import highest_limit, leaving_rate
from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, short_range, view
from hybridrd_spec.engine.lattice.bitmaps import NO_WORD, next_occupied_word
from hybridrd_spec.engine.lattice.flags import PINNED
from hybridrd_spec.engine.rules.calls import is_ruled
from hybridrd_spec.engine.state import Run

_MOST_PER_CELL = 4.0  # on average, in the cells that hold any; with more, few hops pass a limit
_LEAST_ACCEPTED = 0.15  # of a walker's hop trials, which all come at the lattice's top rates
_WALKER_SLOTS = 2 / 3  # of a species' slots; the rest is for the tokens of its held cells
_MOST_WALKERS = 0.6  # of its table at a build; the rest is for growth


@inline
def _may_walk(run: Run, species: int) -> bool:
    if is_ruled(run, species):
        return run.bands.has_tops[species] != 0 and run.transport.trial_rates[species] > 0.0
    return run.transport.top_rates[species] > 0.0 and not run.partition.sizes[species]


def _count_species(run: Run, species: int) -> None:
    """Its cap is left at its largest count."""
    tokens, census, first_cell = run.tokens, run.tokens.census, species * run.grid.boxes
    particles, cells, hop_rate, peak = 0.0, 0.0, 0.0, census.dropped_peaks[species]
    word = next_occupied_word(run, NO_WORD)
    while word != NO_WORD:
        boxes = run.activity.occupied[word]
        while boxes:
            cell = first_cell + word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            flag, count = int(run.flags[cell]), run.counts[cell]
            peak = max(peak, count)
            count *= not flag & PINNED
            particles += count
            cells += count > 0.0
            hop_rate += count * leaving_rate(run, species, cell, flag)
        word = next_occupied_word(run, word)
    if is_ruled(run, species):
        hop_rate = run.bands.hop_rates[species]
    census.particles[species], census.cells[species], census.hop_rates[species] = particles, cells, hop_rate
    tokens.walkers.caps[species] = peak


@inline
def _is_sparse(run: Run, species: int) -> bool:
    census = run.tokens.census
    particles = census.particles[species]
    most = min(_MOST_PER_CELL * census.cells[species], _MOST_WALKERS * run.tokens.walkers.capacity)
    trials = particles * run.transport.trial_rates[species]
    return _may_walk(run, species) and particles <= most and census.hop_rates[species] >= _LEAST_ACCEPTED * trials


def _choose_walkers(run: Run) -> float:
    """Their tables follow that of the hops. Returns the rate of their hops."""
    tokens, walkers, hop_rate = run.tokens, run.tokens.walkers, 0.0
    walkers.capacity = int(_WALKER_SLOTS * tokens.hop_slots / run.grid.species)
    for species in short_range(run.grid.species):
        if run.partition.sizes[species]:
            continue
        _count_species(run, species)
        # One particle of room, so that a species which is absent does not make a reaction look cheap.
        peak = walkers.caps[species]
        walkers.caps[species] = max(highest_limit(run, species, peak), 1.0)
        if _is_sparse(run, species):
            walkers.walks[species], walkers.caps[species] = 1, cap_for(peak) + 1.0
            walkers.count += 1
            tokens.hops.capacity -= walkers.capacity
            walkers.first[species] = tokens.hops.capacity
            hop_rate += tokens.census.hop_rates[species]
    return hop_rate


def _lift_idle_caps(run: Run) -> None:
    """A cap that no bound rests on would only interrupt the trials."""
    walkers, readers = run.tokens.walkers, run.network.readers
    for species in short_range(run.grid.species):
        channels, is_read = view(readers.items, readers.starts[species]), False
        for index in short_range(readers.starts[species + 1] - readers.starts[species]):
            is_read |= run.events.leaders[channels[index]] != NO_LEADER
        if not is_read:
            walkers.caps[species] = math.inf


def choose_treatment(run: Run) -> None:
    tokens, walkers = run.tokens, run.tokens.walkers
    is_settled, any_may_walk = walkers.has_gates and not walkers.count, False
    walkers.count, tokens.hops.capacity = 0, tokens.hop_slots
    for species in short_range(run.grid.species):
        walkers.walks[species], walkers.caps[species] = 0, math.inf
        any_may_walk |= _may_walk(run, species)
    hop_rate = _choose_walkers(run) if any_may_walk else 0.0
    # Without walkers, the leaders and the gates stay the same from build to build.
    if walkers.count or not is_settled:
        choose_leaders(run, hop_rate)
        list_gates(run)
    if any_may_walk:
        _lift_idle_caps(run)
