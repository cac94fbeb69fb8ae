"""The output of some consecutive runs. In each array by species, the fields follow the species."""

from dataclasses import dataclass, field

import numpy as np

from hybridrd_spec.engine.model import About
from hybridrd_spec.engine.runs.state import Output


@dataclass(kw_only=True)
class Block:
    first: int
    counts: np.ndarray | None = None
    mean_field: np.ndarray | None = None
    totals: np.ndarray
    observables: np.ndarray
    parameter_values: np.ndarray  # of those that interventions set; Python writes them
    parameter_is_set: np.ndarray  # at the end: whether it has a value in place of its formula
    final_totals: np.ndarray
    t_stop: np.ndarray
    events: np.ndarray
    stochastic_share: np.ndarray
    failures: dict[int, str] = field(default_factory=dict)

    @classmethod
    def empty(cls, about: About, runs: range, samples: int, shape: tuple[int, ...] | None) -> "Block":
        """Without a `shape`, no boxes are kept."""
        count, species = len(runs), len(about.variables)
        return cls(
            first=runs.start,
            counts=None if shape is None else np.zeros((count, samples, species, *shape)),
            mean_field=None if shape is None else np.zeros((count, samples, species, *shape), bool),
            totals=np.zeros((count, samples, species)),
            observables=np.zeros((count, samples, len(about.observables))),
            parameter_values=np.zeros((count, samples, len(about.set_parameters))),
            parameter_is_set=np.zeros((count, len(about.set_parameters)), bool),
            final_totals=np.zeros((count, species)),
            t_stop=np.zeros(count),
            events=np.zeros(count, np.int64),
            stochastic_share=np.zeros((count, species)),
        )

    def as_output(self) -> Output:
        """The same arrays, for the kernels to fill."""
        output = Output()
        output.first_run, output.run_count = np.uint64(self.first), len(self.t_stop)
        if self.counts is not None and self.mean_field is not None:
            output.keeps_boxes, output.counts, output.mean_field = True, self.counts, self.mean_field.view(np.uint8)
        output.totals, output.final_totals = self.totals, self.final_totals
        output.observables, output.observable_count = self.observables, self.observables.shape[-1]
        output.t_stop, output.events, output.stochastic_share = self.t_stop, self.events, self.stochastic_share
        return output
