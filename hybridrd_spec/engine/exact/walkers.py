"""The tokens of a sparse species. Each particle is a *walker*: it has one token, which moves with it.

A particle that is used up in another's trial leaves its token behind. A later trial in that cell removes the excess.
"""

from hybridrd_spec.engine.exact.tokens import mark_occupied, note_overflow, raise_signal
from hybridrd_spec.engine.jit.language import inline, short_range, view
from hybridrd_spec.engine.lattice.flags import LEFT_TOKENS
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

WORTH_OF_WALKER = 10  # in tokens of the other tables: a cell and a site would take about so many


@inline
def append_walkers(run: Run, species: int, cell: int, number: float) -> None:
    walkers = run.tokens.walkers
    used = walkers.used[species]
    if used + number > walkers.capacity:
        note_overflow(run)
        return
    owners = view(walkers.owners, walkers.first[species] + used)
    for index in short_range(int(number)):
        owners[index] = cell
    walkers.used[species] += int(number)


@inline
def _set_left_tokens(run: Run, cell: int, number: float) -> None:
    run.tokens.covered[cell] = number
    run.flags[cell] = run.flags[cell] & ~LEFT_TOKENS | LEFT_TOKENS * (number > 0.0)


@inline
def _left_tokens(run: Run, cell: int) -> float:
    return run.tokens.covered[cell] if run.flags[cell] & LEFT_TOKENS else 0.0


@inline
def tokens_in(run: Run, cell: int) -> float:
    return run.counts[cell] + _left_tokens(run, cell)


@inline
def adjust_walkers(run: Run, species: int, cell: int, change: float) -> None:
    """Follow a change of count. New particles first take the tokens that were left behind."""
    left = _left_tokens(run, cell) - change
    if left > 0.0 or run.flags[cell] & LEFT_TOKENS:
        _set_left_tokens(run, cell, max(left, 0.0))
    if left < 0.0:
        append_walkers(run, species, cell, -left)
        if run.tokens.walkers.used[species] > run.tokens.walkers.slots[species]:
            raise_signal(run, Status.SHARES_CHANGED)


def remove_if_left(run: Run, species: int, slot: int) -> None:
    """Remove a token, if its cell has more of them than particles."""
    walkers = run.tokens.walkers
    owners = view(walkers.owners, walkers.first[species])
    cell = int(owners[slot])
    if run.flags[cell] & LEFT_TOKENS:
        _set_left_tokens(run, cell, run.tokens.covered[cell] - 1.0)
        walkers.used[species] -= 1
        owners[slot] = owners[walkers.used[species]]
        if walkers.used[species] < walkers.fewest[species]:
            raise_signal(run, Status.SHARES_CHANGED)


@inline
def walker_count(run: Run) -> int:
    count = 0
    for species in short_range(run.grid.species if run.tokens.walkers.count else 0):
        count += run.tokens.walkers.used[species]
    return count


def retire_walkers(run: Run) -> None:
    """Empty their tables. A walker does not mark the boxes that it enters, so that is done now."""
    walkers = run.tokens.walkers
    for species in short_range(run.grid.species if walkers.count else 0):
        owners = view(walkers.owners, walkers.first[species])
        for slot in short_range(walkers.used[species]):
            mark_occupied(run, owners[slot] - species * run.grid.boxes)
        walkers.used[species] = 0
