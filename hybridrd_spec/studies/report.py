"""The summary that is printed after an ensemble or a sweep."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hybridrd_spec.engine.ensemble.remarks import are_copies, missing_noise
from hybridrd_spec.engine.runs.job import Job
from hybridrd_spec.studies import estimates
from hybridrd_spec.studies.plan import Plan, label
from hybridrd_spec.studies.quantities import FIELDS, KINDS, SPECIES, Quantity, samples_taken, tabulated
from hybridrd_spec.studies.unit_labels import UnitLabels, with_unit

if TYPE_CHECKING:
    from hybridrd_spec.studies.study import Outcome


def table(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Aligned columns: the first `left` of them flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def number(value: float, digits: int = 6) -> str:
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def _with_error(value: float, error: float) -> str:
    """Both to the second digit of the error."""
    if not 1e-9 * abs(value) < error < math.inf:  # also an error that is only round-off
        return f"{number(value)} ± {'?' if math.isnan(error) else 0}"
    decimals = 1 - math.floor(math.log10(error))
    if decimals > 8 or abs(value) >= 1e15:
        digits = decimals + 1 + math.floor(math.log10(max(abs(value), error)))
        return f"{value:.{digits}g} ± {error:.2g}"
    return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"


def summary(outcome: "Outcome") -> str:
    plan, job = outcome.plan, outcome.plan.jobs[0]
    method, t_end = job.settings["method"] if plan.about.species else "pde", job.times[-1]
    arrays, quantities = _by_point(outcome), tabulated(plan.model)
    good = ~arrays["failed"]
    ends = np.stack([quantity.finals(arrays) for quantity in quantities], axis=-1)
    # Copies of one deterministic run are no sample: they have neither an error nor a probability.
    alike = method == "pde" and plan.runs > 1 and all(are_copies(e[g]) for e, g in zip(ends, good, strict=True))
    sampled = plan.runs > 1 and not alike

    runs = f"{plan.runs} run{'s' * (plan.runs > 1)}" + (f" at each of {len(plan.jobs)} points" if plan.vary else "")
    title = f"{method} with noise" if job.has_noise else method
    units = UnitLabels(plan.about.units)
    since = f"from {units.along('t', job.t_start)} " if job.start else ""
    lines = [f"{plan.about.name}: {title}, {runs} {since}to {units.along('t', t_end)}, seed {plan.seed}", ""]
    for kind in KINDS:
        if own := [quantity for quantity in quantities if quantity.kind == kind]:
            lines += [*_final_table(plan, own, arrays, sampled, kind == SPECIES and method != "pde"), ""]

    if alike and not plan.about.species:
        lines.append("All runs are the same: fields have no noise of their own.")
    elif alike and _may_start_apart(job):
        lines.append("These values are the same in all runs, but the counts in each box may differ.")
    elif alike:
        lines.append("All runs are the same: the method pde has no noise, and nothing in the initial state is random.")
    if method != "pde" and good.any():
        events = f"{arrays['events'][good].mean():,.0f} events{' per run' * (plan.total > 1)}"
        lines.append(f"{events}{', beside those that were leapt' * (method == 'leap')}.")
    lines += noise_remarks(outcome)
    stops = arrays["t_stop"][good & (arrays["t_stop"] < t_end)]
    if plan.total == 1 and len(stops):
        lines.append(f"The run met stop_when at {units.along('t', stops[0])}.")
    elif len(stops):
        lines.append(
            f"{len(stops)} of {plan.total} runs met stop_when, at {units.along('t', stops.mean(), 4)} on average; "
            "their totals are those at the stop."
        )
    by_sample = " and ".join(dict.fromkeys(f"{own.kind.label}s" for own in quantities if not own.kind.finals))
    if len(stops) and by_sample:
        lines.append(f"The {by_sample} of a run that stopped are those of its last sample, which may be earlier.")
        if unsampled := np.count_nonzero(good & (samples_taken(arrays) == 0)):
            lines.append(f"They leave out {unsampled} of the runs, which had stopped before the first sample.")
    if plan.total > 1 and not good.all():
        lines.append(f"{(~good).sum()} of {plan.total} runs failed and are left out, which may bias these figures.")
    return "\n".join(lines).rstrip()


def _may_start_apart(job: Job) -> bool:
    """Particles that are scattered at random have the same total in every run."""
    if job.start:
        return not are_copies(job.start.state)
    return any(own.poisson or (own.total and job.shape) for own in job.lattice.definition.species)


def _by_point(outcome: "Outcome") -> dict[str, np.ndarray]:
    plan = outcome.plan
    return {
        name: values.reshape(len(plan.jobs), *values.shape[len(plan.grid) :]) for name, values in outcome.arrays.items()
    }


def noise_remarks(outcome: "Outcome") -> list[str]:
    """Each once, with the points of a sweep that it holds for."""
    plan, arrays, points = outcome.plan, _by_point(outcome), defaultdict(list)
    for number, (point, job) in enumerate(zip(plan.points, plan.jobs, strict=True)):
        if remark := missing_noise(job.settings, {name: values[number] for name, values in arrays.items()}):
            points[remark].append(point)
    return [f"At {_some_of(at)}: " * (len(at) < len(plan.jobs)) + remark for remark, at in points.items()]


def _some_of(points: list[dict[str, float]]) -> str:
    others = len(points) - 1
    return label(points[0]) + f" and {others} more point{'s' * (others > 1)}" * bool(others)


def _final_table(
    plan: Plan, quantities: list[Quantity], arrays: dict[str, np.ndarray], sampled: bool, has_events: bool
) -> list[str]:
    """Of quantities of one kind."""
    kind, units = quantities[0].kind, UnitLabels(plan.about.units)
    heading = "field (average)" if kind == FIELDS and plan.about.axes else kind.label
    single = "final total" if kind == SPECIES else "final value"
    header = [*map(units.parameter, plan.vary), heading, *(["final mean ± SE", "SD"] if sampled else [single])]
    if has_events:
        header += ["extinct (95% interval)"] * sampled + ["stochastic share"]
    rows = [header]
    for point, values in enumerate(plan.points):
        at_point = {name: own[point] for name, own in arrays.items()}
        for quantity in quantities:
            name = with_unit(quantity.name, units.of(quantity.name, kind))
            row = [*(f"{value:.12g}" for value in values.values()), name]
            known = quantity.is_known(at_point)
            if len(final := quantity.finals(at_point)[known]):
                row += _mean_and_spread(final) if sampled else [number(final[0], 7)]
                if has_events:
                    row += [_extinction(final)] * sampled
                    row.append(f"{at_point['stochastic_share'][known, quantity.column].mean():.1%}")
            rows.append(row + ["-"] * (len(header) - len(row)))
    return table(rows, len(plan.vary) + 1)


@np.errstate(all="ignore")  # an observable need not be finite
def _mean_and_spread(final: np.ndarray) -> list[str]:
    deviation = estimates.spread(final)[0]
    return [_with_error(*estimates.mean(final)), "0" if deviation < 1e-9 * abs(final.mean()) else number(deviation, 3)]


def _extinction(final: np.ndarray) -> str:
    extinct = int((final == 0).sum())
    low, high = estimates.proportion(extinct, len(final))
    digits = max(3, len(str(len(final) - 1)))
    return f"{extinct / len(final):.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
