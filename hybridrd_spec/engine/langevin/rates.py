"""A channel's propensity in a stretch of boxes, where it is part of the mean field, and 0 elsewhere."""

from hybridrd_spec.engine.jit.language import inline, select, short_range, view
from hybridrd_spec.engine.lattice.flags import BULK, MEAN_FIELD
from hybridrd_spec.engine.network.derivatives import mean_rate
from hybridrd_spec.engine.network.laws import load_arguments, rate_time
from hybridrd_spec.engine.network.listed import find_mass_action
from hybridrd_spec.engine.network.propensities import propensity
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.state import HAS_MEAN_LAW, INFLOW
from hybridrd_spec.engine.numerics.basics import copy_values, finite_or_zero
from hybridrd_spec.engine.state import Run


@inline
def _is_all_bulk(run: Run, box: int, channel: int) -> bool:
    network = run.network
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        if not run.flags[network.species[entry] * run.grid.boxes + box] & BULK:
            return False
    return True


def _find_law(run: Run, channel: int, start: int, size: int) -> None:
    """A propensity that is zero or bad for want of whole particles leaves the mean field as it is."""
    rates, drifts, t = run.noise.rates, run.noise.drifts, rate_time(run)
    for i in short_range(size):
        rates[i] = drifts[i] = 0.0
        box = start + i
        if run.grid.inside[box >> 6] >> (box & 63) & 1 and not fires_singly(run, box, channel):
            rates[i] = drifts[i] = finite_or_zero(propensity(run, box, channel, t))
            if rates[i] > 0.0 and _is_all_bulk(run, box, channel):
                load_arguments(run, box, channel, False)
                drifts[i] = mean_rate(run, box, channel, t)


@inline
def _find_inflow(run: Run, channel: int, start: int, size: int) -> None:
    cell = run.values.rate_places[channel] + start
    inflow, flags = view(run.transport.inflow, cell), view(run.flags, cell)
    for i in range(size):
        run.noise.rates[i] = run.noise.drifts[i] = select((flags[i] & MEAN_FIELD) != 0, inflow[i], 0.0)


@inline
def _find_falling(run: Run, channel: int, start: int, size: int) -> None:
    """N (N - 1) in place of N^2. A count too small for that is too small for its noise too, and keeps the power."""
    network, rates = run.network, run.noise.rates
    find_mass_action(run, channel, start, size, 0, run.noise.drifts)
    copy_values(rates, run.noise.drifts, size)
    for entry in range(network.first_entries[channel], network.factor_ends[channel]):
        cell, order = network.species[entry] * run.grid.boxes + start, network.orders[entry]
        counts, flags = view(run.counts, cell), view(run.flags, cell)
        for taken in range(1, order):
            for i in range(size):
                rates[i] *= select(((flags[i] & BULK) != 0) & (counts[i] >= order), 1.0 - taken / counts[i], 1.0)


def find_rates(run: Run, channel: int, start: int, size: int) -> None:
    """Into `Noise.rates`. The rates that the mean field's own steps use go into `Noise.drifts`."""
    kind = run.network.kinds[channel]
    if kind & INFLOW:
        _find_inflow(run, channel, start, size)
    elif kind & HAS_MEAN_LAW:
        _find_law(run, channel, start, size)
    else:
        _find_falling(run, channel, start, size)
