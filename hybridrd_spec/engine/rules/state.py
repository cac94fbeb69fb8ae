"""A *rule* gives the hop rates of a species from the two boxes at a face. Such a species is *ruled*.

A rule comes to two *terms*. If it is *fitted*, they are D and the velocity of taxis times the spacing. Otherwise they
are the rates themselves, out and back. A *gate* is a part of a rule that may be on only in a window.
"""

from enum import IntEnum, auto

from hybridrd_spec.engine.jit.record import Bytes, Floats, Ints, Record
from hybridrd_spec.engine.network.state import Lists
from hybridrd_spec.engine.status import Status

LONGEST_STRETCH = 2 * 17 * 16  # faces that are worked out at once: those on both sides of a chunk
NO_DRIFT = -1
SLOWEST_HOPS = 1e-100  # as the top rate of a ruled species at rest, which still counts as one that moves

# The bits of `Rules.kinds`.
RULED = 1
FITTED = 1 << 1
READ_BY_RULE = 1 << 2
HAS_TAXIS = 1 << 3  # or a drift
READS_ITSELF = 1 << 4
READS_PLACE = 1 << 5
READS_OUTSIDE = 1 << 6  # the time or a total
CAN_FILL = 1 << 7  # its hops read its count in the box that they enter, and so may find it full
FROZEN = 1 << 8  # a field that only interventions change


class Beyond(IntEnum):
    """What a side does to the particles that reach it."""

    KEEPS = 0
    ABSORBS = auto()
    LETS_DRIFT = auto()
    LEAKS = auto()


class Rules(Record):
    """At one set of parameters. A face goes by its *place*: axis * grid.boxes + the box above it."""

    ruled: Ints
    count: int
    are_timed: bool  # any reads the time or a total
    # By species.
    kinds: Ints
    reads: Lists  # the species and fields that its rule reads
    readers: Lists  # the ruled species that read it
    sides: Bytes  # in rows of ODDS_ROW, by direction
    drift_starts: Ints  # in `at_faces`, or NO_DRIFT

    spacings: Floats  # by direction
    weights: Floats  # one over their squares
    place_count: int
    at_faces: Floats  # by coefficient and place; then the drifts
    leaks: Floats  # by direction and cell


class Hopping(Record):
    """Where the engine leaves the arguments of a rule, and finds its results."""

    t: float
    tilt: float  # the share by which the species' own count is raised on one side of a face and lowered on the other
    level: float  # a trial is a hop if this is below the rate
    # A thread's arguments are three rows by species: in the box that is left, in the one entered, and the totals.
    arguments: Floats
    terms: Floats  # two rows of LONGEST_STRETCH for each thread
    at_start: Floats  # the same three rows at the start of a step
    # The same for ranges, and the ranges of the terms.
    lows: Floats
    highs: Floats
    start: float
    end: float
    first_low: float
    first_high: float
    second_low: float
    second_high: float
    gates: Floats  # the low and the high of each gate; then the same at the start of a step, and within all of it

    has_doubts: bool  # the mean field has met a term that may be bad
    failed_cell: int
    failed_time: float
    failed_value: float
    is_taxis_bad: bool

    # What the steps go by.
    next_look: int  # the integrator's step at which the top rates are worked out again
    is_surveyed: bool
    single_tops: Floats  # by species: the largest rate at which a particle leaves a box by single hops
    verdict: Status  # of the last review
    excess: float  # the length of the hybrid step, as a multiple of what the rules allow
    change_rate: float  # the share by which the rate of a single hop changed in unit time, at the last look
    calm_steps: int  # that may yet go without another
    longest_calm: float  # of those
    reaction_paces: Floats  # by species: how often reactions change a scarce particle that its mean field reads
    stirred_rates: Floats  # by species: about its top rate after one such change
    steps_to_census: int
    census_until: float
    scratch: Floats  # four rows of LONGEST_STRETCH


class Bands(Record):
    """The bounds on single hops hold while each count that they read stays within its *band*."""

    lows: Floats  # by cell
    highs: Floats
    scale: float  # of their widths; 0 until they are first set
    patience: float  # the refusals for each hop that make them narrower
    trials_to_survey: float  # until the tops are worked out anew
    # Since the scale was last chosen.
    hops: float
    refusals: float
    renewals: float  # their work
    has_fractions: bool  # a species that a rule reads has a mean field
    # By species.
    has_tops: Bytes  # `Transport.face_tops` bound its rates through all faces, so it may walk
    are_tops_due: Bytes
    hop_rates: Floats  # of all its particles together at the last build, if it has tops
