"""The lattice as the kernels see it. A set of boxes is a bitmap, with 64 boxes to a word."""

from hybridrd_spec.engine.jit.record import Bitmap, BitmapQuarters, Bytes, Floats, Int32s, Ints, Record


class Grid(Record):
    """Directions go down and up along x, then along y and z."""

    species: int
    boxes: int
    cells: int
    words: int
    domain_start: int  # the first word that holds a box of the lattice
    domain_end: int
    directions: int
    offsets: Ints  # by direction: from a box to its neighbour
    rows: Ints  # the first box of each row along the last axis
    row_count: int
    row_length: int
    interior: Bitmap  # all but the ghost layer
    inside: Bitmap  # what the mask leaves of that

    wraps: Ints  # by direction: from the far side to the ghost that stands for it; 0 unless periodic
    edges: Bitmap  # by direction: where a hop across a periodic side arrives
    ghosts: Ints  # pairs of a periodic ghost and the box that it stands for
    ghost_count: int

    cube: Ints  # by axis: the side of the smallest mean-field region
    anchors: Bitmap  # the boxes that can be the first corner of a cube
    band_margin: int  # words kept free beside the boxes in use: room for a cube


class Transport(Record):
    """How particles move, at one set of parameters. For a ruled species, each run keeps its own rates and tops here."""

    has_uneven_hops: bool
    hop_rates: Floats  # with uneven hops: by direction and cell
    leaving_rates: Floats  # with even hops: by species and set of open faces
    face_odds: Int32s  # with even hops: by set of open faces, the cumulative odds of each direction
    # If all spacings are the same too, the odds divide into so many equal shares; otherwise this is 0.
    face_shares: int
    face_offsets: Int32s  # by share and set of open faces: the way to the neighbour
    top_rates: Floats  # by species: the largest rate at which a particle leaves a box
    inflow: Floats  # by cell
    face_tops: Floats  # by species, in rows of ODDS_ROW: the largest rate in each direction
    trial_rates: Floats  # by species: their sum
    is_uneven: Bytes  # by species: whether any open face has less than that
    # A part is a piece of the domain that a species cannot leave.
    has_parts: bool  # if not, each species has one
    parts: Int32s  # by cell
    first_part: Ints  # by species, and one more


class Activity(Record):
    """Where anything is going on, so that idle boxes cost nothing."""

    first_word: int  # the band of words that passes over the bitmaps cover
    end_word: int
    eventful: Bitmap  # single events are possible
    occupied: Bitmap  # may need tokens
    changed: Bitmap  # must be compared with the thresholds again
    unsettled: Bitmap  # the mean field is still moving
    unsettled_blocks: BitmapQuarters  # the same memory, 16 boxes at a time
    spread_source: Bitmap  # scratch
