"""Sets of boxes. Box b is bit b & 63 of word b >> 6, so a pass over an idle lattice handles 64 boxes at a time."""

from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, lowest_bit, sixteen_at_least, view
from hybridrd_spec.engine.jit.record import Bitmap, Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.mean_field.state import BLOCK_BOXES
from hybridrd_spec.engine.state import Run

NO_WORD = -1


@inline
def counts_at_least(run: Run, cell: int, level: float) -> Word:
    """One word of a bitmap: which of 64 cells hold at least `level`."""
    word = NO_BITS
    for start in range(0, 64, 16):
        word |= sixteen_at_least(view(run.counts, cell + start), level) << start
    return word


@inline
def part_of(run: Run, species: int, box: int) -> int:
    return run.transport.parts[species * run.grid.boxes + box] if run.transport.has_parts else species


@inline
def disturb(run: Run, word: int, boxes: Word) -> None:
    """Tell the partition and the event tables that counts in these boxes have changed."""
    activity = run.activity
    activity.changed[word] |= boxes
    activity.occupied[word] |= boxes & activity.eventful[word]


@inline
def next_occupied_word(run: Run, after: int) -> int:
    """Of `Activity.occupied`. A walk starts at NO_WORD and ends there, and passes 64 empty words at a time."""
    tokens, first = run.tokens, after + 1
    summary = first >> 6
    words = tokens.occupied_words[summary] & ~((ONE << (first & 63)) - ONE)
    while not words:
        summary += 1
        if summary == tokens.summary_words:
            return NO_WORD
        words = tokens.occupied_words[summary]
    return summary * 64 + lowest_bit(words)


@inline
def _shifted(bitmap: Bitmap, word: int, shift: int) -> Word:
    """One word of a bitmap that has moved `shift` boxes up."""
    whole, part = word - (shift >> 6), int(shift) & 63
    return (bitmap[whole] << part) | (bitmap[whole - 1] >> 1 >> (63 - part))


def spread(run: Run, bitmap: Bitmap, first_direction: int, end_direction: int, times: int) -> None:
    """Add to the set its neighbours in some directions, `times` times over."""
    grid, activity = run.grid, run.activity
    first, end = activity.first_word, activity.end_word
    source, interior = activity.spread_source, grid.interior
    if MODEL.has_band:
        while first < end and not bitmap[first]:
            first += 1
        while first < end and not bitmap[end - 1]:
            end -= 1
        if first == end:
            return
    margin = (abs(grid.offsets[first_direction]) >> 6) + 1
    for _ in range(times):
        first, end = max(activity.first_word, first - margin), min(activity.end_word, end + margin)
        for word in range(first - margin - 1, end + margin + 1):
            source[word] = bitmap[word]
        for direction in range(first_direction, end_direction):
            shift = grid.offsets[direction]
            for word in range(first, end):
                bitmap[word] |= _shifted(source, word, shift) & interior[word]
            if MODEL.has_periodic and grid.wraps[direction]:
                edge, across = view(grid.edges, direction * grid.words), shift - grid.wraps[direction]
                for word in range(first, end):
                    if edge[word]:
                        bitmap[word] |= _shifted(source, word, across) & edge[word]


@inline
def span_of(word: int, boxes: Word) -> tuple[int, int]:
    """The first box and the size of the shortest stretch of whole blocks that holds these boxes of a word."""
    if not MODEL.has_lattice:
        return 0, 1
    first = lowest_bit(boxes) // BLOCK_BOXES * BLOCK_BOXES
    end = first + BLOCK_BOXES
    while end < 64 and boxes >> end:
        end += BLOCK_BOXES
    return word * 64 + first, end - first
