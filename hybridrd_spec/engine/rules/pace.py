"""What rules ask of the hybrid step.

Single hops see the mean field as it is in the middle of the step, so their rates must not change much within it.
"""

from hybridrd_spec.engine.hybrid.drift import allowed_change, bulge_excess, times_of_step
from hybridrd_spec.engine.hybrid.fields import field_leniency
from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, select, short_range
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import FREE, HOPS, MEAN_FIELD
from hybridrd_spec.engine.network.laws import law_at, rate_time
from hybridrd_spec.engine.numerics.basics import EPSILON, LEAST_FLOAT, finite_or_zero
from hybridrd_spec.engine.rules.calls import survey_rules_at
from hybridrd_spec.engine.rules.driven import review_driven_fluxes
from hybridrd_spec.engine.rules.evaluation import drift_push
from hybridrd_spec.engine.rules.one_face import (
    FACE_WORK,
    SECOND_TERM,
    box_beyond,
    is_empty_beyond,
    load_face,
    loaded_rate,
    side_at,
)
from hybridrd_spec.engine.rules.state import FITTED, FROZEN, READS_OUTSIDE
from hybridrd_spec.engine.rules.windows import hidden_change, keep_as_start
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_HOPS_AT_STAKE = 1e-3  # for each particle; with fewer, a rate may change by any share
_NEGLIGIBLE_BIAS = 0.02  # of the rates; a smaller difference between the two ways may change by any share
_CALM_SHARE = 0.6  # of the change that is allowed
_CALM_GROWTH = 1.25  # of the step
_MOST_CALM_STEPS = 7.0
_MOST_CALM_HOPS = 1.0
_SHARE_WORTH_A_LOOK = 0.7  # of the longest step in which empty boxes do not matter


@inline
def _extrapolated(middle: float, start: float, halves: float, bend: float) -> float:
    """A positive bend takes the value further on its way. Against that, it could just undo the change."""
    return middle + halves * (middle - start) + select(middle < start, -bend, bend)


@inline
def _carried_on(run: Run, species: int, box: int, halves: float, bends: float) -> float:
    """A value at the start of the step if `halves` is -1, or at its end if 1, to judge by the first half."""
    cell = species * run.grid.boxes + box
    value = run.counts[cell]
    if run.values.moving_count and run.values.side_laws[cell] and run.network.is_field[species]:
        start, end = times_of_step(run)
        return law_at(run, box, -run.values.side_laws[cell], start if halves < 0.0 else end)
    if not (run.flags[cell] & MEAN_FIELD and run.step.saved[box >> 6]):
        return value
    bend = bends * run.step.bends[cell] if run.network.steers[species] else 0.0
    value = _extrapolated(value, run.step.before[cell], halves, bend)
    return value if run.network.is_field[species] else max(value, 0.0)


def _rate_and_bias(
    run: Run, species: int, box: int, direction: int, halves: float, bends: float
) -> tuple[float, float]:
    """The rate out, and by how much it exceeds the rate back."""
    reads, arguments, count, sums = run.rules.reads, run.hopping.arguments, run.grid.species, run.sums
    side, other = side_at(run, species, box, direction), box_beyond(run, species, box, direction)
    load_face(run, species, box, direction, 0, 0)
    for index in short_range(reads.starts[species], reads.starts[species + 1] if halves else 0):
        read = reads.items[index]
        arguments[read] = _carried_on(run, read, box, halves, bends)
        if not is_empty_beyond(run, species, read, side, direction):
            arguments[count + read] = _carried_on(run, read, other, halves, bends)
    for index in short_range(run.network.summed_count):
        summed = run.network.summed[index]
        total = _extrapolated(sums.totals[summed], sums.before[summed], halves, bends * sums.bends[summed])
        arguments[2 * count + summed] = max(total, 0.0)
    if run.flags[species * run.grid.boxes + box] & FREE:
        arguments[species] = max(arguments[species], 1.0)
    rate, second = loaded_rate(run, species, box, direction, 0, False)[0], run.hopping.terms[SECOND_TERM]
    run.work += FACE_WORK
    if run.rules.kinds[species] & FITTED:
        return rate, (second + drift_push(run, species, box, direction)) * run.rules.weights[direction]
    return rate, rate - second


def _note_change(run: Run, share: float, change: float, is_empty: bool) -> None:
    """Of a particle's rates in the whole step. In an empty box, any change is allowed in a short step."""
    hopping, length = run.hopping, run.goal - run.step.start
    leniency = field_leniency(run, 0.0 if is_empty else change * length / _HOPS_AT_STAKE)
    hopping.excess = max(hopping.excess, min(share / allowed_change(run), leniency))
    if not is_empty:
        hopping.change_rate = max(hopping.change_rate, share / length)


def _review_cell(
    run: Run, species: int, box: int, bends: float, moves_clock: bool, is_empty: bool
) -> tuple[float, float]:
    """Compares the rates at the start of the step with those at its end. Returns the bias and its change.

    Events follow the clock exactly, so it stands still here unless `moves_clock`: it could hide a change of the rest.
    """
    start, end = times_of_step(run) if moves_clock else (rate_time(run), rate_time(run))
    hopping, flag = run.hopping, int(run.flags[species * run.grid.boxes + box])
    rates = changes = biases = bias_changes = hidden = bulges = 0.0
    for direction in short_range(run.grid.directions):
        if flag >> direction & 1:
            hopping.t = start
            first, first_bias = _rate_and_bias(run, species, box, direction, -1.0, 0.0)
            if run.kernels.find_window:
                keep_as_start(run)
            hopping.t = end
            last, last_bias = _rate_and_bias(run, species, box, direction, 1.0, bends)
            if run.kernels.find_window:
                hidden += hidden_change(run, species, box, direction, start, end)
            if MODEL.has_rule_windows:
                hopping.t = 0.5 * (start + end)
                bulges += abs(_rate_and_bias(run, species, box, direction, 0.0, 0.0)[0] - 0.5 * (first + last))
            rates, changes = rates + max(first, last), changes + abs(last - first)
            biases += max(abs(first_bias), abs(last_bias))
            bias_changes += abs(last_bias - first_bias)
    hopping.t = run.integrator.t
    if not is_empty:
        hopping.single_tops[species] = max(hopping.single_tops[species], rates)
    if changes + hidden + bulges > 0.0:
        for_bulge = min(bulge_excess(run, bulges / (rates + bulges)) * allowed_change(run), 1.0)
        share = 1.0 if hidden else max(changes / (rates + LEAST_FLOAT), for_bulge)
        _note_change(run, share, changes + hidden + bulges, is_empty)
    return finite_or_zero(biases) + _NEGLIGIBLE_BIAS * rates, finite_or_zero(bias_changes)


def _review_courses(run: Run, species: int, box: int, is_empty: bool) -> tuple[float, float]:
    """A value may also reach a switch by turning round; and the clock may pass one that hardly moves, as in t > c."""
    has_edges = bool(run.values.has_count_switches) or MODEL.has_rule_windows
    reads_clock, bias, change = (run.rules.kinds[species] & READS_OUTSIDE) != 0, 0.0, 0.0
    for clock in short_range(1 + int(reads_clock)):
        for turn in short_range(1 + int(has_edges)):
            own_bias, own_change = _review_cell(run, species, box, -1.0 if turn else 1.0, clock != 0, is_empty)
            bias, change = max(bias, own_bias), max(change, own_change)
    return bias, change


def _note_single_top(run: Run, species: int, box: int) -> None:
    flag, rate = int(run.flags[species * run.grid.boxes + box]), 0.0
    for direction in short_range(run.grid.directions):
        if flag >> direction & 1:
            rate += _rate_and_bias(run, species, box, direction, 0.0, 0.0)[0]
    run.hopping.single_tops[species] = max(run.hopping.single_tops[species], rate)


def _reads_mean_field(run: Run, species: int) -> bool:
    rules, found = run.rules, run.network.summed_count > 0 and (run.rules.kinds[species] & READS_OUTSIDE) != 0
    for index in short_range(rules.reads.starts[species], rules.reads.starts[species + 1]):
        read = rules.reads.items[index]
        found |= run.partition.sizes[read] > 0 and not rules.kinds[read] & FROZEN
    return found


def _reads_signal(run: Run, species: int) -> bool:
    """A field or another species. With noise, steps follow the gradient of a species anyway, and it always jitters."""
    reads, found = run.rules.reads, False
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        found |= run.network.is_field[read] != 0 or (read != species and not run.options.has_noise)
    return found


def _review_single_hops(run: Run, species: int, is_empty: bool) -> None:
    """In the boxes that hold the species; or in the others, where a particle may arrive within the step."""
    activity, may_change = run.activity, _reads_mean_field(run, species)
    if run.values.is_partition_fixed or (is_empty and not may_change):
        return
    biases = changes = largest = 0.0
    for word in short_range(activity.first_word, activity.end_word):
        boxes = activity.eventful[word] if is_empty else activity.eventful[word] & activity.occupied[word]
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            cell = species * run.grid.boxes + box
            if not run.flags[cell] & HOPS or (run.counts[cell] > 0.0) == is_empty:
                continue
            if not may_change:
                _note_single_top(run, species, box)
                continue
            bias, change = _review_courses(run, species, box, is_empty)
            biases, changes, largest = biases + bias, changes + change, max(largest, change)
    # A weak taxis is a small difference of two rates, and is to be as accurate as they are. In some box it is always
    # passing through zero, so it is judged over all.
    if changes > 0.0 and _reads_signal(run, species):
        _note_change(run, changes / biases, largest, is_empty)


@inline
def _are_hops_calm(run: Run) -> bool:
    """Whether something else keeps the steps so short that the last look at the single hops still serves."""
    hopping, length = run.hopping, run.goal - run.step.start
    if run.values.has_count_switches or MODEL.has_rule_windows or run.rules.are_timed or hopping.calm_steps <= 0:
        return False
    return length <= hopping.longest_calm and hopping.change_rate * length < _CALM_SHARE * allowed_change(run)


def review_rules(run: Run) -> Status:
    """After a first half. Sets `Hopping.verdict`, `Hopping.excess` and the top rates."""
    hopping, rules = run.hopping, run.rules
    hopping.t, hopping.excess = run.integrator.t, 0.0
    if _are_hops_calm(run):
        hopping.calm_steps -= 1
    else:
        hopping.longest_calm = _CALM_GROWTH * (run.goal - run.step.start)
        # A rate may start from zero at any time, so all those steps together are no longer than a lenient one.
        hopping.calm_steps = int(min(_MOST_CALM_STEPS, 1.0 / max(field_leniency(run, 0.0), EPSILON)))
        hopping.change_rate = 0.0
        for index in short_range(rules.count):
            hopping.single_tops[rules.ruled[index]] = 0.0
            _review_single_hops(run, rules.ruled[index], False)
        # Particles that hop often may soon be where the rates change faster.
        for index in short_range(rules.count):
            hops = hopping.single_tops[rules.ruled[index]] * hopping.longest_calm
            hopping.calm_steps = min(hopping.calm_steps, int(_MOST_CALM_HOPS / max(hops, EPSILON)))
    if field_leniency(run, 0.0) > max(hopping.excess, _SHARE_WORTH_A_LOOK):
        for index in short_range(rules.count):
            _review_single_hops(run, rules.ruled[index], True)
    hopping.verdict = survey_rules_at(run, run.integrator.t, False)
    review_driven_fluxes(run)
    return Status.DONE
