"""The state of the single events."""

from hybridrd_spec.engine.jit.record import Bitmap, Bytes, Floats, Int32s, Ints, Record, Word
from hybridrd_spec.engine.network.state import Lists
from hybridrd_spec.engine.numerics.random import Stream
from hybridrd_spec.engine.status import Status

NO_LEADER = -1
ENTRIES_PER_LANE = 24  # on average; rounding up then wastes one trial in fifty
FETCHED_TRIALS = 32  # whose memory is asked for at once


class SumTree(Record):
    """Weights, of which one can be changed or picked in logarithmic time. Node i is the sum of 2i and 2i + 1."""

    nodes: Floats
    capacity: int  # a power of two, and the node of the first weight
    root: int  # the lowest node that covers all weights in use
    size: int


class Events(Record):
    """What one box and a lattice both need."""

    fired: int
    trial_work: int  # on a lattice, since the ledger last looked
    limits: Floats  # by cell: the count up to which the bounds on the rates hold; negative if the cell is pinned
    are_stale: bool  # counts or flags have changed behind the bounds' back
    tree: SumTree  # the bounds of all groups in one box, and of the hot ones on a lattice
    leaders: Ints  # by channel: the species whose walkers carry its trials, or NO_LEADER
    pair_rates: Floats  # by channel: its rate if that is a number, and 0 if it has a leader
    are_unrolled: bool  # the propensities that were compiled with the model can be used
    bounds: Floats  # that they last gave, for up to 64 boxes
    churn: float  # the largest that came with those
    failed_box: int  # or the cell of a side that is bad
    failed_time: float  # of that side
    side_slack: float  # the rate of the trials that the bounds on moving cells waste, at most
    side_bounds: Floats  # by species; scratch

    # The groups of one box whose bounds are out of date.
    pending: Ints
    pending_count: int
    is_pending: Bytes

    # By species.
    missing_noise: Floats  # the share of a Poisson variance that its bulk counts lack
    flows: Floats  # the bulk particles that the groups which were just bounded may move in unit time
    has_flows: bool

    # Bounds on rates that depend on time hold for a window.
    window: float  # the length to try next
    window_start: float
    window_end: float


class TokenTable(Record):
    """A trial picks one of the first `slots` tokens at random."""

    owners: Int32s  # the cell or the site of each token
    capacity: int
    used: int
    slots: int  # those beyond `used` are spare, and a trial that picks one is rejected
    fewest: float  # tokens below which too many slots are spare
    holders: int
    demand: float  # the rate that the holders needed at the last build
    per_rate: float  # tokens for each unit of rate
    worth: float  # the inverse, which spares each trial a division
    next_per_rate: float


class Room(Record):
    """Trades rejected trials against new tokens."""

    share: float  # of a count, by which its tokens cover more; rounded down
    particles: float  # added before the rounding
    tokens_per_holder: float


class HotSites(Record):
    """Sites that would need too many tokens. Their bounds are in `Events.tree`."""

    sites: Int32s  # by place in the tree
    idle_tokens: Int32s  # what each owned before, and gets back when it has cooled
    rate: float  # of their trials, which is more than they need
    lowest_need: float  # below which that is far too much


class Census(Record):
    """By species, at the last build."""

    particles: Floats
    cells: Floats  # that hold any
    hop_rates: Floats  # of all its particles together
    dropped_peaks: Floats  # its largest count in a box that has been left out of the builds


class Walkers(Record):
    """The particles of the sparse species. All is by species."""

    count: int  # of such species
    walks: Bytes
    is_tracked: Bytes  # every change of a count matters, and not only one that passes its limit
    owners: Int32s  # the cell of each token; the memory is that of the table of hops
    capacity: int  # of one species
    first: Ints
    used: Ints
    slots: Floats
    fewest: Floats

    # Reactions ride on the tokens of a reactant, against bounds that hold while no count passes its cap.
    caps: Floats
    caps_have_risen: bool
    lead_bounds: Floats  # by channel: its propensity for each particle of the leader
    lead_rates: Floats  # their sums
    gates: Lists  # a change of count matters to the sites of a box only if one of these species is in it
    has_gates: bool  # they have been listed since the run restarted
    seen: Ints  # scratch
    watched_from: Floats

    # A lane is one species in one direction: species * ODDS_ROW + direction.
    lanes: Int32s  # each entry stands for the same rate of trials
    lane_count: int  # of the entries in use
    lane_slots: Floats  # by lane: the slots that its entries' rate is enough for
    hop_rate: float
    lead_trials: SumTree  # by species


class Fetcher(Record):
    """The random words of a batch of trials to come, by their kind."""

    stream: Stream
    hop_words: Bitmap
    hop_count: int
    site_words: Bitmap
    site_count: int
    lead_words: Bitmap
    lead_count: int
    walk_words: Bitmap
    walk_count: int


class Tokens(Record):
    """The events of a lattice. A *site* is one group of channels in one box: group * grid.boxes + box."""

    room: Room
    hops: TokenTable
    reactions: TokenTable
    hot: HotSites
    walkers: Walkers
    census: Census
    fetcher: Fetcher
    hop_slots: int  # that the table of hops and the walkers share
    # By cell: the count that its hop tokens are enough for; in a sparse species, its tokens without a particle.
    covered: Floats
    of_site: Int32s  # its reaction tokens; -1 - place if it is hot
    occupied_words: Bitmap  # which words of `Activity.occupied` are not empty
    summary_words: int  # the length of that

    # Where each share of the draws ends. Those above the last are for the hops of walkers.
    hop_odds: Word
    site_odds: Word
    hot_odds: Word
    lead_odds: Word
    rate: float  # of all trials
    end: float  # the time at which those stop that need a time of their own

    can_last: bool  # the tables have memory of their own, and so may serve several hybrid steps
    life: float  # trials until the next build
    most: int  # tokens at which the next build comes early
    particles: float  # that could take part in an event at the last build
    churn: float  # the largest in any box
    signal: Status  # why the trials must pause
    has_overflowed: bool  # the tables no longer cover all rates

    # What the shortcut hands back.
    trials_left: int
    word: Word
    changed_boxes: Ints  # two
