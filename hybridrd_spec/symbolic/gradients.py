"""Finds gradients that are not what their author meant: one that never arises, and one at a periodic seam."""

from hybridrd_spec.spec.model import Model, Species
from hybridrd_spec.spec.sampling import Sampler
from hybridrd_spec.spec.tree import Node


def find_seam(species: Species, sampler: Sampler) -> tuple[str, Node] | None:
    """A periodic axis whose coordinate the hop rule reads in the box entered, and the `to` that does so."""
    if species.hop is None:
        return None
    wrapping = [
        axis
        for axis, index in sampler.axes.items()
        if species.boundaries[index][0].kind == "periodic" and sampler.model.lattice[index][0] > 1
    ]
    entering = (node for node in species.hop.node.walk() if node.op == "to")
    return next(((axis, node) for node in entering for axis in wrapping if axis in node.names), None)


def stays_flat(name: str, model: Model) -> bool:
    """Whether this is a field that starts alike in all boxes, and that nothing can make differ. False unless sure."""
    field = model.fields.get(name)
    if field is None or field.rate is None or field.initial.amount is None:
        return False
    is_closed = all(side.kind in ("reflecting", "periodic") for sides in field.boundaries for side in sides)
    is_set = any(name in event.assignments for event in model.events)
    if not is_closed or is_set or field.region or field.drift or field.taxis:
        return False
    uniform = {name, *model.values, *({"t"} - model.declared_names)}
    return (field.initial.amount.node.names | field.rate.node.names) <= uniform
