"""What leaps and single events take, in the units of `Run.work`. `benchmarks/run.py --only leap` shows the fit."""

import math

from hybridrd_spec.engine.hybrid.ledger import HOP_WORK, reaction_work
from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.leap.jumps import can_jump
from hybridrd_spec.engine.leap.rates import hops_of
from hybridrd_spec.engine.leap.rounds import FEW_PER_FACE
from hybridrd_spec.engine.leap.tallies import can_tally
from hybridrd_spec.engine.state import Run

_JUMP_WORK = 0.1  # of a particle, and as much again for each axis
_TALLY_WORK = 0.07
WORD_WORK = 4.0  # for looking through the boxes of one word, and taking in its arrivals
_IDLE_WORD_WORK = 0.15
_JUMPING_CELL_WORK = 1.0
_WALKER_WORK = 1.5
_WALKED_HOP_WORK = 0.35
_CROWD_FACE_WORK = 1.4  # in each round
_ROUNDS_PER_RARITY = 0.25  # even if hops are rare
_SPARSE_HOP_WORK = 2.0  # of a single event, where most enter an empty box
_SPARSE_BELOW = 2.0  # particles in an occupied cell
_LEAP_WORK = 6.0
_LEAPT_CHANNEL_WORK = 5.0
_LISTED_CHANNEL_WORK = 0.8  # of a propensity that is not unrolled
_SUMMED_CHANNEL_WORK = 0.15
_UNROLLED_SHARE = 0.6  # of the work of a reaction under `ssa`
_STEP_OVERHEAD = 15.0
_LEAST_GAIN_OF_LEAP = 1.2
_LOOK_FROM = 2.5


@inline
def leap_work(run: Run) -> float:
    """Of one leap of a box's reactions."""
    return _LEAP_WORK + _LEAPT_CHANNEL_WORK * run.network.slope_terms


@inline
def listed_reaction_work(run: Run) -> float:
    """Of a single event within a step, in the general kernel."""
    channels = _LISTED_CHANNEL_WORK * math.sqrt(run.network.slope_terms)
    return run.network.trial_work + reaction_work(run) + channels + _SUMMED_CHANNEL_WORK * run.network.channel_count


@inline
def single_reaction_work(run: Run) -> float:
    """The same in a box that has few."""
    return _UNROLLED_SHARE * reaction_work(run) if run.kernels.react_unrolled else listed_reaction_work(run)


@inline
def quiet_box_work(run: Run) -> float:
    """For the reactions of a box in which none fires."""
    if run.kernels.react_unrolled:
        return _UNROLLED_SHARE * reaction_work(run)
    return run.network.trial_work + _LISTED_CHANNEL_WORK * run.network.slope_terms


@inline
def fewest_leapt_events(run: Run) -> float:
    """That a leap must stand for. It gains little below that, and single events are exact."""
    return _LEAST_GAIN_OF_LEAP * leap_work(run) / single_reaction_work(run)


@inline
def most_single_events(run: Run) -> float:
    """That a box may expect in a step before it is worth a look whether its reactions can leap."""
    return _LOOK_FROM * fewest_leapt_events(run)


@inline
def jump_work(run: Run, hops: float) -> float:
    """Of one particle."""
    return _TALLY_WORK if can_tally(run, hops) else _JUMP_WORK * (1 + run.grid.directions // 2)


def cell_work(run: Run, particles: float, hops: float) -> float:
    """Of moving one cell in rounds."""
    few = FEW_PER_FACE * run.grid.directions
    walking = _WALKER_WORK + _WALKED_HOP_WORK * hops
    if particles <= few:
        return particles * walking
    # The rounds go on until the tail of the Poisson numbers holds only a few.
    rarity = math.log(particles / few)
    rounds = 1.0 + hops + math.sqrt(2.0 * hops * rarity) + _ROUNDS_PER_RARITY * rarity
    return rounds * _CROWD_FACE_WORK * run.grid.directions + 0.5 * few * _WALKER_WORK


@inline
def exact_hop_work(run: Run, species: int) -> float:
    outlook = run.leap.outlook
    return _SPARSE_HOP_WORK if outlook.particles[species] < _SPARSE_BELOW * outlook.cells[species] else HOP_WORK


def transport_work(run: Run, length: float) -> float:
    """Of moving all species, as the last review found them."""
    outlook, work = run.leap.outlook, _STEP_OVERHEAD
    for species in short_range(run.grid.species):
        hops, cells = length * hops_of(run, species), outlook.cells[species]
        if hops > 0.0:
            particles = outlook.particles[species] / max(cells, 1.0)
            each = cell_work(run, particles, hops)
            if can_jump(run, species):
                each = min(each, _JUMPING_CELL_WORK + jump_work(run, hops) * particles)
            work += _STEP_OVERHEAD + each * cells + WORD_WORK * outlook.words + _IDLE_WORD_WORK * run.grid.words
    return work


@inline
def time_between_stops(run: Run) -> float:
    """About how long a stretch can be. What is left before the next stop may be less, by chance."""
    times, sample = run.options.times, run.output.sample
    return max(run.agenda.next_stop - run.t, 0.5 * (times[sample] - times[max(sample - 1, 0)]))
