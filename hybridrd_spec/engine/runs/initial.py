"""The counts that a run starts from, before any fraction is rounded."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hybridrd_spec.engine.checks import check_amounts, checked_number
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.runs.conditions import Conditions
from hybridrd_spec.engine.runs.start import Start

_MOST_EXACT = 2.0**53  # above this, adding one particle to a count may do nothing
_MOST_DRAWN = 1e18  # NumPy draws 64-bit integers
_LOSS_WORTH_A_WARNING = 0.5  # the share of runs in which rounding leaves nothing of a species


def _check_countable(what: str, counts: Any, threshold: float) -> None:
    if np.max(counts) > _MOST_EXACT and threshold > _MOST_EXACT:
        raise SettingsError(f"{what} is above 9e15, too many to follow one by one: use a threshold")


def check_start(start: Start, conditions: Conditions) -> None:
    start.check_state(conditions.lattice)
    for index, name in enumerate(conditions.model.about.species):
        what = f"the count of {name} in the result to continue"
        _check_countable(what, start.state[:, index], conditions.values.thresholds[index])


class InitialCounts:
    def __init__(self, conditions: Conditions, given: Mapping[str, np.ndarray]) -> None:
        self._conditions, lattice = conditions, conditions.lattice
        self._counts: list[Any] = []
        self._poisson: list[int] = []
        self._scattered: list[tuple[int, float, np.ndarray]] = []
        for index, (name, species) in enumerate(
            zip(lattice.about.variables, conditions.definition.species, strict=True)
        ):
            is_field = name in lattice.about.fields
            what, where = f"the initial {'value' if is_field else 'count'} of {name}", conditions.settable[index]
            counts: Any = given.get(name, 0.0)
            if name not in given:
                if species.where:
                    where = where & (lattice.evaluate(species.where) != 0)
                if species.initial:
                    counts = lattice.evaluate(species.initial)
                counts = self._plan_draws(index, name, counts, where)
            check_amounts(what, counts, where, least=-np.inf if is_field else 0.0)
            self._counts.append(counts if where.all() else np.where(where, counts, 0.0))
            _check_countable(what, self._counts[-1], conditions.values.thresholds[index])

    @property
    def is_random(self) -> bool:
        return bool(self._poisson or self._scattered)

    def wiped_out(self) -> dict[str, float]:
        """The species that rounding takes away in most runs, each with the total that was asked for."""
        names = self._conditions.lattice.about.species
        lost = [index for index in range(len(names)) if self._chance_of_loss(index) >= _LOSS_WORTH_A_WARNING]
        return {names[index]: float(self._in_boxes(index).sum()) for index in lost}

    def _in_boxes(self, index: int) -> np.ndarray:
        return np.broadcast_to(self._counts[index], self._conditions.lattice.shape)

    def _chance_of_loss(self, index: int) -> float:
        """That a species is there before rounding, and gone after it. A Poisson draw is meant to give zeros."""
        conditions = self._conditions
        least_kept = min(conditions.values.thresholds[index], 1.0)
        if index in self._poisson or not 0.0 < np.max(self._counts[index]) < least_kept:
            return 0.0
        counts = self._in_boxes(index)
        species = conditions.definition.species[index]
        if species.is_pool or any(index == scattered for scattered, _, _ in self._scattered):
            return float(1.0 - counts.sum()) if counts.sum() < least_kept else 0.0
        return float(np.prod(1.0 - counts))

    def _plan_draws(self, index: int, name: str, counts: Any, where: np.ndarray) -> Any:
        species = self._conditions.definition.species[index]
        if species.total is not None:
            total = checked_number(f"the initial total of {name}", species.total, least=0)
            boxes = int(np.count_nonzero(where))
            if total and not boxes:
                raise SettingsError(f"the initial total of {name} has no box to go to")
            counts = total / max(boxes, 1)
            if total and not (species.poisson or species.is_pool):
                self._scattered.append((index, total, where))
        if species.poisson:
            self._poisson.append(index)
        if (species.total or 0) > _MOST_DRAWN or (species.poisson and np.any(where & (counts > _MOST_DRAWN))):
            raise SettingsError(f"more than 1e18 particles of {name} cannot be drawn at random")
        return counts

    def _draw(self, counts: np.ndarray, seed: int, run_number: int) -> None:
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run_number,)))
        for index in self._poisson:
            counts[index] = generator.poisson(counts[index])
        for index, total, where in self._scattered:
            boxes = np.count_nonzero(where)
            whole = int(total) + (generator.random() < total % 1)
            counts[index, ...][where] = generator.multinomial(whole, np.full(boxes, 1 / boxes))

    def write(self, counts: np.ndarray, seed: int, run_number: int) -> None:
        """Fill an array of species by boxes that holds zeros."""
        for index, values in enumerate(self._counts):
            if np.any(values):
                counts[index] = values
        if self.is_random:
            self._draw(counts, seed, run_number)
        self._conditions.hold(counts)
