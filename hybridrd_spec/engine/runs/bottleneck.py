"""Names what makes a long run slow, and says what to do about it. Nothing here changes a result."""

import time
from collections import Counter

import numpy as np

from hybridrd_spec.engine.hybrid.partition import crowded_level
from hybridrd_spec.engine.lattice.flags import BULK, CROWDED, FREE, HOPS
from hybridrd_spec.engine.model import Reaction
from hybridrd_spec.engine.network.formulas import propensity_of
from hybridrd_spec.engine.runs.workspace import Workspace
from hybridrd_spec.engine.status import Method

_FIRST_LOOK_SECONDS = 2.0
_LONG_SECONDS = 30.0  # of processor time for all runs
_LOOKS = 10  # a short-lived species may be absent at any one
_DOMINANT_SHARE = 0.45  # each direction of a fast reversible reaction has half
_SECONDS_PER_EVENT = 1e-6  # at most, if it is the events that take the time

_Process = tuple[str, str]  # "reaction" or "hops", and the name of the reaction or the species


def _fires_singly(workspace: Workspace, reaction: Reaction) -> np.ndarray:
    names, flags = workspace.lattice.about.variables, workspace.lattice.by_species(workspace.run.flags)
    involved = flags[[names.index(name) for name in reaction.involved]]
    changed = flags[[names.index(name) for name in reaction.change]]
    return workspace.lattice.inside & ~(np.all(involved & BULK, axis=0) | np.all(changed & CROWDED, axis=0))


@np.errstate(all="ignore")
def _event_rates(workspace: Workspace) -> dict[_Process, float]:
    """Of the single events, now. Hops count at their top rate."""
    run, lattice, arguments = workspace.run, workspace.lattice, workspace.formula_arguments(workspace.run.t)
    rates = {}
    for reaction in workspace.conditions.definition.changing_reactions:
        own = np.where(_fires_singly(workspace, reaction), propensity_of(reaction, lattice.about, arguments), 0.0)
        rates["reaction", reaction.name] = float(np.nansum(own))
    hopping = np.where(lattice.by_species(run.flags) & HOPS, workspace.counts, 0.0)
    for name, counts, rate in zip(lattice.about.variables, hopping, run.transport.top_rates, strict=True):
        rates["hops", name] = float(counts.sum() * rate)
    return rates


def _lower_threshold(names: list[str]) -> str:
    options = " ".join(f"--threshold {name}=0" for name in names)
    return f"If the noise of {' and '.join(names)} does not matter, set a threshold of 0 ({options})."


def _reaction_advice(workspace: Workspace, name: str) -> str:
    """If what it changes would be crowded at a threshold of 0, its catalysts can stay as they are."""
    reaction = next(own for own in workspace.conditions.definition.reactions if own.name == name)
    names, flags = workspace.lattice.about.variables, workspace.lattice.by_species(workspace.run.flags)
    is_single = _fires_singly(workspace, reaction)
    peaks = [np.max(workspace.counts[names.index(own)] * is_single) for own in reaction.change]
    can_be_crowded = min(peaks) >= crowded_level(np.zeros(1))
    blamed, needed = (set(reaction.change), CROWDED) if can_be_crowded else (reaction.involved, BULK)
    lacking = is_single & (flags & (FREE | needed) == FREE)
    scarce = [own for number, own in enumerate(names) if own in blamed and lacking[number].any()] or sorted(blamed)
    return (
        f"It fires singly because of the counts and thresholds of {' and '.join(scarce)}. {_lower_threshold(scarce)} "
        "Otherwise replace the fast steps by one rate law, or use --method pde."
    )


def _event_note(workspace: Workspace, process: _Process, share: float) -> str:
    kind, name = process
    finding = f"{share:.0%} of the events are {f'reaction {name!r}' if kind == 'reaction' else f'hops of {name}'}."
    options, counted = workspace.run.options, len(workspace.lattice.about.species)
    # Fields take the hybrid step under every method, so the thresholds tell whether the run is exact.
    if np.isinf(workspace.conditions.values.thresholds[:counted]).all():
        may_leap = not (options.leaps or workspace.model.kernels.has_rules)
        others = "--method leap and --method hybrid are" if may_leap else "--method hybrid is"
        return f"{finding} If the counts involved are high, {others} faster."
    if kind == "reaction":
        return f"{finding} {_reaction_advice(workspace, name)}"
    return f"{finding} {_lower_threshold([name])} Otherwise use wider boxes."


def _noise_note(workspace: Workspace) -> str:
    run = workspace.run
    rates = np.where(run.partition.sizes > 0, np.maximum(run.transport.top_rates, run.noise.relaxations), 0.0)
    name = workspace.lattice.about.variables[rates.argmax()]
    return (
        f"with noise, each step must follow the hops and reactions of {name}, at a rate of {rates.max():.3g}. "
        "If the counts are so high that their noise does not matter, use --no-noise."
    )


class Bottleneck:
    """Watches one block of runs."""

    def __init__(self, workspace: Workspace, runs_in_job: int) -> None:
        self._workspace, self._runs, self._started = workspace, runs_in_job, time.monotonic()
        self._shares: Counter[_Process] = Counter()
        self._looks = 0

    def look(self, done: float) -> str | None:
        """`done` is the number of runs that the block has finished. Returns a note, once at most."""
        run, elapsed = self._workspace.run, time.monotonic() - self._started
        will_take_long = elapsed > _FIRST_LOOK_SECONDS and elapsed * self._runs > _LONG_SECONDS * done
        if not will_take_long or self._looks == _LOOKS or run.options.method == Method.PDE:
            return None
        self._looks += 1
        rates = _event_rates(self._workspace)
        if 0.0 < (total := sum(rates.values())) < np.inf:
            self._shares.update({process: rate / total / _LOOKS for process, rate in rates.items()})
        if self._looks < _LOOKS:
            return None
        if run.events.fired * _SECONDS_PER_EVENT < elapsed / max(done, 1.0):
            return f"This will take long: {_noise_note(self._workspace)}" if run.options.has_noise else None
        for process, share in self._shares.most_common(1):
            if share >= _DOMINANT_SHARE:
                return f"This will take long: {_event_note(self._workspace, process, share)}"
        return None
