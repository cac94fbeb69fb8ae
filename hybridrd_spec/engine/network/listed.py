"""The mass action of a large network in the mean field. That of a small one is compiled with its model."""

from hybridrd_spec.engine.jit.language import inline, select, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import BULK, FREE, MEAN_FIELD
from hybridrd_spec.engine.network.derivatives import NO_ENTRY, mass_action
from hybridrd_spec.engine.network.regimes import falling_share, has_whole, joint_flags, mean_field_share
from hybridrd_spec.engine.network.state import HAS_MEAN_LAW, INFLOW, LOCAL_RATE
from hybridrd_spec.engine.numerics.basics import copy_values, fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Status


@inline
def _heed_catalyst(run: Run, channel: int, entry: int, start: int, size: int, rates: Floats) -> None:
    """Where it is not bulk, it needs whole particles, and the species that the channel changes must be crowded."""
    network, cell = run.network, run.network.species[entry] * run.grid.boxes + start
    counts, flags, least = view(run.counts, cell), view(run.flags, cell), network.least[entry]
    for i in range(size):
        rates[i] = select(has_whole(counts[i], flags[i], least), rates[i], 0.0)
    for taken in range(1, network.orders[entry]):
        for i in range(size):
            rates[i] *= falling_share(counts[i], flags[i], 1.0 * taken)
    for other in range(network.first_entries[channel], network.first_entries[channel + 1]):
        changed = view(run.flags, network.species[other] * run.grid.boxes + start)
        for i in range(size if network.changes[other] else 0):
            rates[i] = select((joint_flags(flags[i], changed[i]) & BULK) != 0, rates[i], 0.0)


def find_mass_action(run: Run, channel: int, start: int, size: int, source: int, rates: Floats) -> None:
    """A channel's mean-field rate in `size` boxes from `start`, at the counts that begin at `source`."""
    network, values = run.network, run.values
    if network.kinds[channel] & LOCAL_RATE:
        copy_values(rates, view(values.local_coefficients, values.rate_places[channel] + start), size)
    else:
        fill(rates, size, values.rates[channel])
    for entry in range(network.first_entries[channel], network.first_entries[channel + 1]):
        cell, order = network.species[entry] * run.grid.boxes + start, network.orders[entry]
        counts, flags = view(run.counts, source + cell), view(run.flags, cell)
        needed = BULK if network.changes[entry] else BULK | FREE
        for _ in range(max(order, 1)):
            for i in range(size):
                rates[i] = select((flags[i] & needed) != 0, rates[i] * select(order > 0, counts[i], 1.0), 0.0)
        if not network.changes[entry] and run.options.method == Method.HYBRID:
            _heed_catalyst(run, channel, entry, start, size, rates)


@inline
def _add_to_chunk(run: Run, channel: int, start: int, slopes: Floats, size: int, rates: Floats) -> None:
    network = run.network
    find_mass_action(run, channel, start, size, run.sweep.source, rates)
    for entry in range(network.first_entries[channel], network.first_entries[channel + 1]):
        species, change = network.species[entry], network.changes[entry]
        own, flags = view(slopes, species * MODEL.chunk_size), view(run.flags, species * run.grid.boxes + start)
        for i in range(size if change else 0):
            own[i] += select((flags[i] & MEAN_FIELD) != 0, change * rates[i], 0.0)


@inline
def _add_to_box(run: Run, channel: int, slopes: Floats) -> None:
    network = run.network
    share = mean_field_share(run, 0, channel)
    if share:
        rate = share * mass_action(run, 0, channel, run.sweep.source, NO_ENTRY)
        for entry in range(network.first_entries[channel], network.first_entries[channel + 1]):
            slopes[network.species[entry]] += network.changes[entry] * rate


def add_listed_reactions(run: Run, start: int, offset: int, size: int, thread: int) -> Status:
    """Add to the slopes of `size` boxes from `start`, which lie at `offset`."""
    slopes, scratch = view(run.sweep.slopes, offset), view(run.sweep.scratch, thread * MODEL.chunk_size)
    for channel in range(run.network.channel_count):
        if run.network.kinds[channel] & (HAS_MEAN_LAW | INFLOW):
            continue
        if MODEL.has_lattice:
            _add_to_chunk(run, channel, start, slopes, size, scratch)
        else:
            _add_to_box(run, channel, slopes)
    return Status.DONE
