"""The kernels that hold a model's rules."""

from hybridrd_spec.engine.jit.language import inline, select, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.rules.state import LONGEST_STRETCH, NO_DRIFT
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def place_of(run: Run, box: int, direction: int) -> int:
    return (direction >> 1) * run.grid.boxes + box + (direction & 1) * run.grid.offsets[direction]


@inline
def drift_push(run: Run, species: int, box: int, direction: int) -> float:
    """The drift out through a face, times the spacing."""
    rules, start = run.rules, run.rules.drift_starts[species]
    if start == NO_DRIFT:
        return 0.0
    push = rules.at_faces[start + place_of(run, box, direction)] * rules.spacings[direction]
    return select((direction & 1) != 0, push, -push)


@inline
def arguments_start(run: Run, thread: int) -> int:
    return 3 * run.grid.species * thread


@inline
def terms_start(thread: int) -> int:
    return 2 * LONGEST_STRETCH * thread


def evaluate_stretch(run: Run, species: int, box: int, direction: int, size: int, source: int, thread: int) -> Status:
    """The terms at one face of `size` boxes, for the set of counts that begins at `source`."""
    hopping, other = run.hopping, box + run.grid.offsets[direction]
    here, there = view(run.counts, source + box), view(run.counts, source + other)
    where, terms = (run.grid.boxes, box, other, place_of(run, box, direction)), view(hopping.terms, terms_start(thread))
    MODEL.hop_terms(run, species, here, there, run.sums.totals, where, hopping.tilt, hopping.t, terms, size)
    return Status.DONE


def evaluate_loaded(run: Run, species: int, box: int, other: int, direction: int, thread: int) -> Status:
    """At a thread's arguments. Its terms go to the last place of their rows, which no stretch reaches."""
    hopping, count = run.hopping, run.grid.species
    here = view(hopping.arguments, arguments_start(run, thread))
    where = (1, box, other, place_of(run, box, direction))
    terms = view(hopping.terms, terms_start(thread) + LONGEST_STRETCH - 1)
    MODEL.hop_terms(run, species, here, view(here, count), view(here, 2 * count), where, 0.0, hopping.t, terms, 1)
    return Status.DONE


def evaluate_hop_range(run: Run, species: int, box: int, other: int, direction: int) -> Status:
    hopping, where = run.hopping, (box, other, place_of(run, box, direction))
    ranges = MODEL.hop_ranges(run, species, where, (hopping.start, hopping.end))
    hopping.first_low, hopping.first_high = ranges[0]
    hopping.second_low, hopping.second_high = ranges[1]
    for gate in range(MODEL.gate_count):
        hopping.gates[2 * gate], hopping.gates[2 * gate + 1] = ranges[2 + gate]
    return Status.DONE
