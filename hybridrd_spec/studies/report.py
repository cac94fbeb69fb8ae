"""The summary that is printed after an ensemble or a sweep."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hybridrd_spec.studies import estimates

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
    arrays = {
        name: values.reshape(len(plan.jobs), *values.shape[len(plan.grid) :]) for name, values in outcome.arrays.items()
    }
    finals, good = arrays["final_totals"], ~arrays["failed"]
    # Copies of one deterministic run are no sample: they have neither an error nor a probability.
    alike = (
        method == "pde"
        and plan.runs > 1
        and all(len(np.unique(f[g], axis=0)) < 2 for f, g in zip(finals, good, strict=True))
    )
    sampled = plan.runs > 1 and not alike

    runs = f"{plan.runs} run{'s' * (plan.runs > 1)}" + (f" at each of {len(plan.jobs)} points" if plan.vary else "")
    lines = [f"{plan.about.name}: {method}, {runs} to t = {t_end:g}, seed {plan.seed}", ""]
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

    if alike:
        lines.append("All runs are the same: the method pde has no noise, and nothing in the initial state is random.")
    if method != "pde" and good.any():
        lines.append(f"{arrays['events'][good].mean():,.0f} events{' per run' * (plan.total > 1)}.")
    stops = arrays["t_stop"][good & (arrays["t_stop"] < t_end)]
    if plan.total == 1 and len(stops):
        lines.append(f"The run met stop_when at t = {stops[0]:g}.")
    elif len(stops):
        lines.append(
            f"{len(stops)} of {plan.total} runs met stop_when, at t = {stops.mean():.4g} on average; "
            "their totals are those at the stop."
        )
    if plan.total > 1 and not good.all():
        lines.append(f"{(~good).sum()} of {plan.total} runs failed and are left out, which may bias these figures.")
    return "\n".join(lines).rstrip()


def _ensemble_cells(final: np.ndarray, method: str) -> list[str]:
    deviation = estimates.spread(final)[0]
    cells = [_with_error(*estimates.mean(final)), "0" if deviation < 1e-9 * final.mean() else number(deviation, 3)]
    if method != "pde":
        extinct = int((final == 0).sum())
        low, high = estimates.proportion(extinct, len(final))
        digits = max(3, len(str(len(final) - 1)))
        cells.append(f"{extinct / len(final):.{digits}f} ({low:.{digits}f} to {high:.{digits}f})")
    return cells
