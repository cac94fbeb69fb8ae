"""What a run is given, what it does next, and where its output goes."""

from hybridrd_spec.engine.jit.record import Bitmap, Bytes, Floats, Int16s, Ints, Record, Word
from hybridrd_spec.engine.status import Method


class Options(Record):
    """The settings, which all runs of a job share."""

    method: Method
    seed: Word
    t_start: float  # later than 0 if the runs carry on from an earlier result
    t_end: float
    times: Floats  # of the samples
    sample_count: int
    max_step: float
    tolerance: float
    step_scale: float  # of the hybrid step's limits; 1 at the default tolerance
    bulk_interfaces: bool
    has_noise: bool
    leaps: bool
    leaps_at_a_loss: bool  # also where single events would cost less
    may_turn_exact: bool
    audits_each_step: bool  # for a close estimate of what `ssa` would cost
    threads: int
    has_initial: bool  # if not, Python writes the start of each run
    initial: Floats


class Values(Record):
    """What follows from one set of parameters, transport aside."""

    coefficients: Floats
    local_coefficients: Floats  # by coefficient and box
    has_local_coefficients: bool
    local_ranges: Floats  # by coefficient: its least and its largest value
    # By channel.
    rates: Floats  # 0 unless it is a number
    rate_places: Ints  # where a local rate begins in `local_coefficients`, or an inflow in `Transport.inflow`
    top_rates: Floats  # the largest in any box, unless it is a law
    has_mobile_catalysts: bool
    changes_catalyst: Bytes
    can_jolt: Bytes  # whether it does that, or may move a mean-field count by more than its noise
    is_partition_fixed: bool  # and the mean field is at rest for good: it holds nothing but frozen fields
    has_held: bool  # cells
    has_count_switches: bool  # a mean-field rate jumps with a count
    fixed_flags: Int16s  # by cell, as if every box were stochastic
    free: Bitmap  # one for each species
    present: Bitmap  # the same for the boxes of its region, held or not
    is_spontaneous: bool  # anything can happen in an empty box
    # The cells that are held at a count which changes in time.
    moving_count: int
    moving_cells: Ints
    moving_boxes: Bitmap
    side_laws: Int16s  # by cell: see `Side.law`

    # By species.
    free_boxes: Ints  # of a pool: those that share it
    is_held: Bytes  # on some side
    has_open_sides: Bytes  # some side is held or absorbing
    least_to_react: Floats  # the most particles that one of its reactions needs, and at least 1
    thresholds: Floats
    raised_thresholds: Floats  # while a partner has stochastic boxes
    partners: Bytes  # by pair: whether the second takes part in a reaction that needs the first
    traces_matter: Bytes  # the mean field may grow again from them, so it keeps its relative accuracy as it falls
    crowds: Floats
    drain_margins: Floats  # what noise alone may take from a count at the threshold
    orders_read: Floats  # see `Structure`


class Agenda(Record):
    next_stop: float  # no step passes it
    next_intervention: float
    restart_time: float
    newly_set: Ints  # by species: whether its counts were just set from outside
    # By trigger.
    trigger_count: int
    holds: Bytes  # its condition, when that was last looked at
    is_due: Bytes  # the condition has turned true, and Python is yet to act on that


class Forecast(Record):
    """What the mean field is about to do to the totals, by species."""

    end: float  # the time that the step would reach
    totals: Floats  # at that time
    middles: Floats  # in between, they stay within the present ones, these and the last
    lows: Floats  # scratch
    highs: Floats


class Output(Record):
    """A block of consecutive runs. The arrays are those of a result."""

    first_run: Word
    run_count: int
    current: int  # the run that is under way, counted within the block
    sample: int  # its next one
    keeps_boxes: bool
    counts: Floats
    mean_field: Bytes
    totals: Floats
    observable_count: int
    observables: Floats
    final_totals: Floats
    t_stop: Floats
    events: Ints
    stochastic_share: Floats
