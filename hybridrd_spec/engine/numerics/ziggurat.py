"""Exponential and normal random numbers by Marsaglia and Tsang's ziggurat. It is exact, and seldom needs a logarithm.

The area under the density is cut into equal layers. A point in a random layer mostly lies under the layer above too.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from hybridrd_spec.engine.jit.language import inline, select
from hybridrd_spec.engine.jit.record import Floats, Record
from hybridrd_spec.engine.numerics.random import StreamValue, as_fraction, next_bits

_LAYERS = 256
# Where the tail begins, if so many layers are to reach the top.
_EXPONENTIAL_TAIL = 7.69711747013105
_NORMAL_TAIL = 3.6541528853610088
_MISSED = -1.0


class Ziggurats(Record):
    """The width of each layer, from the lowest. That one also stands for the tail."""

    exponential: Floats
    normal: Floats


def _layer_widths(
    density: Callable[[float], float], inverse: Callable[[float], float], tail: float, tail_area: float
) -> np.ndarray:
    area = tail * density(tail) + tail_area
    widths = [area / density(tail), tail]
    while len(widths) < _LAYERS:
        widths.append(inverse(density(widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


@cache
def build_ziggurats() -> Ziggurats:
    ziggurats, normal_area = Ziggurats(), math.sqrt(math.pi / 2.0) * math.erfc(_NORMAL_TAIL / math.sqrt(2.0))
    ziggurats.exponential = _layer_widths(
        lambda x: math.exp(-x), lambda y: -math.log(y), _EXPONENTIAL_TAIL, math.exp(-_EXPONENTIAL_TAIL)
    )
    ziggurats.normal = _layer_widths(
        lambda x: math.exp(-0.5 * x * x), lambda y: math.sqrt(-2.0 * math.log(y)), _NORMAL_TAIL, normal_area
    )
    return ziggurats


@inline
def _density(x: float, is_normal: bool) -> float:
    return math.exp(-0.5 * x * x if is_normal else -x)


def _beyond_core(
    widths: Floats, layer: int, x: float, is_normal: bool, state: StreamValue
) -> tuple[float, StreamValue]:
    """For a point that the layer above does not cover. Gives _MISSED if it lies above the density."""
    bits, state = next_bits(state)
    if layer:
        low, high = _density(widths[layer], is_normal), _density(widths[layer + 1], is_normal)
        return select(low + as_fraction(bits) * (high - low) < _density(x, is_normal), x, _MISSED), state
    excess = -math.log(1.0 - as_fraction(bits))
    while is_normal:
        excess /= widths[1]
        bits, state = next_bits(state)
        if excess * excess < -2.0 * math.log(1.0 - as_fraction(bits)):
            break
        bits, state = next_bits(state)
        excess = -math.log(1.0 - as_fraction(bits))
    return widths[1] + excess, state


@inline
def _from_ziggurat(widths: Floats, is_normal: bool, state: StreamValue) -> tuple[float, StreamValue]:
    while True:
        bits, state = next_bits(state)
        layer = int(np.int64(bits)) & _LAYERS - 1
        x = as_fraction(bits) * widths[layer]
        if x >= widths[layer + 1]:
            x, state = _beyond_core(widths, layer, x, is_normal, state)
        if x >= 0.0:
            return select(is_normal and (np.int64(bits) & _LAYERS) != 0, -x, x), state


@inline
def next_exponential(ziggurats: Ziggurats, state: StreamValue) -> tuple[float, StreamValue]:
    return _from_ziggurat(ziggurats.exponential, False, state)


@inline
def next_normal(ziggurats: Ziggurats, state: StreamValue) -> tuple[float, StreamValue]:
    return _from_ziggurat(ziggurats.normal, True, state)
