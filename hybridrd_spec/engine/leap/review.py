"""A review looks at every box. It finds the longest step, how long that holds, and what each method would cost."""

import math

from hybridrd_spec.engine.exact.tokens import leaving_rate
from hybridrd_spec.engine.hybrid.ledger import reaction_work
from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, lowest_bit, short_range
from hybridrd_spec.engine.lattice.faces import hop_rate, neighbour_of
from hybridrd_spec.engine.lattice.flags import FREE, PINNED
from hybridrd_spec.engine.leap.costs import (
    exact_hop_work,
    fewest_leapt_events,
    leap_work,
    listed_reaction_work,
    most_single_events,
    quiet_box_work,
    single_reaction_work,
    time_between_stops,
)
from hybridrd_spec.engine.leap.foresight import limit_outlook
from hybridrd_spec.engine.leap.probing import cap_summed_rates, forget_probes, probe_box
from hybridrd_spec.engine.leap.prospects import (
    find_count_noises,
    find_count_paces,
    must_foresee_box_noise,
    must_foresee_laws,
)
from hybridrd_spec.engine.leap.rates import can_change, filled_boxes, find_propensities, is_countable
from hybridrd_spec.engine.leap.reactions import has_plenty
from hybridrd_spec.engine.leap.sizing import size_leap
from hybridrd_spec.engine.leap.splitting import limit_splitting, measure_transport
from hybridrd_spec.engine.leap.state import FALL, MOST_WHOLE, RISE
from hybridrd_spec.engine.network.state import INFLOW, READS_FIELD
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status
from hybridrd_spec.engine.sums.totals import take_up_totals

_REVIEW_OVERHEAD = 30.0
_STEP_SURPRISE = 3.0  # if the step changes by more, the costs are worked out again
_REVIEWED_TERM_WORK = 3.0
_UNCACHED_WORD_WORK = 4.0  # for looking through 64 counts that the processor has to wait for
_MOST_CACHED_COUNTS = 2**16


@inline
def review_work(run: Run, boxes: float) -> float:
    terms = run.network.slope_terms + run.grid.species
    word_work = _UNCACHED_WORD_WORK if run.grid.cells > _MOST_CACHED_COUNTS else 1.0
    return _REVIEW_OVERHEAD + _REVIEWED_TERM_WORK * terms * boxes + word_work * run.grid.words * run.grid.species


@inline
def do_empty_boxes_differ(run: Run) -> bool:
    """If not, they need no review: a box with particles shows all that could happen in them."""
    kinds = 0
    for channel in short_range(run.network.channel_count):
        kinds |= run.network.kinds[channel]
    return bool(run.values.has_local_coefficients) or (kinds & (INFLOW | READS_FIELD)) != 0


def _count_crossings(run: Run, species: int, cell: int) -> None:
    """Of the open sides."""
    flag = run.flags[cell]
    for direction in short_range(run.grid.directions):
        if flag >> direction & 1 and not flag & run.flags[neighbour_of(run, cell, direction)] & FREE:
            flow = run.counts[cell] * hop_rate(run, species, cell, direction)
            run.leap.outlook.flows[2 * species + (RISE if flag & PINNED else FALL)] += flow


@inline
def _count_particles(run: Run, box: int) -> None:
    outlook = run.leap.outlook
    for species in short_range(run.grid.species):
        cell = species * run.grid.boxes + box
        count = run.counts[cell]
        if count > 0.0 and not run.network.is_signed[species]:
            outlook.particles[species] += count
            outlook.cells[species] += 1.0
            outlook.peaks[species] = max(outlook.peaks[species], count)
            if run.grid.directions:
                outlook.hop_rates[species] += count * leaving_rate(run, species, cell, run.flags[cell])
            if run.values.has_open_sides[species]:
                _count_crossings(run, species, cell)
            if count >= MOST_WHOLE and is_countable(run, species, box):
                run.events.failed_box, outlook.verdict = box, Status.TOO_MANY


@inline
def _count_reactions(run: Run, box: int) -> float:
    """Returns their rate."""
    network, outlook, total = run.network, run.leap.outlook, 0.0
    find_propensities(run, box, (run.t, run.t))
    for channel in short_range(network.channel_count):
        rate = run.leap.rates[channel]
        total += rate
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1] if rate else 0):
            species, change = network.species[entry], network.changes[entry]
            if can_change(run, species, box):
                outlook.flows[2 * species + (RISE if change > 0.0 else FALL)] += abs(change) * rate
    if not total < math.inf and outlook.verdict == Status.DONE:
        run.events.failed_box, outlook.verdict = box, Status.BAD_PROPENSITY
    return total


@inline
def _cost_reactions(run: Run, box: int, rate: float, step: float) -> None:
    """For steps of about this length."""
    outlook, fewest = run.leap.outlook, fewest_leapt_events(run)
    outlook.exact_work += rate * reaction_work(run)
    outlook.box_work += quiet_box_work(run)
    is_busy = rate * step > most_single_events(run) or not run.grid.directions
    length = size_leap(run, box, (run.t, run.t + step), fewest) if is_busy and has_plenty(run, box) else 0.0
    if length > 0.0:
        outlook.box_work += leap_work(run)
        outlook.reaction_work += leap_work(run) * (1.0 / length - 1.0 / step + run.leap.box.single_rate)
    else:
        outlook.reaction_work += rate * (listed_reaction_work(run) if is_busy else single_reaction_work(run))


def _forget_counts(run: Run) -> None:
    outlook, species = run.leap.outlook, run.grid.species
    for own in short_range(species):
        outlook.particles[own] = outlook.cells[own] = outlook.peaks[own] = outlook.hop_rates[own] = 0.0
        outlook.paces[own] = outlook.speeds[own] = 0.0
    fill(outlook.flows, 2 * species, 0.0)
    outlook.exact_work = outlook.box_work = outlook.reaction_work = 0.0
    outlook.start, outlook.verdict, outlook.words = run.t, Status.DONE, 0


@inline
def _likely_step(run: Run) -> float:
    return min(run.leap.outlook.longest, time_between_stops(run))


def _take_census(run: Run, step: float) -> None:
    leap, outlook = run.leap, run.leap.outlook
    _forget_counts(run)
    for word in short_range(run.grid.domain_start, run.grid.domain_end):
        boxes = filled_boxes(run, word)
        leap.in_use[word] = bool(boxes) or run.values.moving_count > 0
        outlook.words += leap.in_use[word]
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            _count_particles(run, box)
            _cost_reactions(run, box, _count_reactions(run, box), step)
    for species in short_range(run.grid.species):
        outlook.exact_work += outlook.hop_rates[species] * exact_hop_work(run, species)


def _probe_boxes(run: Run) -> int:
    """Returns their number."""
    during, probes_all, probed = (run.t, run.t + run.leap.outlook.window), do_empty_boxes_differ(run), 0
    forget_probes(run)
    run.leap.outlook.foresees_laws = must_foresee_laws(run)
    run.leap.outlook.foresees_box_noise = must_foresee_box_noise(run)
    find_count_paces(run)
    if run.kernels.foresee_crossing:
        find_count_noises(run, run.leap.outlook.window)
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        run.sums.totals[species] = max(run.sums.totals[species], run.values.least_to_react[species])
    for word in short_range(run.grid.domain_start, run.grid.domain_end):
        boxes = run.grid.inside[word] if probes_all else filled_boxes(run, word) if run.leap.in_use[word] else NO_BITS
        while boxes:
            box, probed = word * 64 + lowest_bit(boxes), probed + 1
            boxes &= boxes - ONE
            probe_box(run, box, during)
            measure_transport(run, box)
    cap_summed_rates(run)
    take_up_totals(run)
    return probed


def review_boxes(run: Run) -> Status:
    """Fills `Leap.outlook` and `Leap.in_use`."""
    outlook, step = run.leap.outlook, _likely_step(run)
    _take_census(run, step)
    outlook.review_work = review_work(run, _probe_boxes(run))
    run.work += int(outlook.review_work)
    limit_splitting(run)
    limit_outlook(run)
    if not step / _STEP_SURPRISE < _likely_step(run) < _STEP_SURPRISE * step:
        _take_census(run, _likely_step(run))
    return outlook.verdict
