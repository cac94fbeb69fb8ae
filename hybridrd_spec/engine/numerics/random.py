"""A run's random numbers. They come from SFC64, a generator that NumPy also offers."""

import numpy as np

from hybridrd_spec.engine.jit.language import ONE, inline
from hybridrd_spec.engine.jit.record import Record, Word

StreamValue = tuple[Word, Word, Word, Word]  # a stream as a value, so that a hot loop can keep it in registers

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 / the golden ratio
_WARM_UP_DRAWS = 12  # as SFC64's author advises


class Stream(Record):
    """The state of a run's random numbers."""

    a: Word
    b: Word
    c: Word
    count: Word


@inline
def next_bits(state: StreamValue) -> tuple[Word, StreamValue]:
    a, b, c, count = state
    output = a + b + count
    return output, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + output, count + ONE)


@inline
def load_stream(stream: Stream) -> StreamValue:
    return stream.a, stream.b, stream.c, stream.count


@inline
def store_stream(stream: Stream, state: StreamValue) -> None:
    stream.a, stream.b, stream.c, stream.count = state


@inline
def as_fraction(bits: Word) -> float:
    """From 64 random bits to [0, 1)."""
    return np.int64(bits >> 11) * 2.0**-53


def uniform(stream: Stream) -> float:
    bits, state = next_bits(load_stream(stream))
    store_stream(stream, state)
    return as_fraction(bits)


def _scramble(value: Word) -> Word:
    """The SplitMix64 finaliser: one to one, and neighbouring inputs give unrelated outputs."""
    value += GOLDEN
    value = (value ^ (value >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> 27)) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> 31)


def seed_stream(stream: Stream, seed: Word, run_number: Word) -> None:
    """Each pair of a seed and a run has a starting state of its own."""
    first = _scramble(seed)
    second = _scramble(first ^ _scramble(run_number))
    state = (first, second, _scramble(second), ONE)
    for _ in range(_WARM_UP_DRAWS):
        state = next_bits(state)[1]
    store_stream(stream, state)
