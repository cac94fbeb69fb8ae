"""Reads `taxis` and `hop`, the keys by which a species moves in answer to the state."""

from hybridrd_spec.spec import schema
from hybridrd_spec.spec.diagnostics import KeyPath, listing, quoted, suggestion
from hybridrd_spec.spec.model import AXES, Expression
from hybridrd_spec.spec.scope import A_HOP, Reads, Scope
from hybridrd_spec.spec.tokens import folded

_REPLACED_BY_HOP = ("diffusion", "drift", "taxis")
_KEYS_OF_TAXIS = "the keys of 'taxis' are species and fields, as in 'taxis: {c: chi}'"


def read_taxis(entries: dict[str, str], path: KeyPath, scope: Scope) -> dict[str, Expression]:
    taxis: dict[str, Expression] = {}
    for written, text in entries.items():
        name, own_path = scope.spellings.get(folded(written), written), (*path, written)
        coefficient = scope.read(text, own_path, "a taxis coefficient", Reads.IN_LAW)
        if name in taxis:
            message = f"{quoted(written)} is given twice, in look-alike letters"
            scope.report.add(own_path, message, "keep one of them", key=True)
        elif fault := _signal_fault(name, scope):
            scope.report.add(own_path, *fault, key=True)
        else:
            taxis[name] = coefficient
    return taxis


def _signal_fault(name: str, scope: Scope) -> tuple[str, str] | None:
    """Why nothing can climb the gradient of this name, and the fix."""
    if scope.has_gradient(name):
        return None
    if name in scope.species:
        return (
            f"{quoted(name)} is well mixed, so it has no gradient to climb",
            "give it a 'diffusion' in place of 'well_mixed'",
        )
    demand = f"taxis climbs a species or a field, and {quoted(name)} is"
    if name in scope.data and scope.data[name].over:
        return f"{demand} a series, which is the same in every box", _KEYS_OF_TAXIS
    if name in scope.data or name in scope.definitions:
        fix = f"make it a field, as in 'fields: {{signal: {{initial: {name}}}}}', and climb that"
        return f"{demand} {'data' if name in scope.data else 'a definition'}", fix
    if name in scope.parameters:
        return f"{demand} a parameter", _KEYS_OF_TAXIS
    if name in AXES[: scope.axes]:
        return f"{demand} a coordinate", "for a velocity along an axis, use 'drift'"
    if not scope.complete:
        return None
    return f"unknown species or field {quoted(name)}", suggestion(name, [*scope.species, *scope.fields], _KEYS_OF_TAXIS)


def read_hop(entry: schema.Species, path: KeyPath, scope: Scope) -> Expression | None:
    others = [key for key in _REPLACED_BY_HOP if getattr(entry, key) not in (None, "0", [], {})]
    if entry.hop is not None and others:
        message = f"'hop' cannot go together with {listing(map(quoted, others), 'and')}"
        fix = "'hop' is the whole rate to a neighbour; keep one or the other. A diffusion D is the hop rate D/dx^2"
        scope.report.add((*path, "hop"), message, fix, key=True)
    return scope.read_optional(entry.hop, (*path, "hop"), A_HOP, Reads.IN_HOP)
