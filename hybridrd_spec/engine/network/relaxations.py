"""How fast the reactions of a box disturb each of its counts, and how fast they undo or amplify that."""

import math

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.network.derivatives import mean_derivative, mean_rate, pool_derivative
from hybridrd_spec.engine.network.laws import field_size, load_arguments, rate_time
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.state import HAS_MEAN_LAW, READ_BY_MEAN_FIELD, READS_TOTAL, SHARED
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_NOISE_OF_LARGE_COUNT = 0.1  # a count is nudged by its Poisson noise, but by no more than this share
_NUDGE_OF_FIELD = 1e-4  # of its size


@inline
def noise_of(count: float) -> float:
    """The size of the disturbances whose decay matters. A law's slope is taken across it."""
    return min(math.sqrt(count), _NOISE_OF_LARGE_COUNT * count)


@inline
def nudge_of(run: Run, species: int, count: float) -> float:
    """The same for any species. A field has no noise."""
    if run.network.is_field[species]:
        return _NUDGE_OF_FIELD * field_size(run, species, count)
    return noise_of(count)


def _add_up_rates(run: Run, box: int) -> None:
    network, rates, t = run.network, run.box_rates, rate_time(run)
    for species in short_range(run.grid.species):
        rates.smooth_derivatives[species] = rates.single_derivatives[species] = rates.single_flows[species] = 0.0
    for channel in short_range(network.channel_count):
        has_law, is_single = network.kinds[channel] & HAS_MEAN_LAW, fires_singly(run, box, channel)
        if has_law:
            load_arguments(run, box, channel, False)
        flow = mean_rate(run, box, channel, t) if is_single and network.kinds[channel] & SHARED else 0.0
        derivatives = rates.single_derivatives if is_single else rates.smooth_derivatives
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species, change = network.species[entry], network.changes[entry]
            rates.single_flows[species] += abs(change * flow)
            if change and network.roles[entry] & READ_BY_MEAN_FIELD:
                noise = nudge_of(run, species, run.laws.lows[species]) if has_law else 0.0
                derivatives[species] += change * mean_derivative(run, box, channel, entry, t, noise, noise)
            elif change and network.is_pool[species] and network.kinds[channel] & READS_TOTAL:
                derivatives[species] += change * pool_derivative(run, box, channel, species, t)


def find_relaxations(run: Run, box: int) -> Status:
    """Fills `Run.box_rates`."""
    _add_up_rates(run, box)
    return Status.DONE
