"""A propensity must be finite and not negative.

Under `hybrid`, a fractional count can overshoot a limit such as K - N that whole counts never pass. A law that is bad
only for that reason has its value at the limit, which is zero if it was negative.
"""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import inline, select, short_range
from hybridrd_spec.engine.langevin.state import NOISY_OVERSHOOT
from hybridrd_spec.engine.lattice.flags import FREE
from hybridrd_spec.engine.network.laws import field_peak, law_at, load_arguments
from hybridrd_spec.engine.network.state import READ_BY_LAW
from hybridrd_spec.engine.numerics.basics import finite_or_zero
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method

_ROUND_OFF = 1e-12  # of the terms of a sum; a result no further below zero than this is zero
_DOUBT_BEFORE_EVENTS = 0.1  # particles; until an event or a rounding, only the integrator can overshoot
_DOUBT_OF_FIELD = 10.0  # tolerances of its peak, which the error of a whole run may reach
_MOST_CORNERS = 256  # so eight fractional counts are tried both ways, and any others only lower


@inline
def without_round_off(value: float, size: float) -> float:
    return select((value < 0.0) & (value > -_ROUND_OFF * size), 0.0, value)


@inline
def under_root(run: Run, base: float) -> float:
    return select((base < 0.0) & bool(run.laws.is_past_limit), 0.0, base)


@inline
def _doubt_of_counts(run: Run, species: int) -> float:
    if run.options.has_noise:
        return NOISY_OVERSHOOT
    return 1.0 if run.events.fired or run.remainders.is_owed[species] else _DOUBT_BEFORE_EVENTS


@inline
def doubt_of_field(run: Run, species: int) -> float:
    return _DOUBT_OF_FIELD * run.options.tolerance * field_peak(run, species)


@inline
def _doubt(run: Run, species: int, cell: int) -> float:
    """By how much a value may have passed a limit."""
    if run.network.is_field[species]:
        return doubt_of_field(run, species)
    is_fractional = run.counts[cell] != np.floor(run.counts[cell]) or run.remainders.kept[cell] != 0.0
    return _doubt_of_counts(run, species) if is_fractional and run.flags[cell] & FREE else 0.0


def _move_totals(run: Run, choices: int) -> int:
    """Move each fractional total one way or the other. Returns the choices that are left."""
    sums = run.sums
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        total = sums.stash[species] = sums.totals[species]
        if total != np.floor(total) or run.remainders.is_owed[species]:
            doubt = _doubt_of_counts(run, species)
            sums.totals[species] = max(total + (doubt if choices & 1 else -doubt), 0.0)
            choices >>= 1
    return choices


def _is_overshoot(run: Run, box: int, channel: int, t: float) -> bool:
    """Whether a law is valid for some way of moving each fractional count by up to one particle."""
    network = run.network
    for corner in short_range(_MOST_CORNERS):
        choices = corner
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species = network.species[entry]
            cell = species * run.grid.boxes + box
            doubt = _doubt(run, species, cell)
            if doubt and network.roles[entry] & READ_BY_LAW:
                moved = run.counts[cell] + (doubt if choices & 1 else -doubt)
                run.laws.lows[species] = moved if network.is_field[species] else max(moved, 0.0)
                choices >>= 1
        choices = _move_totals(run, choices)
        is_valid = 0.0 <= law_at(run, box, channel, t) < math.inf
        for index in short_range(network.summed_count):
            run.sums.totals[network.summed[index]] = run.sums.stash[network.summed[index]]
        if is_valid or choices:  # with any choice left, every corner has been tried
            return is_valid
    return False


def _law_at_limit(run: Run, box: int, channel: int, t: float) -> float:
    """It need not be zero: think of 1 / (1 + c^1.5), with c just below zero."""
    load_arguments(run, box, channel, False)
    run.laws.is_past_limit = True
    value = law_at(run, box, channel, t)
    run.laws.is_past_limit = False
    return max(finite_or_zero(value), 0.0)


def checked_law(run: Run, box: int, channel: int, t: float) -> float:
    """At the counts of a box. NaN if it is bad."""
    load_arguments(run, box, channel, False)
    value = law_at(run, box, channel, t)
    if 0.0 <= value < math.inf:
        return value
    is_excused = run.options.method == Method.HYBRID and _is_overshoot(run, box, channel, t)
    return _law_at_limit(run, box, channel, t) if is_excused else math.nan
