"""Fluxes that read scarce species.

Each half of the mean field sees those as they are at its end of the hybrid step, so they must seldom change within it.
"""

import math

from hybridrd_spec.engine.hybrid.fields import field_leniency
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, call, lowest_bit, short_range
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT
from hybridrd_spec.engine.network.laws import rate_time
from hybridrd_spec.engine.network.propensities import propensity
from hybridrd_spec.engine.numerics.basics import finite_or_zero
from hybridrd_spec.engine.rules.fitting import usable
from hybridrd_spec.engine.rules.one_face import (
    FACE_WORK,
    SECOND_TERM,
    load_face,
    loaded_rate,
)
from hybridrd_spec.engine.rules.state import FITTED
from hybridrd_spec.engine.state import Run

_SCARCE_CHANGES_PER_STEP = 0.2  # for each particle that a flux reads, as for a catalyst
_SCARCE_LAG_PER_STEP = 0.02  # those of reactions, times the share of the flux's response that falls within the step
_STEPS_PER_CENSUS = 16


def _note_stirred_rate(run: Run, species: int, read: int, box: int) -> None:
    """A flux that rests may be set going by one particle more or less."""
    hopping, count = run.hopping, run.counts[read * run.grid.boxes + box]
    flows = int(run.flags[species * run.grid.boxes + box]) >> FLOWS_SHIFT
    for direction in short_range(run.grid.directions):
        for changed in (count + 1.0, max(count - 1.0, 0.0)):
            if flows >> direction & 1 and changed != count:
                load_face(run, species, box, direction, 0, 0)
                hopping.arguments[read] = changed
                rate, second = loaded_rate(run, species, box, direction, 0, False)[0], hopping.terms[SECOND_TERM]
                back = 0.0 if run.rules.kinds[species] & FITTED else usable(second)
                hopping.stirred_rates[species] = max(hopping.stirred_rates[species], 2.0 * max(rate, back))
                run.work += FACE_WORK


def _reaction_flow(run: Run, species: int, box: int) -> float:
    """The particles that reactions and sides make and take in unit time."""
    network, flow = run.network, 0.0
    for channel in short_range(network.channel_count):
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            if network.species[entry] == species and network.changes[entry]:
                flow += abs(network.changes[entry]) * finite_or_zero(propensity(run, box, channel, rate_time(run)))
    return flow


def _scarce_pace(run: Run, species: int, read: int, is_census: bool) -> float:
    """How often a particle hops that the flux of a species reads. Also raises what `Hopping` keeps of its reactions."""
    words, rates, paces, found = run.grid.words, run.box_rates, run.hopping.reaction_paces, NO_BITS
    for word in short_range(run.activity.first_word, run.activity.end_word):
        scarce = run.values.free[read * words + word] & ~run.partition.domains[read * words + word]
        held = run.values.present[species * words + word] & ~run.values.free[species * words + word]
        boxes = scarce & (run.partition.domains[species * words + word] | held)
        found |= boxes
        if not is_census:
            boxes &= run.activity.occupied[word]
        while boxes and run.network.channel_count:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            call(run.kernels.find_relaxations, (run, box))
            turnover = _reaction_flow(run, read, box) / (run.counts[read * run.grid.boxes + box] + 1.0)
            pace = abs(rates.single_derivatives[read]) + turnover
            paces[species] = max(paces[species], pace)
            if pace > 0.0 and (is_census or run.counts[read * run.grid.boxes + box] <= 1.0):
                _note_stirred_rate(run, species, read, box)
            run.work += run.network.channel_count
    if not found:
        return 0.0
    # It may also change in ways that no present rate shows, as through an intermediate.
    run.hopping.excess = max(run.hopping.excess, field_leniency(run, 0.0))
    return run.transport.top_rates[read]


def _review_flux(run: Run, species: int, is_census: bool) -> None:
    """Boxes without events are looked at only in a census."""
    hopping, reads, length, hops = run.hopping, run.rules.reads, run.goal - run.step.start, 0.0
    if is_census:
        hopping.reaction_paces[species] = hopping.stirred_rates[species] = 0.0
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        hops = max(hops, _scarce_pace(run, species, reads.items[index], is_census))
    reactions = length * hopping.reaction_paces[species]
    response = min(length * max(run.transport.top_rates[species], hopping.stirred_rates[species]), 1.0)
    lag = math.sqrt(reactions * response / _SCARCE_LAG_PER_STEP)
    changes = (reactions + length * hops) / _SCARCE_CHANGES_PER_STEP
    hopping.excess = max(hopping.excess, max(lag, changes) / run.options.step_scale)


def review_driven_fluxes(run: Run) -> None:
    """Raises `Hopping.excess`. Follows the survey."""
    hopping, rules = run.hopping, run.rules
    hopping.steps_to_census -= 1
    is_census = hopping.steps_to_census <= 0 or run.step.start >= hopping.census_until
    if is_census:
        hopping.steps_to_census, hopping.census_until = _STEPS_PER_CENSUS, run.horizon.end
    for index in short_range(rules.count):
        if run.partition.sizes[rules.ruled[index]]:
            _review_flux(run, rules.ruled[index], is_census)
