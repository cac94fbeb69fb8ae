"""What `run`, `sweep` and `compare` share: their options, and carrying out a study."""

import re
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hybridrd_spec._errors import UsageError
from hybridrd_spec.cli._quantities import has_unit, time_or_quantity

if TYPE_CHECKING:
    from hybridrd_spec.engine.model import About

Model = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file, or a result (.nc) to repeat.", show_default=False)
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="The result: .nc for everything, .csv for totals.")
]
Picture = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Also draw it: .png, .pdf, .svg, or an animated .gif.")
]
Method = Annotated[
    str | None, typer.Option(metavar="NAME", help="hybrid, ssa (exact), leap (nearly exact) or pde (mean field).")
]
TEnd = Annotated[float | None, typer.Option(metavar="TIME", parser=time_or_quantity, help="End time.")]
SaveEvery = Annotated[float | None, typer.Option(metavar="TIME", parser=time_or_quantity, help="Time between samples.")]
Times = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="The times of the samples, such as 0,1,10,100. The last ends the run."),
]
Runs = Annotated[int | None, typer.Option(metavar="N", help="Runs in an ensemble.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Fixes the result. If there is none, one is drawn.")]
Threshold = Annotated[
    list[str] | None,
    typer.Option(metavar="COUNT", help="Particles per box for the mean field: 25 for all species, or N=25 for one."),
]
Noise = Annotated[
    bool | None, typer.Option("--noise/--no-noise", help="Whether the mean field of hybrid keeps its fluctuations.")
]
Tolerance = Annotated[
    float | None, typer.Option(metavar="SHARE", help="The error allowed in one time step, such as 6e-6.")
]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter. Repeatable.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Threads. By default, one for each core.")]
Save = Annotated[
    str | None,
    typer.Option(metavar="WHAT", help="full (the default), summary (mean and variance per box) or totals."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Complete an interrupted job with the same output.")]
Continue = Annotated[
    bool, typer.Option("--continue", help="Carry the runs of a result (.nc) on to a later --t-end, in a new file.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]


def parse_number(text: str, where: str) -> float:
    plain = text.strip().replace("−", "-").lower()
    try:
        return float(Fraction(plain)) if "/" in plain else float(plain.replace(".inf", "inf"))
    except (ValueError, ArithmeticError):
        hint = " Write decimals with a point, and repeat the option for another name." if "," in text else ""
        hint = " Write it in the model's units, without a unit." if has_unit(text) else hint
        raise UsageError(f"{where}: {text.strip()!r} is not a number.{hint}") from None


def parse_numbers(text: str, where: str) -> list[float]:
    return [parse_number(item, where) for item in text.split(",")]


def parse_quantities(text: str, where: str) -> list[float | str]:
    """A number with a unit stays text until the model is known."""
    return [item.strip() if has_unit(item) else parse_number(item, where) for item in text.split(",")]


def parse_parameters(items: list[str] | None) -> dict[str, float | str]:
    pairs = parse_pairs("--set", items, "a=1.5").items()
    return {name: value if has_unit(value) else parse_number(value, f"--set {name}") for name, value in pairs}


def parse_times(text: str | None) -> list[float | str] | None:
    return None if text is None else parse_quantities(text, "--times")


def parse_pairs(option: str, items: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not name or not equals:
            raise UsageError(f"{option} {item}: write a name and a value, as in {option} {example}")
        if name in pairs:
            raise UsageError(f"{option} gives {name} twice")
        pairs[name] = value
    return pairs


def parse_assignments(option: str, items: list[str] | None, example: str = "a=1.5") -> dict[str, float]:
    pairs = parse_pairs(option, items, example)
    return {name: parse_number(value, f"{option} {name}") for name, value in pairs.items()}


def _next_name(earlier: Path, t_end: float, resume: bool) -> Path:
    """Beside the earlier result. Nobody asked for this name, so it replaces no file."""
    stem = re.sub(r"\.to-[\d.e+-]+$", "", earlier.stem)
    output = earlier.with_name(f"{stem}.to-{t_end:.12g}.nc")
    if output.exists() and not resume:
        raise UsageError(f"{output} exists already. Name the new result with -o.")
    return output


def _warnings_on_units(about: "About") -> list[str]:
    """Of all the advice of `check`, this alone is repeated: it means that a rate is off by orders of magnitude."""
    from hybridrd_spec.spec import parse_model
    from hybridrd_spec.spec.diagnostics import Report
    from hybridrd_spec.spec.units.applying import warn_of_double_conversions

    if not (about.units and (units := parse_model(about.text, name=about.name, tables=about.tables).units)):
        return []
    report = Report(units.as_written.source, "warning")
    warn_of_double_conversions(units, report)
    return report.messages()


def study(
    model: Path,
    settings: dict[str, Any],
    vary: dict[str, list[float | str]] | None,
    *,
    threshold: list[str] | None,
    output: Path | None,
    picture: Path | None,
    save: str | None,
    resume: bool,
    carries_on: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    from hybridrd_spec.studies.plan import Request
    from hybridrd_spec.studies.report import summary
    from hybridrd_spec.studies.study import Resources, carry_out, make_plan

    for_all = [parse_number(item, "--threshold") for item in threshold or () if "=" not in item]
    by_species = parse_assignments("--threshold", [item for item in threshold or () if "=" in item], "N=25")
    if len(for_all) > 1:
        raise UsageError("--threshold is given twice for all species. To try several, use compare or sweep.")
    if carries_on and model.suffix.lower() != ".nc":
        raise UsageError(f"--continue takes a result (.nc) that was saved in full, in place of the model {model}")
    settings = settings | {"start": model if carries_on else None}
    request = Request.of(model, settings | {"threshold": by_species or None}, vary)
    if for_all:
        request = request.with_settings(threshold=dict.fromkeys(request.model.about.species, for_all[0]) | by_species)

    resources = Resources(workers, scheduler)
    for warning in _warnings_on_units(request.model.about):
        resources.announce(warning)
    if carries_on and not output:
        plan = make_plan(request, save, "full", resources)
        output = _next_name(model, plan.jobs[0].settings["t_end"], resume)
    elif output and output.suffix.lower() == ".nc":
        plan = make_plan(request, save, "full", resources)
    else:
        # Counts per box go nowhere but into the picture, so keep no more of them than it shows.
        plan = make_plan(request, save or "totals", "totals", resources)
        if picture and not save and not plan.vary and plan.jobs[0].shape:
            plan = plan.saving("full" if plan.runs == 1 else "summary")
    if picture:
        from hybridrd_spec.plots.files import check_picture

        on_lattice = plan.save != "totals" and not plan.vary and any(size > 1 for size in plan.jobs[0].shape)
        check_picture(picture, can_animate=on_lattice)

    outcome = carry_out(plan, output, resume, resources)
    any_finished = len(outcome.failures) < plan.total
    if any_finished:
        print(summary(outcome), flush=True)
    if outcome.path and not outcome.failures:
        resources.announce(f"The result is in {outcome.path}.")
    if picture and any_finished:
        from hybridrd_spec.plots import plot

        with outcome.dataset() as dataset:
            plot(dataset, picture)
        resources.announce(f"The picture is in {picture}.")
    if outcome.failures:
        raise outcome.error()
