"""The band: the words of the bitmaps in which anything is going on. Passes leave the lattice's empty ends out."""

from hybridrd_spec.engine.jit.language import ONE, lowest_bit
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.state import Run


def narrow_band(run: Run) -> None:
    """From the whole lattice. It stays whole if it has no ends, or if a timed rate may start anywhere."""
    grid, activity = run.grid, run.activity
    if not MODEL.has_band or run.kernels.find_horizon:
        return
    first, last = grid.domain_end - 1, grid.domain_start
    for word in range(grid.domain_start, grid.domain_end):
        used = activity.occupied[word] | run.partition.union[word]
        for species in range(grid.species):
            own = species * grid.words + word
            used |= run.partition.high[own] | run.values.present[own] & ~run.values.free[own]
        if used:
            first, last = min(first, word), word
    activity.first_word = max(grid.domain_start, min(first, last) - grid.band_margin)
    activity.end_word = min(grid.domain_end, last + 1 + grid.band_margin)


def widen_band(run: Run) -> None:
    """Take in the boxes that single events have reached."""
    grid, activity = run.grid, run.activity
    if activity.end_word - activity.first_word == grid.domain_end - grid.domain_start:
        return
    for summary in range(run.tokens.summary_words):
        words = run.tokens.occupied_words[summary]
        while words:
            word = summary * 64 + lowest_bit(words)
            words &= words - ONE
            if activity.occupied[word]:
                activity.first_word = max(grid.domain_start, min(activity.first_word, word - grid.band_margin))
                activity.end_word = min(grid.domain_end, max(activity.end_word, word + 1 + grid.band_margin))
