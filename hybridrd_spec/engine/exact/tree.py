"""A tree of sums. Each is worked out anew from its two parts, so no round-off builds up."""

from hybridrd_spec.engine.exact.state import SumTree
from hybridrd_spec.engine.jit.language import inline, select


@inline
def total_weight(tree: SumTree) -> float:
    return tree.nodes[tree.root]


@inline
def weight_at(tree: SumTree, place: int) -> float:
    return tree.nodes[tree.capacity + place]


def set_weight(tree: SumTree, place: int, weight: float) -> None:
    nodes, node = tree.nodes, tree.capacity + place
    nodes[node] = weight
    # The nodes above the root are those of the leftmost path, and are not kept.
    while node != tree.root:
        weight += nodes[node ^ 1]
        node >>= 1
        nodes[node] = weight


def append_weight(tree: SumTree, weight: float) -> None:
    if tree.size * tree.root == tree.capacity:
        tree.root >>= 1
    tree.size += 1
    set_weight(tree, tree.size - 1, weight)


def clear_tree(tree: SumTree) -> None:
    while tree.size:
        tree.size -= 1
        set_weight(tree, tree.size, 0.0)
    tree.root = tree.capacity


@inline
def find_weight(tree: SumTree, level: float) -> tuple[int, float]:
    """The place in whose share a level falls, and how far into it. A level beyond them all is beyond that weight."""
    nodes, node = tree.nodes, tree.root
    while node < tree.capacity:
        left = nodes[2 * node]
        node = 2 * node + int(level >= left)
        level -= select(node & 1, left, 0.0)
    return node - tree.capacity, level
