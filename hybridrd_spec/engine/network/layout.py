"""Lays a model's reactions out as arrays."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hybridrd_spec.engine.model import Definition, Law, Model, Reaction
from hybridrd_spec.engine.network.measured import lay_out_series
from hybridrd_spec.engine.network.state import (
    CATALYSED,
    HAS_LAW,
    HAS_MEAN_LAW,
    INFLOW,
    IRREGULAR,
    LOCAL_RATE,
    MIXES_TIME,
    NEEDED,
    NOT_A_PAIR,
    OF_FIELD,
    READ_BY_LAW,
    READ_BY_MEAN_FIELD,
    READS_FIELD,
    READS_TOTAL,
    SHARED,
    TIMED,
    Lists,
    Network,
)

MOST_IN_ONE_GROUP = 12  # channels; up to here, working them all out costs less than keeping several bounds
_GROUP_SIZE = 4
_MOST_GROUPS_IN_ALL = 2**18  # over all boxes; beyond this, memory allows no more groups than species
_CHANNELS_PER_WORK = 4
_TERMS_OF_LAW = 6  # for its divisions and functions
_TIMED_TRIAL_WORK = 5  # for the logarithm and the functions of time


class _ChannelEntry(NamedTuple):
    species: int
    order: int
    least: int
    change: int
    role: int

    @property
    def is_factor(self) -> bool:
        return bool(self.order or self.least)

    @property
    def is_read(self) -> bool:
        return self.is_factor or bool(self.role & READ_BY_LAW)


def _entries(reaction: Reaction, numbers: dict[str, int], fields: set[str]) -> list[_ChannelEntry]:
    law = reaction.rate if fields.isdisjoint(reaction.change) else reaction.mean_field
    by_law = law.reads if isinstance(law, Law) else ()
    needed = {*reaction.orders, *reaction.least, *(reaction.rate.factors if isinstance(reaction.rate, Law) else ())}
    by_mean_field = reaction.mean_field.reads if reaction.mean_field else reaction.orders
    entries = [
        _ChannelEntry(
            numbers[name],
            reaction.orders.get(name, 0),
            reaction.least.get(name, 0),
            reaction.change.get(name, 0),
            READ_BY_LAW * (name in by_law) | READ_BY_MEAN_FIELD * (name in by_mean_field) | NEEDED * (name in needed),
        )
        for name in reaction.involved
    ]
    return sorted(entries, key=lambda entry: (not entry.is_factor, entry.species))


def _factors(entries: list[_ChannelEntry]) -> list[tuple[int, int, int, int]]:
    """The species of each, and its part of a row of `Network.pair_terms`."""
    factors = [(own.species, own.least, 1, -taken) for own in entries for taken in range(own.order)]
    return factors + [(own.species, own.least, 0, 1) for own in entries if own.least and not own.order]


def _kind(reaction: Reaction, entries: list[_ChannelEntry], fields: set[str]) -> int:
    kind = HAS_MEAN_LAW * bool(reaction.mean_field) | SHARED * (len(entries) > 1)
    kind |= CATALYSED * any(not entry.change for entry in entries)
    if not fields.isdisjoint(reaction.change):
        return kind | OF_FIELD | NOT_A_PAIR
    if isinstance(rate := reaction.rate, Law):
        kind |= READS_TOTAL * bool(rate.totals) | READS_FIELD * (not fields.isdisjoint(rate.reads))
        kind |= MIXES_TIME * rate.mixes_time
        return kind | HAS_LAW | NOT_A_PAIR | TIMED * rate.is_timed | IRREGULAR * rate.is_irregular
    if callable(rate):
        return kind | LOCAL_RATE | NOT_A_PAIR
    return kind | NOT_A_PAIR * (len(_factors(entries)) > 2)


def as_lists(lists: Sequence[Sequence[int]]) -> Lists:
    record = Lists()
    record.starts = np.array([0, *accumulate(map(len, lists))])
    record.items = np.array([item for own in lists for item in own])
    return record


def _group_size(channels: int, species: int, boxes: int) -> int:
    if channels <= MOST_IN_ONE_GROUP:
        return max(channels, 1)
    return max(_GROUP_SIZE, math.ceil(channels / max(species, _MOST_GROUPS_IN_ALL // boxes)))


class NetworkLayout:
    """The record for the kernels, and what follows from it for each species."""

    def __init__(self, model: Model, definition: Definition, boxes: int) -> None:
        numbers = {name: number for number, name in enumerate(model.about.variables)}
        changing, fields = definition.changing_reactions, set(model.about.fields)
        self._channels = [_entries(reaction, numbers, fields) for reaction in changing]
        self._kinds = [_kind(reaction, own, fields) for reaction, own in zip(changing, self._channels, strict=True)]
        self.inflows = [number for number, own in enumerate(definition.species) if own.has_side("flux")]
        self._channels += [[_ChannelEntry(species, 0, 0, 1, 0)] for species in self.inflows]
        self._kinds += [INFLOW | NOT_A_PAIR] * len(self.inflows)
        self._species_count = len(numbers)

        network = self.network = Network()
        self._add_channels()
        self._add_pairs(boxes)
        network.group_size = _group_size(len(self._channels), len(numbers), boxes)
        network.group_count = math.ceil(len(self._channels) / network.group_size)
        self._add_readers()
        self._add_natures(model, definition)
        network.has_mean_laws = any(kind & HAS_MEAN_LAW for kind in self._kinds)
        counted = definition.species[: len(model.about.species)]
        network.has_timed_rates = (
            any(kind & TIMED for kind in self._kinds)
            or any(side.law for own in counted for side in own.sides)
            or any(own.rule.is_timed for own in counted if own.rule)
        )
        network.has_clocked_trials = network.has_timed_rates or model.kernels.has_timed_stop
        network.trial_work = 1 + network.group_size // _CHANNELS_PER_WORK + _TIMED_TRIAL_WORK * network.has_timed_rates
        network.slope_terms = sum(_TERMS_OF_LAW if kind & HAS_MEAN_LAW else 1 for kind in self._kinds)
        self._describe_species()

    def _add_channels(self) -> None:
        network, channels = self.network, [*self._channels, [_ChannelEntry(0, 0, 0, 0, 0)]]
        network.channel_count, network.kinds = len(self._channels), np.array([*self._kinds, 0])
        network.first_entries = np.array([0, *accumulate(map(len, channels))])
        factors = [sum(entry.is_factor for entry in entries) for entries in channels]
        network.factor_ends = network.first_entries[:-1] + np.array(factors)
        columns = (
            np.array([entry for entries in channels for entry in entries]).reshape(-1, len(_ChannelEntry._fields)).T
        )
        network.species, network.orders, network.least, network.changes, network.roles = columns
        bursts = np.ones(self._species_count)
        np.maximum.at(bursts, network.species, np.abs(network.changes))
        network.bursts = bursts
        if self._species_count <= MOST_IN_ONE_GROUP:
            rows = np.zeros((len(channels), self._species_count))
            rows[np.repeat(np.arange(len(channels)), np.diff(network.first_entries)), network.species] = network.changes
            network.change_rows = rows

    def _add_pairs(self, boxes: int) -> None:
        # A factor that is missing is 1.
        pairs = [[*_factors(entries), *[(entries[0].species, 0, 0, 1)] * 2][:2] for entries in self._channels]
        factors = np.array(pairs).reshape(-1, 4)
        self.network.pair_cells, self.network.pair_terms = factors[:, 0] * boxes, factors[:, 1:]

    def _add_readers(self) -> None:
        readers: list[list[int]] = [[] for _ in range(self._species_count + 1)]
        for channel, entries in enumerate(self._channels):
            for entry in entries:
                if entry.is_read:
                    readers[entry.species].append(channel)
            if self._kinds[channel] & TIMED:
                readers[-1].append(channel)
        size = self.network.group_size
        self.network.readers = as_lists(readers)
        self.network.reading_groups = as_lists([sorted({channel // size for channel in own}) for own in readers])

    def _add_natures(self, model: Model, definition: Definition) -> None:
        network = self.network
        self.is_field = np.arange(self._species_count) >= len(model.about.species)
        self.is_pool = np.array([own.is_pool for own in definition.species])
        natures = np.array([self.is_field, self.is_pool, self.is_field | self.is_pool], np.uint8)
        network.is_field, network.is_pool, network.is_signed = natures
        steers = self.is_field & model.kernels.has_stop
        for kind, entries in zip(self._kinds, self._channels, strict=True):
            has_switch = bool(kind & IRREGULAR) and model.kernels.has_count_switches
            for species in (entry.species for entry in entries if entry.role & READ_BY_LAW and not kind & OF_FIELD):
                steers[species] |= self.is_field[species] or has_switch
        for own in definition.species[: len(model.about.species)]:
            for species in map(model.about.variables.index, own.rule.reads if own.rule else ()):
                steers[species] |= self.is_field[species] or model.kernels.has_count_switches
        network.steers = steers.astype(np.uint8)
        read = {
            species for reaction in definition.changing_reactions for law in reaction.laws for species in law.totals
        }
        read.update(species for own in definition.species if own.rule for species in own.rule.totals)
        summed = sorted(read.union(np.flatnonzero(self.is_pool)))
        network.summed, network.summed_count = np.array(summed), len(summed)
        network.is_summed = np.isin(np.arange(self._species_count), network.summed).astype(np.uint8)
        network.series = lay_out_series(model.about)

    def _describe_species(self) -> None:
        count = self._species_count
        self.is_watched = np.zeros(count, bool)  # read by an irregular propensity
        self.needs = np.zeros(count)  # the most particles that a firing takes
        self.partners = np.zeros((count, count), np.uint8)  # whether the second takes part where the first is needed
        for kind, entries in zip(self._kinds, self._channels, strict=True):
            for entry in entries:
                self.is_watched[entry.species] |= bool(kind & IRREGULAR) and entry.is_read
                self.needs[entry.species] = max(self.needs[entry.species], entry.least, -entry.change)
                if entry.least:
                    self.partners[entry.species, [other.species for other in entries if other != entry]] = 1
        catalysts = {entry.species for entries in self._channels for entry in entries if not entry.change}
        catalysts.difference_update(np.flatnonzero(self.is_field))
        self.catalysts = sorted(catalysts)
        changes = [any(own.change and own.species in catalysts for own in entries) for entries in self._channels]
        self.changes_catalyst = np.array([*changes, False])  # by channel
        firing = [entries for kind, entries in zip(self._kinds, self._channels, strict=True) if not kind & OF_FIELD]
        self.is_spontaneous = any(not any(entry.is_factor for entry in entries) for entries in firing)

    def is_out_of_reach(self, is_smooth: np.ndarray) -> np.ndarray:
        """Those of some species that no reaction changes together with, or because of, one that is not among them."""
        network, starts = self.network, self.network.first_entries
        is_reached = np.repeat(np.logical_or.reduceat(~is_smooth[network.species], starts[:-1]), np.diff(starts))
        reached = network.species[is_reached & (network.changes != 0)]
        return is_smooth & (np.bincount(reached, minlength=len(is_smooth)) == 0)

    def may_seed(self, is_smooth: np.ndarray, may_regrow: np.ndarray) -> np.ndarray:
        """Those of some species from whose least trace one of them may grow."""
        network, starts = self.network, self.network.first_entries
        is_made = is_smooth[network.species] & (network.changes > 0)
        makes_any = np.repeat(np.logical_or.reduceat(is_made, starts[:-1]), np.diff(starts))
        only_decays = is_made & (self.is_field & ~may_regrow)[network.species]
        seeds = network.species[makes_any & ~only_decays & (network.roles & READ_BY_MEAN_FIELD != 0)]
        return is_smooth & (np.bincount(seeds, minlength=len(is_smooth)) > 0)
