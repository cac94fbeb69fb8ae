"""What the rules need before each build of the tables: a look at the rates, the width of the bands, and the tops.

All choices here rest on counted work, and none changes the law of the events.
"""

import math

from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, short_range, view
from hybridrd_spec.engine.lattice.bitmaps import NO_WORD, next_occupied_word
from hybridrd_spec.engine.lattice.flags import FREE, ODDS_ROW, PINNED
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.rules.bounds import (
    are_bands_too_narrow,
    band_reach,
    can_judge_bands,
    face_bound,
    move_band,
    raise_top,
)
from hybridrd_spec.engine.rules.calls import has_left_band
from hybridrd_spec.engine.rules.one_face import FACE_WORK, checked_rate, load_face_now
from hybridrd_spec.engine.rules.state import FROZEN, READ_BY_RULE, READS_OUTSIDE, READS_PLACE, SLOWEST_HOPS
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_TRIALS_PER_SURVEYED_BOX = 400.0
_FIRST_REFUSALS_PER_HOP = 2.0
_HOPELESS_REFUSALS = 100.0  # for each hop
_BAND_FACTOR = 2.0
_HOPELESS_FACTOR = 8.0
_NARROWEST_BANDS = 1e-4  # a count of ten million then has no room


def _clear_bands(run: Run) -> None:
    """Each starts as that of an empty box, and moves when it is first looked at."""
    bands, boxes = run.bands, run.grid.boxes
    for species in short_range(run.grid.species):
        has_bands = run.rules.kinds[species] & READ_BY_RULE != 0 and not run.network.is_field[species]
        fill(view(bands.lows, species * boxes), boxes, 0.0 if has_bands else -math.inf)
        fill(view(bands.highs, species * boxes), boxes, band_reach(run, 0.0) if has_bands else math.inf)
    bands.trials_to_survey = 0.0


def _choose_width(run: Run) -> None:
    bands = run.bands
    trials, scale = bands.hops + bands.refusals, bands.scale
    if not scale:
        scale, bands.patience = 1.0, _FIRST_REFUSALS_PER_HOP
    elif not can_judge_bands(run):
        return
    elif bands.refusals > bands.patience * bands.hops + bands.renewals:
        factor = _HOPELESS_FACTOR if bands.refusals > _HOPELESS_REFUSALS * bands.hops else _BAND_FACTOR
        scale = max(scale / factor, _NARROWEST_BANDS)
    elif are_bands_too_narrow(run):
        # Narrow bands spare no refusal in a crowd, so they are tried ever more seldom.
        scale, bands.patience = scale * _BAND_FACTOR, min(bands.patience * _BAND_FACTOR, _HOPELESS_REFUSALS)
    bands.trials_to_survey -= trials
    bands.hops = bands.refusals = bands.renewals = 0.0
    if scale != bands.scale:
        bands.scale = scale
        _clear_bands(run)


def _is_steady(run: Run, species: int) -> bool:
    """Whether only single events change its rates. Otherwise its tops would soon be out of date."""
    rules, is_steady = run.rules, not (run.rules.kinds[species] & READS_OUTSIDE or run.values.moving_count)
    for index in short_range(rules.reads.starts[species], rules.reads.starts[species + 1]):
        read = rules.reads.items[index]
        is_steady &= run.partition.sizes[read] == 0 or (rules.kinds[read] & FROZEN) != 0
    return is_steady and run.partition.sizes[species] == 0


@inline
def _is_blank(run: Run, species: int, box: int) -> bool:
    """The faces between such boxes all have the same bound."""
    reads, is_blank = run.rules.reads, not run.flags[species * run.grid.boxes + box] & PINNED
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        cell = read * run.grid.boxes + box
        is_blank &= run.counts[cell] == 0.0 and (run.flags[cell] & FREE) != 0
        is_blank &= run.network.is_field[read] != 0 or run.bands.highs[cell] == band_reach(run, 0.0)
    return is_blank


def _find_tops(run: Run, species: int) -> None:
    grid, is_even, blank_faces = run.grid, not run.rules.kinds[species] & READS_PLACE, 0
    fill(view(run.transport.face_tops, species * ODDS_ROW), ODDS_ROW, 0.0)
    run.transport.trial_rates[species], run.bands.has_tops[species] = 0.0, 1
    for row in short_range(grid.row_count):
        for box in short_range(grid.rows[row], grid.rows[row] + grid.row_length):
            flag = int(run.flags[species * grid.boxes + box])
            is_blank = is_even and _is_blank(run, species, box)
            for direction in short_range(grid.directions if flag & FREE else 0):
                blank_face = int(is_blank and _is_blank(run, species, box + grid.offsets[direction])) << direction
                if flag >> direction & 1 and not blank_face & blank_faces:
                    raise_top(run, species, direction, face_bound(run, species, box, direction))
                    # A bound for which the bands were narrowed does not stand for the other blank faces.
                    blank_faces |= blank_face * _is_blank(run, species, box)
    run.work += grid.boxes


def _leaving_rate_now(run: Run, species: int, box: int) -> float:
    """Roughly, of one particle by single hops. NaN if a rate is bad."""
    flag, rate = int(run.flags[species * run.grid.boxes + box]), 0.0
    for direction in short_range(run.grid.directions):
        if flag >> direction & 1 and not math.isnan(rate):
            load_face_now(run, species, box, direction)
            rate += checked_rate(run, species, box, direction, False)
            run.work += FACE_WORK
    return rate


def _look_at_box(run: Run, box: int) -> bool:
    """Returns whether its rates are valid."""
    for species in short_range(run.grid.species):
        cell = species * run.grid.boxes + box
        # Rounding and jolts change counts behind the bands' back.
        if not run.network.is_field[species] and run.flags[cell] & FREE and has_left_band(run, species, cell):
            move_band(run, species, cell, False)
    for index in short_range(run.rules.count):
        species = run.rules.ruled[index]
        count = run.counts[species * run.grid.boxes + box]
        rate = _leaving_rate_now(run, species, box) if count > 0.0 and run.bands.has_tops[species] else 0.0
        if math.isnan(rate):
            return False
        run.bands.hop_rates[species] += count * rate
        if not run.guards.are_up:
            run.transport.top_rates[species] = max(run.transport.top_rates[species], rate)
    return True


def _look_at_boxes(run: Run) -> bool:
    fill(run.bands.hop_rates, run.grid.species, 0.0)
    word = next_occupied_word(run, NO_WORD)
    while word != NO_WORD:
        boxes = run.activity.occupied[word]
        while boxes:
            if not _look_at_box(run, word * 64 + lowest_bit(boxes)):
                return False
            boxes &= boxes - ONE
        word = next_occupied_word(run, word)
    return True


def prepare_rules(run: Run) -> Status:
    """After the window of time has been opened."""
    bands, rules = run.bands, run.rules
    _choose_width(run)
    bands.has_fractions = False
    for species in short_range(run.grid.species):
        is_read = rules.kinds[species] & READ_BY_RULE != 0 and not run.network.is_field[species]
        bands.has_fractions |= is_read and run.partition.sizes[species] > 0
    if bands.trials_to_survey <= 0.0:
        fill(bands.are_tops_due, run.grid.species, 1)
        bands.trials_to_survey = _TRIALS_PER_SURVEYED_BOX * run.grid.boxes
    for index in short_range(rules.count):
        species = rules.ruled[index]
        if not run.guards.are_up:
            run.transport.top_rates[species] = SLOWEST_HOPS
        if not _is_steady(run, species):
            bands.has_tops[species], bands.are_tops_due[species] = 0, 1
        elif bands.are_tops_due[species]:
            bands.are_tops_due[species] = 0
            _find_tops(run, species)
    return Status.DONE if _look_at_boxes(run) else Status.BAD_HOP
