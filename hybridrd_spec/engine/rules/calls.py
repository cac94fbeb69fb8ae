"""How the rest of the engine calls on the rules. In a model without any, all of this compiles to nothing."""

from hybridrd_spec.engine.jit.language import ONE, call, inline
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.rules.state import CAN_FILL, READ_BY_RULE, RULED, SLOWEST_HOPS
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

ANY_FACE = -1
ALMOST_ALL = 1.0 - 1e-6  # of what is to enter a box, so that it may just fill it


@inline
def is_ruled(run: Run, species: int) -> bool:
    return MODEL.has_rules and (run.rules.kinds[species] & RULED) != 0


@inline
def is_read_by_rule(run: Run, species: int) -> bool:
    return MODEL.has_rules and (run.rules.kinds[species] & READ_BY_RULE) != 0


@inline
def can_fill(run: Run, species: int) -> bool:
    return MODEL.has_rules and (run.rules.kinds[species] & CAN_FILL) != 0


@inline
def restart_rules(run: Run) -> None:
    hopping, bands = run.hopping, run.bands
    hopping.is_surveyed = hopping.has_doubts = False
    hopping.next_look = hopping.steps_to_census = hopping.calm_steps = 0
    bands.scale = bands.hops = bands.refusals = bands.renewals = 0.0
    for index in range(run.rules.count):
        species = run.rules.ruled[index]
        run.transport.top_rates[species], hopping.single_tops[species] = SLOWEST_HOPS, 0.0


@inline
def survey_rules_at(run: Run, t: float, for_jacobian: bool) -> Status:
    run.hopping.t = t
    return call(run.kernels.survey_rules, (run, int(for_jacobian)))


@inline
def may_hold_fractions(run: Run, box: int) -> bool:
    """While single events run."""
    return bool(run.bands.has_fractions) and bool(run.partition.union[box >> 6] >> (int(box) & 63) & ONE)


@inline
def has_room_for(run: Run, species: int, box: int, direction: int, amount: float) -> bool:
    """Whether so much could hop in through the face in one direction, or ANY_FACE, before the box is full."""
    if not can_fill(run, species):
        return True
    run.hopping.level = ALMOST_ALL * amount
    return call(run.kernels.find_room, (run, species, box, direction)) == Status.DONE


@inline
def has_left_band(run: Run, species: int, cell: int) -> bool:
    return is_read_by_rule(run, species) and not run.bands.lows[cell] <= run.counts[cell] <= run.bands.highs[cell]


@inline
def follow_bands(run: Run, species: int, cell: int, target: int) -> None:
    """After a plain hop. The first renewal may look at the second cell, so both are judged before."""
    has_source_left, has_target_left = has_left_band(run, species, cell), has_left_band(run, species, target)
    if has_source_left:
        call(run.kernels.renew_band, (run, species, cell))
    if has_target_left:
        call(run.kernels.renew_band, (run, species, target))


@inline
def passes_rule(run: Run, species: int, cell: int, direction: int, level: float) -> bool:
    """Whether the trial of a hop is accepted: whether a level is below its rate."""
    box = cell - species * run.grid.boxes
    run.hopping.level = level
    status = call(run.kernels.try_rule, (run, species, box, direction))
    run.bands.hops += status == Status.DONE
    run.bands.refusals += status != Status.DONE
    return status == Status.DONE
