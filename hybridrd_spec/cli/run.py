"""`hybridrd run`."""

from hybridrd_spec.cli import _running as options


def command(
    model: options.Model,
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
    """Run a model and print a summary. Settings that are left out are the model's."""
    parameters = options.parse_parameters(assignments)
    options.study(
        model,
        {"method": method, "t_end": t_end, "save_every": save_every, "runs": runs, "seed": seed}
        | {"parameters": parameters, "noise": noise, "tolerance": tolerance, "times": options.parse_times(times)},
        None,
        threshold=threshold,
        output=output,
        picture=plot,
        save=save,
        resume=resume,
        carries_on=carries_on,
        workers=workers,
        scheduler=scheduler,
    )
