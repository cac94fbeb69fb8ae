"""What kernels are written with.

A kernel is a plain function, and so is every helper that it calls. They take numbers, tuples, records and flat arrays.
They do not allocate, slice, ask for an array's length or return an array, because a compiled array is a bare pointer.
Arguments go by position, and `min` and `max` take two.

The functions below say in Python what they do, and `instructions` has a faster form of each.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from hybridrd_spec.engine.jit.record import Floats, Ints, Kernel, Word

ONE = np.uint64(1)
NO_BITS = np.uint64(0)
_LOW_HALF = np.uint64(0xFFFFFFFF)

# For loops of a few turns. None in a function that uses it is vectorised, since starting that would cost more.
short_range = range

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Array = TypeVar("_Array", bound=np.ndarray)


class Unbound:
    """A global that stands for whichever model a kernel is specialised for."""


def inline(function: _Function) -> _Function:
    """Marks a helper whose code goes into each of its callers."""
    function.__dict__["is_inline"] = True
    return function


def view(values: _Array, offset: int) -> _Array:
    """The elements from an offset on."""
    return values[offset:]  # type: ignore[return-value]


def call(kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
    """The status that another kernel returns. It is called by address, so that each is compiled on its own."""
    return kernel.function(*arguments)


def select(condition: Any, chosen: float, otherwise: float) -> float:
    """A choice between two floats without a branch."""
    return np.float64(chosen if condition else otherwise)


def bits_of(value: float) -> int:
    """Floats that are not negative sort as their bits do, with NaN on top, and integer maxima vectorise."""
    return int(np.float64(value).view(np.int64))


def float_of(bits: int) -> float:
    return np.int64(bits).view(np.float64)


def bit_count(word: Word) -> int:
    count = 0
    while word:
        word &= word - ONE
        count += 1
    return count


def lowest_bit(word: Word) -> int:
    return bit_count(~word & (word - ONE))


def sixteen_at_least(values: Floats, level: float) -> Word:
    """Bit i says whether values[i] >= level."""
    word = NO_BITS
    for index in range(16):
        word |= np.uint64(values[index] >= level) << index
    return word


def pick(bits: Word, size: int) -> int:
    """From 64 random bits, an index below `size`, which is below 2^32. bits * size is random bits again."""
    low, high = (bits & _LOW_HALF) * np.uint64(size), (bits >> 32) * np.uint64(size)
    return int(np.int64((high + (low >> 32)) >> 32))


def prefetch(values: np.ndarray) -> None:
    """A hint that the first element is needed soon."""


# These three are atomic only as instructions. See `Kernel.can_share`.


def atomic_read(place: Ints) -> int:
    return place[0]


def atomic_swap(place: Ints, value: int) -> int:
    before = place[0]
    place[0] = value
    return before


def atomic_add(place: Ints, value: int) -> int:
    return atomic_swap(place, place[0] + value)
