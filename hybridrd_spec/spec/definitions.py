"""The model's `definitions`: formulas with a name, which are written out wherever that name is used."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import Report, TextError, circle_of
from hybridrd_spec.spec.expressions import check_condition
from hybridrd_spec.spec.model import Expression
from hybridrd_spec.spec.tree import COMPARISONS, Node

Span = tuple[int, int] | None

_MOST_TREE_DEPTH = 5 * limits.EXPRESSION_DEPTH  # a level of brackets can be a sum, a product, a power and two signs


def in_order_of_use(definitions: Mapping[str, Expression], report: Report) -> Iterator[str]:
    """Each name after those that it reads. Those in a circle are reported and left out."""
    graph = {name: sorted(own.node.names & definitions.keys()) for name, own in definitions.items()}
    in_circles: set[str] = set()
    while True:
        try:
            order = list(TopologicalSorter(graph).static_order())
            return (name for name in order if name not in in_circles)
        except CycleError as error:
            circle = error.args[1][::-1]
        message = f"definitions read each other in a circle: {circle_of(circle)}"
        report.add(definitions[circle[0]].path, message, "a definition cannot read itself, even by way of others")
        in_circles.update(circle)
        graph.update({name: [] for name in circle})


def written_out(node: Node, formulas: Mapping[str, Node]) -> Node:
    """With each name's formula in its place, as if in brackets. A fault in that then points at the name."""
    if node.names.isdisjoint(formulas):
        return node
    # Checked before the tree is built, since a few definitions that each read the last twice would fill the memory.
    used = [part.name for part in node.walk() if part.op == "name" and part.name in formulas]
    sizes = {name: sum(not part.args for part in formulas[name].walk()) for name in set(used)}
    if sum(sizes[name] for name in used) > limits.EXPRESSION_TERMS:
        raise too_long()
    whole = _replace_names(node, formulas)
    if _depth(whole) > _MOST_TREE_DEPTH:
        raise TextError("written out, this is nested too deeply", "use fewer definitions within definitions")
    for part in whole.walk():
        if part.op in COMPARISONS:
            check_condition(part)
        elif part.op in ("and", "or", "not", "where"):
            for condition in part.args[:1] if part.op == "where" else part.args:
                check_condition(condition)
    return whole


def too_long() -> TextError:
    message = f"written out, this has more than the limit of {limits.EXPRESSION_TERMS:,} numbers and names"
    return TextError(message, "move parts of it into parameters, or split the reaction")


def _replace_names(node: Node, formulas: Mapping[str, Node]) -> Node:
    if node.op == "name" and node.name in formulas:
        return _moved(formulas[node.name], node.span)
    if node.names.isdisjoint(formulas):
        return node
    return replace(node, args=tuple(_replace_names(arg, formulas) for arg in node.args))


def _moved(node: Node, span: Span) -> Node:
    return replace(node, args=tuple(_moved(arg, span) for arg in node.args), span=span)


def _depth(node: Node) -> int:
    depth, level = 0, [node]
    while level:
        depth, level = depth + 1, [arg for part in level for arg in part.args]
    return depth
