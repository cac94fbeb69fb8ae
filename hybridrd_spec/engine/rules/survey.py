"""How fast the mean field of each ruled species moves now. Its rates go into `Transport`, as if they were fixed.

A crowd may level itself far faster than its particles hop: with `hop: 1 - to(A)/K`, it does so at rate 1 however full
it is. The top rate includes that *collective* part, since the steps must follow it.
"""

import math

from hybridrd_spec.engine.jit.language import NO_BITS, bits_of, call, float_of, inline, select, short_range, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.bitmaps import span_of
from hybridrd_spec.engine.lattice.faces import refresh_ghosts
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, MEAN_FIELD, PINNED
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT, copy_values, fill
from hybridrd_spec.engine.rules.fluxes import find_face_rates
from hybridrd_spec.engine.rules.one_face import checked_rate, is_outside, load_face
from hybridrd_spec.engine.rules.state import FITTED, HAS_TAXIS, LONGEST_STRETCH, READS_ITSELF, SLOWEST_HOPS
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Status

_TILT = 1e-7  # near the square root of the precision, where a difference quotient is best
_TILT_AT_SWITCHES = 0.05  # for the top rate alone, which a jump must not make huge
_STEPS_BETWEEN_SURVEYS = 8
_FACES_PER_WORK = 3

# The rows of `Hopping.scratch`. The first two are the rates up and down.
_COLLECTIVE_ROW = 2 * LONGEST_STRETCH
_LEAVING_ROW = 3 * LONGEST_STRETCH


def _find_collective(run: Run, species: int, box: int, up: int, size: int, tilt: float) -> None:
    """What the rates' own change adds to the flux through a face, for each particle of a difference across it."""
    hopping, kind, stride = run.hopping, run.rules.kinds[species], run.grid.offsets[up]
    rates, tilted, counts = hopping.scratch, hopping.terms, view(run.counts, species * run.grid.boxes + box)
    if not kind & READS_ITSELF or (kind & (FITTED | HAS_TAXIS)) == FITTED:
        fill(view(rates, _COLLECTIVE_ROW), size, 0.0)
        return
    hopping.tilt = tilt
    find_face_rates(run, species, box, up, size, 0, 0)
    hopping.tilt = 0.0
    for i in range(size):
        below, above, back = counts[i], counts[i + stride], LONGEST_STRETCH + i
        gain = below * (tilted[i] - rates[i]) - above * (tilted[back] - rates[back])
        rates[_COLLECTIVE_ROW + i] = max(gain / (tilt * (abs(below) + abs(above)) + LEAST_FLOAT), 0.0)


def _are_faces_valid(run: Run, species: int, box: int, up: int, size: int) -> bool:
    for lower in short_range(box, box + size):
        for is_upper in short_range(2):
            own, direction = lower + is_upper * run.grid.offsets[up], up - is_upper
            cell = species * run.grid.boxes + own
            if run.flags[cell] >> (FLOWS_SHIFT + direction) & 1 and run.counts[cell] != 0.0:
                load_face(run, species, own, direction, 0, 0)
                if math.isnan(checked_rate(run, species, own, direction, False)):
                    return False
    return True


def _note_rates(run: Run, species: int, start: int, direction: int, size: int, collective_share: float) -> None:
    """Of these boxes' faces in one direction, and of the held cells beyond them."""
    cell, cells, offset = species * run.grid.boxes + start, run.grid.cells, run.grid.offsets[direction]
    scratch, counts, flags = run.hopping.scratch, view(run.counts, cell), view(run.flags, cell)
    others, other_flags = view(run.counts, cell + offset), view(run.flags, cell + offset)
    out, back = view(scratch, LONGEST_STRETCH * (~direction & 1)), view(scratch, LONGEST_STRETCH * (direction & 1))
    stored, flow = view(run.transport.hop_rates, direction * cells + cell), 1 << FLOWS_SHIFT + direction
    for i in range(size):
        collective = scratch[_COLLECTIVE_ROW + i]
        stored[i] = select((flags[i] & flow) != 0, out[i] + collective_share * collective, stored[i])
        is_used = ((flags[i] & (flow | 1 << direction)) != 0) & ((counts[i] != 0.0) | (others[i] != 0.0))
        scratch[_LEAVING_ROW + i] += select(is_used & ((flags[i] & MEAN_FIELD) != 0), out[i] + collective, 0.0)
    for i in short_range(size if run.values.is_held[species] else 0):
        if flags[i] & flow and other_flags[i] & PINNED and not is_outside(other_flags[i]):
            run.transport.hop_rates[(direction ^ 1) * cells + cell + offset + i] = back[i]


def _survey_span(run: Run, species: int, start: int, size: int, for_jacobian: int) -> float:
    """The top rate in these boxes. NaN if a rate is bad."""
    hopping, leaving, top = run.hopping, view(run.hopping.scratch, _LEAVING_ROW), 0
    tilt = _TILT_AT_SWITCHES if run.values.has_count_switches and not for_jacobian else _TILT
    fill(leaving, size, 0.0)
    for direction in short_range(run.grid.directions):
        box, up = start + min(run.grid.offsets[direction], 0), direction | 1
        is_doubtful = find_face_rates(run, species, box, up, size, 0, 0)
        copy_values(hopping.scratch, hopping.terms, size)
        copy_values(view(hopping.scratch, LONGEST_STRETCH), view(hopping.terms, LONGEST_STRETCH), size)
        if is_doubtful and not _are_faces_valid(run, species, box, up, size):
            return math.nan
        _find_collective(run, species, box, up, size, tilt)
        _note_rates(run, species, start, direction, size, 1.0 * for_jacobian)
    for i in range(size):
        top = max(top, bits_of(leaving[i]))
    run.work += run.grid.directions * size // _FACES_PER_WORK
    return float_of(top)


@inline
def _boxes_to_survey(run: Run, species: int, word: int) -> Word:
    """Where the mean field sleeps, its rates are still those of the last survey."""
    if not run.activity.unsettled[word] | run.sweep.awake[word] | run.activity.occupied[word]:
        return NO_BITS
    if run.options.method == Method.HYBRID:
        return run.partition.domains[species * run.grid.words + word]
    return run.partition.union[word]


def survey_rules(run: Run, for_jacobian: int) -> Status:
    """At the time in `Hopping.t`. The rates for a Jacobian include their collective part."""
    hopping, activity = run.hopping, run.activity
    refresh_ghosts(run, 0)
    if run.kernels.find_totals:
        call(run.kernels.find_totals, (run, 0))
    for index in short_range(run.rules.count):
        species = run.rules.ruled[index]
        top = max(hopping.single_tops[species], SLOWEST_HOPS)
        for word in short_range(activity.first_word, activity.end_word if run.partition.sizes[species] else 0):
            boxes = _boxes_to_survey(run, species, word)
            if boxes:
                start, size = span_of(word, boxes)
                own = _survey_span(run, species, start, size, for_jacobian)
                if math.isnan(own):
                    return Status.BAD_HOP
                top = max(top, own)
        run.transport.top_rates[species] = top
    hopping.has_doubts, hopping.is_surveyed = False, True
    hopping.next_look = run.integrator.steps + _STEPS_BETWEEN_SURVEYS
    return Status.DONE
