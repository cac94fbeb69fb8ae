"""Which faces particles can cross, and at what rates."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from hybridrd_spec.engine.checks import check_amounts
from hybridrd_spec.engine.lattice.flags import FACE_SETS, FREE, ODDS_BITS, ODDS_ROW, PINNED, WRAPS
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.lattice.parts import connected_parts
from hybridrd_spec.engine.lattice.state import Transport
from hybridrd_spec.engine.model import Definition, Formula, Species
from hybridrd_spec.engine.rules.state import SLOWEST_HOPS

_LEAST_PECLET = 1e-12  # a smaller drift is lost in the rounding of the diffusion


OPEN_SIDES = ("absorbing", "outflow", "leak")  # a particle that crosses one is lost


class SideValues(NamedTuple):
    axis: int
    is_upper: int
    layer: tuple[slice, ...]  # the outermost boxes
    values: np.ndarray
    law: int


def sides_of_kind(lattice: Lattice, index: int, kind: str, what: str) -> Iterator[SideValues]:
    """Of one species. Only a field may be held below zero."""
    home, name = lattice.homes[index], lattice.about.variables[index]
    least = -math.inf if kind == "fixed" and name in lattice.about.fields else 0.0
    for number, side in enumerate(lattice.definition.species[index].sides):
        if side.kind == kind:
            axis, is_upper = divmod(number, 2)
            layer = lattice.layer(axis, -is_upper)
            values = np.broadcast_to(lattice.evaluate(side.value) if side.value else 0.0, lattice.shape)[layer]
            check_amounts(f"{what} of {name} at {lattice.side_name(number)}", values, home[layer], least=least)
            yield SideValues(axis, is_upper, layer, np.where(home[layer], values, 0.0), side.law)


def _fitted_rates(diffusion: np.ndarray, drift: np.ndarray, spacing: float) -> list[np.ndarray]:
    """Of hopping down and up.

    Exponential fitting (Scharfetter and Gummel) keeps both positive at any drift, and gives the exact steady profile.
    Kernels have their own form in `rules/fitting.py`.
    """
    peclet = np.abs(drift) * spacing / diffusion
    against = np.where(peclet > _LEAST_PECLET, np.abs(drift) / spacing / np.expm1(peclet), diffusion / spacing**2)
    return [against + np.maximum(sign * drift, 0.0) / spacing for sign in (-1, 1)]


def _beside_faces(lattice: Lattice, formula: Formula, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The values in the boxes below and above each face. An outer face has one box on both sides."""
    widths = [(int(other == axis),) * 2 for other in range(len(lattice.shape))]
    values = np.broadcast_to(lattice.evaluate(formula), lattice.shape)
    padded = np.pad(values, widths, "wrap") if lattice.periodic[axis] else np.pad(values, widths, "edge")
    return padded[lattice.layer(axis, slice(None, -1))], padded[lattice.layer(axis, slice(1, None))]


def face_positions(lattice: Lattice, axis: int) -> list[np.ndarray]:
    """Of the faces across an axis, the two outer ones included."""
    position = list(lattice.centres)
    faces = np.arange(lattice.shape[axis] + 1) * lattice.definition.spacing[axis]
    if lattice.periodic[axis]:
        faces[-1] = 0.0
    position[axis] = faces.reshape([-1 if other == axis else 1 for other in range(len(position))])
    return position


def _diffusion_at_faces(lattice: Lattice, species: Species, axis: int) -> np.ndarray:
    if not species.has_box_diffusion:
        return np.asarray(species.diffusion(*face_positions(lattice, axis)), float)
    below, above = _beside_faces(lattice, species.diffusion, axis)
    smaller = np.minimum(below, above)
    return np.where(smaller > 0.0, 2.0 * below * above / (below + above), smaller)


def drift_at_faces(lattice: Lattice, species: Species, axis: int) -> np.ndarray:
    if species.has_box_drift:
        return np.mean(_beside_faces(lattice, species.drift[axis], axis), axis=0)
    return np.asarray(species.drift[axis](*face_positions(lattice, axis)) if species.drift else 0.0, float)


def _leaving_speed(
    side: SideValues, kind: str, diffusion: np.ndarray, outward: np.ndarray, spacing: float
) -> np.ndarray:
    """The flux through an outer face, for each unit of density in the box beside it."""
    if kind == "outflow":
        return np.maximum(outward, 0.0)
    # The half box between the centre and the wall carries as much as leaks out, which fixes the density at the wall.
    back, forth = (0.5 * spacing * rate for rate in _fitted_rates(diffusion, outward, 0.5 * spacing))
    return np.where(side.values > 0.0, side.values * forth / (side.values + back), 0.0)


@np.errstate(all="ignore")
def _face_rates(lattice: Lattice, index: int, axis: int, used: np.ndarray) -> list[np.ndarray]:
    """The rates of hopping down and up through each face along an axis, the two outer ones included."""
    name, spacing = lattice.about.variables[index], lattice.definition.spacing[axis]
    species = lattice.definition.species[index]
    diffusion, drift = _diffusion_at_faces(lattice, species, axis), drift_at_faces(lattice, species, axis)
    check_amounts(f"the diffusion coefficient of {name}", diffusion, used)
    check_amounts(f"the drift of {name}", drift, used, least=-math.inf)
    rates = [np.where(used, rate, 0.0) for rate in _fitted_rates(diffusion, drift, spacing)]
    for kind in ("outflow", "leak"):
        for side in (own for own in sides_of_kind(lattice, index, kind, f"the {kind}") if own.axis == axis):
            at_wall, upward = (np.broadcast_to(own, used.shape)[side.layer] for own in (diffusion, drift))
            speed = _leaving_speed(side, kind, at_wall, upward if side.is_upper else -upward, spacing)
            rates[side.is_upper][side.layer] = np.where(used[side.layer], speed / spacing, 0.0)
            rates[1 - side.is_upper][side.layer] = 0.0
    return rates


@cache
def _directions_by_share(dimensions: int) -> np.ndarray:
    """By share and set of open faces. With none, it is the last direction, since cell 0 has no lower neighbour."""
    directions = range(2 * dimensions)
    shares = math.lcm(*(number + 1 for number in directions))
    sets = [[own for own in directions if faces >> own & 1] or [directions[-1]] for faces in range(FACE_SETS)]
    return np.array([np.repeat(own, shares // len(own)) for own in sets]).T.copy()


@lru_cache
def _sums_and_odds(spacing: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """For each set of open faces, at a diffusion coefficient of 1."""
    directions = 2 * len(spacing)
    is_open = np.arange(FACE_SETS)[:, None] >> np.arange(directions) & 1
    cumulative = np.cumsum(is_open * np.repeat(spacing, 2) ** -2.0, axis=1)
    odds = np.full((FACE_SETS, ODDS_ROW), 2**ODDS_BITS, np.int32)
    odds[1:, :directions] = np.rint(2**ODDS_BITS * cumulative[1:] / np.maximum(cumulative[1:, -1:], math.ulp(0.0)))
    odds[0] = 0  # spare slots belong to cell 0, which has no open face and only an upper neighbour
    return cumulative[:, -1], odds


def _add_even_hops(transport: Transport, lattice: Lattice, definition: Definition) -> None:
    """Hop rates that are the same everywhere."""
    diffusion = np.array([lattice.evaluate(species.diffusion) for species in definition.species])
    for name, value in zip(lattice.about.variables, diffusion, strict=True):
        check_amounts(f"the diffusion coefficient of {name}", value, np.array(True))
    weights = np.repeat(definition.spacing, 2) ** -2.0
    sums, transport.face_odds = _sums_and_odds(definition.spacing)
    transport.face_tops.reshape(-1, ODDS_ROW)[:, : len(weights)] = np.outer(diffusion, weights)
    transport.leaving_rates = np.outer(diffusion, sums)
    if len(set(definition.spacing)) == 1:
        by_share = _directions_by_share(len(lattice.shape))
        transport.face_offsets, transport.face_shares = lattice.offsets[by_share], len(by_share)


def line_with_ghosts(lattice: Lattice, flat: np.ndarray, axis: int) -> np.ndarray:
    """A view of the lattice with a ghost at either end of one axis."""
    across = tuple(slice(None) if other == axis else slice(1, -1) for other in range(len(lattice.shape)))
    return lattice.padded(flat)[across]


def _mark_ghosts(lattice: Lattice, species: Species, flags: np.ndarray, axis: int) -> np.ndarray:
    """Flag the ghosts of one axis. Returns whether each box of the line acts as a free one or a pinned one."""
    line = line_with_ghosts(lattice, flags, axis)
    roles = line & (FREE | PINNED)
    for side, end, twin in zip(species.sides[2 * axis :], (0, -1), (-2, 1), strict=False):
        ghost = lattice.layer(axis, end)
        if side.kind in OPEN_SIDES and (species.drift or species.rule or side.kind != "outflow"):
            line[ghost] = roles[ghost] = PINNED
        elif side.kind == "periodic" and lattice.shape[axis] > 1:
            line[ghost], roles[ghost] = PINNED | WRAPS, roles[lattice.layer(axis, twin)]
    return roles


def _open_faces(
    transport: Transport, lattice: Lattice, species: Species, index: int, flags: np.ndarray, is_uneven: bool
) -> list[np.ndarray]:
    """Flag the faces that one species can cross. Returns, by axis, which free boxes are joined to the next one."""
    own, links = lattice.within(flags), []
    for axis in range(len(lattice.shape)):
        lower, upper = lattice.layer(axis, slice(None, -1)), lattice.layer(axis, slice(1, None))
        roles = _mark_ghosts(lattice, species, flags, axis)
        is_open = (roles[lower] != 0) & (roles[upper] != 0) & ((roles[lower] | roles[upper]) & FREE != 0)
        tops = transport.face_tops.reshape(-1, ODDS_ROW)[index, 2 * axis : 2 * axis + 2]
        if species.rule:
            transport.top_rates[index] = SLOWEST_HOPS
        elif is_uneven:
            rates = transport.hop_rates.reshape(-1, len(lattice.about.variables), lattice.boxes)[:, index]
            down, up = _face_rates(lattice, index, axis, is_open)
            line_with_ghosts(lattice, rates[2 * axis], axis)[upper] = down
            line_with_ghosts(lattice, rates[2 * axis + 1], axis)[lower] = up
            is_open &= down + up > 0.0
            transport.top_rates[index] = lattice.within(rates.sum(axis=0)).max()
            tops[:] = down.max(), up.max()
            transport.is_uneven[index] |= np.any(is_open & ((down < tops[0]) | (up < tops[1])))
        else:
            is_open &= tops[0] > 0.0
            tops *= is_open.any()
            transport.top_rates[index] += tops.sum()
        own |= is_open[lower] * np.int16(1 << 2 * axis) | is_open[upper] * np.int16(2 << 2 * axis)
        if transport.has_parts:
            links.append(is_open[upper] & (own & FREE != 0) & (roles[lattice.layer(axis, slice(2, None))] == FREE))
    return links


def _inflow(lattice: Lattice, definition: Definition, flags: np.ndarray) -> np.ndarray:
    inflow = np.zeros(flags.shape)
    for index, own in enumerate(inflow):
        for side in sides_of_kind(lattice, index, "flux", "the flux"):
            lattice.within(own)[side.layer] += side.values * definition.volume / definition.spacing[side.axis]
    inflow *= flags & FREE != 0
    return inflow


def plan_transport(
    lattice: Lattice, definition: Definition, flags: np.ndarray, is_uneven: bool, needs_parts: bool
) -> Transport:
    """The rates at which particles move. The faces that they can cross are marked in `flags`, by species and box."""
    transport, count = Transport(), len(definition.species)
    transport.top_rates, transport.first_part = np.zeros(count), np.arange(count + 1)
    if not lattice.shape:
        return transport
    transport.face_tops, transport.is_uneven = np.zeros(count * ODDS_ROW), np.zeros(count, np.uint8)
    if is_uneven:
        transport.hop_rates = np.zeros(2 * len(lattice.shape) * lattice.cells)
    else:
        _add_even_hops(transport, lattice, definition)
    transport.has_uneven_hops = is_uneven
    has_walls = definition.mask is not None or any(species.region for species in definition.species)
    transport.has_parts = needs_parts and (is_uneven or has_walls)
    if transport.has_parts:
        transport.parts = np.zeros(lattice.cells, np.int32)
    for index, species in enumerate(definition.species):
        links = _open_faces(transport, lattice, species, index, flags[index], is_uneven)
        if transport.has_parts:
            free = lattice.within(flags[index]) & FREE != 0
            # A species that does not move keeps its remainders, so one part will do.
            numbers = connected_parts(links, free) if transport.top_rates[index] else np.zeros(1, np.int32)
            parts = transport.first_part[index] + numbers
            lattice.by_species(transport.parts)[index] = parts
            transport.first_part[index + 1] = parts.max() + 1
    transport.trial_rates = transport.face_tops.reshape(count, ODDS_ROW).sum(axis=1)
    if any(species.has_side("flux") for species in definition.species):
        transport.inflow = _inflow(lattice, definition, flags)
    return transport
