"""The transport of one step. Particles move independently, so where they end up is drawn exactly."""

from hybridrd_spec.engine.jit.language import ONE, bit_count, inline, lowest_bit, short_range, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.bitmaps import counts_at_least
from hybridrd_spec.engine.leap.costs import WORD_WORK, cell_work, jump_work
from hybridrd_spec.engine.leap.jumps import can_jump, jump_all, line_up, prepare_jumps
from hybridrd_spec.engine.leap.rates import hops_of
from hybridrd_spec.engine.leap.rounds import add_movers, prepare_rounds, run_rounds
from hybridrd_spec.engine.leap.state import MOST_JUMPING, TABLES_PER_STEP
from hybridrd_spec.engine.leap.tallies import can_tally, prepare_tallies, tally_all
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_FEWEST_TALLIED_BOXES = 10  # of a word; the window slides over the empty ones too


@inline
def _join_rounds(run: Run, species: int, word: int, boxes: Word) -> None:
    counts = view(run.counts, species * run.grid.boxes)
    while boxes:
        box = word * 64 + lowest_bit(boxes)
        boxes &= boxes - ONE
        add_movers(run, box, int(counts[box]))
        counts[box] = 0.0


@inline
def _jump(run: Run, species: int, word: int, boxes: Word, length: float, is_half: bool) -> None:
    hops, first_table = length * run.transport.top_rates[species], (2 * species + is_half) * TABLES_PER_STEP
    if MODEL.dimensions == 1 and can_tally(run, hops) and bit_count(boxes) >= _FEWEST_TALLIED_BOXES:
        prepare_tallies(run, first_table + 1, hops)
        tally_all(run, species, word, boxes, first_table + 1)
    else:
        prepare_jumps(run, species, length, first_table)
        jump_all(run, line_up(run, species, word, boxes), first_table)


def _take_in_arrivals(run: Run, species: int) -> None:
    leap = run.leap
    for word in range(run.grid.domain_start, run.grid.domain_end):
        if leap.reached[word]:
            leap.reached[word], leap.in_use[word] = 0, 1
            counts, arrivals = view(run.counts, species * run.grid.boxes + word * 64), view(leap.arrivals, word * 64)
            for bit in range(64):
                counts[bit] += arrivals[bit]
                arrivals[bit] = 0
            run.work += int(WORD_WORK)


def _move_species(run: Run, species: int, length: float, is_half: bool) -> None:
    grid, hops, crowd = run.grid, length * run.transport.top_rates[species], 1.0
    if can_jump(run, species):
        crowd = min(cell_work(run, MOST_JUMPING, hops) / jump_work(run, hops), MOST_JUMPING)
    for word in short_range(grid.domain_start, grid.domain_end):
        if run.leap.in_use[word]:
            first_cell, free = species * grid.boxes + word * 64, run.values.free[species * grid.words + word]
            filled, crowded = counts_at_least(run, first_cell, 1.0), counts_at_least(run, first_cell, crowd)
            _join_rounds(run, species, word, crowded & free)
            if filled & ~crowded & free:
                _jump(run, species, word, filled & ~crowded & free, length, is_half)
    if run.leap.rounds.listed or run.values.is_held[species]:
        prepare_rounds(run, species, hops)
        run.work += run.leap.rounds.listed * run.grid.directions * int(hops + 1.0)
        run_rounds(run, species)
    _take_in_arrivals(run, species)


def move_particles(run: Run, is_half: int) -> Status:
    """For one step of the stretch, or half of one."""
    length = run.leap.stretch.step * (0.5 if is_half else 1.0)
    for species in short_range(run.grid.species):
        if hops_of(run, species) > 0.0:
            _move_species(run, species, length, is_half != 0)
    return Status.DONE
