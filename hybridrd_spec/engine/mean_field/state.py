"""The state of the mean field."""

from hybridrd_spec.engine.jit.record import Bitmap, Floats, Int32s, Ints, Record

MOST_STAGES = 6  # the length of a row of a tableau


class Tableau(Record):
    """An embedded Runge-Kutta pair."""

    stages: int
    order: float  # of the error estimate
    most_hops: float  # per particle in one step, so that diffusion stays positive
    weights: Floats  # row i leads from stage i to the next, or to the result; the row after them gives the error
    times: Floats  # of each stage, as a share of the step
    couplings: Floats  # of a linearly implicit method, by stage


class Integrator(Record):
    t: float
    goal: float
    h: float  # the step that is being tried
    proposal: float
    was_rejected: bool
    steps: int  # since the last restart
    tableau: Tableau  # the explicit method
    tolerance: float  # in force
    error_floors: Floats  # by species
    peaks: Floats  # by species: its largest count
    highest_peaks: Floats  # the same since the last restart
    stalled_steps: int  # tried since the clock last moved noticeably
    stalled_since: float


class Stiffness(Record):
    """The linearly implicit method, and when to use it."""

    tableau: Tableau
    is_on: bool
    explicit_h: float  # the explicit step when it was switched on
    steps: int  # since it was last found to pay
    time: float  # that those covered
    next_probe: int  # the step at which to consider it again
    probe_gap: int
    probed_at: float  # the time of the last look
    probed_span: float  # and how long that was after the one before
    ramp_width: float  # of the switches in counts, as a share of what they compare
    ramp_floor: float  # added to each count for that, so that a switch at zero has a width too
    systems: Floats  # for each thread, a matrix and two vectors


class Sweep(Record):
    """One pass of a stage over the boxes that are awake, in chunks."""

    awake: Bitmap
    rim: Bitmap  # scratch
    awake_boxes: int
    chunks: Int32s  # pairs of a first box and an end
    chunk_count: int
    is_listed: bool  # the chunks are up to date
    is_reviewing: bool  # this step notes which boxes have settled

    stages: int
    stage: int  # equal to `stages` in the pass that accepts a step
    t: float
    source: int  # where in `Run.counts` the stage's values begin
    target: int
    slopes: Floats  # those of a chunk lie together, by stage and species, so that they stay in the cache
    zeros: Floats  # one chunk of them
    scratch: Floats  # a chunk for each thread

    # Each thread's findings, `tally_stride` apart so that they lie on cache lines of their own.
    tally_stride: int
    errors: Ints  # as bits
    statuses: Ints
    peaks: Ints  # by species, as bits
    unclaimed_tasks: Ints
    finished_tasks: Ints


class Horizon(Record):
    """The stretch of time in which the rates hold no switch and no hidden pulse. No mean-field step passes its end."""

    start: float
    end: float
    width: float  # of recent ones
    narrow_count: int  # in a row
