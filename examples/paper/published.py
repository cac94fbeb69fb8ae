"""What others found. These numbers are only printed and drawn beside ours.

PAPER_*: Spill, Guerrero, Alarcon, Maini and Byrne, J. Comput. Phys. 2015.
INDEPENDENT_*: stand-alone Gillespie simulators that share no code with hybridrd, and SciPy for the mean field.
"""

import math

from ensembles import EXACT, MEAN_FIELD, Estimate

# Front speed at h = 1, by carrying capacity.
INDEPENDENT_SPEED = {
    10: Estimate(1.452, 0.005),
    25: Estimate(1.624, 0.004),
    50: Estimate(1.711, 0.005),
    100: Estimate(1.781, 0.004),
    1000: Estimate(1.919, 0.006),
}
INDEPENDENT_MEAN_FIELD_SPEED = Estimate(2.028)


def paper_speed(threshold: float) -> float:
    """The paper's fit to its front speeds at a carrying capacity of 100, with Log taken as natural."""
    return 1.5 + 0.13 * math.erf(1.4 * math.log(threshold) - 3.0)


# Mean of prey and of predators, then the standard deviation of each spatial mean.
PAPER_OSCILLATION = {
    EXACT: (Estimate(30.50, 0.05), Estimate(20.35, 0.04), Estimate(16.0, 0.3), Estimate(12.8, 0.3)),
    25: (Estimate(30.32, 0.05), Estimate(20.23, 0.04), Estimate(16.0, 0.3), Estimate(12.8, 0.3)),
    10: (Estimate(30.30, 0.16), Estimate(20.22, 0.13), Estimate(15.4, 0.4), Estimate(12.3, 0.4)),
    MEAN_FIELD: (Estimate(30.47), Estimate(20.20), None, None),
}
INDEPENDENT_OSCILLATION = {
    EXACT: (Estimate(30.32, 0.01), Estimate(20.25, 0.01), Estimate(15.6, 0.2), Estimate(12.6, 0.2)),
    MEAN_FIELD: (Estimate(30.465), Estimate(20.230), Estimate(22.38), Estimate(18.25)),
}


def _shares(runs: int, *shares: float) -> tuple[Estimate, ...]:
    return tuple(Estimate(share, math.sqrt(share * (1 - share) / runs)) for share in shares)


# Probability that the prey, and that the predators, are extinct at t = 80.
PAPER_EXTINCTION = {
    EXACT: _shares(256, 0.46, 0.59),
    100: _shares(256, 0.45, 0.57),
    50: _shares(256, 0.46, 0.59),
    25: _shares(256, 0.45, 0.61),
    10: _shares(256, 0.43, 0.56),
}
INDEPENDENT_EXTINCTION = {EXACT: _shares(400, 0.49, 0.61)}

# For 256 runs of the invasion to t = 100, on a 16-core Xeon.
PAPER_HOURS = {EXACT: 40.0, 100: 10.3, 10: 4.8}
