"""The state of the mean field."""

from enum import IntEnum, auto

from hybridrd_spec.engine.jit.record import Bitmap, Floats, Int32s, Ints, Record
from hybridrd_spec.engine.status import Scheme

MOST_STAGES = 6  # the length of a row of a tableau
MOST_CHEBYSHEV_STAGES = 1000  # round-off grows with their square
STABILISED_ROWS = 3  # of slopes
BLOCK_BOXES = 16  # sweeps go in blocks of so many


class Task(IntEnum):
    """What a sweep does."""

    STAGE = 0
    SLOPES = auto()  # the two halves of a stage, between which the implicit method solves
    COMBINATION = auto()
    COMMIT = auto()


class Tableau(Record):
    """An embedded Runge-Kutta pair."""

    stages: int
    order: float  # of the error estimate
    most_hops: float  # per particle in one step, so that diffusion stays positive
    weights: Floats  # row i leads from stage i to the next, or to the result; the row after them gives the error
    times: Floats  # of each stage, as a share of the step
    couplings: Floats  # of a linearly implicit method, by stage


class Traces(Record):
    """By field, while it is far below its highest value."""

    signs: Ints  # that its largest value has had, as bits
    levels: Floats  # a recent size of that
    reached_at: Ints  # the step


class Integrator(Record):
    t: float
    goal: float
    h: float  # the step that is being tried
    proposal: float
    was_rejected: bool
    has_blown_up: bool  # the last attempt failed by so much that it may have been unstable
    top_hop_rate: float  # of the species that have mean-field boxes
    steps: int  # since the last restart
    tableau: Tableau  # the explicit method
    tolerance: float  # in force
    tolerances: Floats  # by species
    error_floors: Floats  # by species
    least_size: float  # no error is measured against a smaller value
    peaks: Floats  # by species: its largest count
    highest_peaks: Floats  # the same since the last restart
    traces: Traces
    stalled_steps: int  # tried since the clock last moved noticeably
    stalled_since: float


class Trial(Record):
    """When a stiff scheme may be tried again."""

    next_step: int
    wait: int


class Stiffness(Record):
    """The choice of a scheme, and what the stiff ones share."""

    scheme: Scheme
    tableau: Tableau  # the implicit method
    credit: float
    stabilised: Trial
    implicit: Trial
    rival: Scheme  # that the implicit method took over from
    rival_cost: float  # for each unit of time
    rival_step: float
    next_probe: int  # the step of the next look
    probed_at: float  # the time of the last look
    probed_span: float  # and how long that was after the one before
    ramp_width: float  # of the switches in counts, as a share of what they compare
    ramp_sizes: Floats  # by species: added to its value for that, so that a switch at zero has a width too
    ramp_slacks: Floats  # by species: the part of that which the clock has needed
    debts: Floats  # by connected part; scratch
    masses: Floats


class Chebyshev(Record):
    """The stabilised scheme."""

    stages: int  # that the coefficients are for
    reaction_rate: float
    fastest_rate: float  # of hops and reactions together
    next_look: int  # the step at which to work that out again
    # By stage: the weights of the last two changes of the counts, and of the latest slope and the first.
    of_last: Floats
    of_older: Floats
    of_slope: Floats
    of_first_slope: Floats
    times: Floats
    error_weights: Floats
    first_node: int  # the first stage that has one
    cubic_terms: Floats  # scratch


class Systems(Record):
    """The linear systems of the implicit scheme."""

    holds_hops: bool  # on one axis, if the matrix fits
    keeps_factors: bool  # from stage to stage; if not, one box's matrix is all that is stored
    boxes: Ints
    box_count: int
    matrices: Floats
    vector: Floats


class Sweep(Record):
    """One pass of a stage over the boxes that are awake, in chunks."""

    awake: Bitmap
    rim: Bitmap  # scratch
    awake_boxes: int
    chunks: Int32s  # pairs of a first box and an end
    chunk_count: int
    is_listed: bool  # the chunks are up to date
    reach: int  # the boxes by which a change may travel before it meets a sleeping one
    is_reviewing: bool  # this step notes which boxes have settled

    task: Task
    stages: int
    stage: int
    rows: int  # of slopes
    t: float
    source: int  # where in `Run.counts` the stage's values begin
    target: int
    slopes: Floats  # those of a chunk lie together, by row and species, so that they stay in the cache
    zeros: Floats  # one chunk of them
    scratch: Floats  # a chunk for each thread

    # Each thread's findings, `tally_stride` apart so that they lie on cache lines of their own.
    tally_stride: int
    errors: Ints  # as bits
    statuses: Ints
    peaks: Ints  # by species, as bits
    has_negatives: bool  # that must be repaired
    unclaimed_tasks: Ints
    finished_tasks: Ints


class Horizon(Record):
    """The stretch of time in which the rates hold no switch and no hidden pulse. No mean-field step passes its end."""

    start: float
    end: float
    width: float  # of recent ones
    narrow_count: int  # in a row
