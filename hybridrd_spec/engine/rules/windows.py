"""A rule may be on only in a window of a value, as (c > 3) * (c < 3.1) is. No step may pass over that."""

from hybridrd_spec.engine.jit.language import call, inline, select, short_range, view
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT
from hybridrd_spec.engine.lattice.sides import set_moving_cells
from hybridrd_spec.engine.mean_field.horizon import has_room_for_pulse, hides_pulse
from hybridrd_spec.engine.numerics.basics import copy_values
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.rules.one_face import load_face, position_beyond
from hybridrd_spec.engine.rules.state import FITTED
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

# Intervals also see windows where there are none, so the search must end.
_NARROWEST_IN_TIME = 1e-6  # of the run
_WINDOW_WORK = 8


@inline
def keep_as_start(run: Run) -> None:
    """The arguments that are loaded."""
    copy_values(run.hopping.at_start, run.hopping.arguments, 3 * run.grid.species)


def _find_ranges(
    run: Run, species: int, box: int, direction: int, start: float, end: float
) -> tuple[Interval, Interval]:
    """Of the first term and of the gates, between `Hopping.lows` and `Hopping.highs`."""
    hopping = run.hopping
    hopping.start, hopping.end = start, end
    call(run.kernels.evaluate_hop_range, (run, species, box, position_beyond(run, species, box, direction), direction))
    return (hopping.first_low, hopping.first_high), (hopping.gates_low, hopping.gates_high)


@inline
def _spread_of_rate(run: Run, species: int, direction: int) -> float:
    """Follows `_find_ranges`."""
    hopping, first = run.hopping, (run.hopping.first_low, run.hopping.first_high)
    if not run.rules.kinds[species] & FITTED:
        return _width_of_range(first)
    return (_width_of_range(first) + _width_of_range((hopping.second_low, hopping.second_high))) * run.rules.weights[
        direction
    ]


@inline
def _width_of_range(span: Interval) -> float:
    return select(span[0] == span[1], 0.0, span[1] - span[0])


def _load_span(run: Run, species: int) -> bool:
    """From the start to the arguments that are loaded. Returns whether any value moves far."""
    hopping, reads, count, moves_far = run.hopping, run.rules.reads, run.grid.species, False
    for place in short_range(3 * count):
        first, last = hopping.at_start[place], hopping.arguments[place]
        hopping.lows[place], hopping.highs[place] = min(first, last), max(first, last)
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        floor = run.integrator.error_floors[read] / run.integrator.tolerance
        moves_far |= _moves_far_at(run, read, floor) | _moves_far_at(run, count + read, floor)
    for index in short_range(run.network.summed_count):
        moves_far |= _moves_far_at(run, 2 * count + run.network.summed[index], 1.0)
    return moves_far


@inline
def _moves_far_at(run: Run, place: int, floor: float) -> bool:
    return has_room_for_pulse((run.hopping.lows[place], run.hopping.highs[place]), floor)


def hidden_change(run: Run, species: int, box: int, direction: int, start: float, end: float) -> float:
    """Of a rate, on the way from `keep_as_start` to the arguments that are loaded; 0 if the two ends show it."""
    hopping, size = run.hopping, 3 * run.grid.species
    takes_long = bool(run.rules.are_timed) and end - start > _NARROWEST_IN_TIME * run.options.t_end
    if not (_load_span(run, species) or takes_long):
        return 0.0
    term, gates = _find_ranges(run, species, box, direction, start, end)
    spread = _spread_of_rate(run, species, direction)
    run.work += _WINDOW_WORK
    if not spread:
        return 0.0
    copy_values(hopping.lows, hopping.at_start, size)
    copy_values(hopping.highs, hopping.at_start, size)
    first_term, first_gates = _find_ranges(run, species, box, direction, start, start)
    copy_values(hopping.lows, hopping.arguments, size)
    copy_values(hopping.highs, hopping.arguments, size)
    last_term, last_gates = _find_ranges(run, species, box, direction, end, end)
    # On a fine lattice even a strong taxis hardly changes the rates, so its gates are judged by themselves.
    is_hidden = hides_pulse(term, first_term, last_term) or hides_pulse(gates, first_gates, last_gates)
    return spread if is_hidden else 0.0


def _passes_window(run: Run, species: int, box: int, direction: int, start: float, end: float) -> bool:
    totals = view(run.hopping.at_start, 2 * run.grid.species)
    load_face(run, species, box, direction, 0, 0)
    keep_as_start(run)
    copy_values(totals, run.sums.at_step_start, run.grid.species)
    load_face(run, species, box, direction, run.sweep.target, 0)
    return hidden_change(run, species, box, direction, start, end) > 0.0


def find_window(run: Run) -> Status:
    """ENDED_EARLY if the step of the mean field that was just tried has passed over one."""
    sweep, integrator = run.sweep, run.integrator
    end = min(integrator.t + integrator.h, run.horizon.end)
    start = min(max(integrator.t, run.horizon.start), end)
    set_moving_cells(run, sweep.target, end)  # the step has left them as they were at its start
    if run.kernels.find_totals:
        call(run.kernels.find_totals, (run, sweep.target))
    for index in short_range(run.rules.count):
        species = run.rules.ruled[index]
        counts, flags = view(run.counts, species * run.grid.boxes), view(run.flags, species * run.grid.boxes)
        for chunk in short_range(sweep.chunk_count):
            for box in short_range(sweep.chunks[2 * chunk], sweep.chunks[2 * chunk + 1]):
                faces = flags[box] >> FLOWS_SHIFT if counts[box] or counts[sweep.target + box] else 0
                for direction in short_range(run.grid.directions):
                    if faces >> direction & 1 and _passes_window(run, species, box, direction, start, end):
                        return Status.ENDED_EARLY
    return Status.DONE
