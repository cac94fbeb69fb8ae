"""Works out the boundary of each side for each species."""

from hybridrd_spec.spec import schema
from hybridrd_spec.spec.diagnostics import KeyPath
from hybridrd_spec.spec.model import AXES, Boundary, BoundaryKind
from hybridrd_spec.spec.scope import Reads, Scope

Walls = tuple[tuple[Boundary, Boundary], ...]
_VALUES: dict[BoundaryKind, tuple[str, Reads]] = {
    "fixed": ("a fixed count", Reads.POSITION | Reads.TIME),
    "flux": ("a flux", Reads.POSITION | Reads.TIME),
    "leak": ("a leak", Reads.POSITION),
}


def reflecting(axes: int) -> Walls:
    return ((Boundary("reflecting"),) * 2,) * axes


def closed(walls: Walls) -> Walls:
    """Nothing leaves, but a periodic axis stays one."""
    return tuple(sides if sides[0].kind == "periodic" else reflecting(1)[0] for sides in walls)


def override(walls: Walls, given: schema.Sides | None, path: KeyPath, scope: Scope) -> Walls:
    """`walls`, with the sides that `given` names replaced."""
    if given is None or not walls:
        return walls
    named: dict[str, Boundary] = {}
    for key, side in given:
        if side is None:
            continue
        if key != "all" and key[0] not in AXES[: len(walls)]:
            scope.report.add((*path, key), f"the domain has no {key[0]} axis", "remove this entry", key=True)
        elif boundary := _boundary(side, (*path, key), scope):
            named[key] = boundary
    result = []
    for axis, inherited in zip(AXES, walls, strict=False):
        low, high = (
            named.get(f"{axis}_{end}") or named.get(axis) or named.get("all") or old
            for end, old in zip(("min", "max"), inherited, strict=True)
        )
        if (low.kind == "periodic") != (high.kind == "periodic"):
            culprit = named.get(f"{axis}_min") or named.get(f"{axis}_max") or low
            fix = f"'periodic' joins both sides: write '{axis}: periodic', and nothing for {axis}_min or {axis}_max"
            scope.report.add(culprit.path, f"only one side of the {axis} axis is periodic", fix)
            low, high = inherited
        result.append((low, high))
    return tuple(result)


def check_periodic(walls: dict[str, Walls], scope: Scope) -> None:
    for index, axis in enumerate(AXES[: scope.axes]):
        by_kind = {sides[index][0].kind == "periodic": (name, sides[index][0]) for name, sides in walls.items()}
        if len(by_kind) == 2:
            path = next(side.path for _, side in by_kind.values() if side.path[:1] in (("species",), ("fields",)))
            message = f"the {axis} axis is periodic for {by_kind[True][0]} but not for {by_kind[False][0]}"
            scope.report.add(path, message, "an axis is periodic for all species or for none; set it under 'domain'")


def _boundary(side: schema.Side, path: KeyPath, scope: Scope) -> Boundary | None:
    if side.kind:
        return Boundary(side.kind, path)
    given = [kind for kind in _VALUES if getattr(side, kind) is not None]
    if len(given) == 1:
        kind = given[0]
        return Boundary(kind, path, scope.read(getattr(side, kind), (*path, kind), *_VALUES[kind]))
    if given or not scope.report:
        scope.report.add(path, "a boundary has exactly one kind", "write {fixed: count}, {flux: rate} or {leak: speed}")
    return None
