"""How much memory a job's results take, and how many of its runs fit beside them."""

import math

from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.machine import in_bytes, usable_memory
from hybridrd_spec.engine.runs.job import Job

_SAVE_MODES = ("full", "summary", "totals")
_FLOAT_BYTES = 8
_SUMMARY_ARRAYS = 4
_SUMMARY_BLOCKS = 3  # for each worker: its own, and those that wait for an earlier one
_ALWAYS_FITS = 2**26  # bytes; not worth asking the system


def check_save(save: str) -> None:
    if save not in _SAVE_MODES:
        raise SettingsError(f"save must be full, summary or totals, not {save!r}")


def _sample_bytes(job: Job) -> tuple[int, int]:
    """What one run's totals take, and what its counts and regimes take."""
    about = job.model.about
    variables, parameters = len(about.variables), len(about.set_parameters)
    # A field's totals are held beside its averages for a moment.
    per_sample = variables + len(about.fields) + len(about.observables) + parameters
    totals = _FLOAT_BYTES * (len(job.times) * per_sample + 2 * variables + 2) + parameters
    return totals, (_FLOAT_BYTES + 1) * len(job.times) * variables * math.prod(job.shape)


def block_bytes(job: Job, save: str) -> int:
    """What one run adds to a block."""
    totals, boxes = _sample_bytes(job)
    return totals if save == "totals" else totals + boxes


def result_bytes(job: Job, save: str) -> int:
    totals, boxes = _sample_bytes(job)
    return job.runs * totals + {"full": job.runs * boxes, "summary": _SUMMARY_ARRAYS * boxes, "totals": 0}[save]


def workers_that_fit(job: Job, save: str, workers: int, working: int, held: int, way_out: str) -> int:
    """How many runs of `working` bytes fit beside `held` bytes of results. Raises if not even one does."""
    each = working + block_bytes(job, save) * (_SUMMARY_BLOCKS if save == "summary" else 1)
    if held + workers * each < _ALWAYS_FITS:
        return workers
    available = usable_memory()
    if held + each > available:
        if working > available:
            way_out = "The lattice alone is too large: use fewer boxes."
        raise SettingsError(
            f"this job needs {in_bytes(held + each)} of memory, and {in_bytes(available)} is available. {way_out}"
        )
    return int(min(workers, (available - held) / each))
