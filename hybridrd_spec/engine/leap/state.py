"""The state of the leaping method."""

from enum import IntEnum, auto

from hybridrd_spec.engine.jit.record import Bytes, Floats, Int32s, Ints, Record, Word
from hybridrd_spec.engine.numerics.ziggurat import Ziggurats
from hybridrd_spec.engine.status import Status

MOST_HOPS = 64.0  # that a particle is expected to make in one step; the two sizes below rest on this
HOP_NUMBERS = 256  # a particle is taken to make fewer
LONGEST_JUMP = 100  # boxes along one axis
JUMP_BITS = 12
TABLE_SIZE = 1 << JUMP_BITS
JUMPS_PER_WORD = 64 // JUMP_BITS
TABLES_PER_STEP = 3  # one for each axis; on a line, the second is for the tallies
JUMP_ROW = 2 * LONGEST_JUMP + 2
MOST_JUMPING = 512  # particles of one cell
MOST_WHOLE = 2.0**53  # a float cannot count on from here
STEEPEST_POWER = 8.0  # of a count in a law; it stands for a switch too
SURE_DEVIATIONS = 4.0  # noise is taken to reach no further
RAREST_DEVIATIONS = 6.0  # but for a law that acts only out there, which then happens in one visit in a billion
RISE, FALL = 0, 1


class Stage(IntEnum):
    """What comes next, so that a run can return to Python and carry on."""

    RESTARTED = 0
    CHOICE = auto()
    SPELL = auto()
    TRANSPORT = auto()
    REACTIONS = auto()


class Stretch(Record):
    """A few equal steps, with half a step of transport at either end."""

    start: float
    end: float
    step: float
    steps: int
    done: int  # the steps whose reactions have been fired
    # The reactions of a step.
    is_backwards: bool  # the order of the boxes
    words_done: int
    boxes_left: Word  # of the word in hand
    times_left: Floats  # by bit of that word
    busy_bits: Ints  # scratch, as are the next two
    waits: Floats
    levels: Floats
    box_time: float  # that the box in hand has reached; NaN until it is begun
    step_start: float
    step_end: float


class Outlook(Record):
    """What the last review found."""

    start: float
    span: float  # the time for which it holds
    window: float  # over which to look at rates that depend on time
    foresees_laws: bool  # and at where the counts may take the laws
    foresees_box_noise: bool  # and at what chance does to the rates in each box
    longest: float  # step
    for_movement: float  # the longest that transport alone allows
    first: float  # the longest just after a restart, when counts may be uneven
    growth: float  # and from then on, as a share of the time since
    last: float  # the longest just before a sample
    for_fields: float  # the longest hybrid step
    verdict: Status
    words: int  # of boxes, that are in use

    # By species.
    particles: Floats
    cells: Floats  # that hold any
    peaks: Floats
    hop_rates: Floats  # of all its particles together
    paces: Floats  # the share by which transport changes a count in unit time, at most
    speeds: Floats  # of its drift, in boxes
    # By species, RISE and FALL: particles in unit time.
    flows: Floats
    possible_flows: Floats  # once the particles that reactions lack have come
    utmost_flows: Floats  # if as many came as are in any box
    swings: Floats  # how much laws may change them within the window, and a front that comes to a side
    slopes: Floats  # how much mass action may change them in unit time
    jitters: Floats  # how much the noise of the counts may change them, within the span that is being tried

    # In the units of `Run.work`.
    review_work: float
    exact_work: float  # in unit time
    box_work: float  # of the reactions, in each step
    reaction_work: float  # and in unit time


class Probes(Record):
    """The fastest that reactions could be, with the particles that they lack."""

    leeway: float  # the share by which totals may change before a law that reads them changes much
    top_switched: float  # the share of a count that a channel changes in unit time, if hops switch it on

    # By species.
    may_come: Bytes  # unless it has died out, and only it could make more
    count_paces: Floats  # the share by which reactions and sides may change its counts in unit time
    count_noises: Floats  # the share by which chance may change them all; 0 unless a condition watches
    steepness: Floats  # the highest power of its count in a channel that is not blind, if it moves
    top_gross: Floats  # how fast one particle reacts, in any box
    top_misaligned: Floats  # the same in misaligned and sharp channels
    top_renewals: Floats  # the share of a count that sharp channels make in unit time
    # The same in the box in hand.
    gross: Floats
    net: Floats  # in misaligned channels of this species alone
    misaligned: Floats
    made: Floats
    made_sharply: Floats
    real_counts: Floats

    # By channel.
    natures: Ints
    pair_rates: Floats  # how fast two particles in one box react
    top_rates: Floats  # the propensity in any box
    summed_rates: Floats  # in all
    utmost_rates: Floats  # in all, if each held the largest counts of the species that move
    swings: Floats  # how much its law may change that in all, within the window
    rises: Floats  # how much its law may raise that in the box in hand, if it is much
    law_widths: Floats  # of the range of its propensity there, within the reach of the counts; 0 if it has no law
    law_tops: Floats
    top_excursions: Floats  # the widest such range in any box, with that box's own noise
    # The same, from the noise of counts that do not hop.
    rate_spreads: Floats  # the variance that the propensity in all gains in unit time
    top_kicks: Floats  # the most that one event changes it by


class Jumps(Record):
    """Where a particle lands, along each axis of a plain lattice."""

    # By species, by whole and half step, and by axis.
    hops: Floats  # that the next two were made for
    tables: Bytes  # of equally likely jumps
    remainders: Floats  # the cumulative odds that a table leaves out, in rows of JUMP_ROW
    targets: Int32s  # by particle of one word of boxes: where it lands
    # By axis.
    places: Int32s  # by that particle: where its jumps begin in the folds
    folds: Int32s  # from a place on an endless line to that in the lattice, times the axis's stride
    fold_starts: Ints


class Rounds(Record):
    """The particles of one species that are still hopping. Both arrays have a half for this round and the next."""

    are_faces_alike: bool  # in their rates; an axis along which the species can hop nowhere has none
    tails: Floats  # by number of hops: the odds of at least so many
    movers: Ints  # by box
    boxes: Int32s  # that hold any
    listed: int  # for the next round
    next_half: int  # where its halves begin


class BoxLeap(Record):
    """The reactions of one box."""

    # By channel.
    planned: Floats  # the rate at which a leapt one fires in the next stage of the leap
    first_rates: Floats
    bounds: Floats  # of those that fire singly, and 0 for the others
    is_leapt: Bytes
    # By species.
    drifts: Floats
    spreads: Floats  # the variance in unit time
    own_slopes: Floats
    other_slopes: Floats
    reaches: Floats  # how far a count may move in the leap
    before: Floats

    slopes: Floats  # by entry
    stages: int
    leapt_rate: float
    single_rate: float
    window: float  # for the bounds of timed rates


class Leap(Record):
    stage: Stage
    is_exact: bool  # a spell of single events is under way
    spell_events: float
    spell_end: int  # in `Events.fired`
    homes: Ints  # by species: the same number for those that may live in the same boxes
    widest_side: float  # of the lattice, in boxes
    in_use: Bytes  # by word of boxes: whether it may hold particles
    reached: Bytes  # the same for the arrivals
    arrivals: Ints  # by box, of the species that is being moved
    rates: Floats  # by channel: the propensities that were last worked out
    stretch: Stretch
    outlook: Outlook
    probes: Probes
    jumps: Jumps
    rounds: Rounds
    box: BoxLeap
    ziggurats: Ziggurats
