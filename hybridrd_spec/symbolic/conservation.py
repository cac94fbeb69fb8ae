"""Sums of species that no reaction changes, in whole numbers and with no minus sign where that is possible."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from hybridrd_spec.symbolic.network import Network, Species, entered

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
    varying = network.varying_symbols
    varying |= {entered(symbol.name) for symbol in varying}
    for species in (own for own in network.species if _is_open(own, varying)):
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
    speeds = (species.diffusion, *species.drift, *species.taxis.values(), species.hop or 0)
    return any(speed != 0 for speed in speeds)


def _is_carried(species: Species, axis: int, varying: frozenset[sp.Symbol]) -> bool:
    """Whether more than diffusion may move it along this axis."""
    if species.hop is not None:
        return not varying.isdisjoint(species.hop.free_symbols)
    return any(speed != 0 for speed in (*species.drift[axis : axis + 1], *species.taxis.values()))


def _is_open(species: Species, varying: frozenset[sp.Symbol]) -> bool:
    return any(
        side.kind == "fixed"
        or (side.kind == "flux" and side.value != 0)
        or (side.kind == "absorbing" and moves(species))
        or (side.kind == "leak" and side.value != 0 and moves(species))
        or (side.kind == "outflow" and _is_carried(species, axis, varying))
        for axis, sides in enumerate(species.boundaries)
        for side in sides
    )


def _as_sum(law: Vector) -> sp.Expr:
    return sp.Add(*(weight * sp.Symbol(name) for name, weight in law.items()))


def _invariants(names: list[str], changes: list[Vector]) -> list[Vector]:
    by_free_species = _null_space(names, changes)
    basis = list(by_free_species.values())
    if any(weight < 0 for vector in basis for weight in vector.values()):
        basis = _independent([*sorted(_without_minus(basis, names), key=len), *basis], by_free_species.keys())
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


def _null_space(names: list[str], changes: list[Vector]) -> dict[str, Vector]:
    """One vector for each species whose weight the reactions leave free. No other vector has that species."""
    pivots = _eliminate(changes)
    free = [name for name in names if name not in pivots]
    weights: dict[str, dict[str, Fraction]] = {name: {name: Fraction(1)} for name in free}
    for name, row in reversed(pivots.items()):
        total: dict[str, Fraction] = defaultdict(Fraction)
        for other in row.keys() - {name}:
            for key, weight in weights[other].items():
                total[key] += weight * row[other]
        weights[name] = {key: -weight / row[name] for key, weight in total.items() if weight}
    vectors: dict[str, dict[str, Fraction]] = {name: {} for name in free}
    for name in names:
        for key, weight in weights[name].items():
            vectors[key][name] = weight
    return {name: _in_whole_numbers(vector) for name, vector in vectors.items()}


def _in_whole_numbers(vector: dict[str, Fraction]) -> Vector:
    scale = math.lcm(*(weight.denominator for weight in vector.values()))
    return {name: int(weight * scale) for name, weight in vector.items()}


def _eliminate(changes: list[Vector]) -> dict[str, Vector]:
    """Gaussian elimination: each pivot species with its row, in order. Markowitz's rule keeps the rows short."""
    rows = dict(enumerate(filter(None, changes)))
    holders: dict[str, set[int]] = defaultdict(set)
    for index, row in rows.items():
        for name in row:
            holders[name].add(index)
    pivots = {}
    while rows:
        shortest = min(rows, key=lambda index: len(rows[index]))
        rarest = min(holders, key=lambda name: len(holders[name]))
        index, pivot = min(
            [*((shortest, name) for name in rows[shortest]), *((index, rarest) for index in sorted(holders[rarest]))],
            key=lambda choice: (len(rows[choice[0]]) - 1) * (len(holders[choice[1]]) - 1),
        )
        pivots[pivot] = row = rows[index]
        for other in list(holders[pivot]):
            rows[other] = reduced = _combine(rows[other], row[pivot], row, -rows[other][pivot])
            for name in row:
                (holders[name].add if name in reduced else holders[name].discard)(other)
            if not reduced:
                del rows[other]
        for name in row:
            if not holders[name]:
                del holders[name]
    return pivots


def _without_minus(basis: list[Vector], names: list[str]) -> list[Vector]:
    """Cancel the negative weights of one species after another (the double description method)."""
    rays, budget = basis, _SEARCH_PAIRS
    pending = {name for vector in basis for name, weight in vector.items() if weight < 0}
    for name in [name for name in names if name in pending]:
        pending.remove(name)
        minus = [ray for ray in rays if ray.get(name, 0) < 0]
        plus = [ray for ray in rays if ray.get(name, 0) > 0]
        rays = [ray for ray in rays if ray.get(name, 0) >= 0]
        budget -= len(minus) * len(plus) * (1 + (len(rays) + max(map(len, minus), default=0)) // 20)
        if budget < 0:
            break
        if not (minus and plus):
            continue
        supports = [ray.keys() - pending for ray in rays]
        mixed = [_combine(low, high[name], high, -low[name]) for low in minus for high in plus]
        for ray in sorted(mixed, key=lambda ray: len(ray.keys() - pending)):
            support = ray.keys() - pending
            if not any(other <= support for other in supports):
                rays.append(ray)
                supports.append(support)
    return [ray for ray in rays if min(ray.values()) > 0]


def _independent(vectors: Iterable[Vector], free: Collection[str]) -> list[Vector]:
    """The first vectors that form a basis. A vector is fixed by the weights of its free species, so those suffice."""
    chosen: list[Vector] = []
    echelon: dict[str, Vector] = {}
    for vector in vectors:
        rest = {name: weight for name, weight in vector.items() if name in free}
        for name, row in echelon.items():
            if name in rest:
                rest = _combine(rest, row[name], row, -rest[name])
        if rest:
            echelon[next(iter(rest))] = rest
            chosen.append(vector)
        if len(chosen) == len(free):
            break
    return chosen
