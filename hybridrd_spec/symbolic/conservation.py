"""Sums of species that no reaction changes, in whole numbers and with no minus sign where that is possible."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from hybridrd_spec.symbolic.network import Network, Species

Vector = dict[str, int]
_SEARCH_PAIRS = 20_000  # the search for sums without a minus sign can grow exponentially


@dataclass(frozen=True)
class Conservation:
    """`laws` is a basis of the sums whose total over the lattice never changes. Constant species are left out."""

    laws: tuple[sp.Expr, ...]
    broken: tuple[tuple[sp.Expr, str], ...]  # kept by the reactions, and what does change each


def find_conservation(network: Network) -> Conservation:
    names = [species.name for species in network.species if not species.constant]
    changes = [reaction.change for reaction in network.reactions]
    causes = {name: "events" for event in network.events for name in event.species}
    for species in filter(_is_open, network.species):
        causes[species.name] = "the boundary and events" if species.name in causes else "the boundary"
    local = _invariants(names, changes)
    leaking = [law for law in local if not causes.keys().isdisjoint(law)]
    closed = _invariants(names, [{name: 1} for name in names if name in causes] + changes) if leaking else local
    broken = []
    for law in leaking:
        found = {causes[name] for name in law if name in causes}
        broken.append((_as_sum(law), found.pop() if len(found) == 1 else "the boundary and events"))
    return Conservation(tuple(map(_as_sum, closed)), tuple(broken))


def moves(species: Species) -> bool:
    return species.diffusion != 0 or any(velocity != 0 for velocity in species.drift)


def _is_open(species: Species) -> bool:
    return any(
        side.kind == "fixed"
        or (side.kind == "flux" and side.value != 0)
        or (side.kind == "absorbing" and moves(species))
        for sides in species.boundaries
        for side in sides
    )


def _as_sum(law: Vector) -> sp.Expr:
    return sp.Add(*(weight * sp.Symbol(name) for name, weight in law.items()))


def _invariants(names: list[str], changes: list[Vector]) -> list[Vector]:
    basis = _null_space(names, changes)
    if any(weight < 0 for vector in basis for weight in vector.values()):
        basis = _independent([*sorted(_without_minus(basis, names), key=len), *basis], len(basis))
    rank = {name: index for index, name in enumerate(names)}
    signed = [law if law[min(law, key=rank.__getitem__)] > 0 else _combine(law, -1, {}, 0) for law in basis]
    return sorted(signed, key=lambda law: sorted(rank[name] for name in law))


def _combine(first: Vector, a: int, second: Vector, b: int) -> Vector:
    """a*first + b*second, in lowest terms."""
    total = {name: a * weight for name, weight in first.items()}
    for name, weight in second.items():
        total[name] = total.get(name, 0) + b * weight
    divisor = math.gcd(*total.values())
    return {name: weight // divisor for name, weight in total.items() if weight}


def _null_space(names: list[str], changes: list[Vector]) -> list[Vector]:
    """Start from each species alone, and let each reaction merge the sums that it changes.

    Short reactions go first, which keeps the sums short. Each vector keeps a species that no other one has.
    """
    basis = {name: {name: 1} for name in names}
    holders = defaultdict(set, {name: {name} for name in names})
    for change in sorted(changes, key=len):
        effects: dict[str, int] = defaultdict(int)
        for name, net in change.items():
            for key in holders[name]:
                effects[key] += net * basis[key][name]
        changed = sorted((key for key, effect in effects.items() if effect), key=lambda key: (len(basis[key]), key))
        if not changed:
            continue
        pivot, effect = basis.pop(changed[0]), effects[changed[0]]
        for name in pivot:
            holders[name].discard(changed[0])
        for key in changed[1:]:
            basis[key] = _combine(basis[key], abs(effect), pivot, -effects[key] if effect > 0 else effects[key])
            for name in pivot:
                (holders[name].add if name in basis[key] else holders[name].discard)(key)
    return list(basis.values())


def _without_minus(basis: list[Vector], names: list[str]) -> list[Vector]:
    """Cancel the negative weights of one species after another (the double description method)."""
    rays, budget = basis, _SEARCH_PAIRS
    pending = {name for vector in basis for name, weight in vector.items() if weight < 0}
    for name in [name for name in names if name in pending]:
        pending.remove(name)
        minus = [ray for ray in rays if ray.get(name, 0) < 0]
        plus = [ray for ray in rays if ray.get(name, 0) > 0]
        rays = [ray for ray in rays if ray.get(name, 0) >= 0]
        budget -= len(minus) * len(plus) * (1 + len(rays) // 20)
        if budget < 0:
            break
        supports = [ray.keys() - pending for ray in rays]
        mixed = [_combine(low, high[name], high, -low[name]) for low in minus for high in plus]
        for ray in sorted(mixed, key=lambda ray: len(ray.keys() - pending)):
            support = ray.keys() - pending
            if not any(other <= support for other in supports):
                rays.append(ray)
                supports.append(support)
    return [ray for ray in rays if min(ray.values()) > 0]


def _independent(vectors: Iterable[Vector], count: int) -> list[Vector]:
    chosen: list[Vector] = []
    echelon: dict[str, Vector] = {}
    for vector in vectors:
        rest = vector
        for name, row in echelon.items():
            if name in rest:
                rest = _combine(rest, row[name], row, -rest[name])
        if rest:
            echelon[next(iter(rest))] = rest
            chosen.append(vector)
        if len(chosen) == count:
            break
    return chosen
