"""Gathers the blocks of a job, in any order, into a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hybridrd_spec.engine.result import Result, dimensions_of
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.engine.runs.job import Job

_FAILURES_SHOWN = 5
# Each array by species, and the name of its part for the fields, if a result keeps that.
_OF_FIELDS = {
    "counts": "fields",
    "counts_mean": "fields_mean",
    "counts_variance": "fields_variance",
    "totals": "field_averages",
    "final_totals": "final_field_averages",
    "mean_field": None,
    "mean_field_share": None,
    "stochastic_share": None,
}


class Moments:
    """Mean and variance per box. Runs are added one by one in their order, so no bit depends on the blocks."""

    def __init__(self, job: Job) -> None:
        shape = (len(job.times), len(job.model.about.variables), *job.shape)
        self.added = 0
        self.waiting: dict[int, Block] = {}
        # Sums are taken about the first value seen, so that large counts do not swamp their variance.
        self.sums = {name: np.zeros(shape) for name in ("origin", "linear", "square", "mean_field")}
        self.sums["runs"] = np.zeros(len(job.times), np.int64)

    def add(self, block: Block) -> None:
        """Takes the block over: its counts are overwritten."""
        self.waiting[block.first] = block
        while self.added in self.waiting:
            block = self.waiting.pop(self.added)
            sums, counts, sampled = self.sums, block.counts, ~np.isnan(block.totals[:, :, 0])
            assert counts is not None and block.mean_field is not None
            for sample in np.flatnonzero((sums["runs"] == 0) & sampled.any(axis=0)):
                sums["origin"][sample] = counts[sampled[:, sample].argmax(), sample]
            counts -= sums["origin"]
            counts[~sampled] = 0
            for run in counts:
                sums["linear"] += run
            for run in np.square(counts, out=counts):
                sums["square"] += run
            sums["mean_field"] += block.mean_field.sum(axis=0, dtype=np.int32)
            sums["runs"] += sampled.sum(axis=0)
            self.added += len(counts)

    def finish(self) -> dict[str, Any]:
        """Turns the sums, in place, into the arrays of a summary."""
        mean, variance, share = self.sums["origin"], self.sums["square"], self.sums["mean_field"]
        for sample, runs in enumerate(self.sums["runs"]):
            linear = self.sums["linear"][sample]
            mean[sample] += linear / runs if runs else np.nan
            variance[sample] = np.maximum(variance[sample] - linear**2 / runs, 0) / (runs - 1) if runs > 1 else np.nan
            share[sample] /= runs or np.nan
        runs = self.sums["runs"]
        return {"counts_mean": mean, "counts_variance": variance, "mean_field_share": share, "runs_sampled": runs}


class Ensemble:
    PER_RUN = (
        *("totals", "observables", "parameter_values"),
        *("parameter_is_set", "final_totals", "t_stop", "events", "stochastic_share"),
    )

    def __init__(self, job: Job, save: str) -> None:
        self.job, self.save = job, save
        self.arrays: dict[str, Any] = {}
        self.failures: dict[int, str] = {}
        self.moments = Moments(job) if save == "summary" else None

    def add(self, block: Block) -> None:
        count = len(block.t_stop)
        for name in self.PER_RUN + (("counts", "mean_field") if self.save == "full" else ()):
            values = getattr(block, name)
            if count == self.job.runs:
                self.arrays[name] = values
                continue
            if name not in self.arrays:
                self.arrays[name] = np.empty((self.job.runs, *values.shape[1:]), values.dtype)
            self.arrays[name][block.first : block.first + count] = values
        self.failures.update(block.failures)
        if self.moments and block.counts is not None:
            self.moments.add(block)

    def backlog(self) -> int:
        """The runs whose samples are held back until an earlier run has finished."""
        return sum(len(block.t_stop) for block in self.moments.waiting.values()) if self.moments else 0

    def _parted(self, arrays: dict[str, Any]) -> dict[str, Any]:
        """The fields get arrays of their own."""
        counted, parted = len(self.job.model.about.species), dict(arrays)
        for name in arrays.keys() & _OF_FIELDS.keys():
            axis = dimensions_of(name, ()).index("species")
            parted[name], of_fields = np.split(arrays[name], [counted], axis)
            if own_name := _OF_FIELDS[name]:
                parted[own_name] = of_fields
        boxes = np.array([np.count_nonzero(home) for home in self.job.lattice.homes[counted:]])
        for name in ("field_averages", "final_field_averages"):
            parted[name] = parted[name] / boxes
        return parted

    def finish(self) -> Result:
        job = self.job
        return Result(
            _about=job.model.about,
            times=job.times,
            failures=dict(sorted(self.failures.items())),
            coordinates=job.coordinates,
            mask=job.mask,
            regions=job.regions(job.model.about.species),
            field_regions=job.regions(job.model.about.fields),
            parameters=job.parameters,
            settings={**job.settings, **job.inputs, "save": self.save},
            **self._parted(self.arrays | (self.moments.finish() if self.moments else {})),
        )


def failure_report(failures: Mapping[str, str], runs: int) -> str:
    """One message for the failed runs, given by their labels."""
    if runs == 1:
        return next(iter(failures.values()))
    lines = [f"{len(failures)} of {runs} runs failed:"]
    lines += [f"  {label}: {message}" for label, message in list(failures.items())[:_FAILURES_SHOWN]]
    if len(failures) > _FAILURES_SHOWN:
        lines.append(f"  and {len(failures) - _FAILURES_SHOWN} more")
    return "\n".join(lines)
