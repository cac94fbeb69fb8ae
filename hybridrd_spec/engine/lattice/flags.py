"""The bits of a cell's flags. They are plain integers, since NumPy would widen an array that met an enum."""

HOPS = 63  # one bit for each face that particles cross in single hops
FREE = 1 << 6  # part of the domain, and changed by the dynamics
MEAN_FIELD = 1 << 7
BULK = 1 << 8  # no obstacle to deterministic reactions
PINNED = 1 << 9  # keeps its count
WRAPS = 1 << 10  # a ghost that stands for the box on the far side
SHOWN_MEAN_FIELD = 1 << 11  # pinned, and reported as mean field
WATCHED = 1 << 12  # read by a propensity that may rise when the count falls
MIXED = 1 << 13  # bulk, in a box where another species is not
CROWDED = 1 << 14  # far above its threshold, or held
LEFT_TOKENS = 1 << 15  # of a sparse species: has more tokens than particles
FLOWS_SHIFT = 16  # from here, one bit for each face with a deterministic flux

FACE_SETS = HOPS + 1
# `Transport.face_odds` has a row for each set of faces, in units of 2^-ODDS_BITS.
ODDS_ROW = 8
ODDS_BITS = 30
