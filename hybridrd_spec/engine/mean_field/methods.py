"""The Runge-Kutta methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybridrd_spec.engine.mean_field.state import MOST_STAGES, Tableau

_Rows = Sequence[Sequence[float]]


def _padded_rows(rows: _Rows) -> np.ndarray:
    return np.array([[*row, *[0.0] * (MOST_STAGES - len(row))] for row in rows], float)


@dataclass(frozen=True)
class EmbeddedPair:
    stages: _Rows  # the weights of each stage after the first
    result: Sequence[float]
    embedded: Sequence[float]
    order: int  # of the error estimate
    most_hops: float
    couplings: _Rows = ()

    @cached_property
    def tableau(self) -> Tableau:
        tableau = Tableau()
        tableau.stages, tableau.order, tableau.most_hops = len(self.result), self.order, self.most_hops
        error = [full - embedded for full, embedded in zip(self.result, self.embedded, strict=True)]
        tableau.weights = _padded_rows([*self.stages, self.result, error])
        tableau.times = np.array([0.0, *map(sum, self.stages)])
        tableau.couplings = _padded_rows(self.couplings)
        return tableau


# Of orders 5 and 4, for `pde`.
CASH_KARP = EmbeddedPair(
    stages=(
        (1 / 5,),
        (3 / 40, 9 / 40),
        (3 / 10, -9 / 10, 6 / 5),
        (-11 / 54, 5 / 2, -70 / 27, 35 / 27),
        (1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096),
    ),
    result=(37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771),
    embedded=(2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4),
    order=5,
    most_hops=1.1,
)

# Of order 3, with Heun's method inside it, for the short half steps of `hybrid`.
SHU_OSHER = EmbeddedPair(
    stages=((1,), (1 / 4, 1 / 4)),
    result=(1 / 6, 1 / 6, 2 / 3),
    embedded=(1 / 2, 1 / 2, 0),
    order=3,
    most_hops=1.0,
)

# Rang and Angermann's L-stable W-method of orders 3 and 2, for fast reactions.
ROS34PW2 = EmbeddedPair(
    stages=((0.87173304301691801,), (0.84457060015369423, -0.11299064236484185), (0, 0, 1)),
    result=(0.24212380706095346, -1.2232505839045147, 1.5452602553351020, 0.43586652150845900),
    embedded=(0.37810903145819368, -0.096042292212423178, 0.5, 0.21793326075422950),
    order=3,
    most_hops=0.8,
    couplings=(
        (0.43586652150845900,),
        (-0.87173304301691801, 0.43586652150845900),
        (-0.90338057013044082, 0.054180672388095326, 0.43586652150845900),
        (0.24212380706095346, -1.2232505839045147, 0.54526025533510214, 0.43586652150845900),
    ),
)


def _from_increments(points: _Rows, corrections: _Rows, gamma: float, order: int) -> EmbeddedPair:
    """A stiffly accurate Rosenbrock method, from the form in which it is published. Its last increment is its error."""
    couplings = np.linalg.inv(np.eye(MOST_STAGES) / gamma - _padded_rows([(), *corrections]))
    weights = _padded_rows([*points, (*points[-1], 1.0)]) @ couplings
    return EmbeddedPair(
        stages=[row[:stage] for stage, row in enumerate(weights[:-1], 1)],
        result=weights[-1],
        embedded=weights[-2],
        order=order,
        most_hops=0.0,
        couplings=couplings.tolist(),
    )


# Hairer and Wanner's L-stable method of orders 4 and 3. It needs the true Jacobian, and rates without the time.
_LAST_POINT = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
RODAS = _from_increments(
    points=(
        (1.544,),
        (0.9466785280815826, 0.2557011698983284),
        (3.314825187068521, 2.896124015972201, 0.9986419139977817),
        _LAST_POINT,
        (*_LAST_POINT, 1.0),
    ),
    corrections=(
        (-5.6688,),
        (-2.430093356833875, -0.2063599157091915),
        (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
        (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
        (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
    ),
    gamma=0.25,
    order=4,
)
