"""The first half of a hybrid step can be measured and undone."""

import math

from hybridrd_spec.engine.hybrid.cuts import cut_allowance
from hybridrd_spec.engine.hybrid.pacing import (
    PROPENSITY_CHANGE,
    change_before_sample,
    interface_jitter,
    noisy_hop_change,
)
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, bits_of, call, float_of, inline, lowest_bit, select, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.bitmaps import disturb
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD, MIXED
from hybridrd_spec.engine.numerics.basics import copy_values, fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Phase

# How much a mean-field count may change in half a step.
_LOOSE_CHANGE = 0.25  # so that the partition keeps up with it
_TIGHT_CHANGE = 0.05  # where it also takes part in single events, which see it as constant
_CHANGE_FLOOR_OF_PEAK = 1e-3  # smaller counts are held to the same absolute change as this share of the largest
_LEAST_CHANGE = 1e-9  # particles, for a species that starts from nothing
_LEAST_NOISY_CHANGE = 0.25  # noise keeps taking a smaller count back to nothing


@inline
def _forget_swings(run: Run) -> None:
    swings = run.swings
    swings.looked_at = run.integrator.steps
    for species in range(run.grid.species):
        swings.changes[species] = swings.returns[species] = swings.rises[species] = swings.falls[species] = 0.0
        swings.upward_surges[species] = swings.downward_surges[species] = 0.0


@inline
def begin_half_step(run: Run) -> None:
    step, integrator, activity = run.step, run.integrator, run.activity
    fill(view(step.saved, activity.first_word), activity.end_word - activity.first_word, NO_BITS)
    step.integrator_steps = integrator.steps
    _forget_swings(run)
    if run.kernels.find_totals:
        call(run.kernels.find_totals, (run, 0))
        copy_values(run.sums.before, run.sums.totals, run.grid.species)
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


@inline
def _mixed_change(run: Run, species: int) -> float:
    """A propensity of order n changes n times as much as the count, and twice that in the whole step."""
    order = run.values.orders_read[species]
    if not order:
        return _LOOSE_CHANGE
    allowed = min(PROPENSITY_CHANGE * cut_allowance(run), change_before_sample(run))
    return min(_TIGHT_CHANGE, allowed / (2.0 * order))


@inline
def has_smooth_counts(run: Run, species: int) -> bool:
    return run.partition.sizes[species] > 0 and not run.network.is_field[species]


@inline
def species_change(run: Run, species: int, has_noise: bool) -> float:
    """How far the half step has moved a species' counts, where 1 is as far as the splitting allows."""
    saved, scale, worst = run.step.saved, run.options.step_scale, 0
    loose, tight = _LOOSE_CHANGE * scale, _mixed_change(run, species) * scale
    # Smoothing the noise that comes in through an interface is no reason for a shorter step.
    least = (_LEAST_NOISY_CHANGE if has_noise else _LEAST_CHANGE) + interface_jitter(run, species)
    small = _CHANGE_FLOOR_OF_PEAK * run.integrator.peaks[species]
    # A large count elsewhere excuses only a rise that no single reaction sees.
    floor, rise_floor = least + tight * min(small, 1.0), least + _TIGHT_CHANGE * scale * small
    deviations = noisy_hop_change(run, species) if has_noise else 0.0
    for word in range(run.activity.first_word, run.activity.end_word):
        if saved[word]:
            cell = species * run.grid.boxes + word * 64
            counts, before, flags = view(run.counts, cell), view(run.step.before, cell), view(run.flags, cell)
            for i in range(MODEL.boxes_per_word):
                change = select((flags[i] & MEAN_FIELD) != 0, counts[i] - before[i], 0.0)
                unmixed = loose * before[i] + select(change > 0.0, rise_floor, floor)
                allowed = select((flags[i] & MIXED) != 0, tight * before[i] + floor, unmixed)
                if has_noise:
                    allowed += deviations * math.sqrt(before[i])
                worst = max(worst, bits_of(abs(change / allowed)))
    return float_of(worst)


@inline
def largest_change(run: Run, has_noise: bool) -> float:
    """The same for all species."""
    worst = 0
    for species in range(run.grid.species):
        if has_smooth_counts(run, species):
            worst = max(worst, bits_of(species_change(run, species, has_noise)))
    return float_of(worst)


def common_change(run: Run) -> float:
    """The same for the sum of the counts that single events read. Noise hides a trend in one box, but not in that."""
    saved, worst = run.step.saved, 0.0
    for species in range(run.grid.species):
        if run.network.is_field[species]:
            continue
        change = total = 0.0
        for word in range(run.activity.first_word, run.activity.end_word):
            boxes = saved[word] & run.activity.occupied[word]
            while boxes:
                cell = species * run.grid.boxes + word * 64 + lowest_bit(boxes)
                boxes &= boxes - ONE
                if run.flags[cell] & MIXED and run.flags[cell] & MEAN_FIELD:
                    change, total = change + run.counts[cell] - run.step.before[cell], total + run.step.before[cell]
        allowed = _mixed_change(run, species) * run.options.step_scale * (total + 1.0)
        worst = max(worst, abs(change) / (allowed + noisy_hop_change(run, species) * math.sqrt(total)))
    return worst


def change_of_total(run: Run, species: int) -> float:
    """In the half step so far."""
    step, change = run.step, 0.0
    for word in range(run.activity.first_word, run.activity.end_word):
        if step.saved[word]:
            cell = species * run.grid.boxes + word * 64
            for i in range(cell, cell + MODEL.boxes_per_word):
                change += select(run.flags[i] & MEAN_FIELD, run.counts[i] - step.before[i], 0.0)
    return change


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
                    if count < 0.0 and not run.network.is_field[species]:
                        return False
                    if is_checked:
                        run.counts[cell] = count
            activity.unsettled[word] |= step.saved[word]
    run.integrator.t = step.start
    return True
