"""A rule that reads a noisy count is a reader too, whether its species hops singly or flows."""

from hybridrd_spec.engine.hybrid.half_step import has_smooth_counts
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, call, inline, lowest_bit, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.langevin.reach import (
    abrupt_change,
    boxes_reading_totals,
    count_reach,
    is_sharp,
    shorten_for_reader,
    total_reach,
)
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, FREE
from hybridrd_spec.engine.network.laws import rate_time
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.rules.one_face import FACE_WORK, box_beyond, load_face, position_beyond
from hybridrd_spec.engine.rules.state import FITTED, READS_OUTSIDE
from hybridrd_spec.engine.state import Run


def _boxes_of_rule(run: Run, species: int, word: int) -> Word:
    """Those in which it reads a noisy count. Each face is judged both ways, so that covers `to(...)` too."""
    reads, words = run.rules.reads, run.grid.words
    boxes = boxes_reading_totals(run, word) if run.rules.kinds[species] & READS_OUTSIDE else NO_BITS
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        if has_smooth_counts(run, reads.items[index]):
            boxes |= run.partition.domains[reads.items[index] * words + word]
    return boxes & run.values.present[species * words + word]


def _terms_within_reach(run: Run, species: int, box: int, direction: int, length: float) -> tuple[Interval, Interval]:
    """For the face that is loaded."""
    hopping, reads, count = run.hopping, run.rules.reads, run.grid.species
    lows, highs, other = hopping.lows, hopping.highs, box_beyond(run, species, box, direction)
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        lows[read], highs[read] = count_reach(run, read, box, hopping.arguments[read], length)
        lows[count + read], highs[count + read] = count_reach(run, read, other, hopping.arguments[count + read], length)
    for index in short_range(run.network.summed_count):
        summed = run.network.summed[index]
        total, reach = run.totals[summed], total_reach(run, summed, length)
        lows[2 * count + summed], highs[2 * count + summed] = max(total - reach, 0.0), total + reach
    hopping.start = hopping.end = rate_time(run)
    call(run.kernels.evaluate_hop_range, (run, species, box, position_beyond(run, species, box, direction), direction))
    run.work += FACE_WORK
    return (hopping.first_low, hopping.first_high), (hopping.second_low, hopping.second_high)


def _abrupt_hops(run: Run, species: int, box: int, direction: int) -> float:
    """By how much noise could switch the rate of one particle through the face that is loaded."""
    first, second = _terms_within_reach(run, species, box, direction, run.noise.longest)
    if not (is_sharp(first) or is_sharp(second)):
        return 0.0
    present_first, present_second = _terms_within_reach(run, species, box, direction, 0.0)
    change = max(abrupt_change(first, present_first), abrupt_change(second, present_second))
    return change * run.rules.weights[direction] if run.rules.kinds[species] & FITTED else change


@inline
def _is_reviewed_from_below(run: Run, species: int, box: int, direction: int, boxes: Word) -> bool:
    other = box + run.grid.offsets[direction]
    if direction & 1 or other >> 6 != box >> 6 or not run.flags[species * run.grid.boxes + other] & FREE:
        return False
    return bool(boxes >> (other & 63) & ONE)


def _review_faces(run: Run, species: int, box: int, boxes: Word) -> None:
    flags = int(run.flags[species * run.grid.boxes + box])
    faces = flags | flags >> FLOWS_SHIFT
    for direction in short_range(run.grid.directions):
        if faces >> direction & 1 and not _is_reviewed_from_below(run, species, box, direction, boxes):
            load_face(run, species, box, direction, 0, 0)
            pace = _abrupt_hops(run, species, box, direction)
            while pace and shorten_for_reader(run, pace):
                pace = _abrupt_hops(run, species, box, direction)


def review_reading_rules(run: Run) -> None:
    for index in short_range(run.rules.count):
        species = run.rules.ruled[index]
        for word in short_range(run.activity.first_word, run.activity.end_word):
            boxes = left = _boxes_of_rule(run, species, word)
            while left:
                _review_faces(run, species, word * 64 + lowest_bit(left), boxes)
                left &= left - ONE
