"""The first half of a hybrid step can be measured and undone."""

from hybridrd_spec.engine.hybrid.pacing import interface_jitter
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, bits_of, float_of, inline, lowest_bit, select, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.bitmaps import disturb
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD, MIXED
from hybridrd_spec.engine.numerics.basics import copy_values, fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Phase

# How much a mean-field count may change in half a step.
LOOSE_CHANGE = 0.25  # so that the partition keeps up with it
TIGHT_CHANGE = 0.05  # where it also takes part in single events, which see it as constant
_CHANGE_FLOOR_OF_PEAK = 1e-3  # smaller counts are held to the same absolute change as this share of the largest
_LEAST_CHANGE = 1e-9  # particles, for a species that starts from nothing


@inline
def begin_half_step(run: Run) -> None:
    step, integrator, activity = run.step, run.integrator, run.activity
    fill(view(step.saved, activity.first_word), activity.end_word - activity.first_word, NO_BITS)
    copy_values(step.peaks_before, integrator.peaks, run.grid.species)
    copy_values(step.highest_peaks_before, integrator.highest_peaks, run.grid.species)


def save_before(run: Run, word: int, boxes: Word) -> None:
    """The mean field is about to change these boxes."""
    disturb(run, word, boxes)
    if run.phase == Phase.FIRST_HALF:
        step = run.step
        if not step.saved[word]:
            for cell in range(word * 64, run.grid.cells, run.grid.boxes):
                copy_values(view(step.before, cell), view(run.counts, cell), MODEL.boxes_per_word)
        step.saved[word] |= boxes


def largest_change(run: Run) -> float:
    """How far the half step moved the counts, where 1 is as far as the splitting allows."""
    saved, scale, worst = run.step.saved, run.options.step_scale, 0
    loose = LOOSE_CHANGE * scale
    for species in range(run.grid.species):
        tight = run.values.mixed_change[species] * scale
        # Smoothing the noise that comes in through an interface is no reason for a shorter step.
        floor = _LEAST_CHANGE + _CHANGE_FLOOR_OF_PEAK * tight * run.integrator.peaks[species]
        floor += interface_jitter(run, species)
        for word in range(run.activity.first_word, run.activity.end_word):
            if saved[word]:
                cell = species * run.grid.boxes + word * 64
                counts, before, flags = view(run.counts, cell), view(run.step.before, cell), view(run.flags, cell)
                for i in range(MODEL.boxes_per_word):
                    allowed = select((flags[i] & MIXED) != 0, tight, loose) * before[i] + floor
                    change = select((flags[i] & MEAN_FIELD) != 0, counts[i] - before[i], 0.0)
                    worst = max(worst, bits_of(abs(change / allowed)))
    return float_of(worst)


def undo_half_step(run: Run) -> None:
    step, integrator, activity = run.step, run.integrator, run.activity
    for word in range(activity.first_word, activity.end_word):
        if step.saved[word]:
            activity.unsettled[word] |= step.saved[word]
            for cell in range(word * 64, run.grid.cells, run.grid.boxes):
                copy_values(view(run.counts, cell), view(step.before, cell), MODEL.boxes_per_word)
    copy_values(integrator.peaks, step.peaks_before, run.grid.species)
    copy_values(integrator.highest_peaks, step.highest_peaks_before, run.grid.species)


def keep_half_step(run: Run) -> None:
    step = run.step
    for word in range(run.activity.first_word, run.activity.end_word):
        if step.saved[word]:
            for species in range(run.grid.species):
                cell = species * run.grid.boxes + word * 64
                counts, before = view(run.counts, cell), view(step.before, cell)
                for i in range(MODEL.boxes_per_word):
                    before[i] = counts[i] - before[i]


def take_back_half_step(run: Run) -> bool:
    """Subtract a half step that was kept, since the events ended before its end.

    Fails, and changes no count, if the events have used up particles that it brought.
    """
    step, grid, activity = run.step, run.grid, run.activity
    for is_checked in (False, True):
        for word in range(activity.first_word, activity.end_word):
            for species in range(grid.species):
                boxes = step.saved[word] & view(run.partition.domains, species * grid.words)[word]
                while boxes:
                    cell = species * grid.boxes + word * 64 + lowest_bit(boxes)
                    boxes &= boxes - ONE
                    count = run.counts[cell] - step.before[cell]
                    if count < 0.0:
                        return False
                    if is_checked:
                        run.counts[cell] = count
            activity.unsettled[word] |= step.saved[word]
    run.integrator.t = step.start
    return True
