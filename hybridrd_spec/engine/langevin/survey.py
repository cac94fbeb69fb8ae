"""How fast the mean field's reactions act on each species, and how fast noise spreads its total.

A count's *turnover* is the sum over reactions of |change| times |d rate / d log count| for each count that they read,
divided by the count. The largest bounds every eigenvalue of the reactions, by Gershgorin's theorem. A count that others
feed may be zero, so it is taken as one higher; a second term for its own reactions undoes that.
"""

from hybridrd_spec.engine.jit.language import ONE, bits_of, float_of, inline, lowest_bit, select, short_range, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.langevin.rates import find_rates
from hybridrd_spec.engine.langevin.state import SCRATCH_LENGTH
from hybridrd_spec.engine.lattice.bitmaps import span_of
from hybridrd_spec.engine.lattice.faces import hop_rate, neighbour_of
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, MEAN_FIELD, PINNED
from hybridrd_spec.engine.network.derivatives import mean_derivative
from hybridrd_spec.engine.network.laws import load_arguments, rate_time
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.relaxations import noise_of
from hybridrd_spec.engine.network.state import HAS_MEAN_LAW, OF_FIELD, READ_BY_MEAN_FIELD
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_SURVEY_WORK = 3  # for each channel, in a word
_SURVEYED_PER_WORK = 8


def _law_sensitivity(run: Run, start: int, i: int, channel: int) -> float:
    network, box, total = run.network, start + i, 0.0
    if not run.partition.union[box >> 6] >> (box & 63) & ONE or fires_singly(run, box, channel):
        return total
    load_arguments(run, box, channel, False)
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        cell = network.species[entry] * run.grid.boxes + box
        is_noisy = run.flags[cell] & MEAN_FIELD and not network.is_field[network.species[entry]]
        if network.roles[entry] & READ_BY_MEAN_FIELD and is_noisy:
            count, noise = run.counts[cell], noise_of(run.counts[cell])
            derivative = abs(mean_derivative(run, box, channel, entry, rate_time(run), noise, noise))
            run.noise.turnovers[network.species[entry] * SCRATCH_LENGTH + i] += abs(network.changes[entry]) * derivative
            total += count * derivative
    return total


@inline
def _find_sensitivities(run: Run, channel: int, start: int, size: int) -> None:
    """Into `Noise.rooms`. Follows `find_rates`."""
    network, rates, sensitivities = run.network, run.noise.rates, run.noise.rooms
    if network.kinds[channel] & HAS_MEAN_LAW:
        for i in range(size):
            sensitivities[i] = _law_sensitivity(run, start, i, channel)
        return
    fill(sensitivities, size, 0.0)
    for entry in range(network.first_entries[channel], network.factor_ends[channel]):
        species, order, change = network.species[entry], network.orders[entry], abs(network.changes[entry])
        cell, turnovers = species * run.grid.boxes + start, view(run.noise.turnovers, species * SCRATCH_LENGTH)
        counts, flags = view(run.counts, cell), view(run.flags, cell)
        for i in range(size):
            own = select((flags[i] & MEAN_FIELD) != 0, order * rates[i], 0.0)
            sensitivities[i] += own
            turnovers[i] += select(own > 0.0, change * own / counts[i], 0.0)


def _survey_channel(run: Run, channel: int, start: int, size: int) -> None:
    network, noise, events = run.network, run.noise, 0.0
    if network.kinds[channel] & OF_FIELD:
        return
    find_rates(run, channel, start, size)
    _find_sensitivities(run, channel, start, size)
    for i in range(size if run.kernels.foresee_stop or run.kernels.find_totals or run.kernels.review_readers else 0):
        events += noise.rates[i]
    for entry in range(network.first_entries[channel], network.first_entries[channel + 1]):
        species, change = network.species[entry], abs(network.changes[entry])
        turnovers, sensitivities = view(noise.turnovers, species * SCRATCH_LENGTH), noise.rooms
        noise.variances[species] += change * change * events
        for i in range(size):
            turnovers[i] += change * sensitivities[i]


def _largest_turnover(run: Run, species: int, start: int, size: int) -> float:
    cell, turnovers = species * run.grid.boxes + start, view(run.noise.turnovers, species * SCRATCH_LENGTH)
    counts, flags, largest = view(run.counts, cell), view(run.flags, cell), 0
    for i in range(size):
        largest = max(largest, bits_of(select((flags[i] & MEAN_FIELD) != 0, turnovers[i] / (counts[i] + 1.0), 0.0)))
        turnovers[i] = 0.0
    return float_of(largest)


def _hops_through_sides(run: Run, species: int, word: int) -> float:
    """To and from held cells and absorbing sides, in unit time."""
    boxes, hops = run.partition.domains[species * run.grid.words + word], 0.0
    while boxes:
        cell = species * run.grid.boxes + word * 64 + lowest_bit(boxes)
        boxes &= boxes - ONE
        for direction in short_range(run.grid.directions):
            other = neighbour_of(run, cell, direction)
            if run.flags[cell] >> (FLOWS_SHIFT + direction) & 1 and run.flags[other] & PINNED:
                hops += run.counts[cell] * hop_rate(run, species, cell, direction)
                hops += run.counts[other] * hop_rate(run, species, other, direction ^ 1)
    return hops


def survey_noise(run: Run) -> Status:
    """Fills `Noise.relaxations`, and `Noise.variances` if there is a reader, a total or a stop to need them."""
    noise, activity, channels = run.noise, run.activity, run.network.channel_count
    fill(noise.relaxations, run.grid.species, 0.0)
    fill(noise.variances, run.grid.species, 0.0)
    for word in short_range(activity.first_word, activity.end_word):
        if not run.partition.union[word]:
            continue
        start, size = span_of(word, run.partition.union[word])
        for channel in short_range(channels):
            _survey_channel(run, channel, start, size)
        for species in short_range(run.grid.species):
            if run.network.is_field[species]:
                continue
            noise.relaxations[species] = max(noise.relaxations[species], _largest_turnover(run, species, start, size))
            if MODEL.has_lattice and run.kernels.foresee_stop and run.values.has_open_sides[species]:
                noise.variances[species] += _hops_through_sides(run, species, word)
        run.work += channels * (_SURVEY_WORK + size // _SURVEYED_PER_WORK)
    return Status.DONE
