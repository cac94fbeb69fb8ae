"""Reactions whose trials ride on the walkers of one reactant, which *leads* them.

Their bounds hold in every box, as long as no count passes its species' cap. A hop then touches no site at all.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.state import NO_LEADER
from hybridrd_spec.engine.exact.tokens import raise_signal
from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.network.laws import ceiling_of, law_between
from hybridrd_spec.engine.network.state import ALL_BOXES, HAS_LAW, IRREGULAR, NEEDED, OF_FIELD, VARYING_RATE
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.rules.calls import is_read_by_rule
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

OVERFULL = 4.0  # times the crowded level, at which a stochastic box ends the hybrid step
NO_GATE = -1  # among a species' gates: its changes matter in any box
_CAP_HEADROOM = 1 / 8  # of a count; trades rejected trials against new bounds
_LEAD_BUDGET = 2.0  # trials for each hop; beyond that it is cheaper to look at the sites after each hop
_MOST_BOUND_GROWTH = 4.0  # at one rise of a cap; more than that calls for a new choice


@inline
def cap_for(count: float) -> float:
    return count + np.floor(_CAP_HEADROOM * count)


@inline
def raise_cap(run: Run, species: int, count: float) -> None:
    run.tokens.walkers.caps[species], run.tokens.walkers.caps_have_risen = cap_for(count), True
    raise_signal(run, Status.SHARES_CHANGED)


@inline
def count_to_watch(run: Run, species: int) -> float:
    """A walker's hop needs a closer look if it makes a count larger than this."""
    walkers = run.tokens.walkers
    has_gates = walkers.gates.starts[species + 1] > walkers.gates.starts[species]
    return 0.0 if has_gates else min(walkers.caps[species], OVERFULL * run.guards.crowds[species])


@inline
def has_sites(run: Run, channel: int) -> bool:
    """Whether any box keeps a channel's trials. A held cell has no walkers to carry them."""
    leader = run.events.leaders[channel]
    return leader == NO_LEADER or run.values.is_held[leader] != 0


def _top_rate(run: Run, channel: int) -> float:
    """In any box. Infinite if a law may be bad, since only a site would notice that at once."""
    network, laws, events = run.network, run.laws, run.events
    if not network.kinds[channel] & HAS_LAW:
        return run.values.top_rates[channel]
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species, least = network.species[entry], network.least[entry]
        lowest = 0.0 if run.values.is_held[species] else least
        laws.lows[species], laws.highs[species] = lowest, max(least, run.tokens.walkers.caps[species])
    low, high = law_between(run, ALL_BOXES, channel, events.window_start, events.window_end)
    return high if low >= 0.0 else math.inf


def _lead_bound(run: Run, channel: int, leader: int, rate: float) -> float:
    """For each particle of the leader."""
    network = run.network
    for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
        species = network.species[entry]
        cap = max(run.tokens.walkers.caps[species], network.least[entry])
        for taken in short_range(int(species == leader), network.orders[entry]):
            rate *= cap - taken
    return rate


def _cheapest_leader(run: Run, channel: int) -> tuple[int, float, float]:
    """A leader or NO_LEADER, its bound, and the rate of trials that it would cost."""
    network, walkers = run.network, run.tokens.walkers
    first, leader, bound, cost = network.first_entries[channel], NO_LEADER, 0.0, math.inf
    for entry in short_range(first, network.first_entries[channel + 1]):
        # The hybrid step must watch what events do to the mean field, box by box.
        if run.partition.sizes[network.species[entry]]:
            return leader, bound, cost
    for entry in short_range(first, network.factor_ends[channel]):
        species = network.species[entry]
        if walkers.walks[species]:
            own = _lead_bound(run, channel, species, _top_rate(run, channel))
            trials = own * max(run.tokens.census.particles[species], 1.0)
            if trials < cost:
                leader, bound, cost = species, own, trials
    return leader, bound, cost


@inline
def _is_never_rejected(run: Run, channel: int) -> bool:
    network, first = run.network, run.network.first_entries[channel]
    is_first_order = network.factor_ends[channel] == first + 1 and network.orders[first] == 1 >= network.least[first]
    return is_first_order and not network.kinds[channel] & VARYING_RATE


def choose_leaders(run: Run, hop_rate: float) -> None:
    """`hop_rate` is that of all walkers."""
    walkers, budget = run.tokens.walkers, _LEAD_BUDGET * hop_rate
    fill(walkers.lead_rates, run.grid.species, 0.0)
    run.events.are_unrolled = bool(run.kernels.bound_unrolled)
    for channel in short_range(run.network.channel_count):
        leader, bound, cost = _cheapest_leader(run, channel)
        if leader != NO_LEADER and not _is_never_rejected(run, channel):
            if cost <= budget:
                budget -= cost
            else:
                leader = NO_LEADER
        run.events.leaders[channel], walkers.lead_bounds[channel] = leader, bound
        run.events.pair_rates[channel] = run.values.rates[channel] if leader == NO_LEADER else 0.0
        if leader != NO_LEADER:
            walkers.lead_rates[leader] += bound
            run.events.are_unrolled &= not has_sites(run, channel)
    walkers.caps_have_risen = False


def renew_lead_bounds(run: Run) -> bool:
    """After a cap has risen. Returns whether the choice of leaders still stands."""
    walkers = run.tokens.walkers
    fill(walkers.lead_rates, run.grid.species, 0.0)
    for channel in short_range(run.network.channel_count):
        leader = run.events.leaders[channel]
        if leader != NO_LEADER:
            bound = _lead_bound(run, channel, leader, _top_rate(run, channel))
            if not bound <= _MOST_BOUND_GROWTH * walkers.lead_bounds[channel]:
                return False
            walkers.lead_bounds[channel] = bound
            walkers.lead_rates[leader] += bound
    walkers.caps_have_risen = False
    return True


@inline
def _gate_of(run: Run, channel: int, species: int) -> int:
    """A species without which a channel cannot fire: the scarcest, and another than this one if possible."""
    network, cells, gate = run.network, run.tokens.census.cells, NO_GATE
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        other = network.species[entry]
        is_better = gate in (NO_GATE, species) or (other != species and cells[other] < cells[gate])
        if is_better and network.roles[entry] & NEEDED:
            gate = other
    return gate


def list_gates(run: Run) -> None:
    """No limit guards a site against a walker, or an irregular propensity against any change."""
    network, walkers, readers = run.network, run.tokens.walkers, run.network.readers
    gates, count = walkers.gates, 0
    fill(walkers.seen, run.grid.species + 1, -1)
    for species in short_range(run.grid.species):
        for index in short_range(readers.starts[species], readers.starts[species + 1]):
            channel = readers.items[index]
            is_boxed = has_sites(run, channel) and run.events.leaders[channel] != species
            is_boxed &= not network.kinds[channel] & OF_FIELD
            if is_boxed and (walkers.walks[species] or network.kinds[channel] & IRREGULAR):
                gate = _gate_of(run, channel, species)
                if walkers.seen[gate - NO_GATE] != species:
                    walkers.seen[gate - NO_GATE], gates.items[count] = species, gate
                    count += 1
        gates.starts[species + 1] = count
        is_gated = count > gates.starts[species]
        walkers.is_tracked[species] = walkers.walks[species] != 0 or is_gated or is_read_by_rule(run, species)
    walkers.has_gates = True


@inline
def passes_gate(run: Run, species: int, box: int) -> bool:
    """Whether a change of this count could raise a site's propensity above its bound."""
    gates = run.tokens.walkers.gates
    for index in short_range(gates.starts[species], gates.starts[species + 1]):
        if gates.items[index] == NO_GATE or ceiling_of(run, gates.items[index], box) > 0.0:
            return True
    return False
