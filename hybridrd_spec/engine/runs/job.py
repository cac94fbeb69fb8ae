"""A checked set of settings, from which any thread can run any of the runs."""

import math
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from hybridrd_spec.engine.checks import checked_number
from hybridrd_spec.engine.ensemble.remarks import lost_start
from hybridrd_spec.engine.errors import SettingsError, SimulationError
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.lattice.state import Grid
from hybridrd_spec.engine.leap.refusals import check_can_leap
from hybridrd_spec.engine.model import Model
from hybridrd_spec.engine.network.layout import NetworkLayout
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.engine.runs.bottleneck import Bottleneck
from hybridrd_spec.engine.runs.conditions import Conditions, shared_bytes
from hybridrd_spec.engine.runs.continuing import continued
from hybridrd_spec.engine.runs.course import Course
from hybridrd_spec.engine.runs.failures import explain_failure
from hybridrd_spec.engine.runs.initial import InitialCounts, check_start
from hybridrd_spec.engine.runs.kernels import Entries, kernels_needed, kernels_of_leaps, kernels_of_scheme
from hybridrd_spec.engine.runs.memory import SMALL_LATTICE, workspace_bytes
from hybridrd_spec.engine.runs.rewinding import rewound
from hybridrd_spec.engine.runs.schedule import Schedule
from hybridrd_spec.engine.runs.settings import (
    given_initial,
    given_parameters,
    given_thresholds,
    sample_times,
    simulation_settings,
)
from hybridrd_spec.engine.runs.start import Start
from hybridrd_spec.engine.runs.state import Options, Output
from hybridrd_spec.engine.runs.workspace import Workspace
from hybridrd_spec.engine.state import Kernels
from hybridrd_spec.engine.status import SECONDS_PER_WORK, Method, Phase, Status

Tick = Callable[[float], None]  # hears how many runs of a block are done, and may raise to give up

_HYBRID_TOLERANCE = 1e-4  # well below the error of splitting
_LATTICE_TOLERANCE = 1e-6
_ONE_BOX_TOLERANCE = 1e-8  # where steps cost next to nothing
_STEP_SCALE_POWER = 0.25  # of the tolerance, so that the hybrid step changes gently with it
_EXACT_STEP_SCALE = 0.1  # for fields under `ssa`: the error of splitting is then about the tolerance
_LARGEST_STEP_SCALE = 2.0  # one hop for each step, beyond which interfaces lag badly
_MOST_THREADS = 16  # of one run; memory cannot feed more
_TICK_SECONDS = 0.02
_SEED_BITS = 53  # of a seed that is drawn; R and JSON readers round a longer one


@dataclass(frozen=True)
class _Shared:
    """What all runs of a job have in common."""

    conditions: Conditions
    initial: InitialCounts | None  # unless the runs carry on from a start
    grid: Grid
    options: Options
    kernels: Kernels


class Job:
    def __init__(self, model: Model, settings: Mapping[str, Any]) -> None:
        """`settings` are those of `simulate`. One that is missing or None is the model's, or the start's."""
        settings = continued(model.about, settings)
        self.start: Start | None = rewound(model, settings["start"]) if "start" in settings else None
        self.t_start = self.start.time if self.start else 0.0
        given = given_parameters(model, settings.get("parameters"))
        definition = model.define(self.start.given | given if self.start else given)
        for name, value in definition.parameters.items():
            checked_number(f"the parameter {name}", value, finite=False)
        self.model, self.parameters = model, definition.parameters
        self.settings = simulation_settings(definition, settings, self.t_start if self.start else None)
        self.seed_was_drawn = self.settings["seed"] is None
        if self.seed_was_drawn:
            self.settings["seed"] = secrets.randbits(_SEED_BITS)
        self.settings["parameters"] = given
        self.settings["threshold"] = given_thresholds(model, definition, settings.get("threshold"))
        self.runs: int = self.settings["runs"]
        self.times = sample_times(self.settings, self.t_start)
        self.lattice = Lattice(model.about, definition)
        self.shape = self.lattice.shape
        self.initial = given_initial(model, settings.get("initial"), self.shape)
        if self.start:
            self.start.check_fit(self.lattice, self.runs)

        boxes = self.lattice.boxes
        self._layout = model.remembered((NetworkLayout, boxes), lambda: NetworkLayout(model, definition, boxes))
        self._schedule = Schedule(model, self.lattice, self._layout, self.settings, self.times, self.start)
        self.method = self._schedule.method
        self.has_noise: bool = self.settings["noise"] and self.method == Method.HYBRID and not self._schedule.is_exact
        self.leaps: bool = self.settings["method"] == "leap" and self.method != Method.PDE
        if self.leaps:
            check_can_leap(model.about, definition)
        self._announce: Callable[[str], None] | None = None
        self._has_compiled = self._has_advised = False
        self._preparing = threading.Lock()
        self._shared: _Shared | None = None
        self._spare: list[Workspace] = []

    @cached_property
    def working_bytes(self) -> int:
        """What one run takes, its output aside."""
        shared = shared_bytes(self.model, self.lattice.definition, self.lattice)
        count = partial(workspace_bytes, self.model, self.lattice, self._layout.network, self.method, self.leaps)
        return self.model.remembered((workspace_bytes, self.shape, self.method, self.leaps), count) + shared

    @property
    def inputs(self) -> dict[str, Any]:
        """The settings that hold arrays, which `settings` leaves out."""
        return {"initial": self.initial or None} | ({"start": self.start} if self.start else {})

    @property
    def coordinates(self) -> dict[str, np.ndarray]:
        return {axis: along.ravel() for axis, along in zip(self.model.about.axes, self.lattice.centres, strict=True)}

    @property
    def mask(self) -> np.ndarray | None:
        return None if self.lattice.definition.mask is None else self.lattice.inside

    def regions(self, names: tuple[str, ...]) -> np.ndarray | None:
        """Where each of some species or fields may live, if any of them has a region."""
        indices = [self.model.about.variables.index(name) for name in names]
        if not self.shape or not any(self.lattice.definition.species[index].region for index in indices):
            return None
        return np.array([self.lattice.homes[index] for index in indices])

    def prepare(self, announce: Callable[[str], None] | None = None) -> _Shared:
        """Work out all that the runs share, and load or compile the kernels of this method."""
        with self._preparing:
            if self._shared is None:
                self._announce, lattice = announce, self.lattice
                conditions = self._schedule.conditions(self._schedule.given)
                initial = None if self.start else InitialCounts(conditions, self.initial)
                if self.start:
                    check_start(self.start, conditions)
                self._schedule.check()
                if announce and initial and (lost := initial.wiped_out()):
                    announce(lost_start(lost))
                kernels, entries = Kernels(), kernels_needed(self.model.kernels, self.method, self.has_noise)
                self._load(kernels_of_leaps(self.model.kernels, entries) if self.leaps else entries, kernels)
                grid = lattice.grid(self.settings["min_region"])
                self._shared = _Shared(conditions, initial, grid, self._options(initial), kernels)
            return self._shared

    def _options(self, initial: InitialCounts | None) -> Options:
        options, settings, lattice = Options(), self.settings, self.lattice
        options.method, options.t_start, options.t_end = self.method, self.t_start, settings["t_end"]
        options.seed = np.uint64(self.start.stream_seed(settings["seed"]) if self.start else settings["seed"])
        options.times, options.sample_count = self.times, len(self.times)
        options.max_step = settings["max_step"] or math.inf
        pde_tolerance = _LATTICE_TOLERANCE if self.shape else _ONE_BOX_TOLERANCE
        tolerance = settings["tolerance"] or (pde_tolerance if self.method == Method.PDE else _HYBRID_TOLERANCE)
        options.tolerance = tolerance
        options.step_scale = min((tolerance / _HYBRID_TOLERANCE) ** _STEP_SCALE_POWER, _LARGEST_STEP_SCALE)
        if self._schedule.is_exact and not self.leaps:
            options.step_scale = min(_EXACT_STEP_SCALE * math.sqrt(tolerance / _HYBRID_TOLERANCE), 1.0)
        options.bulk_interfaces = settings["interface_reactions"] == "deterministic"
        options.has_noise = self.has_noise
        options.leaps, options.leaps_at_a_loss = self.leaps, not settings["exact_if_cheaper"]
        options.may_turn_exact = settings["exact_if_cheaper"] and not self._schedule.needs_mean_field
        if initial and lattice.cells <= SMALL_LATTICE and not (self._schedule or initial.is_random):
            # With a copy of the start, the kernel can go from run to run without Python.
            options.has_initial, options.initial = True, np.zeros(lattice.cells)
            initial.write(lattice.by_species(options.initial), settings["seed"], 0)
        return options

    def _load(self, entries: Entries, kernels: Kernels) -> None:
        # Numba takes long to import, and only running needs it.
        from hybridrd_spec.engine.jit.loader import load_kernels

        def announce_once() -> None:
            if self._announce and not self._has_compiled:
                self._announce(f"compiling the kernels of {self.model.about.name!r}; this takes some seconds, once")
            self._has_compiled = True

        loaded = load_kernels(list(entries.values()), self.model, announce_once)
        for name, entry in entries.items():
            setattr(kernels, name, loaded[entry])

    def new_workspace(self, threads: int = 1) -> Workspace:
        shared = self.prepare()
        if self.lattice.cells <= SMALL_LATTICE or not shared.kernels.integrate.can_share:
            threads = 1
        workspace = Workspace(shared.conditions, shared.grid, shared.options, min(threads, _MOST_THREADS))
        workspace.run.kernels = shared.kernels
        return workspace

    def run(self, runs: range, *, keep_boxes: bool, threads: int = 1, tick: Tick | None = None) -> Block:
        """Run some consecutive runs in this thread. Further `threads` may help with the mean field."""
        try:
            workspace = self._spare.pop()
        except IndexError:
            workspace = self.new_workspace(threads)
        block = Block.empty(self.model.about, runs, len(self.times), self.shape if keep_boxes else None)
        workspace.run.output, workspace.run.phase = block.as_output(), Phase.START
        with workspace.assisted():
            self._drive(workspace, block, tick)
        if self.lattice.cells <= SMALL_LATTICE:
            workspace.run.output = Output()  # lets go of the block's memory
            self._spare.append(workspace)
        return block

    def exact_seconds(self, number: int, deadline: float) -> float:
        """About what `ssa` would take for one run of this hybrid job. At the deadline, the rest is extrapolated."""
        workspace = self.new_workspace()
        block = Block.empty(self.model.about, range(number, number + 1), len(self.times), None)
        run, share_done = workspace.run, 1.0
        run.output, run.phase, run.options.audits_each_step = block.as_output(), Phase.START, True
        for done in self._steps_of(workspace, block):
            if time.monotonic() > deadline and 0.0 < done < 1.0:
                share_done = done
                break
        return float(run.ledger.exact_work) * SECONDS_PER_WORK / share_done

    def _drive(self, workspace: Workspace, block: Block, tick: Tick | None) -> None:
        bottleneck, next_tick = Bottleneck(workspace, self.runs), 0.0
        for done in self._steps_of(workspace, block):
            if tick and time.monotonic() >= next_tick:
                next_tick = time.monotonic() + _TICK_SECONDS
                tick(done)
                if self._announce and not self._has_advised and (note := bottleneck.look(done)):
                    self._advise(note)

    def _advise(self, note: str) -> None:
        with self._preparing:
            if self._announce and not self._has_advised:
                self._announce(note)
            self._has_advised = True

    def _steps_of(self, workspace: Workspace, block: Block) -> Iterator[float]:
        """Call the kernel until the block is done, and do for it what it cannot do itself. Yields the runs done."""
        run, duration = workspace.run, self.settings["t_end"] - self.t_start
        block.parameter_values[...] = [self.parameters[name] for name in self.model.about.set_parameters]
        block.parameter_is_set[...] = [name in self._schedule.given for name in self.model.about.set_parameters]
        while (status := Status(run.kernels.advance.function(run))) != Status.DONE:
            number, failure = block.first + run.output.current, None
            if status == Status.WANTS_START and self.start and not self.start.is_going[self.start.source_of(number)]:
                run.phase = Phase.FAILED  # which takes no sample
            elif status == Status.WANTS_START:
                try:
                    course = Course(self._schedule, workspace, block)
                    self._write_first_state(workspace, number)
                except SettingsError as error:  # new parameters that do not go with those of this run
                    failure = f"{self._schedule.moment(self.t_start)}, {error}"
            elif status == Status.AT_INTERVENTION:
                failure = course.act()
            elif status == Status.WANTS_SCHEME:
                workspace.make_room_for_scheme()
                self._load(kernels_of_scheme(self.model.kernels, run.stiffness.scheme), run.kernels)
            elif status == Status.CRASHED:
                raise SimulationError(f"a kernel failed in run {number}. This is a fault in hybridrd.")
            elif status != Status.PAUSED:
                failure = explain_failure(workspace, status)
            if failure:
                block.failures[number] = failure
                run.phase = Phase.FAILED
            is_under_way = run.phase > Phase.RESTART and duration
            yield float(run.output.current + ((run.t - self.t_start) / duration if is_under_way else 0.0))
        block.parameter_values[np.isnan(block.totals[..., 0])] = math.nan
        if self.start:
            self.start.keep_ended(block, self.lattice)

    def _write_first_state(self, workspace: Workspace, number: int) -> None:
        workspace.clear_counts()
        if self.start:
            workspace.counts[...] = self.start.state[self.start.source_of(number)]
            workspace.conditions.hold(workspace.counts)
        elif initial := self.prepare().initial:
            initial.write(workspace.counts, self.settings["seed"], number)
