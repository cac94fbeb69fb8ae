"""All that the kernels read and never change, for one set of parameters. Runs share it."""

import numpy as np

from hybridrd_spec.engine.checks import check_amounts
from hybridrd_spec.engine.hybrid.levels import plan_levels
from hybridrd_spec.engine.hybrid.partition import crowded_level
from hybridrd_spec.engine.lattice.flags import BULK, CROWDED, FREE, PINNED, SHOWN_MEAN_FIELD, WATCHED
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.lattice.transport import OPEN_SIDES, SideValues, plan_transport, sides_of_kind
from hybridrd_spec.engine.model import Definition, Law, Model, Reaction
from hybridrd_spec.engine.network.layout import NetworkLayout
from hybridrd_spec.engine.rules.plan import plan_rules
from hybridrd_spec.engine.runs.state import Values

_DRAIN_DEVIATIONS = 2.0  # Poisson standard deviations at the threshold, but no more than this share of it:
_LARGEST_DRAIN_MARGIN = 0.5


def shared_bytes(model: Model, definition: Definition, lattice: Lattice) -> int:
    """About what one `Conditions` takes."""
    kernels = model.kernels
    floats = 1 + len(definition.local_coefficients) + kernels.has_inflow
    floats += 2 * kernels.dimensions * kernels.has_uneven_hops
    floats += kernels.dimensions * len(definition.face_coefficients)
    return (8 * floats + np.dtype(np.int16).itemsize) * lattice.cells


class Conditions:
    def __init__(
        self,
        model: Model,
        definition: Definition,
        lattice: Lattice,
        layout: NetworkLayout,
        thresholds: np.ndarray,
        is_exact: bool,
    ) -> None:
        self.model, self.definition, self.lattice, self.layout = model, definition, lattice, layout
        count, structure = len(definition.species), model.structure
        values = self.values = Values()
        flags = self._home_flags()
        self.held = self._mark_held_boxes(flags, thresholds)
        self.free = self.settable = np.broadcast_to(lattice.inside, (count, *lattice.shape))
        if self.held or any(own.region or own.is_pool for own in definition.species):
            self.free = lattice.within(flags) & FREE != 0
            self.settable = self.free.copy()
            for pool in np.flatnonzero(layout.is_pool):
                self.settable[pool] = lattice.homes[pool]
        lattice.within(flags)[np.flatnonzero(layout.is_watched)] |= WATCHED

        values.free = lattice.bitmap(self.free, (count,))
        values.present = np.array([lattice.bitmap(home) for home in lattice.homes])
        values.free_boxes = np.array([np.count_nonzero(free) for free in self.settable])
        values.is_spontaneous, values.has_count_switches = layout.is_spontaneous, model.kernels.has_count_switches
        values.is_held = np.array([own.has_side("fixed") for own in definition.species])
        values.has_open_sides = np.array([own.has_side("fixed", *OPEN_SIDES) for own in definition.species])
        values.has_held = bool(self.held)
        values.least_to_react = np.maximum(layout.needs, 1.0)
        self._add_coefficients()
        self._add_rates()
        self.transport = plan_transport(lattice, definition, flags, model.kernels.has_uneven_hops, not is_exact)
        is_frozen = self._frozen_fields()
        self.rules = plan_rules(lattice, definition, flags, is_frozen)
        values.is_partition_fixed = bool(np.all(is_frozen | np.isinf(thresholds)))
        values.fixed_flags = flags
        has_pinned = any(own.is_pool or own.has_side("fixed", "periodic", *OPEN_SIDES) for own in definition.species)
        self.pinned = np.flatnonzero(flags & PINNED) if has_pinned else np.empty(0, int)

        plan_levels(values, layout, thresholds, self.transport.top_rates > 0)
        self._add_jolts()
        self._add_traces(thresholds)
        raised = np.maximum(values.raised_thresholds, 0.0)
        values.crowds = np.where(layout.is_field, -np.inf, crowded_level(thresholds))
        values.drain_margins = np.minimum(_DRAIN_DEVIATIONS * np.sqrt(raised), _LARGEST_DRAIN_MARGIN * raised)
        values.orders_read = np.array(structure.orders_read, float)

    def hold(self, counts: np.ndarray) -> None:
        """Write the counts of the fixed sides."""
        for index, side in self.held:
            counts[index][side.layer] = side.values

    def _frozen_fields(self) -> np.ndarray:
        """By species: whether it is a field that only interventions change."""
        names, species = self.model.about.variables, self.definition.species
        changed = {name for reaction in self.definition.reactions for name in reaction.change}
        is_changed = np.array([name in changed for name in names])
        has_moving_side = np.array([any(side.law for side in own.sides) for own in species])
        return self.layout.is_field & ~is_changed & ~has_moving_side & (self.transport.top_rates == 0.0)

    def _home_flags(self) -> np.ndarray:
        """Outside its region, a species is no obstacle to the mean field of the others."""
        lattice = self.lattice
        flags = lattice.flatten(np.int16(FREE) * lattice.inside, np.int16, (len(self.definition.species),))
        for own, species, home in zip(flags, self.definition.species, lattice.homes, strict=True):
            if species.region or species.is_pool:
                at_home = PINNED if species.is_pool else FREE
                lattice.within(own)[...] = np.where(home, at_home, (BULK | CROWDED) * lattice.inside)
        return flags

    def _mark_held_boxes(self, flags: np.ndarray, thresholds: np.ndarray) -> list[tuple[int, SideValues]]:
        lattice, values, held = self.lattice, self.values, []
        laws = np.zeros(flags.shape if self.model.kernels.has_moving_sides else 0, np.int16)
        for index, home in enumerate(lattice.homes):
            for side in sides_of_kind(lattice, index, "fixed", "the fixed count"):
                held.append((index, side))
                is_shown = (side.values >= thresholds[index]) | (side.values != np.floor(side.values))
                held_flags = PINNED | BULK | CROWDED | SHOWN_MEAN_FIELD * is_shown
                np.copyto(lattice.within(flags[index])[side.layer], held_flags, "unsafe", home[side.layer])
                if laws.size:
                    lattice.within(laws[index])[side.layer] = side.law * home[side.layer]
        if laws.size:
            values.side_laws, values.moving_cells = laws, np.flatnonzero(laws)
            values.moving_count = len(values.moving_cells)
            values.moving_boxes = lattice.bitmap(lattice.within(laws).any(axis=0))
        return held

    def _add_coefficients(self) -> None:
        lattice, values = self.lattice, self.values
        values.coefficients = np.array(self.definition.coefficients, float)
        local = self.definition.local_coefficients
        values.local_coefficients = np.zeros(len(local) * lattice.boxes)
        values.has_local_coefficients = bool(local)
        values.local_ranges = np.zeros(2 * len(local))
        flats, ranges = values.local_coefficients.reshape(-1, lattice.boxes), values.local_ranges.reshape(-1, 2)
        for flat, own_range, formula in zip(flats, ranges, local, strict=True):
            if self.model.kernels.has_rules:  # which also read the box that a hop enters
                lattice.padded(flat)[...] = lattice.evaluate_with_ghosts(formula)
            else:
                lattice.within(flat)[...] = lattice.evaluate(formula)
            used = lattice.within(flat)[lattice.inside]
            own_range[:] = (-np.inf, np.inf) if np.isnan(used).any() else (used.min(), used.max())

    def _check_rates(self, reactions: list[Reaction]) -> None:
        for reaction in reactions:
            for rate in (reaction.rate, reaction.mean_field or 0.0):
                sign = rate.sign if isinstance(rate, Law) else rate
                if callable(sign) or not 0.0 <= sign < np.inf:
                    on_lattice = self.lattice.evaluate(sign) if callable(sign) else sign
                    check_amounts(f"the rate of {reaction.title}", on_lattice, self.lattice.inside)

    def _add_rates(self) -> None:
        values, boxes = self.values, self.lattice.boxes
        reactions = self.definition.changing_reactions
        self._check_rates(reactions)
        values.rates, values.top_rates = np.zeros((2, self.layout.network.channel_count))
        values.rate_places = np.array([0] * len(reactions) + [species * boxes for species in self.layout.inflows])
        for channel, rate in enumerate(reaction.rate for reaction in reactions):
            if callable(rate):
                number = self.definition.local_coefficients.index(rate)
                values.rate_places[channel], values.top_rates[channel] = (
                    number * boxes,
                    values.local_ranges[2 * number + 1],
                )
            elif not isinstance(rate, Law):
                values.rates[channel] = values.top_rates[channel] = rate

    def _add_traces(self, thresholds: np.ndarray) -> None:
        may_regrow = np.array([own.may_regrow for own in self.definition.species])
        may_cancel = np.array([own.may_cancel for own in self.definition.species])
        self.values.traces_matter = self.layout.may_seed(thresholds == 0, may_regrow) & ~may_cancel

    def _add_jolts(self) -> None:
        network = self.layout.network
        is_large = (network.changes**2 > self.values.thresholds[network.species]) & ~network.is_signed[
            network.species
        ].astype(bool)
        self.values.changes_catalyst = changes_catalyst = self.layout.changes_catalyst
        self.values.has_mobile_catalysts = bool(self.transport.top_rates[self.layout.catalysts].any())
        self.values.can_jolt = np.logical_or.reduceat(is_large, network.first_entries[:-1]) | changes_catalyst
