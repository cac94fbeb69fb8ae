"""A rule may be on only in a window of a value, as (c > 3) * (c < 3.1) is. No step may pass over that."""

from hybridrd_spec.engine.jit.language import call, inline, select, short_range, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT
from hybridrd_spec.engine.mean_field.horizon import SHORTEST_LOCAL_PULSE, hides_pulse
from hybridrd_spec.engine.mean_field.pulses import floor_of_value, is_worth_a_look
from hybridrd_spec.engine.numerics.basics import copy_values
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.rules.one_face import box_beyond, load_face, position_beyond
from hybridrd_spec.engine.rules.state import FITTED
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

# Intervals also see windows where there are none, so the search must end.
_WINDOW_WORK = 8
_GATES_AT_START, _GATES_WITHIN = 1, 2  # rows of `Hopping.gates`


@inline
def keep_as_start(run: Run) -> None:
    """The arguments that are loaded."""
    copy_values(run.hopping.at_start, run.hopping.arguments, 3 * run.grid.species)


def _find_ranges(run: Run, species: int, box: int, direction: int, start: float, end: float) -> Interval:
    """Between `Hopping.lows` and `Hopping.highs`. Returns that of the first term."""
    hopping = run.hopping
    hopping.start, hopping.end = start, end
    call(run.kernels.evaluate_hop_range, (run, species, box, position_beyond(run, species, box, direction), direction))
    return hopping.first_low, hopping.first_high


@inline
def _keep_gates(run: Run, row: int) -> None:
    copy_values(view(run.hopping.gates, 2 * MODEL.gate_count * row), run.hopping.gates, 2 * MODEL.gate_count)


@inline
def _gate_range(run: Run, row: int, gate: int) -> Interval:
    place = 2 * (MODEL.gate_count * row + gate)
    return run.hopping.gates[place], run.hopping.gates[place + 1]


@inline
def _spread_of_rate(run: Run, species: int, direction: int) -> float:
    """Follows `_find_ranges`."""
    hopping = run.hopping
    spread = _width_of_range((hopping.first_low, hopping.first_high))
    if not run.rules.kinds[species] & FITTED:
        return spread
    return (spread + _width_of_range((hopping.second_low, hopping.second_high))) * run.rules.weights[direction]


@inline
def _width_of_range(span: Interval) -> float:
    return select(span[0] == span[1], 0.0, span[1] - span[0])


def _load_span(run: Run) -> None:
    """From the start to the arguments that are loaded."""
    hopping = run.hopping
    for place in short_range(3 * run.grid.species):
        first, last = hopping.at_start[place], hopping.arguments[place]
        hopping.lows[place], hopping.highs[place] = min(first, last), max(first, last)


@inline
def _any_argument_moves_far(run: Run, species: int) -> bool:
    reads, count, moves_far = run.rules.reads, run.grid.species, False
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        floor = floor_of_value(run, read)
        moves_far |= _moves_far_at(run, read, floor) | _moves_far_at(run, count + read, floor)
    for index in short_range(run.network.summed_count):
        moves_far |= _moves_far_at(run, 2 * count + run.network.summed[index], 1.0)
    return moves_far


@inline
def _is_far(first: float, last: float, floor: float) -> bool:
    """Whether a value moves so far that a window is worth looking for."""
    return is_worth_a_look((min(first, last), max(first, last)), floor, MODEL.has_rule_windows)


@inline
def _moves_far_at(run: Run, place: int, floor: float) -> bool:
    return _is_far(run.hopping.at_start[place], run.hopping.arguments[place], floor)


@inline
def _takes_long(run: Run, start: float, end: float) -> bool:
    is_long = end - start > SHORTEST_LOCAL_PULSE * run.options.t_end
    return MODEL.has_rule_windows and bool(run.rules.are_timed) and is_long


def hidden_change(run: Run, species: int, box: int, direction: int, start: float, end: float) -> float:
    """Of a rate, on the way from `keep_as_start` to the arguments that are loaded; 0 if the two ends show it."""
    hopping, size = run.hopping, 3 * run.grid.species
    if not (_any_argument_moves_far(run, species) or _takes_long(run, start, end)):
        return 0.0
    _load_span(run)
    term = _find_ranges(run, species, box, direction, start, end)
    spread = _spread_of_rate(run, species, direction)
    run.work += _WINDOW_WORK
    if not spread:
        return 0.0
    _keep_gates(run, _GATES_WITHIN)
    copy_values(hopping.lows, hopping.at_start, size)
    copy_values(hopping.highs, hopping.at_start, size)
    first_term = _find_ranges(run, species, box, direction, start, start)
    _keep_gates(run, _GATES_AT_START)
    copy_values(hopping.lows, hopping.arguments, size)
    copy_values(hopping.highs, hopping.arguments, size)
    is_hidden = hides_pulse(term, first_term, _find_ranges(run, species, box, direction, end, end))
    for gate in range(MODEL.gate_count):
        within, at_start = _gate_range(run, _GATES_WITHIN, gate), _gate_range(run, _GATES_AT_START, gate)
        is_hidden |= hides_pulse(within, at_start, _gate_range(run, 0, gate))
    return spread if is_hidden else 0.0


def _passes_window(run: Run, species: int, box: int, direction: int, start: float, end: float) -> bool:
    totals = view(run.hopping.at_start, 2 * run.grid.species)
    load_face(run, species, box, direction, 0, 0)
    keep_as_start(run)
    copy_values(totals, run.sums.at_step_start, run.grid.species)
    load_face(run, species, box, direction, run.sweep.target, 0)
    return hidden_change(run, species, box, direction, start, end) > 0.0


@inline
def _any_total_moves_far(run: Run) -> bool:
    moves_far = False
    for index in short_range(run.network.summed_count):
        summed = run.network.summed[index]
        moves_far |= _is_far(run.sums.at_step_start[summed], run.sums.totals[summed], 1.0)
    return moves_far


@inline
def _moves_far_in(run: Run, species: int, first_box: int, end_box: int) -> bool:
    """Whether any value that a rule reads does, in these boxes. This costs far less than loading their faces."""
    reads, moves_far = run.rules.reads, False
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        cell, floor = read * run.grid.boxes + first_box, floor_of_value(run, read)
        before, after = view(run.counts, cell), view(run.counts, run.sweep.target + cell)
        for i in range(end_box - first_box):
            moves_far |= _is_far(before[i], after[i], floor)
    return moves_far


def _moves_far_anywhere(run: Run, species: int) -> bool:
    sweep = run.sweep
    for chunk in short_range(sweep.chunk_count):
        if _moves_far_in(run, species, int(sweep.chunks[2 * chunk]), int(sweep.chunks[2 * chunk + 1])):
            return True
    return run.values.moving_count > 0


def _box_passes_window(run: Run, species: int, box: int, is_suspect: bool, start: float, end: float) -> bool:
    cell = species * run.grid.boxes + box
    if not (run.counts[cell] or run.counts[run.sweep.target + cell]):
        return False
    faces, is_suspect = run.flags[cell] >> FLOWS_SHIFT, is_suspect or _moves_far_in(run, species, box, box + 1)
    for direction in short_range(run.grid.directions):
        if faces >> direction & 1:
            other = box_beyond(run, species, box, direction)
            has_room = is_suspect or _moves_far_in(run, species, other, other + 1)
            if has_room and _passes_window(run, species, box, direction, start, end):
                return True
    return False


def find_window(run: Run) -> Status:
    """ENDED_EARLY if the step of the mean field that was just tried has passed over one."""
    sweep, integrator = run.sweep, run.integrator
    end = min(integrator.t + integrator.h, run.horizon.end)
    start = min(max(integrator.t, run.horizon.start), end)
    if run.kernels.find_totals:
        call(run.kernels.find_totals, (run, sweep.target))
    are_all_suspect = _takes_long(run, start, end) or _any_total_moves_far(run)
    for index in short_range(run.rules.count):
        species = run.rules.ruled[index]
        for chunk in short_range(sweep.chunk_count if are_all_suspect or _moves_far_anywhere(run, species) else 0):
            for box in short_range(sweep.chunks[2 * chunk], sweep.chunks[2 * chunk + 1]):
                if _box_passes_window(run, species, box, are_all_suspect, start, end):
                    return Status.ENDED_EARLY
    return Status.DONE
