"""Lays a model's rules out as arrays."""

import numpy as np

from hybridrd_spec.engine.checks import check_amounts
from hybridrd_spec.engine.lattice.flags import ODDS_ROW
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.lattice.transport import drift_at_faces, face_positions, line_with_ghosts, sides_of_kind
from hybridrd_spec.engine.model import Definition, Species
from hybridrd_spec.engine.network.layout import as_lists
from hybridrd_spec.engine.rules.state import (
    CAN_FILL,
    FITTED,
    FROZEN,
    HAS_TAXIS,
    NO_DRIFT,
    READ_BY_RULE,
    READS_ITSELF,
    READS_OUTSIDE,
    READS_PLACE,
    RULED,
    Beyond,
    Rules,
)

_BEYOND_SIDES = {"absorbing": Beyond.ABSORBS, "outflow": Beyond.LETS_DRIFT, "leak": Beyond.LEAKS}


def _kind_of_rule(name: str, species: Species) -> int:
    if (rule := species.rule) is None:
        return 0
    traits = {
        FITTED: rule.is_fitted,
        HAS_TAXIS: rule.has_taxis or species.drift,
        READS_ITSELF: name in rule.reads,
        READS_PLACE: rule.reads_position or species.drift,
        READS_OUTSIDE: rule.is_timed,
        CAN_FILL: rule.can_fill,
    }
    return RULED | sum(bit for bit, holds in traits.items() if holds)


def _by_place(lattice: Lattice, by_axis: list[np.ndarray]) -> np.ndarray:
    flat = np.zeros((len(by_axis), lattice.boxes))
    for axis, values in enumerate(by_axis):
        line_with_ghosts(lattice, flat[axis], axis)[lattice.layer(axis, slice(1, None))] = values
    return flat


def _checked_drift(lattice: Lattice, index: int, species: Species, flags: np.ndarray) -> np.ndarray:
    drift = _by_place(lattice, [drift_at_faces(lattice, species, axis) for axis in range(len(lattice.shape))])
    for direction, offset in enumerate(lattice.offsets):
        at_face = lattice.within(np.roll(drift[direction // 2], -max(offset, 0)))
        is_open = lattice.within(flags[index]) >> direction & 1 != 0
        check_amounts(f"the drift of {lattice.about.variables[index]}", at_face, is_open, least=-np.inf)
    return drift


@np.errstate(all="ignore")
def _add_face_values(rules: Rules, lattice: Lattice, definition: Definition, flags: np.ndarray) -> None:
    positions = [face_positions(lattice, axis) for axis in range(len(lattice.shape))]
    rules.place_count = len(positions) * lattice.boxes
    values = [_by_place(lattice, [own(*at) for at in positions]) for own in definition.face_coefficients]
    rules.drift_starts = np.full(len(definition.species), NO_DRIFT)
    for index, species in enumerate(definition.species):
        if species.rule and species.drift:
            rules.drift_starts[index] = len(values) * rules.place_count
            values.append(_checked_drift(lattice, index, species, flags))
    rules.at_faces = np.array(values)


def _add_rule_sides(rules: Rules, lattice: Lattice, definition: Definition) -> None:
    rules.sides = np.zeros(len(definition.species) * ODDS_ROW, np.uint8)
    if any(own.rule and own.has_side("leak") for own in definition.species):
        rules.leaks = np.zeros(len(lattice.offsets) * lattice.cells)
    for index, species in enumerate(definition.species):
        for direction, side in enumerate(species.sides):
            rules.sides[index * ODDS_ROW + direction] = _BEYOND_SIDES.get(side.kind, Beyond.KEEPS)
        for leak in sides_of_kind(lattice, index, "leak", "the leak") if species.rule else ():
            in_direction = rules.leaks.reshape(-1, lattice.cells)[2 * leak.axis + leak.is_upper]
            lattice.by_species(in_direction)[index][leak.layer] = leak.values


def plan_rules(lattice: Lattice, definition: Definition, flags: np.ndarray, is_frozen: np.ndarray) -> Rules:
    """Follows `plan_transport`, which has marked the faces in `flags`."""
    rules, names = Rules(), lattice.about.variables
    ruled = [index for index, own in enumerate(definition.species) if own.rule]
    if not ruled:
        return rules
    rules.ruled, rules.count = np.array(ruled), len(ruled)
    rules.are_timed = any(own.rule.is_timed for own in definition.species if own.rule)
    reads = [[names.index(name) for name in own.rule.reads] if own.rule else [] for own in definition.species]
    readers = [[index for index in ruled if read in reads[index]] for read in range(len(names))]
    rules.reads, rules.readers = as_lists(reads), as_lists(readers)
    kinds = [_kind_of_rule(*named) for named in zip(names, definition.species, strict=True)]
    rules.kinds = np.array(kinds) | READ_BY_RULE * np.array([bool(own) for own in readers])
    rules.kinds[is_frozen] |= FROZEN
    rules.spacings = np.repeat(definition.spacing, 2)
    rules.weights = rules.spacings**-2.0
    _add_face_values(rules, lattice, definition, flags)
    _add_rule_sides(rules, lattice, definition)
    return rules
