"""The stages of the linearly implicit method.

A Rosenbrock W-method may use any approximate Jacobian. This one has the reactions alone, so each box is solved by
itself, and it is built from the stoichiometry, so conserved sums stay conserved.
"""

import math

from hybridrd_spec.engine.jit.language import inline, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.mean_field.state import MOST_STAGES
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_NUDGE_SHARE = 1e-7  # of a count: near the square root of the precision, where a difference quotient is best


@inline
def nudge_of(run: Run, species: int, box: int) -> float:
    """The step of a difference quotient."""
    return _NUDGE_SHARE * run.counts[species * run.grid.boxes + box] + run.integrator.error_floors[species]


@inline
def add_derivative(run: Run, matrix: Floats, channel: int, column: int, value: float) -> None:
    """`value` is the derivative of a channel's rate by the species `column`."""
    if abs(value) < math.inf:
        size = run.grid.species
        changes = view(run.values.changes, channel * size)
        for row in range(size):
            matrix[row * size + column] += changes[row] * value


def solve_in_place(matrix: Floats, vector: Floats, size: int) -> None:
    """Gaussian elimination with partial pivoting."""
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(matrix[row * size + column]) > abs(matrix[pivot * size + column]):
                pivot = row
        for j in range(column, size):
            matrix[pivot * size + j], matrix[column * size + j] = matrix[column * size + j], matrix[pivot * size + j]
        vector[pivot], vector[column] = vector[column], vector[pivot]
        for row in range(column + 1, size):
            factor = matrix[row * size + column] / matrix[column * size + column]
            if factor != 0.0:
                for j in range(column, size):
                    matrix[row * size + j] -= factor * matrix[column * size + j]
                vector[row] -= factor * vector[column]
    for row in range(size - 1, -1, -1):
        for j in range(row + 1, size):
            vector[row] -= matrix[row * size + j] * vector[j]
        vector[row] /= matrix[row * size + row]


def implicit_stage(run: Run, start: int, offset: int, size: int, thread: int) -> Status:
    """Replace the stage's slopes f by k, where (1 - h γ J)(k + g) = f + g and g is a sum of earlier slopes."""
    n, boxes, stage = run.grid.species, run.grid.boxes, run.sweep.stage
    stride = n * MODEL.chunk_size
    vector = view(run.stiffness.systems, thread * n * (n + 2))
    earlier, matrix = view(vector, n), view(vector, 2 * n)
    couplings = view(run.stiffness.tableau.couplings, stage * MOST_STAGES)
    gamma = couplings[stage]
    for i in range(size):
        slopes, flags = view(run.sweep.slopes, offset + i), view(run.flags, start + i)
        fill(matrix, n * n, 0.0)
        MODEL.add_derivatives(run, start + i, matrix)
        for row in range(n):
            earlier[row] = 0.0
            for before in range(stage):
                earlier[row] += couplings[before] / gamma * slopes[before * stride + row * MODEL.chunk_size]
            vector[row] = slopes[stage * stride + row * MODEL.chunk_size] + earlier[row]
            for column in range(n):
                both_move = flags[row * boxes] & flags[column * boxes] & MEAN_FIELD
                coupling = run.integrator.h * gamma * matrix[row * n + column] if both_move else 0.0
                matrix[row * n + column] = (row == column) - coupling
        solve_in_place(matrix, vector, n)
        for row in range(n):
            slopes[stage * stride + row * MODEL.chunk_size] = vector[row] - earlier[row]
    return Status.DONE
