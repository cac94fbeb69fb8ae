"""What kernels report, where a run is, and which method it follows."""

from enum import IntEnum, auto

SECONDS_PER_WORK = 1e-8  # about what a unit of `Run.work` takes
WORK_BETWEEN_PAUSES = 4_000_000  # a few hundredths of a second, so that progress shows and Ctrl-C is heard
METHODS = ("hybrid", "ssa", "leap", "pde")  # as users name them


class Status(IntEnum):
    """What a kernel returns. Of two that arise at once, the later one in this list counts."""

    CRASHED = 0  # Numba turns an uncaught exception into 0
    DONE = auto()
    # Python is needed.
    PAUSED = auto()
    WANTS_START = auto()
    WANTS_SCHEME = auto()
    AT_INTERVENTION = auto()
    # A shortcut hands back.
    TRIAL_LEFT_OPEN = auto()
    SITES_UNCOVERED = auto()
    # A rule turns a trial or an amount away.
    REFUSED = auto()
    # Trials are cut short.
    TIME_UP = auto()
    SHARES_CHANGED = auto()
    ENDED_EARLY = auto()
    STOPPED = auto()
    # The run has failed.
    BAD_PROPENSITY = auto()
    BAD_RATE = auto()
    DIVERGED = auto()
    DRAINED = auto()
    BAD_SIDE = auto()
    BAD_HOP = auto()
    TOO_MANY = auto()


class Phase(IntEnum):
    """Where a run is, so that it can return to Python and carry on."""

    START = 0
    RESTART = auto()
    BETWEEN_STEPS = auto()
    STEPPING = auto()  # under `hybrid`, the step is yet to be planned, and the next three are its parts
    FIRST_HALF = auto()
    EVENTS = auto()
    SECOND_HALF = auto()
    FAILED = auto()


class Scheme(IntEnum):
    """How the mean field takes a step."""

    EXPLICIT = 0
    STABILISED = auto()
    IMPLICIT = auto()


class Method(IntEnum):
    """How a run steps. `leap` goes as `ssa` does, with another kernel for the events."""

    HYBRID = 0
    SSA = auto()
    PDE = auto()
