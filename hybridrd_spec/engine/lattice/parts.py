"""The connected parts of a domain."""

from collections.abc import Sequence

import numpy as np


def connected_parts(links: Sequence[np.ndarray], free: np.ndarray) -> np.ndarray:
    """Number the parts of `free` from 0. `links` says, for each axis, whether a box is joined to the next one."""
    numbers = np.arange(free.size, dtype=np.int32).reshape(free.shape)
    pairs = [(numbers[link], np.roll(numbers, -1, axis)[link]) for axis, link in enumerate(links)]
    left, right = (np.concatenate(side) for side in zip(*pairs, strict=True))
    root = numbers.ravel().copy()
    while left.size:
        np.minimum.at(root, np.maximum(left, right), np.minimum(left, right))
        while not np.array_equal(root, further := root[root]):
            root = further
        left, right = root[left], root[right]
        left, right = left[left != right], right[left != right]
    labels = np.zeros(free.shape, np.int32)
    labels[free] = np.unique(root[free.ravel()], return_inverse=True)[1]
    return labels
