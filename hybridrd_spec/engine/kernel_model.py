"""The half of the contract that is compiled: a model's sizes, its features and its formulas for one box.

Kernels read these from `MODEL`, and each is a constant when they compile. A branch for a feature that the model lacks
costs nothing, and a kernel is shared by all models that agree in what it reads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from hybridrd_spec.engine.jit.language import Unbound, inline
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run

_LATTICE_CHUNK = 17 * 16  # whole blocks of 16; an odd number of them spreads the stages over the cache's sets
_MOST_UNROLLED = 4  # species; each number up to here has kernels of its own, and all larger ones share theirs

Courses = Callable[[Run, int, Interval], tuple[Interval, ...]]  # takes a box and a stretch of time
HopTerms = Callable[[Run, int, Floats, Floats, Floats, tuple[int, int, int, int], float, float, Floats, int], None]


def _no_choice(run: Run, box: int, level: float, t: float) -> tuple[int, float]:
    return 0, 0.0


def _no_rates(run: Run, box: int) -> tuple[float, ...]:
    return (0.0,)


def _no_bound(run: Run, box: int) -> tuple[float, float]:
    return 0.0, 0.0


def _no_relaxations(run: Run, box: int, t: float) -> None:
    pass


def _no_law(run: Run, box: int, channel: int, t: float) -> float:
    return 0.0


def _no_law_range(run: Run, box: int, channel: int, t: Interval) -> Interval:
    return 0.0, 0.0


def _no_reactions(run: Run, start: int, slopes: Floats, size: int) -> bool:
    return False


def _adds_nothing(run: Run, box: int, sums: Floats) -> None:
    pass


def _no_courses(run: Run, box: int, t: Interval) -> tuple[Interval, ...]:
    return ((0.0, 0.0),)


def _no_count_pulses(run: Run, box: int, first: int, last: int) -> tuple[Interval, ...]:
    return ((0.0, 0.0),)


def _never_stops(run: Run, totals: Floats, t: float) -> bool:
    return False


def _no_triggers(run: Run, totals: Floats, t: float) -> tuple[bool, ...]:
    return (False,)


def _no_total_switches(run: Run, t: float) -> float:
    return 0.0


def _surely_goes_on(run: Run, lows: Floats, highs: Floats, t: Interval) -> Interval:
    return 0.0, 0.0


def _no_hop_terms(*_: object) -> None:
    pass


def _no_hop_ranges(run: Run, species: int, where: tuple[int, int, int], t: Interval) -> tuple[Interval, ...]:
    return (0.0, 0.0), (0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class KernelModel:
    species_count: int
    dimensions: int = 0  # none for one well-mixed box
    observable_count: int = 0
    pulsed_species: tuple[int, ...] = ()  # those that `count_pulses` reads

    has_periodic: bool = False
    has_inflow: bool = False
    has_uneven_hops: bool = False  # hop rates differ between boxes or between opposite directions
    has_timed_rates: bool = False
    has_timed_stop: bool = False
    has_series: bool = False
    has_sums: bool = False  # a law reads a total, or a species is well mixed
    has_fields: bool = False
    has_fitted_rules: bool = False  # D or taxis reads the state or the time
    narrow_pulse_count: int = 0  # a step could pass over the first so many `count_pulses` while no count changes much
    broad_pulse_count: int = 0  # these follow, and the rest are tests
    has_clocked_pulses: bool = False  # a step could pass over one while no count changes at all, as with abs(t - N) < 1
    gate_count: int = 0  # the most that a rule has: parts that may rise and fall again as what they read changes
    has_rule_windows: bool = False  # a rule may rise and fall again within a narrow range of what it reads
    has_edged_laws: bool = False  # a mean-field rate has a switch, a kink or a steep rise in what it reads
    has_edged_rules: bool = False  # the same for a rule
    has_moving_sides: bool = False  # a held count changes in time
    has_irregular_rates: bool = False  # a propensity does not simply rise with the counts
    has_count_switches: bool = False  # a mean-field rate or a rule jumps with a count
    has_catalysts: bool = False  # a reaction reads a species that it does not change
    is_unrolled: bool = False  # the network is so small that it pays to compile all its propensities
    lists_mass_action: bool = False  # the network is so large that `add_reactions` holds its laws alone

    # Only if the network is unrolled. The channel in whose share of a box's total propensity a level falls at a time,
    # or the number of channels; and that total, which is NaN if a propensity is bad.
    choose: Callable[[Run, int, float, float], tuple[int, float]] = _no_choice
    # For leaps, unless they read the time: the propensities of a box, each NaN if it is bad.
    rates_in_box: Callable[[Run, int], tuple[float, ...]] = _no_rates
    # At least that total, while no count passes its limit and the window of time lasts; and the churn, which is the
    # share of the box's bulk counts that single events move in unit time.
    bound: Callable[[Run, int], tuple[float, float]] = _no_bound
    # Calls `add_relaxation` and `add_flow` for each reaction of a box and each species that it changes.
    add_relaxations: Callable[[Run, int, float], None] = _no_relaxations
    # A channel's law, at the counts in `Laws.lows`; its range, between those and `Laws.highs`; and its mean-field rate.
    law: Callable[[Run, int, int, float], float] = _no_law
    law_range: Callable[[Run, int, int, Interval], Interval] = _no_law_range
    mean_law: Callable[[Run, int, int, float], float] = _no_law
    # Adds the mean-field reactions to the slopes of a chunk, given its first box and its size. Returns whether a rate
    # is negative.
    add_reactions: Callable[[Run, int, Floats, int], bool] = _no_reactions
    # Writes the two rows of terms of a species' rule, for a stretch of faces. It takes the values in the boxes that
    # are left and entered, the totals, (the stride between species, both first boxes, the first face), the tilt, the
    # time, the rows and their length.
    hop_terms: HopTerms = _no_hop_terms
    # Their ranges at one face, and then those of the gates, between `Hopping.lows` and `Hopping.highs`.
    hop_ranges: Callable[[Run, int, tuple[int, int, int], Interval], tuple[Interval, ...]] = _no_hop_ranges
    # The ranges of the functions of time inside the rates: those that jump, smooth ones, and those that read position.
    switches: Courses = _no_courses
    courses: Courses = _no_courses
    local_courses: Courses = _no_courses
    # The ranges of the mean-field rates that may be a pulse in the counts, between two sets of those.
    count_pulses: Callable[[Run, int, int, int], tuple[Interval, ...]] = _no_count_pulses
    # A number that changes whenever a mean-field rate passes a switch or a kink in the totals.
    total_switches: Callable[[Run, float], float] = _no_total_switches
    # The conditions of the triggers, on some totals at a time.
    triggers: Callable[[Run, Floats, float], tuple[bool, ...]] = _no_triggers
    # Whether `stop_when` holds or one of those has turned; and the range of that, on ranges of the totals and the time.
    stops: Callable[[Run, Floats, float], bool] = _never_stops
    stop_range: Callable[[Run, Floats, Floats, Interval], Interval] = _surely_goes_on
    # Adds a box's share to each observable.
    add_observables: Callable[[Run, int, Floats], None] = _adds_nothing

    def __post_init__(self) -> None:
        # These run for each box at every hybrid step, where a call would cost as much as they do.
        inline(self.bound)
        inline(self.rates_in_box)
        inline(self.add_relaxations)
        inline(self.hop_terms)

    @property
    def has_lattice(self) -> bool:
        return self.dimensions > 0

    @property
    def has_band(self) -> bool:
        """Whether passes over the lattice may leave out its empty ends."""
        return self.has_lattice and not self.has_periodic

    @property
    def has_stop(self) -> bool:
        return self.stops is not _never_stops

    @property
    def has_triggers(self) -> bool:
        return self.triggers is not _no_triggers

    @property
    def has_shortcut(self) -> bool:
        return self.is_unrolled and not (self.has_timed_rates or self.has_timed_stop)

    @property
    def has_plain_sites(self) -> bool:
        """Whether the shortcut of a model with rules fires reactions too."""
        return self.has_shortcut and not self.has_irregular_rates

    @property
    def has_rates_in_box(self) -> bool:
        return self.rates_in_box is not _no_rates

    @property
    def has_rules(self) -> bool:
        return self.hop_terms is not _no_hop_terms

    @property
    def has_laws(self) -> bool:
        return self.law is not _no_law

    @property
    def has_mean_laws(self) -> bool:
        return self.mean_law is not _no_law

    @property
    def has_compiled_reactions(self) -> bool:
        return self.add_reactions is not _no_reactions

    @property
    def has_switches(self) -> bool:
        return self.switches is not _no_courses

    @property
    def has_local_courses(self) -> bool:
        return self.local_courses is not _no_courses

    @property
    def chunk_size(self) -> int:
        """The most boxes that one sweep of the mean field covers."""
        return _LATTICE_CHUNK if self.has_lattice else 1

    @property
    def few_species(self) -> int:
        """Their number if loops over them are worth unrolling, and otherwise 0."""
        return self.species_count if self.species_count <= _MOST_UNROLLED else 0

    @property
    def boxes_per_word(self) -> int:
        """How many of the boxes that one word of a bitmap stands for can be in use."""
        return 64 if self.has_lattice else 1


MODEL = cast(KernelModel, Unbound())
