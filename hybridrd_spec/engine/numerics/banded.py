"""Linear systems whose matrix is zero beyond `band` places from the diagonal. Entry (i, j) lies at i * stride + j.

There is no pivoting, as is usual for reactions and diffusion. A pivot of zero gives NaN, and a shorter step mends it.
"""

from hybridrd_spec.engine.jit.language import inline, short_range, view
from hybridrd_spec.engine.jit.record import Floats

_NEGLIGIBLE = 1e-200  # keeps a solution that fades along a line from turning into subnormal numbers, which are slow


@inline
def _eliminate(matrix: Floats, stride: int, pivot: int, reach: int) -> None:
    top = view(matrix, pivot * stride + pivot)
    inverse = top[0] = 1.0 / top[0]
    for below in range(1, reach + 1):
        own = view(top, below * stride)
        factor = own[0] = own[0] * inverse
        if factor != 0.0:
            for right in range(1, reach + 1):
                own[right] -= factor * top[right]


@inline
def _substitute(matrix: Floats, stride: int, vector: Floats, row: int, reach: int, side: int) -> float:
    """An entry of the vector, less the row's share of those on one side of it. The nearest, and newest, comes last."""
    diagonal, value = row * stride + row, vector[row]
    for distance in short_range(reach, 0, -1):
        value -= matrix[diagonal + side * distance] * vector[row + side * distance]
    return value


# The rows that have the whole band come in loops of their own, which unroll if the band is known.


@inline
def factor_banded(matrix: Floats, stride: int, size: int, band: int) -> None:
    """LU, in place, with the inverses of the pivots on the diagonal."""
    for pivot in range(size - band):
        _eliminate(matrix, stride, pivot, band)
    for pivot in range(max(size - band, 0), size):
        _eliminate(matrix, stride, pivot, size - 1 - pivot)


@inline
def solve_banded(matrix: Floats, stride: int, size: int, band: int, vector: Floats) -> None:
    edge = min(band, size)
    for row in short_range(edge):
        vector[row] = _substitute(matrix, stride, vector, row, row, -1)
    for row in short_range(edge, size):
        vector[row] = _substitute(matrix, stride, vector, row, band, -1) + _NEGLIGIBLE
    for row in short_range(size - 1, size - 1 - edge, -1):
        vector[row] = _substitute(matrix, stride, vector, row, size - 1 - row, 1) * matrix[row * stride + row]
    for row in short_range(size - 1 - edge, -1, -1):
        vector[row] = _substitute(matrix, stride, vector, row, band, 1) * matrix[row * stride + row]
