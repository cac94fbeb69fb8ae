"""A kick adds the noise of a stretch of time to the mean field.

Each face and each reaction is crossed or fired by a normal number whose variance is its expected number of events. That
keeps every conserved sum. A number is cut, alike for both signs, to what the counts have room for, so no count turns
negative and no mean moves.
"""

import math

from hybridrd_spec.engine.jit.language import NO_BITS, ONE, call, inline, lowest_bit, select, short_range, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.langevin.normals import draw_normals
from hybridrd_spec.engine.langevin.rates import find_rates
from hybridrd_spec.engine.lattice.bitmaps import disturb, span_of
from hybridrd_spec.engine.lattice.faces import hop_rate, neighbour_of
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, MEAN_FIELD, PINNED
from hybridrd_spec.engine.network.laws import rate_time
from hybridrd_spec.engine.numerics.basics import are_all_zero, fill
from hybridrd_spec.engine.rules.calls import can_fill, has_room_for, survey_rules_at
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_KICK_WORK = 3  # for each channel or face direction, in a word
_KICKED_PER_WORK = 4
_MOST_HALVINGS = 6


@inline
def _within(value: float, room: float) -> float:
    return min(max(value, -room), room)


def _within_capacity(run: Run, species: int, cell: int, direction: int, moved: float) -> float:
    """Halves a number until it would overfill neither box, whatever its sign."""
    first_cell, other = species * run.grid.boxes, neighbour_of(run, cell, direction)
    for _ in short_range(_MOST_HALVINGS):
        is_held = not run.flags[other] & MEAN_FIELD
        fits_there = is_held or has_room_for(run, species, other - first_cell, direction ^ 1, abs(moved))
        if fits_there and has_room_for(run, species, cell - first_cell, direction, abs(moved)):
            return moved
        moved *= 0.5
    return 0.0


def _kick_inner_faces(run: Run, species: int, direction: int, start: int, size: int, length: float) -> None:
    """Those between these boxes and the next ones up an axis. A box has room for half its count on either side."""
    cell, stride, transport = species * run.grid.boxes + start, run.grid.offsets[direction], run.transport
    here, there, hops, moved = (
        view(run.counts, cell),
        view(run.counts, cell + stride),
        run.noise.rates,
        run.noise.normals,
    )
    if MODEL.has_uneven_hops:
        up = view(transport.hop_rates, direction * run.grid.cells + cell)
        down = view(transport.hop_rates, (direction - 1) * run.grid.cells + cell + stride)
        for i in range(size):
            hops[i] = up[i] * here[i] + down[i] * there[i]
    else:
        rate = hop_rate(run, species, cell, direction)
        for i in range(size):
            hops[i] = rate * (here[i] + there[i])
    draw_normals(run, size)
    flags, face = view(run.flags, cell), 1 << FLOWS_SHIFT + direction
    for i in range(size):
        is_inner = ((flags[i] & face) != 0) & ((flags[i] & flags[i + stride] & MEAN_FIELD) != 0)
        moved[i] = select(is_inner, _within(moved[i] * math.sqrt(hops[i] * length), 0.5 * min(here[i], there[i])), 0.0)
    if can_fill(run, species):
        for i in short_range(size):
            if moved[i]:
                amount = _within_capacity(run, species, cell + i, direction, moved[i])
                here[i], there[i] = here[i] - amount, there[i] + amount
        return
    for i in range(size):
        here[i] -= moved[i]
    for i in range(size):
        there[i] += moved[i]


def _kick_outer_face(run: Run, species: int, cell: int, direction: int, length: float) -> None:
    """To a held cell, an absorbing side, or the far end of a periodic axis. The upper end sees to the last."""
    counts, other = run.counts, neighbour_of(run, cell, direction)
    is_free = (run.flags[other] & MEAN_FIELD) != 0
    if is_free and not direction & 1:
        return
    here, there = counts[cell], counts[other]
    hops = here * hop_rate(run, species, cell, direction) + there * hop_rate(run, species, other, direction ^ 1)
    draw_normals(run, 1)
    moved = _within(run.noise.normals[0] * math.sqrt(hops * length), min(here, there) if is_free else here)
    if can_fill(run, species):
        moved = _within_capacity(run, species, cell, direction, moved)
    counts[cell] = here - moved
    if is_free:
        counts[other] = there + moved


def _kick_faces(run: Run, species: int, word: int, domain: Word, length: float) -> None:
    grid, flags = run.grid, run.flags
    start, size = span_of(word, domain)
    for direction in short_range(grid.directions):
        if direction & 1:
            _kick_inner_faces(run, species, direction, start, size, length)
            run.work += _KICK_WORK + size // _KICKED_PER_WORK
        boxes = domain if run.values.has_open_sides[species] else NO_BITS
        if MODEL.has_periodic and direction & 1:
            boxes |= domain & grid.edges[(direction - 1) * grid.words + word]
        while boxes:
            cell = species * grid.boxes + word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            if flags[cell] >> (FLOWS_SHIFT + direction) & 1 and flags[cell + grid.offsets[direction]] & PINNED:
                _kick_outer_face(run, species, cell, direction, length)


@inline
def _find_rooms(run: Run, channel: int, start: int, size: int) -> None:
    """How often a channel could fire, forwards and backwards alike."""
    network, rooms = run.network, run.noise.rooms
    fill(rooms, size, math.inf)
    for entry in range(network.first_entries[channel], network.first_entries[channel + 1]):
        cell, per_particle = network.species[entry] * run.grid.boxes + start, 1.0 / abs(network.changes[entry])
        counts, flags = view(run.counts, cell), view(run.flags, cell)
        if network.is_pool[network.species[entry]]:
            per_particle *= math.sqrt(run.values.free_boxes[network.species[entry]])  # the boxes' kicks nearly cancel
        for i in range(size if network.changes[entry] else 0):
            rooms[i] = min(rooms[i], select((flags[i] & MEAN_FIELD) != 0, counts[i] * per_particle, math.inf))


def _kick_channel(run: Run, channel: int, start: int, size: int, length: float) -> None:
    """It also makes up the difference between the propensity and the rate that the mean field's steps use."""
    network, noise = run.network, run.noise
    rates, drifts, rooms, firings = noise.rates, noise.drifts, noise.rooms, noise.normals
    find_rates(run, channel, start, size)
    if are_all_zero(rates, size):
        return
    _find_rooms(run, channel, start, size)
    draw_normals(run, size)
    for i in range(size):
        shift = _within((rates[i] - drifts[i]) * length, rooms[i])
        firings[i] = shift + _within(firings[i] * math.sqrt(rates[i] * length), rooms[i] - abs(shift))
    for entry in range(network.first_entries[channel], network.first_entries[channel + 1]):
        cell, change = network.species[entry] * run.grid.boxes + start, network.changes[entry]
        counts, flags = view(run.counts, cell), view(run.flags, cell)
        if network.is_pool[network.species[entry]]:
            for i in range(size):
                run.sums.pending[network.species[entry]] += change * firings[i]
            continue
        for i in range(size if change else 0):
            counts[i] = max(counts[i] + select((flags[i] & MEAN_FIELD) != 0, change * firings[i], 0.0), 0.0)


def add_noise(run: Run) -> Status:
    """From `Noise.t` to `Noise.goal`."""
    noise, activity, length = run.noise, run.activity, run.noise.goal - run.noise.t
    if run.kernels.find_totals:
        call(run.kernels.find_totals, (run, 0))
    if MODEL.has_rules:
        survey_rules_at(run, rate_time(run), False)
    for word in short_range(activity.first_word, activity.end_word):
        boxes = run.partition.union[word]
        if not boxes:
            continue
        start, size = span_of(word, boxes)
        for channel in short_range(run.network.channel_count):
            _kick_channel(run, channel, start, size, length)
        run.work += run.network.channel_count * (_KICK_WORK + size // _KICKED_PER_WORK)
        for species in short_range(run.grid.species if MODEL.has_lattice else 0):
            domain = run.partition.domains[species * run.grid.words + word]
            if domain and run.transport.top_rates[species] > 0.0 and not run.network.is_field[species]:
                _kick_faces(run, species, word, domain, length)
        activity.unsettled[word] |= boxes
        disturb(run, word, boxes)
    if run.kernels.level_pools:
        call(run.kernels.level_pools, (run,))
    noise.t = noise.goal
    return Status.DONE
