"""The summary that is printed after an ensemble or a sweep."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hybridrd_spec.engine.ensemble.remarks import are_copies, missing_noise
from hybridrd_spec.studies import estimates
from hybridrd_spec.studies.plan import Plan, label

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
        return f"{value:.4g} ± {error:.2g}"
    return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"


def summary(outcome: "Outcome") -> str:
    plan, method = outcome.plan, outcome.plan.jobs[0].settings["method"]
    t_end = plan.jobs[0].times[-1]
    arrays = _by_point(outcome)
    finals, good = arrays["final_totals"], ~arrays["failed"]
    observed = _last_observed(arrays)
    ends = np.concatenate([finals, observed], axis=-1)
    # Copies of one deterministic run are no sample: they have neither an error nor a probability.
    alike = method == "pde" and plan.runs > 1 and all(are_copies(e[g]) for e, g in zip(ends, good, strict=True))
    sampled = plan.runs > 1 and not alike

    runs = f"{plan.runs} run{'s' * (plan.runs > 1)}" + (f" at each of {len(plan.jobs)} points" if plan.vary else "")
    title = f"{method} with noise" if plan.jobs[0].has_noise else method
    lines = [f"{plan.about.name}: {title}, {runs} to t = {t_end:g}, seed {plan.seed}", ""]
    header = [*plan.vary, "species", *(["final mean ± SE", "SD"] if sampled else ["final total"])]
    if method != "pde":
        header += ["extinct (95% interval)"] * sampled + ["stochastic share"]
    rows = [header]
    for point, values in enumerate(plan.points):
        for index, name in enumerate(plan.about.species):
            row = [*(f"{value:.12g}" for value in values.values()), name]
            final = finals[point, good[point], index]
            if len(final):
                row += _ensemble_cells(final, method) if sampled else [number(final[0], 7)]
                if method != "pde":
                    row.append(f"{arrays['stochastic_share'][point, good[point], index].mean():.1%}")
            rows.append(row + ["-"] * (len(header) - len(row)))
    lines += [*table(rows, len(plan.vary) + 1), ""]
    if plan.about.observables:
        lines += [*_observable_table(plan, observed, good, sampled), ""]

    if alike:
        lines.append("All runs are the same: the method pde has no noise, and nothing in the initial state is random.")
    if method != "pde" and good.any():
        lines.append(f"{arrays['events'][good].mean():,.0f} events{' per run' * (plan.total > 1)}.")
    lines += noise_remarks(outcome)
    stops = arrays["t_stop"][good & (arrays["t_stop"] < t_end)]
    if plan.total == 1 and len(stops):
        lines.append(f"The run met stop_when at t = {stops[0]:g}.")
    elif len(stops):
        lines.append(
            f"{len(stops)} of {plan.total} runs met stop_when, at t = {stops.mean():.4g} on average; "
            "their totals are those at the stop."
        )
    if len(stops) and plan.about.observables:
        lines.append("The observables of a run that stopped are those of its last sample, which may be earlier.")
    if plan.total > 1 and not good.all():
        lines.append(f"{(~good).sum()} of {plan.total} runs failed and are left out, which may bias these figures.")
    return "\n".join(lines).rstrip()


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


def _last_observed(arrays: dict[str, np.ndarray]) -> np.ndarray:
    """The observables at the last sample of each run, by point and run."""
    if "observables" not in arrays:
        return np.empty((*arrays["failed"].shape, 0))
    # An observable can be NaN by itself, so the totals tell which samples were taken.
    last = np.count_nonzero(~np.isnan(arrays["totals"][..., 0]), axis=-1) - 1
    return np.take_along_axis(arrays["observables"], last[..., None, None], axis=-2)[..., 0, :]


def _observable_table(plan: Plan, observed: np.ndarray, good: np.ndarray, sampled: bool) -> list[str]:
    header = [*plan.vary, "observable", *(["final mean ± SE", "SD"] if sampled else ["final value"])]
    rows = [header]
    for point, values in enumerate(plan.points):
        for index, name in enumerate(plan.about.observables):
            row = [*(f"{value:.12g}" for value in values.values()), name]
            final = observed[point, good[point], index]
            if len(final):
                row += _mean_and_spread(final) if sampled else [number(final[0], 7)]
            rows.append(row + ["-"] * (len(header) - len(row)))
    return table(rows, len(plan.vary) + 1)


@np.errstate(all="ignore")  # an observable need not be finite
def _mean_and_spread(final: np.ndarray) -> list[str]:
    deviation = estimates.spread(final)[0]
    return [_with_error(*estimates.mean(final)), "0" if deviation < 1e-9 * abs(final.mean()) else number(deviation, 3)]


def _ensemble_cells(final: np.ndarray, method: str) -> list[str]:
    cells = _mean_and_spread(final)
    if method != "pde":
        extinct = int((final == 0).sum())
        low, high = estimates.proportion(extinct, len(final))
        digits = max(3, len(str(len(final) - 1)))
        cells.append(f"{extinct / len(final):.{digits}f} ({low:.{digits}f} to {high:.{digits}f})")
    return cells
