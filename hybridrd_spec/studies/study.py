"""Carries out an ensemble or a sweep, from the checks before it to the finished file."""

import errno
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hybridrd_spec._errors import HybridrdError, UsageError
from hybridrd_spec._version import __version__
from hybridrd_spec.engine.ensemble.gathering import failure_report
from hybridrd_spec.engine.ensemble.progress import Progress, announce
from hybridrd_spec.engine.ensemble.workers import Deliver
from hybridrd_spec.engine.errors import SimulationError
from hybridrd_spec.engine.result import Layout
from hybridrd_spec.engine.simulator import cores_to_use
from hybridrd_spec.studies import capacity, cluster, csv_table, netcdf
from hybridrd_spec.studies.checkpoint import Checkpoint
from hybridrd_spec.studies.collection import Collection
from hybridrd_spec.studies.local import run_locally
from hybridrd_spec.studies.plan import Plan, Request, changes
from hybridrd_spec.studies.quantities import tabulated
from hybridrd_spec.studies.report import noise_remarks
from hybridrd_spec.studies.stored_dataset import StoredResult
from hybridrd_spec.studies.unit_labels import UnitLabels

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class Resources:
    """Where runs are computed, and whether the user hears of it. No number in a result depends on these."""

    workers: int | None = None
    scheduler: Any = None
    progress: bool = True
    label: str = ""

    def announce(self, message: str) -> None:
        if self.progress:
            announce(message)


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    arrays: dict[str, np.ndarray]  # holds at least what a summary or a comparison reads
    content: Layout | StoredResult
    path: Path | None = None
    failures: dict[str, str] = field(default_factory=dict)
    seconds: float = 0.0  # of processor time in the runs

    def dataset(self) -> "xarray.Dataset":
        import xarray

        if isinstance(self.content, StoredResult):
            return self.content.dataset()
        variables, attributes = self.content
        return xarray.Dataset(variables, attrs=attributes)

    def error(self) -> SimulationError:
        """What to raise, once everything is saved, if runs failed."""
        message = failure_report(self.failures, self.plan.total)
        saved = f"\nAll that was computed is in {self.path}." if self.path else ""
        return SimulationError(message + saved)


def check_output(output: Path) -> None:
    """Raises unless a file can be put at this path. The folder's permissions are for the caller to try."""
    if output.is_dir():
        raise UsageError(f"cannot write {output}: it is a folder")
    if not output.parent.is_dir():
        raise UsageError(f"cannot write {output}: there is no folder {output.parent}")
    if output.exists() and not os.access(output, os.W_OK):
        raise UsageError(f"cannot write {output}: it is read-only")


def carry_out(plan: Plan, output: Path | None, resume: bool, resources: Resources) -> Outcome:
    if output is None:
        if resume:
            raise UsageError("resuming needs the output file that the interrupted job was to write")
        return _compute(plan, None, None, resources)
    if output.suffix.lower() not in (".nc", ".csv"):
        raise UsageError(f"cannot write {output}: a result's name ends in .nc (everything) or .csv (totals)")
    if output.is_symlink():
        output = output.resolve()
    check_output(output)
    _check_start_is_kept(plan, output)
    checkpoint, finished = Checkpoint(output), False
    try:
        if checkpoint.identity and not resume:
            raise UsageError(
                f"{checkpoint.folder} holds the finished runs of an interrupted job. "
                "Add --resume to complete it, or delete that folder to start afresh."
            )
        if checkpoint.identity:
            advice = f"Repeat the earlier call, or delete {checkpoint.folder} to start afresh."
            plan = _continuing(plan, checkpoint.identity, output, advice)
        elif resume and output.exists() and _is_netcdf(output):
            earlier = Plan(Request.of(output, {}, None), plan.save).identity()
            plan = _continuing(plan, earlier, output, "It is complete; leave out --resume to replace it.")
            resources.announce(f"{output} is complete already.")
            return _finished_earlier(plan, output)
        elif resume:
            resources.announce(f"No runs of {output} are kept; starting from the first.")
        outcome = _compute(plan, output, checkpoint, resources)
        finished = True
        return outcome
    finally:
        checkpoint.close(finished)


def _check_start_is_kept(plan: Plan, output: Path) -> None:
    earlier = plan.request.continues
    for path in (output, _incomplete(output)):
        if earlier and earlier.exists() and path.exists() and path.samefile(earlier):
            verb = "would" if path == output else "could"
            raise UsageError(
                f"writing {output} {verb} replace {earlier}, which is being continued. "
                "The new result holds only the later times, so give it another name."
            )


def _is_netcdf(output: Path | None) -> bool:
    return output is not None and output.suffix.lower() != ".csv"


def _continuing(plan: Plan, earlier: dict[str, Any], output: Path, advice: str) -> Plan:
    if plan.seed_was_drawn:
        plan = Plan(plan.request.with_settings(seed=earlier["seed"]), plan.save)
    if differences := changes(earlier, plan.identity()):
        raise UsageError(f"cannot resume {output}: {'; '.join(differences)}. {advice}")
    return plan


def _summarised(plan: Plan) -> tuple[str, ...]:
    kinds = {quantity.kind for quantity in tabulated(plan.model)}
    names = [name for kind in kinds for name in (kind.paths, kind.finals) if name]
    return ("t_stop", "events", "failed", *names, *(["stochastic_share"] if plan.about.species else []))


def _finished_earlier(plan: Plan, output: Path) -> Outcome:
    arrays = netcdf.read_arrays(output, _summarised(plan))
    return Outcome(plan, arrays, StoredResult.at(output), output, netcdf.read_failures(output))


def _compute(plan: Plan, output: Path | None, checkpoint: Checkpoint | None, resources: Resources) -> Outcome:
    cores = cores_to_use(resources.workers)
    on_cluster = resources.scheduler is not None
    workers = capacity.blocks_at_once(plan, min(cores, plan.total), _is_netcdf(output), on_cluster)
    collection = Collection(plan, _is_netcdf(output))
    deliver: Deliver = collection.add
    if checkpoint and output:
        checkpoint.start(collection)
        capacity.check_disk(plan, output, checkpoint.size)
        deliver = checkpoint.add
    if kept := int(collection.finished.sum()):
        resources.announce(f"Resuming: {kept} of {plan.total} runs are done.")
    if plan.seed_was_drawn:
        resources.announce(f"Drew the seed {plan.seed}.")

    def bar() -> Progress:
        return Progress(plan.total, kept, shown=resources.progress, label=resources.label)

    def what_is_kept() -> str:
        done = int(collection.finished.sum())
        if not checkpoint or not done:
            return ""
        return f"{done} of {plan.total} runs are kept in {checkpoint.folder}. Add --resume to complete the job."

    try:
        with ExitStack() as stack:
            if on_cluster and kept < plan.total:
                client = stack.enter_context(cluster.connected(resources.scheduler))
                seconds = cluster.run_on_cluster(client, collection, deliver, workers, bar, resources.announce)
            else:
                seconds = run_locally(collection, deliver, workers, cores, bar, resources.announce)
        failures = collection.failures()
        layout = collection.layout(checkpoint.streamed if checkpoint and _is_netcdf(output) else None)
        if checkpoint and output:
            _write(checkpoint.scratch, plan, layout, cores, Progress(1, shown=resources.progress, label="Writing "))
            output = _destination(output, len(failures), plan.total)
            os.replace(checkpoint.scratch, output)
    except KeyboardInterrupt:
        resources.announce(f"Interrupted. {what_is_kept()}".rstrip())
        raise
    except OSError as error:
        if not checkpoint:
            raise
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = f"cannot write {output}: {error.strerror or error}.{' Make room first.' if full else ''}"
        raise HybridrdError(f"{cause}\n{what_is_kept()}".rstrip()) from error
    except HybridrdError as error:
        error.args = (f"{error}\n{what_is_kept()}".rstrip(),)
        raise
    variables, _ = layout
    arrays = {name: variables[name][1] for name in _summarised(plan)}
    content = StoredResult.at(output) if output and _is_netcdf(output) else layout
    return Outcome(plan, arrays, content, output, failures, seconds)


def _write(path: Path, plan: Plan, layout: Layout, cores: int, bar: Progress) -> None:
    try:
        if _is_netcdf(path):
            netcdf.write(path, *layout, cores, bar.show)
        else:
            csv_table.write(path, layout[0], tabulated(plan.model), UnitLabels(plan.about.units), bar.show)
    finally:
        bar.close()


def _destination(output: Path, failed: int, total: int) -> Path:
    """A result with failed runs replaces no earlier one, and one with nothing else does not pass for a result."""
    if failed == total or (failed and output.exists()):
        return _incomplete(output)
    return output


def _incomplete(output: Path) -> Path:
    return output.with_name(f"{output.stem}.incomplete{output.suffix}")


def make_plan(request: Request, save: str | None, default_save: str, resources: Resources) -> Plan:
    if request.version != __version__:
        resources.announce(f"This result was made by hybridrd {request.version}; its numbers may not repeat exactly.")
    return Plan(replace(request, save=save or request.save, version=__version__), default_save)


def _dataset_of(
    request: Request, output: str | os.PathLike[str] | None, save: str | None, resume: bool, resources: Resources
) -> "xarray.Dataset":
    path = None if output is None else Path(output)
    plan = make_plan(request, save, "totals" if path and not _is_netcdf(path) else "full", resources)
    outcome = carry_out(plan, path, resume, resources)
    if outcome.failures:
        error = outcome.error()
        error.result = outcome.dataset()
        raise error
    for remark in noise_remarks(outcome):
        resources.announce(remark)
    return outcome.dataset()


def run_study(
    model: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    save: str | None = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    **settings: Any,
) -> "xarray.Dataset":
    """Run an ensemble, as `hybridrd run` does, and return the result.

    model: a model, its path or its dict; what `compile_model` returns; or the path of a result file, to repeat it.
    output: a .nc or .csv file. Finished runs are kept beside it until it is complete, and `resume` picks them up.
    save: "full" (the default), "summary" or "totals".
    scheduler: the address of a Dask scheduler, a cluster or a client. Without one, `workers` threads are used.
    settings: those of `simulate`, such as runs, seed, t_end, method, threshold, parameters and initial.
        With `start`, the runs of that result are carried on.

    If runs fail, the others are finished and saved; then a RuntimeError is raised, whose `result` holds them all.
    """
    return _dataset_of(Request.of(model, settings, None), output, save, resume, Resources(workers, scheduler, progress))


def sweep(
    model: Any,
    vary: Mapping[str, Iterable[float | str]],
    output: str | os.PathLike[str] | None = None,
    *,
    save: str | None = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    **settings: Any,
) -> "xarray.Dataset":
    """Run an ensemble at each point of a grid, as `hybridrd sweep` does. The result has a dimension for each axis.

    vary: values by parameter. "threshold" varies that of all species, and "threshold.N" that of N.
        In a model with units, they may be text with a unit, such as "250 nm".
    The other arguments are those of `run_study`. Every point uses the same seed.
    """
    if not isinstance(vary, Mapping) or not vary:
        raise UsageError("a sweep needs something to vary, such as {'a': [1, 2, 4]}")
    return _dataset_of(Request.of(model, settings, vary), output, save, resume, Resources(workers, scheduler, progress))
