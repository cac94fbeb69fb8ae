"""The public functions of a generated module. They are methods, so that each pickles together with its model."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridrd_spec.engine.checks import checked_keys, checked_whole
from hybridrd_spec.engine.ensemble.capacity import block_bytes, check_save, result_bytes, workers_that_fit
from hybridrd_spec.engine.ensemble.gathering import Ensemble, failure_report
from hybridrd_spec.engine.ensemble.progress import Progress, announce
from hybridrd_spec.engine.ensemble.remarks import missing_noise
from hybridrd_spec.engine.ensemble.workers import BlockQueue, work_through
from hybridrd_spec.engine.errors import SettingsError, SimulationError
from hybridrd_spec.engine.lattice.geometry import Lattice, box_centres, lattice_shape
from hybridrd_spec.engine.machine import usable_cores
from hybridrd_spec.engine.model import Definition, Model
from hybridrd_spec.engine.network.formulas import mean_field_of, propensity_of
from hybridrd_spec.engine.result import Result
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.engine.runs.job import Job, Tick
from hybridrd_spec.engine.runs.settings import given_parameters


@dataclass(frozen=True, repr=False)
class Simulator:
    model: Model

    def __repr__(self) -> str:
        return f"<simulator of {self.model.about.name!r}>"

    def _define(self, parameters: Mapping[str, float | str] | None) -> Definition:
        numbers = self.model.converter.in_numbers({"parameters": parameters})["parameters"]
        return self.model.define(given_parameters(self.model, numbers))

    def simulate(
        self,
        *,
        t_end: float | str | None = None,
        save_every: float | str | None = None,
        times: Sequence[float | str] | np.ndarray | None = None,
        method: str | None = None,
        runs: int | None = None,
        seed: int | None = None,
        parameters: Mapping[str, float | str] | None = None,
        threshold: float | Mapping[str, float] | None = None,
        initial: Mapping[str, Any] | None = None,
        start: Any = None,
        min_region: int | None = None,
        interface_reactions: str | None = None,
        noise: bool | None = None,
        exact_if_cheaper: bool | None = None,
        tolerance: float | None = None,
        max_step: float | str | None = None,
        save: str = "full",
        workers: int | None = None,
        progress: bool = True,
    ) -> Result:
        """Run the model. A setting that is left out has the value given in the model.

        times: of the samples, in place of save_every. Unless t_end is given too, the last one ends the run.
        method: "hybrid", "ssa" (exact), "leap" (nearly exact, and often far faster) or "pde" (mean field).
        seed: run i depends only on this and on i. One that is drawn is kept in `result.seed`.
        parameters: new values, by name. Parameters defined in terms of them follow. In a model with units that
            comes from `compile_model`, they and the times may be text with a unit, such as "250 nm".
        threshold: particles per box from which a species is mean field; one number, or one by species.
        initial: particles per box by species, as a number or an array of the lattice's shape. Fields take values.
        start: an earlier result that was saved in full, its dataset or its file. Each of its runs is carried on to
            t_end, with new random numbers. Settings that are left out are then that result's.
        noise: whether the mean-field domain of "hybrid" keeps its fluctuations.
        save: "full" keeps every run's counts, "summary" their mean and variance per box, "totals" neither.
        workers: threads; by default one for each usable core. No number in the result depends on it.
        progress: whether compiling, long work and missing noise are reported on standard error.

        Raises SettingsError before any work is done. If a run fails, the others are finished, and then
        SimulationError is raised with all of them in its attribute `result`.
        """
        arguments = locals()
        job = Job(self.model, self.model.converter.in_numbers({name: arguments[name] for name in SETTINGS}))
        result = _run_ensemble(job, save, workers, progress)
        if progress and (remark := missing_noise(job.settings, vars(result) | {"failed": result.failed})):
            announce(remark)
        if result.failures:
            error = SimulationError(failure_report({f"run {i}": why for i, why in result.failures.items()}, job.runs))
            error.result = result
            error.add_note(f"The seed was {result.seed}. All that was computed is in this error's attribute `result`.")
            raise error
        return result

    def reaction_terms(
        self,
        densities: Any,
        parameters: Mapping[str, float | str] | None = None,
        *,
        t: Any = 0.0,
        position: Sequence[Any] | None = None,
    ) -> Any:
        """The mean-field reaction term of each species, at the given densities.

        A dict of densities by species gives a dict. An array with the species along its first axis gives such an array.
        Fields follow the species, and get their `rate`. A total is the sum over the boxes if the densities end in the
        lattice's shape, and otherwise that of a lattice with these densities in every box.
        `position` holds one number or array for each axis; rates that read it get the lattice's box centres by default.
        """
        definition, names = self._define(parameters), self.model.about.variables
        arguments, shape = _rate_arguments(self.model, definition, densities, t, position, definition.volume)
        terms = np.zeros((len(names), *shape))
        with np.errstate(all="ignore"):
            for reaction in (own for own in definition.reactions if own.origin != "side"):
                rate = mean_field_of(reaction, self.model.about, arguments, definition.volume)
                for name, change in reaction.change.items():
                    terms[names.index(name)] += change * rate
        return dict(zip(names, terms, strict=True)) if isinstance(densities, Mapping) else terms

    def propensities(
        self,
        counts: Any,
        parameters: Mapping[str, float | str] | None = None,
        *,
        t: Any = 0.0,
        position: Sequence[Any] | None = None,
    ) -> Any:
        """The propensity of each reaction, at the given counts per box. It is zero without whole reactants.

        The arguments are as for `reaction_terms`. A dict gives a dict by reaction, an array one row for each reaction.
        """
        definition = self._define(parameters)
        arguments, shape = _rate_arguments(self.model, definition, counts, t, position, 1.0)
        reactions = [reaction for reaction in definition.reactions if reaction.origin == "reaction"]
        rows = np.zeros((len(reactions), *shape))
        with np.errstate(all="ignore"):
            for index, reaction in enumerate(reactions):
                rows[index] = propensity_of(reaction, self.model.about, arguments)
        names = [reaction.name for reaction in reactions]
        return dict(zip(names, rows, strict=True)) if isinstance(counts, Mapping) else rows


# The arguments of `simulate` that decide the numbers. Its signature is the one list of them.
SETTINGS = tuple(
    name
    for name in inspect.signature(Simulator.simulate).parameters
    if name not in ("self", "save", "workers", "progress")
)


def cores_to_use(workers: int | None) -> int:
    return usable_cores() if workers is None else checked_whole("workers", workers, 1)


def _run_ensemble(job: Job, save: str, workers: int | None, progress: bool) -> Result:
    check_save(save)
    cores = cores_to_use(workers)
    held = 0 if job.runs == 1 and save != "summary" else result_bytes(job, save)
    smaller = {"full": "save='summary' or save='totals', ", "summary": "save='totals', ", "totals": ""}[save]
    way_out = f"Use {smaller}a larger save_every or fewer runs."
    at_once = workers_that_fit(job, save, min(cores, job.runs), job.working_bytes, held, way_out)
    job.prepare(announce if progress else None)

    def run(runs: range, tick: Tick) -> Block:
        return job.run(runs, keep_boxes=save != "totals", threads=cores // at_once, tick=tick)

    ensemble = Ensemble(job, save)
    queue, bar = BlockQueue([range(job.runs)], block_bytes(job, save)), Progress(job.runs, shown=progress)
    work_through(queue, run, lambda _, block: ensemble.add(block), ensemble.backlog, at_once, bar)
    return ensemble.finish()


def _total(model: Model, definition: Definition, species: int, amounts: np.ndarray) -> np.ndarray:
    home = Lattice(model.about, definition).homes[species]
    if amounts.shape[-home.ndim :] != home.shape:
        return amounts * np.count_nonzero(home)
    return np.sum(amounts, axis=tuple(range(-home.ndim, 0)), keepdims=True, where=home)


def _rate_arguments(
    model: Model, definition: Definition, amounts: Any, t: Any, position: Sequence[Any] | None, scale: float
) -> tuple[list[np.ndarray], tuple[int, ...]]:
    """What a reaction's formulas take, and the shape that it broadcasts to. An amount times `scale` is a count."""
    names, axes = model.about.variables, model.about.axes
    if isinstance(amounts, Mapping):
        amounts = checked_keys("the amounts", amounts, "species", names)
        amounts = [amounts[name] for name in names if name in amounts]
    if not hasattr(amounts, "__len__") or len(amounts) != len(names):
        raise SettingsError(f"give one number or array for each species: {', '.join(names)}")
    if position is None and model.structure.rates_read_position:
        position = box_centres(lattice_shape(model.about, definition), definition.spacing)
    elif position is None:
        position = [0.0] * len(axes)
    elif len(position) != len(axes):
        raise SettingsError(f"position takes one number or array for each of the {len(axes)} axes")
    arguments = [np.asarray(values, float) for values in (t, *position, *amounts)]
    for species in model.structure.totalled:
        arguments.append(scale * _total(model, definition, species, arguments[1 + len(axes) + species]))
    return arguments, np.broadcast_shapes(*{values.shape for values in arguments})
