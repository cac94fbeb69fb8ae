"""All that the kernels read and never change, for one set of parameters. Runs share it."""

import numpy as np

from hybridrd_spec.engine.checks import check_amounts
from hybridrd_spec.engine.hybrid.levels import plan_levels
from hybridrd_spec.engine.hybrid.partition import crowded_level
from hybridrd_spec.engine.lattice.flags import BULK, FREE, PINNED, SHOWN_MEAN_FIELD, WATCHED
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.lattice.transport import SideValues, plan_transport, sides_of_kind
from hybridrd_spec.engine.model import Definition, Model
from hybridrd_spec.engine.runs.state import Values

_DRAIN_DEVIATIONS = 2.0  # Poisson standard deviations at the threshold, but no more than this share of it:
_LARGEST_DRAIN_MARGIN = 0.5


def shared_bytes(model: Model, definition: Definition, lattice: Lattice) -> int:
    """About what one `Conditions` takes."""
    kernels = model.kernels
    floats = 1 + len(definition.local_coefficients) + kernels.has_inflow
    floats += 2 * kernels.dimensions * kernels.has_uneven_hops
    return (8 * floats + np.dtype(np.int16).itemsize) * lattice.cells


class Conditions:
    def __init__(self, model: Model, definition: Definition, lattice: Lattice, thresholds: np.ndarray) -> None:
        self.model, self.definition, self.lattice = model, definition, lattice
        count, structure = len(definition.species), model.structure
        flags = lattice.flatten(np.int16(FREE) * lattice.inside, np.int16, (count,))
        self.held = self._mark_held_boxes(flags, thresholds)
        self.free = np.broadcast_to(lattice.inside, (count, *lattice.shape))
        if self.held:
            self.free = lattice.within(flags) & FREE != 0
        lattice.within(flags)[list(structure.watched)] |= WATCHED

        values = self.values = Values()
        values.free = lattice.bitmap(self.free, (count,))
        values.free_boxes = np.array([np.count_nonzero(free) for free in self.free])
        values.is_spontaneous, values.has_count_switches = structure.is_spontaneous, structure.has_count_switches
        self._add_coefficients()
        self.transport = plan_transport(lattice, definition, flags, model.kernels.has_uneven_hops)
        values.fixed_flags = flags
        has_pinned = model.kernels.has_pinned or model.kernels.has_periodic
        self.pinned = np.flatnonzero(flags & PINNED) if has_pinned else np.empty(0, int)

        plan_levels(values, structure, thresholds, self.transport.top_rates > 0)
        raised, changes = values.raised_thresholds, self._changes()
        values.changes, values.can_jolt = changes, np.any(changes**2 > values.thresholds, axis=1).astype(np.uint8)
        values.crowds = crowded_level(thresholds)
        values.drain_margins = np.minimum(_DRAIN_DEVIATIONS * np.sqrt(raised), _LARGEST_DRAIN_MARGIN * raised)
        values.orders_read = np.array(structure.orders_read, float)

    def hold(self, counts: np.ndarray) -> None:
        """Write the counts of the fixed sides."""
        for index, side in self.held:
            counts[index][side.layer] = side.values

    def _mark_held_boxes(self, flags: np.ndarray, thresholds: np.ndarray) -> list[tuple[int, SideValues]]:
        lattice, held = self.lattice, []
        for index, (name, species) in enumerate(zip(lattice.about.species, self.definition.species, strict=True)):
            for side in sides_of_kind(lattice, species, "fixed", f"the fixed count of {name}"):
                held.append((index, side))
                is_shown = (side.values >= thresholds[index]) | (side.values != np.floor(side.values))
                held_flags = PINNED | BULK | SHOWN_MEAN_FIELD * is_shown
                lattice.within(flags[index])[side.layer] = held_flags * lattice.inside[side.layer]
        return held

    def _add_coefficients(self) -> None:
        lattice, values = self.lattice, self.values
        values.coefficients = np.array(self.definition.coefficients, float)
        local = [lattice.evaluate(formula) for formula in self.definition.local_coefficients]
        for reaction, coefficient in self.model.structure.rate_constants:
            rate = local[coefficient.number] if coefficient.is_local else values.coefficients[coefficient.number]
            check_amounts(f"the rate of reaction {reaction!r}", rate, lattice.inside)
        values.local_coefficients = np.zeros(len(local) * lattice.boxes)
        for flat, on_lattice in zip(values.local_coefficients.reshape(-1, lattice.boxes), local, strict=True):
            lattice.within(flat)[...] = on_lattice

    def _changes(self) -> np.ndarray:
        names = self.model.about.species
        changes = [reaction.change for reaction in self.definition.reactions if reaction.change]
        changes += [{names[index]: 1} for index in self.model.structure.inflows]
        return np.array([[change.get(name, 0) for name in names] for change in (*changes, {})], float)
