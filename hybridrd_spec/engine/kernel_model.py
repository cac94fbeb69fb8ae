"""The half of the contract that is compiled: a model's sizes, its features and its formulas for one box.

Kernels read these from `MODEL`, and each is a constant when they compile. A branch for a feature that the model lacks
costs nothing, and a kernel is shared by all models that agree in what it reads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from hybridrd_spec.engine.jit.language import Unbound
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run

_LATTICE_CHUNK = 17 * 16  # whole blocks of 16; an odd number of them spreads the stages over the cache's sets
_TERMS_PER_WORK = 6  # reactions and species that a trial gets through in one unit of work
_TIMED_TRIAL_WORK = 5  # for the logarithm and the functions of time

Courses = Callable[[Run, int, Interval], tuple[Interval, ...]]  # takes a box and a stretch of time


def _no_channel(run: Run, box: int, level: float, t: float) -> tuple[int, bool]:
    return 0, True


def _no_propensity(run: Run, box: int) -> tuple[float, float, bool]:
    return 0.0, 0.0, True


def _no_reactions(run: Run, start: int, slopes: Floats, size: int) -> bool:
    return False


def _adds_nothing(run: Run, box: int, sums: Floats) -> None:
    pass


def _notes_nothing(run: Run, box: int) -> None:
    pass


def _no_courses(run: Run, box: int, t: Interval) -> tuple[Interval, ...]:
    return ((0.0, 0.0),)


def _no_count_pulses(run: Run, box: int, first: int, last: int) -> tuple[Interval, ...]:
    return ((0.0, 0.0),)


def _never_stops(run: Run, totals: Floats, t: float) -> bool:
    return False


def _surely_goes_on(run: Run, lows: Floats, highs: Floats, t: Interval) -> Interval:
    return 0.0, 0.0


@dataclass(frozen=True, kw_only=True)
class KernelModel:
    species_count: int
    dimensions: int = 0  # none for one well-mixed box
    channel_count: int = 0  # kinds of single event in a box, hops aside
    observable_count: int = 0
    highest_order: int = 1  # the most particles of one species that a reaction needs
    pulsed_species: tuple[int, ...] = ()  # those that `count_pulses` reads

    has_periodic: bool = False
    has_absorbing: bool = False
    has_held: bool = False  # a side is fixed
    has_inflow: bool = False
    has_uneven_hops: bool = False  # hop rates differ between boxes or between opposite directions
    has_timed_rates: bool = False
    has_irregular_rates: bool = False  # a propensity does not simply rise with the counts
    has_timed_stop: bool = False

    # The channel in whose share of a box's total propensity a level falls, at a time; `channel_count` if it is beyond
    # them all. A propensity that is negative or NaN counts as zero here and in `bound`, and both return last
    # whether there was none.
    choose: Callable[[Run, int, float, float], tuple[int, bool]] = _no_channel
    # At least the total propensity of a box, while no count passes its limit and the window of time lasts; and the
    # churn, which is the share of the box's bulk counts that single events move in unit time.
    bound: Callable[[Run, int], tuple[float, float, bool]] = _no_propensity
    # Adds the mean-field reactions to the slopes of a chunk, given its first box and its size. Returns whether a rate
    # is negative.
    add_reactions: Callable[[Run, int, Floats, int], bool] = _no_reactions
    # Adds the derivatives of a box's reactions to a matrix of species by species.
    add_derivatives: Callable[[Run, int, Floats], None] = _adds_nothing
    # Calls `add_relaxation` and `add_flow` for each reaction of a box and each species that it changes.
    add_relaxations: Callable[[Run, int], None] = _notes_nothing
    # Calls `note_drift` for each irregular propensity that fires singly in a box.
    note_drifts: Callable[[Run, int], None] = _notes_nothing
    # The ranges of the functions of time inside the rates: those that jump, smooth ones, and those that read position.
    switches: Courses = _no_courses
    courses: Courses = _no_courses
    local_courses: Courses = _no_courses
    # The ranges of the mean-field rates that may be a pulse in the counts, between two sets of those.
    count_pulses: Callable[[Run, int, int, int], tuple[Interval, ...]] = _no_count_pulses
    # `stop_when`, on some totals at a time; and its range, on ranges of these.
    stops: Callable[[Run, Floats, float], bool] = _never_stops
    stop_range: Callable[[Run, Floats, Floats, Interval], Interval] = _surely_goes_on
    # Adds a box's share to each observable.
    add_observables: Callable[[Run, int, Floats], None] = _adds_nothing

    @property
    def has_lattice(self) -> bool:
        return self.dimensions > 0

    @property
    def has_band(self) -> bool:
        """Whether passes over the lattice may leave out its empty ends."""
        return self.has_lattice and not self.has_periodic

    @property
    def has_pinned(self) -> bool:
        """Whether a hop can vanish into a cell that keeps its count."""
        return self.has_held or self.has_absorbing

    @property
    def has_stop(self) -> bool:
        return self.stops is not _never_stops

    @property
    def has_drifts(self) -> bool:
        return self.note_drifts is not _notes_nothing

    @property
    def has_switches(self) -> bool:
        return self.switches is not _no_courses

    @property
    def has_local_courses(self) -> bool:
        return self.local_courses is not _no_courses

    @property
    def has_clocked_trials(self) -> bool:
        """Whether each trial needs a time of its own."""
        return self.has_timed_rates or self.has_timed_stop

    @property
    def chunk_size(self) -> int:
        """The most boxes that one sweep of the mean field covers."""
        return _LATTICE_CHUNK if self.has_lattice else 1

    @property
    def boxes_per_word(self) -> int:
        """How many of the boxes that one word of a bitmap stands for can be in use."""
        return 64 if self.has_lattice else 1

    @property
    def trial_work(self) -> int:
        """The cost of one trial, in the units of `Run.work`."""
        terms = self.channel_count + self.species_count
        return 1 + terms // _TERMS_PER_WORK + _TIMED_TRIAL_WORK * self.has_timed_rates


MODEL = cast(KernelModel, Unbound())
