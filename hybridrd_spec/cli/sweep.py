"""`hybridrd sweep`."""

from typing import Annotated

import typer

from hybridrd_spec.cli import _running as options


def command(
    model: options.Model,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=1,2,4",
            help="A parameter, threshold or threshold.SPECIES, and its values. Repeat it for a grid.",
        ),
    ],
    output: options.Output = None,
    plot: options.Picture = None,
    method: options.Method = None,
    t_end: options.TEnd = None,
    save_every: options.SaveEvery = None,
    times: options.Times = None,
    runs: options.Runs = None,
    seed: options.Seed = None,
    threshold: options.Threshold = None,
    noise: options.Noise = None,
    tolerance: options.Tolerance = None,
    assignments: options.Set = None,
    workers: options.Workers = None,
    save: options.Save = None,
    resume: options.Resume = False,
    carries_on: options.Continue = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Run an ensemble at each point of a grid of parameters or thresholds."""
    parameters = options.parse_parameters(assignments)
    axes = options.parse_pairs("--vary", vary, "a=1,2,4")
    options.study(
        model,
        {"method": method, "t_end": t_end, "save_every": save_every, "runs": runs, "seed": seed}
        | {"parameters": parameters, "noise": noise, "tolerance": tolerance, "times": options.parse_times(times)},
        {name: options.parse_quantities(values, f"--vary {name}") for name, values in axes.items()},
        threshold=threshold,
        output=output,
        picture=plot,
        save=save,
        resume=resume,
        carries_on=carries_on,
        workers=workers,
        scheduler=scheduler,
    )
