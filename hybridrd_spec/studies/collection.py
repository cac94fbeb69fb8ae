"""Gathers the finished runs of a plan, and lays them out as the variables of one result."""

import json
import re

import numpy as np

from hybridrd_spec.engine.ensemble.gathering import Ensemble
from hybridrd_spec.engine.result import (
    LATTICE_ARRAYS,
    RESULT_ARRAYS,
    Layout,
    Variable,
    dimensions_of,
    notes_of,
    result_layout,
    to_json,
)
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.studies.plan import Plan, common, label
from hybridrd_spec.studies.streamed_boxes import BlockReader, streamed_boxes
from hybridrd_spec.studies.unit_labels import UnitLabels

# Names that a swept parameter never gives to its dimension. Others are taken only in a result that uses them,
# so that the dimensions of a sweep stay as they are when the format gains a variable.
_ALWAYS_TAKEN = re.compile(
    r"run|time|species|observable|[xyz]|mask|total|(table|initial)_\d+(_axis_\d)?|counts(_mean|_variance)?"
    r"|mean_field(_share)?|runs_sampled|(final_)?totals|observables|t_stop|events|stochastic_share|failed"
)


class Collection:
    def __init__(self, plan: Plan, boxes_on_disk: bool) -> None:
        self.plan = plan
        kept = "totals" if boxes_on_disk and plan.save == "full" else plan.save
        self.ensembles = [Ensemble(job, kept) for job in plan.jobs]
        self.finished = np.zeros(plan.total, bool)
        self._backlog = 0

    def add(self, runs: range, block: Block) -> None:
        ensemble = self.ensembles[runs.start // self.plan.runs]
        self._backlog -= ensemble.backlog()
        ensemble.add(block)
        self._backlog += ensemble.backlog()
        self.finished[runs.start : runs.stop] = True

    def backlog(self) -> int:
        return self._backlog

    def missing(self) -> list[range]:
        """The runs still to do, in spans that stay within one point."""
        spans = []
        for point, finished in enumerate(self.finished.reshape(-1, self.plan.runs)):
            edges = np.flatnonzero(np.diff(finished, prepend=True, append=True)) + point * self.plan.runs
            spans += [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
        return spans

    def failures(self) -> dict[str, str]:
        return {
            f"{label(point)}, run {run}" if point else f"run {run}": message
            for point, ensemble in zip(self.plan.points, self.ensembles, strict=True)
            for run, message in sorted(ensemble.failures.items())
        }

    def layout(self, reader: BlockReader | None) -> Layout:
        """Call once, when all runs are in. `reader` supplies the boxes that were left on disk."""
        plan, job = self.plan, self.plan.jobs[0]
        layouts = []
        for ensemble in self.ensembles:
            result = ensemble.finish()
            result.settings["save"] = plan.save
            layouts.append(result_layout(result))
        boxes = {}
        if reader and plan.save == "full":
            boxes = dict(streamed_boxes(reader, plan.about, (*plan.grid, plan.runs, len(job.times)), job.shape))
        swept = _sweep_dimensions(plan, layouts[0])
        variables, attributes = self._stacked(layouts, swept) if plan.vary else layouts[0]
        for name, values in boxes.items():
            dimensions = (*swept, *dimensions_of(name, plan.about.axes))
            variables[name] = (dimensions, values, notes_of(name, plan.about))
        return variables, attributes

    def _stacked(self, layouts: list[Layout], swept: list[str]) -> Layout:
        plan = self.plan
        axes = dict(zip(swept, plan.vary.values(), strict=True))
        variables: dict[str, Variable] = {}
        for name, (dimension, swept_values) in zip(plan.vary, axes.items(), strict=True):
            unit = UnitLabels(plan.about.units).of(name)
            variables[dimension] = ((dimension,), np.array(swept_values), {"units": unit} if unit else {})
        for name, (dimensions, values, notes) in layouts[0][0].items():
            if not plan.one_lattice and (name in LATTICE_ARRAYS or name in plan.jobs[0].coordinates):
                continue
            at_points = [layout[name][1] for layout, _ in layouts]
            is_by_point = name in RESULT_ARRAYS
            if is_by_point or not ("start" in notes or all(np.array_equal(values, other) for other in at_points)):
                dimensions, values = (*swept, *dimensions), np.stack(at_points).reshape(plan.grid + values.shape)
            variables[name] = (dimensions, values, notes)
        sweep = {
            name: {"dimension": dimension, "values": [value if np.isfinite(value) else str(value) for value in values]}
            for name, (dimension, values) in zip(plan.vary, axes.items(), strict=True)
        }
        return variables, layouts[0][1] | {
            "settings": to_json(plan.shared_settings() | {"save": plan.save}),
            "parameters": to_json(common([job.parameters for job in plan.jobs])),
            "failures": json.dumps(self.failures()),
            "sweep": json.dumps(sweep),
        }


def _sweep_dimensions(plan: Plan, layout: Layout) -> list[str]:
    """Each varied name, with "parameter_" in front if the result has another use for it."""
    variables, _ = layout
    used = {*variables, *(dimension for own, _, _ in variables.values() for dimension in own)}
    if plan.about.fields:  # whichever of them this result keeps
        used |= {"fields", "fields_mean", "fields_variance"}
    dimensions = []
    for name in plan.vary:
        dimension = name
        if _ALWAYS_TAKEN.fullmatch(name) or name in used:
            dimension = f"parameter_{name}"
            while dimension in plan.vary or dimension in used:
                dimension += "_"
        dimensions.append(dimension)
    return dimensions
