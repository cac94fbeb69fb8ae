"""The model's `stop_when`."""

from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def stop_status(run: Run, t: float) -> Status:
    return Status.STOPPED if MODEL.stops(run, t) else Status.DONE


def check_stop(run: Run) -> Status:
    return stop_status(run, run.t)
