"""The state of the noise."""

from hybridrd_spec.engine.jit.record import Floats, Record

SCRATCH_LENGTH = 72  # the boxes of one word, and the normal numbers that are drawn beyond them
NOISY_OVERSHOOT = 8.0  # particles, by which noise may take a count past a limit such as K - N; twice what a kick can


class Noise(Record):
    t: float  # the time up to which it has been added
    goal: float  # the same after the next kick
    last_step: float  # the length of the last hybrid step; 0 after a restart
    last_lead: float  # the time at which one was last forgone
    lead_gap: float  # the mean time between those; 0 before the first
    longest: float  # step, at the last survey
    for_readers: float  # the same, if a rate that reads a noisy count is to see its variance well
    quantiles: Floats  # of the standard normal distribution
    # By species, at the last survey.
    relaxations: Floats  # at least the rate at which reactions undo a change of its counts
    fadings: Floats  # about the rate at which the variance in a box is replaced
    variances: Floats  # that its total gains in unit time
    # Scratch, for the boxes of one word.
    rates: Floats
    drifts: Floats
    rooms: Floats
    normals: Floats
    turnovers: Floats  # by species
