"""The mean field of the ruled species. A face is always worked out from below, so both its boxes see the same flux."""

import math

from hybridrd_spec.engine.jit.language import call, inline, select, view
from hybridrd_spec.engine.jit.record import Floats, Int32s
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, HOPS, MEAN_FIELD, ODDS_ROW
from hybridrd_spec.engine.numerics.basics import are_all_zero
from hybridrd_spec.engine.rules.evaluation import place_of, terms_start
from hybridrd_spec.engine.rules.fitting import fitted_pair, is_valid_amount, usable
from hybridrd_spec.engine.rules.one_face import is_outside, load_face, loaded_rate
from hybridrd_spec.engine.rules.state import FITTED, HAS_TAXIS, LONGEST_STRETCH, NO_DRIFT
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


def _has_bad_terms(run: Run, species: int, box: int, up: int, size: int, source: int, terms: Floats) -> bool:
    """At a face with a flux, and with anything to carry."""
    cell, stride, is_fitted = species * run.grid.boxes + box, run.grid.offsets[up], run.rules.kinds[species] & FITTED
    counts, flags, found = view(run.counts, source + cell), view(run.flags, cell), False
    up_face, down_face = 1 << FLOWS_SHIFT + up, 1 << FLOWS_SHIFT + up - 1
    for i in range(size):
        first, second = terms[i], terms[LONGEST_STRETCH + i]
        is_out_valid = is_valid_amount(first) & ((is_fitted == 0) | (abs(second) < math.inf))
        is_back_valid = ((is_fitted != 0) & is_out_valid) | ((is_fitted == 0) & is_valid_amount(second))
        is_bad = ((counts[i] != 0.0) & (not is_out_valid)) | ((counts[i + stride] != 0.0) & (not is_back_valid))
        is_inner = not (is_outside(flags[i]) | is_outside(flags[i + stride]))
        found |= is_bad & is_inner & ((flags[i] & up_face | flags[i + stride] & down_face) != 0)
    return found


@inline
def _turn_into_rates(run: Run, species: int, box: int, up: int, size: int, terms: Floats) -> None:
    rules, kind, weight = run.rules, run.rules.kinds[species], run.rules.weights[up]
    if rules.drift_starts[species] != NO_DRIFT:
        drifts, spacing = view(rules.at_faces, rules.drift_starts[species] + place_of(run, box, up)), rules.spacings[up]
        for i in range(size):
            terms[LONGEST_STRETCH + i] += drifts[i] * spacing
    if kind & HAS_TAXIS:
        for i in range(size):
            out, back = fitted_pair(terms[i], terms[LONGEST_STRETCH + i])
            terms[i], terms[LONGEST_STRETCH + i] = out * weight, back * weight
    elif kind & FITTED:
        for i in range(size):
            terms[i] = terms[LONGEST_STRETCH + i] = usable(terms[i]) * weight
    else:
        for i in range(size):
            terms[i], terms[LONGEST_STRETCH + i] = usable(terms[i]), usable(terms[LONGEST_STRETCH + i])


def _mend_outer_faces(run: Run, species: int, box: int, up: int, size: int, source: int, thread: int) -> bool:
    """Returns whether a term is bad."""
    flags, stride = view(run.flags, species * run.grid.boxes + box), run.grid.offsets[up]
    terms, found = view(run.hopping.terms, terms_start(thread)), False
    for i in range(size):
        is_top = is_outside(flags[i + stride])
        if is_top == is_outside(flags[i]):
            continue
        last, direction = (i, up) if is_top else (i + stride, up - 1)
        if ((flags[last] | flags[last] >> FLOWS_SHIFT) & HOPS) >> direction & 1:
            load_face(run, species, box + last, direction, source, thread)
            rate, is_valid = loaded_rate(run, species, box + last, direction, thread, True)
            terms[i], terms[LONGEST_STRETCH + i] = (rate, 0.0) if is_top else (0.0, rate)
            found |= not is_valid and run.counts[source + species * run.grid.boxes + box + last] != 0.0
    return found


def find_face_rates(run: Run, species: int, box: int, up: int, size: int, source: int, thread: int) -> bool:
    """Leaves in a thread's terms the rates up and down through the upper faces of some boxes.

    Returns whether a term may be bad. That is only looked for in the counts themselves, and not in a stage's.
    """
    terms, sides = view(run.hopping.terms, terms_start(thread)), view(run.rules.sides, species * ODDS_ROW)
    call(run.kernels.evaluate_stretch, (run, species, box, up, size, source, thread))
    is_doubtful = source == 0 and _has_bad_terms(run, species, box, up, size, source, terms)
    _turn_into_rates(run, species, box, up, size, terms)
    if sides[up] or sides[up - 1]:
        is_doubtful |= _mend_outer_faces(run, species, box, up, size, source, thread) and source == 0
    return is_doubtful


def _find_fluxes(run: Run, species: int, box: int, up: int, size: int, thread: int) -> None:
    """Upwards, in the first row of a thread's terms."""
    source, stride, terms = run.sweep.source, run.grid.offsets[up], view(run.hopping.terms, terms_start(thread))
    if find_face_rates(run, species, box, up, size, source, thread):
        run.hopping.has_doubts = True
    counts = view(run.counts, source + species * run.grid.boxes + box)
    for i in range(size):
        terms[i] = terms[i] * counts[i] - terms[LONGEST_STRETCH + i] * counts[i + stride]


def _add_face(slopes: Floats, flags: Int32s, fluxes: Floats, direction: int, size: int) -> None:
    wanted, sign = MEAN_FIELD | 1 << FLOWS_SHIFT + direction, -1.0 if direction & 1 else 1.0
    for i in range(size):
        slopes[i] += select((flags[i] & wanted) == wanted, sign * fluxes[i], 0.0)


def _add_axis(run: Run, species: int, start: int, up: int, slopes: Floats, size: int, thread: int) -> None:
    stride, cell = run.grid.offsets[up], species * run.grid.boxes + start
    flags, fluxes = view(run.flags, cell), view(run.hopping.terms, terms_start(thread))
    counts = view(run.counts, run.sweep.source + cell)
    is_empty = are_all_zero(counts, size) and are_all_zero(view(counts, stride), size)
    if is_empty and are_all_zero(view(run.counts, run.sweep.source + cell - stride), size):
        return
    do_overlap = stride < size
    _find_fluxes(run, species, start - stride, up, size + stride * do_overlap, thread)
    _add_face(slopes, flags, fluxes, up - 1, size)
    if not do_overlap:
        _find_fluxes(run, species, start, up, size, thread)
    _add_face(slopes, flags, view(fluxes, stride * do_overlap), up, size)


def add_ruled_fluxes(run: Run, start: int, offset: int, size: int, thread: int) -> Status:
    """To the slopes of `size` boxes from `start`, which lie at `offset`."""
    for index in range(run.rules.count):
        species = run.rules.ruled[index]
        slopes = view(run.sweep.slopes, offset + species * MODEL.chunk_size)
        for axis in range(run.grid.directions >> 1 if run.partition.sizes[species] else 0):
            _add_axis(run, species, start, 2 * axis + 1, slopes, size, thread)
    return Status.DONE
