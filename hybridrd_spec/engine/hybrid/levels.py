"""The thresholds in force. A single event takes whole particles, so a count of 0.5 must not be left waiting for one.

A species whose own threshold is too low for that gets a higher one while its reactions may fire singly.
"""

import numpy as np

from hybridrd_spec.engine.jit.language import inline, view
from hybridrd_spec.engine.network.layout import NetworkLayout
from hybridrd_spec.engine.runs.state import Values
from hybridrd_spec.engine.state import Run


def plan_levels(values: Values, layout: NetworkLayout, thresholds: np.ndarray, moves: np.ndarray) -> None:
    needs, partners = layout.needs, layout.partners
    # With one particle to spare, the mean field's half step cannot leave a count short of what an event takes.
    whole = np.maximum(thresholds, np.maximum(needs, moves) + 1)
    needs_whole = (moves & (thresholds > 0)) | (layout.is_pool & thresholds.any())
    values.thresholds = np.where(layout.is_field, -np.inf, np.where(needs_whole, whole, thresholds))
    values.raised_thresholds = np.where(partners.any(axis=1), whole, values.thresholds)
    values.partners = partners


@inline
def may_be_raised(run: Run, species: int) -> bool:
    return run.values.raised_thresholds[species] > run.values.thresholds[species]


def update_level(run: Run, species: int) -> None:
    partition, values, activity = run.partition, run.values, run.activity
    partners, level = view(values.partners, species * run.grid.species), values.thresholds[species]
    for other in range(run.grid.species):
        if partners[other] and partition.levels[other] > 0.0 and partition.sizes[other] < values.free_boxes[other]:
            level = values.raised_thresholds[species]
    if level != partition.levels[species]:
        partition.levels[species] = level
        for word in range(activity.first_word, activity.end_word):
            activity.changed[word] = run.grid.inside[word]
