"""`hybridrd compare`."""

from typing import Annotated

import typer

from hybridrd_spec.cli import _running as options


def command(
    model: options.Model,
    thresholds: Annotated[str, typer.Option(metavar="LIST", help="The thresholds to try.")] = "10,25,100",
    accuracy: Annotated[
        float, typer.Option(metavar="SHARE", help="The error in a mean or a probability that counts as harmless.")
    ] = 0.05,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Runs in each ensemble. By default 200, or the model's if more.")
    ] = None,
    reference: Annotated[
        str,
        typer.Option(metavar="NAME", help="ssa; noise, for hybrid with noise; or auto: noise if ssa would take hours."),
    ] = "auto",
    noise: Annotated[
        bool | None, typer.Option("--noise/--no-noise", help="Try the thresholds only so. By default, both ways.")
    ] = None,
    leap: Annotated[bool, typer.Option("--leap/--no-leap", help="Try the method leap too.")] = True,
    t_end: options.TEnd = None,
    save_every: options.SaveEvery = None,
    times: options.Times = None,
    seed: options.Seed = None,
    tolerance: options.Tolerance = None,
    assignments: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the fastest safe method: hold hybrid ensembles, and one of leaps, against an exact one."""
    from hybridrd_spec.studies import compare

    print(
        compare(
            model,
            options.parse_numbers(thresholds, "--thresholds"),
            accuracy=accuracy,
            reference=reference,
            noise=noise,
            leap=leap,
            runs=runs,
            t_end=t_end,
            save_every=save_every,
            times=options.parse_times(times),
            seed=seed,
            tolerance=tolerance,
            parameters=options.parse_parameters(assignments),
            workers=workers,
            scheduler=scheduler,
        )
    )
