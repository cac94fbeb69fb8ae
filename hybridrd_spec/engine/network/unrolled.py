"""A small network is also compiled with its model, formula by formula, which is two to three times as fast as data.

Here is what those formulas are written with, and the kernels that hold them. They stand in for `propensities` and
`relaxations`, which still decide where a law is bad, or where a held cell leads.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.state import NO_LEADER
from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, select
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import BULK
from hybridrd_spec.engine.network.laws import rate_time
from hybridrd_spec.engine.numerics.basics import finite_or_zero
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def flags_of(run: Run, cell: int) -> int:
    """They only matter if some counts are bulk, and would otherwise cost a large lattice a wait for memory."""
    return int(run.flags[cell]) if run.guards.has_bulk else 0


@inline
def is_left_to_box(run: Run, channel: int, common_flags: int) -> bool:
    return (run.events.leaders[channel] == NO_LEADER) & ((common_flags & BULK) == 0)


@inline
def nan_if_negative(value: float) -> float:
    return select(value < 0.0, math.nan, value)


@inline
def add_relaxation(run: Run, species: int, derivative: float, common_flags: int) -> None:
    rates = run.box_rates
    derivatives = rates.smooth_derivatives if common_flags & BULK else rates.single_derivatives
    derivatives[species] += finite_or_zero(derivative)


@inline
def add_flow(run: Run, species: int, flow: float, common_flags: int) -> None:
    run.box_rates.single_flows[species] += select(common_flags & BULK, 0.0, finite_or_zero(abs(flow)))


def choose_unrolled(run: Run, box: int) -> Status:
    """Takes the level in `Laws.low`, and leaves the total there."""
    run.laws.channel, run.laws.low = MODEL.choose(run, box, run.laws.low, run.t)
    return Status.DONE


def bound_unrolled(run: Run, first_box: int, bits: int) -> Status:
    """Fills `Events.bounds` and `Events.churn`, for the boxes whose bits are set, counted from the first."""
    boxes, largest = np.uint64(bits), 0.0
    while boxes:
        bit = lowest_bit(boxes)
        boxes &= boxes - ONE
        run.events.bounds[bit], churn = MODEL.bound(run, first_box + bit)
        largest = max(largest, finite_or_zero(churn))
    run.events.churn = largest
    return Status.DONE


def relax_unrolled(run: Run, box: int) -> Status:
    rates = run.box_rates
    for species in range(MODEL.species_count):
        rates.smooth_derivatives[species] = rates.single_derivatives[species] = rates.single_flows[species] = 0.0
    MODEL.add_relaxations(run, box, rate_time(run))
    return Status.DONE
