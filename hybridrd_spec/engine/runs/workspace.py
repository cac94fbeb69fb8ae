"""A run's record together with the memory that it works in."""

import contextlib
import math
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from hybridrd_spec.engine.exact.state import NO_LEADER
from hybridrd_spec.engine.exact.tokens import PINNED_LIMIT
from hybridrd_spec.engine.lattice.position import whole_if_near
from hybridrd_spec.engine.lattice.state import Grid
from hybridrd_spec.engine.mean_field.sharing import SHARED_FROM
from hybridrd_spec.engine.runs.conditions import Conditions
from hybridrd_spec.engine.runs.memory import (
    allocate,
    allocate_implicit,
    allocate_noise,
    allocate_stabilised,
    explicit_pair,
    plan_systems,
)
from hybridrd_spec.engine.runs.state import Options
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method, Scheme

_ASSISTANT_NAP = 0.001  # seconds


class Workspace:
    def __init__(self, conditions: Conditions, grid: Grid, options: Options, threads: int = 1) -> None:
        self.model, self.lattice = conditions.model, conditions.lattice
        run = self.run = Run()
        run.grid, run.options, run.network = grid, options, conditions.layout.network
        run.options.threads = threads
        run.agenda.next_intervention = math.inf
        allocate(run, self.model, self.lattice, options.method, threads, np.zeros)
        if options.method != Method.PDE:
            run.events.leaders[:] = NO_LEADER
        if options.has_noise:
            allocate_noise(run)
        if options.method != Method.SSA:
            run.integrator.tableau = explicit_pair(options.method).tableau
            plan_systems(run, self.model, self.lattice)
        self.counts = self.lattice.by_species(run.counts)
        self._is_used = False
        self._adopt(conditions)

    def use(self, conditions: Conditions) -> None:
        if conditions is not self.conditions:
            self._adopt(conditions)

    def _adopt(self, conditions: Conditions) -> None:
        run, remainders = self.run, self.run.remainders
        self.conditions = conditions
        own_rates = run.transport.hop_rates
        run.values, run.transport, run.rules = conditions.values, conditions.transport, conditions.rules
        if self.model.kernels.has_rules:
            transport = run.transport
            own_rates[:], transport.hop_rates = transport.hop_rates, own_rates
            transport.top_rates, transport.trial_rates = transport.top_rates.copy(), transport.trial_rates.copy()
            transport.face_tops = transport.face_tops.copy()
        parts = conditions.transport.first_part[-1]
        if remainders.part_count != parts:
            remainders.part_count = parts
            remainders.carry, remainders.offsets, remainders.weights = np.zeros((3, parts))
            run.stiffness.debts, run.stiffness.masses = np.zeros((2, parts))
        if run.options.method != Method.PDE:
            run.events.limits[conditions.pinned] = PINNED_LIMIT
            run.events.pair_rates[:] = conditions.values.rates

    def clear_counts(self) -> None:
        # Memory that was never written is zero already, and takes no room.
        if self._is_used:
            self.run.counts[: self.lattice.cells] = 0.0
        self._is_used = True

    def formula_arguments(self, t: float, volume: float = 1.0) -> list[Any]:
        """What the formulas of reactions and interventions take, over the whole lattice."""
        counted = len(self.model.about.species)
        totals = [self.counts[species].sum() for species in self.model.structure.totalled]
        amounts = [*(self.counts[:counted] / volume), *self.counts[counted:].copy()]
        return [np.float64(t), *self.lattice.centres, *amounts, *(whole_if_near(total, total) for total in totals)]

    def make_room_for_scheme(self) -> None:
        if self.run.stiffness.scheme == Scheme.IMPLICIT:
            allocate_implicit(self.run, self.model, self.lattice)
        else:
            allocate_stabilised(self.run)

    @contextlib.contextmanager
    def assisted(self) -> Iterator[None]:
        """While this lasts, the other threads take their share of large sweeps."""
        run, finished = self.run, threading.Event()

        def keep_assisting(thread: int) -> None:
            while not finished.wait(_ASSISTANT_NAP):
                if run.sweep.awake_boxes * run.grid.species >= SHARED_FROM:
                    run.kernels.integrate.function(run, thread)

        others = range(1, run.options.threads)
        assistants = [threading.Thread(target=keep_assisting, args=(thread,), daemon=True) for thread in others]
        try:
            for assistant in assistants:
                assistant.start()
            yield
        finally:
            finished.set()
            for assistant in assistants:
                if assistant.is_alive():
                    assistant.join()
