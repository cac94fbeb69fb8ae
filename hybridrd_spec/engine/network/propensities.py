"""A channel's propensity in a box, and a bound on it. Both are NaN if a law is bad."""

from hybridrd_spec.engine.jit.language import inline, select, short_range
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.lattice.flags import BULK, FREE, PINNED
from hybridrd_spec.engine.lattice.sides import SHOW_RANGES, has_moving_cell, show_moving_cells
from hybridrd_spec.engine.network.laws import ceiling_of, law_at, law_between, load_arguments
from hybridrd_spec.engine.network.state import HAS_LAW, INFLOW, IRREGULAR, SHARED, TIMED, VARYING_RATE
from hybridrd_spec.engine.network.validity import checked_law
from hybridrd_spec.engine.state import Run

IRREGULAR_ROOM = 1.2  # spares a new token at every other change of a propensity that has no limit


@inline
def factorial_step(run: Run, species: int, flags: int) -> float:
    """The 1 in N (N - 1). It falls to 0 for a count without noise, since N (N - 1) averages N^2 under Poisson's."""
    return 1.0 - select((flags & (BULK | FREE)) == BULK | FREE, run.events.missing_noise[species], 0.0)


@inline
def is_enough(count: float, least: float, flags: int) -> bool:
    """A held count stands for a mean, and need not be whole."""
    return (count >= least) | ((count > least - 1.0) & ((flags & PINNED) != 0))


@inline
def factorials_of(run: Run, box: int, channel: int, at_limits: bool) -> float:
    """Their product, which is zero without whole reactants."""
    network, product = run.network, 1.0
    for entry in short_range(network.first_entries[channel], network.factor_ends[channel]):
        species, order = network.species[entry], network.orders[entry]
        cell = species * run.grid.boxes + box
        count = ceiling_of(run, species, box) if at_limits else run.counts[cell]
        product *= select(is_enough(count, network.least[entry], run.flags[cell]), select(order > 0, count, 1.0), 0.0)
        while order > 1:
            count -= factorial_step(run, species, run.flags[cell]) if network.kinds[channel] & SHARED else 1.0
            product *= count
            order -= 1
    return product


@inline
def impact_of_event(run: Run, box: int, channel: int) -> float:
    """The largest share of a count that one firing changes. An empty cell counts as one particle."""
    network, impact = run.network, 0.0
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        count = run.counts[network.species[entry] * run.grid.boxes + box]
        impact = max(impact, abs(network.changes[entry]) / max(count, 1.0))
    return impact


@inline
def pair_product(terms: Floats, first: float, second: float) -> float:
    """The same for two factors, from a row of `Network.pair_terms` and their counts."""
    product = (terms[1] * first + terms[2]) * (terms[4] * second + terms[5])
    return select((first >= terms[0]) & (second >= terms[3]), product, 0.0)


@inline
def _local_rate(run: Run, box: int, channel: int) -> float:
    place = run.values.rate_places[channel] + box
    return run.transport.inflow[place] if run.network.kinds[channel] & INFLOW else run.values.local_coefficients[place]


def propensity(run: Run, box: int, channel: int, t: float) -> float:
    kind, factorials = run.network.kinds[channel], factorials_of(run, box, channel, False)
    if kind & VARYING_RATE and factorials > 0.0:
        return factorials * (checked_law(run, box, channel, t) if kind & HAS_LAW else _local_rate(run, box, channel))
    return factorials * run.values.rates[channel]


def _law_bound(run: Run, box: int, channel: int) -> float:
    kind, events = run.network.kinds[channel], run.events
    room = IRREGULAR_ROOM if kind & IRREGULAR and run.grid.directions else 1.0
    is_ranged = (kind & TIMED) != 0 or has_moving_cell(run, box)
    if kind & IRREGULAR and not is_ranged:
        return room * checked_law(run, box, channel, run.t)
    load_arguments(run, box, channel, not kind & IRREGULAR)
    if is_ranged:
        show_moving_cells(run, box, SHOW_RANGES)
        return room * max(law_between(run, box, channel, events.window_start, events.window_end)[1], 0.0)
    return law_at(run, box, channel, run.t)


@inline
def propensity_bound(run: Run, box: int, channel: int) -> float:
    """It holds while no count passes its limit and the window of time lasts. An irregular one has no limits."""
    kind = run.network.kinds[channel]
    factorials = factorials_of(run, box, channel, not kind & IRREGULAR)
    if kind & VARYING_RATE and factorials > 0.0:
        return factorials * (_law_bound(run, box, channel) if kind & HAS_LAW else _local_rate(run, box, channel))
    return factorials * run.values.rates[channel]
