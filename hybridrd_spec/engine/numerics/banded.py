"""Linear systems whose matrix is zero beyond `band` places from the diagonal. Entry (i, j) lies at i * stride + j.

There is no pivoting, as is usual for reactions and diffusion. A pivot of zero gives NaN, and a shorter step mends it.
"""

from hybridrd_spec.engine.jit.language import inline, select, view
from hybridrd_spec.engine.jit.record import Floats

_NEGLIGIBLE = 1e-200  # a solution that fades along a line must not turn into subnormal numbers, which are slow


@inline
def factor_banded(matrix: Floats, stride: int, size: int, band: int) -> None:
    """LU, in place, with the inverses of the pivots on the diagonal."""
    for pivot in range(size):
        top, end = view(matrix, pivot * stride), min(pivot + band + 1, size)
        inverse = top[pivot] = 1.0 / top[pivot]
        for row in range(pivot + 1, end):
            own = view(matrix, row * stride)
            factor = own[pivot] = own[pivot] * inverse
            if factor != 0.0:
                for column in range(pivot + 1, end):
                    own[column] -= factor * top[column]


@inline
def solve_banded(matrix: Floats, stride: int, size: int, band: int, vector: Floats) -> None:
    for row in range(size):
        own, value = view(matrix, row * stride), vector[row]
        for column in range(max(row - band, 0), row):
            value -= own[column] * vector[column]
        vector[row] = select(abs(value) < _NEGLIGIBLE, 0.0, value)
    for row in range(size - 1, -1, -1):
        own, value = view(matrix, row * stride), vector[row]
        for column in range(min(row + band, size - 1), row, -1):
            value -= own[column] * vector[column]
        vector[row] = select(abs(value) < _NEGLIGIBLE, 0.0, value * own[row])
