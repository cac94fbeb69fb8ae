"""Single reactions in a box: what a model's propensities are written with, and what firing one does."""

from hybridrd_spec.engine.jit.language import inline, select, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import BULK, FREE
from hybridrd_spec.engine.state import Run

LIMIT_FACTOR = 1.25  # a limit lies this far above its count; more room would loosen the reactions' bound
_DRAINED_SHARE = 0.55  # of the limit, which is about two thirds of the count that it was set for
_ROUND_OFF = 1e-12  # of the terms of a sum; a result no further below zero than this is zero


@inline
def fires_singly(flags: int) -> float:
    """1 unless all of a reaction's species are bulk. As a factor, it needs no branch."""
    return 1.0 - (flags & BULK) / BULK


@inline
def factorial_step(run: Run, species: int, flags: int) -> float:
    """The 1 in N (N - 1). It falls to 0 for a count without noise, since N (N - 1) averages N^2 under Poisson's."""
    return 1.0 - select((flags & (BULK | FREE)) == BULK | FREE, run.events.missing_noise[species], 0.0)


@inline
def without_round_off(value: float, size: float) -> float:
    return select((value < 0.0) & (value > -_ROUND_OFF * size), 0.0, value)


@inline
def drained_level(run: Run, species: int, limit: float) -> float:
    return _DRAINED_SHARE * limit - run.values.drain_margins[species]


@inline
def react(run: Run, box: int, channel: int) -> bool:
    """Apply a channel's change. Returns whether a count is now above its limit, or far below it."""
    counts, limits = view(run.counts, box), view(run.events.limits, box)
    changes = view(run.values.changes, channel * MODEL.species_count)
    boxes, strayed = run.grid.boxes, False
    for species in range(MODEL.species_count):
        limit = limits[species * boxes]
        if MODEL.has_held and limit < 0.0:
            continue
        count = counts[species * boxes] = counts[species * boxes] + changes[species]
        if MODEL.has_stop:
            run.totals[species] += changes[species]
        strayed |= (count > limit) | (count < drained_level(run, species, limit))
    return strayed
