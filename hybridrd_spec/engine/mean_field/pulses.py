"""A rate may be a pulse in a count, as (A > 100) * (A < 101) is. A step that passes over it must be done again."""

from hybridrd_spec.engine.jit.language import call, inline, select
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.mean_field.horizon import SHORTEST_LOCAL_PULSE, has_room_for_pulse, hides_pulse
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status
from hybridrd_spec.engine.sums.totals import total_between

_BROAD_CHANGE = 0.2  # of a count; within less, a rate in proportion to it stays as the start of the step shows it


@inline
def range_between(run: Run, species: int, box: int, first: int, last: int) -> Interval:
    """Of a count, between two of the sets of values in `Run.counts`."""
    cell = species * run.grid.boxes + box
    a, b = run.counts[first + cell], run.counts[last + cell]
    if run.network.is_field[species]:
        return min(a, b), max(a, b)
    return max(min(a, b), 0.0), max(max(a, b), 0.0)


@inline
def _time_of(run: Run, values: int) -> float:
    t = run.integrator.t + (run.integrator.h if values else 0.0)
    return min(max(t, run.horizon.start), run.horizon.end)


@inline
def time_between(run: Run, first: int, last: int) -> Interval:
    """The same for the time. The set of values at 0 is the start of the step, and any other is its end."""
    return _time_of(run, first), _time_of(run, last)


@inline
def floor_of_value(run: Run, species: int) -> float:
    """Below this, the integrator does not follow its size."""
    return run.integrator.error_floors[species] / run.integrator.tolerance


@inline
def is_worth_a_look(span: Interval, floor: float, is_narrow: bool) -> bool:
    """Whether a value moves so far that it may have passed a narrow pulse; or else a broad one."""
    is_broad = span[1] - span[0] > _BROAD_CHANGE * max(-span[0], span[1])
    return has_room_for_pulse(span, floor) & (is_narrow | is_broad)


@inline
def _any_moves_far(run: Run, start: int, end: int, is_narrow: bool) -> bool:
    """Of these boxes."""
    integrator, target = run.integrator, run.sweep.target
    shortest = SHORTEST_LOCAL_PULSE * run.options.t_end
    found = is_narrow and MODEL.has_clocked_pulses and integrator.h > shortest
    for species in MODEL.pulsed_species:
        floor = floor_of_value(run, species)
        for box in range(start, end):
            found |= is_worth_a_look(range_between(run, species, box, 0, target), floor, is_narrow)
        if MODEL.has_sums:
            found |= is_worth_a_look(total_between(run, species, 0, target), 1.0, is_narrow)
    return found


@inline
def _is_early(run: Run) -> bool:
    """Whether the time changes by much of its size, where a rate may be a multiple of it."""
    return MODEL.has_timed_rates and is_worth_a_look(time_between(run, 0, run.sweep.target), run.options.t_end, False)


@inline
def _passes_pulse(run: Run, box: int) -> bool:
    old, new = 0, run.sweep.target
    whole = MODEL.count_pulses(run, box, old, new)
    is_flat = True
    for low, high in whole:
        is_flat &= low == high
    if is_flat:
        return False
    first, last = MODEL.count_pulses(run, box, old, old), MODEL.count_pulses(run, box, new, new)
    has_broad_move = _any_moves_far(run, box, box + 1, False) or _is_early(run)
    found = False
    for index in range(len(whole)):
        if index >= MODEL.narrow_pulse_count + MODEL.broad_pulse_count:
            found |= has_broad_move and whole[index][0] != whole[index][1]
        elif has_broad_move or index < MODEL.narrow_pulse_count:
            found |= hides_pulse(whole[index], first[index], last[index])
    return found


def find_pulse(run: Run) -> Status:
    """ENDED_EARLY if the step that was just tried has passed over a pulse."""
    sweep, is_narrow = run.sweep, MODEL.narrow_pulse_count > 0 or _is_early(run)
    run.work += sweep.awake_boxes
    if MODEL.has_sums:
        call(run.kernels.find_totals, (run, sweep.target))
    for chunk in range(sweep.chunk_count):
        start, end = int(sweep.chunks[2 * chunk]), int(sweep.chunks[2 * chunk + 1])
        if not (is_narrow or _any_moves_far(run, start, end, False)):
            continue
        for box in range(start, end):
            if _any_moves_far(run, box, box + 1, is_narrow) and _passes_pulse(run, box):
                return Status.ENDED_EARLY
    return Status.DONE


def foresee_pulse(run: Run, halves: float) -> bool:
    """Whether the counts would pass over a pulse if they went on for so many first halves of the hybrid step."""
    sweep, integrator, counts = run.sweep, run.integrator, run.counts
    sweep.target, integrator.h = run.grid.cells, run.goal - integrator.t
    for chunk in range(sweep.chunk_count):
        for species in range(run.grid.species):
            first = species * run.grid.boxes
            for cell in range(first + sweep.chunks[2 * chunk], first + sweep.chunks[2 * chunk + 1]):
                change = select((run.flags[cell] & MEAN_FIELD) != 0, counts[cell] - run.step.before[cell], 0.0)
                counts[sweep.target + cell] = counts[cell] + halves * change
    is_found = call(run.kernels.find_pulse, (run,)) == Status.ENDED_EARLY
    if MODEL.has_sums:
        call(run.kernels.find_totals, (run, 0))
    return is_found
