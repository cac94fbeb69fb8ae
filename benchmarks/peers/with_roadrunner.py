"""An SBML file in libroadrunner, with CVODE."""

import time

import roadrunner


def run(path: str, times: list[float], names: list[str], relative: float, absolute: float) -> dict:
    """The courses of those `names` that the file has. A species' is its amount."""
    started = time.process_time()
    simulator = roadrunner.RoadRunner(path)
    loading = time.process_time() - started
    model = simulator.model
    known = {
        *model.getFloatingSpeciesIds(),
        *model.getBoundarySpeciesIds(),
        *model.getGlobalParameterIds(),
        *model.getCompartmentIds(),
        *model.getReactionIds(),
    }
    names = [name for name in names if name in known]
    integrator = simulator.integrator
    integrator.relative_tolerance, integrator.absolute_tolerance = relative, absolute
    integrator.maximum_num_steps = 10**6
    started = time.process_time()
    rows = simulator.simulate(times=times, selections=["time", *names])
    seconds = time.process_time() - started
    return {"loading": loading, "seconds": seconds, "courses": dict(zip(names, rows.T[1:].tolist(), strict=True))}
