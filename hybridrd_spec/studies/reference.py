"""What a comparison holds its trials against: the exact method, or the noisy hybrid if that is out of reach.

Leaps may fall back on the exact method, so they can be out of reach too.
"""

import math
import time
from collections.abc import Callable
from statistics import mean

from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.runs.job import Job
from hybridrd_spec.studies.plan import Request

EXACT, NOISY, AUTOMATIC = "ssa", "noise", "auto"
REFERENCES = (AUTOMATIC, EXACT, NOISY)

# Processor time of the exact ensemble, in seconds.
_WORTH_A_WORD = 300.0
_UNAFFORDABLE = 2 * 3600.0

_PILOT = {"method": "hybrid", "threshold": 25.0, "noise": False}
_PILOT_RUNS = 5  # any one may die out early
_PILOT_SECONDS = 2.0
_SPANS = (("years", 365 * 86400.0), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0))


def exact_seconds(request: Request, announce: Callable[[str], None]) -> float:
    """About the processor time of the exact ensemble, from the events that a few hybrid runs fire and stand for."""
    job = Job(request.model, request.settings | _PILOT)
    job.prepare(announce)
    deadline, estimates = time.monotonic() + _PILOT_SECONDS, list[float]()
    while len(estimates) < min(job.runs, _PILOT_RUNS) and not (estimates and time.monotonic() > deadline):
        estimates.append(job.exact_seconds(len(estimates), deadline))
    return job.runs * mean(estimates)


def _in_words(seconds: float) -> str:
    unit, length = next(((unit, length) for unit, length in _SPANS if seconds >= 2 * length), _SPANS[-1])
    return f"{float(f'{seconds / length:.2g}'):,.0f} {unit}"


def choose_reference(wanted: str, request: Request, announce: Callable[[str], None]) -> str:
    """Says so, if the exact runs would take long."""
    if wanted == NOISY:
        return NOISY
    seconds = exact_seconds(request, announce)
    cost = f"The exact runs (ssa) would take about {_in_words(seconds)} of processor time."
    if wanted == AUTOMATIC and seconds > _UNAFFORDABLE:
        announce(f"{cost} The hybrid method with noise is the reference instead; --reference ssa overrides that.")
        return NOISY
    if seconds > _WORTH_A_WORD:
        announce(f"{cost} With --reference noise, the hybrid method with noise stands in for them.")
    return EXACT


class _PilotEndedError(Exception):
    """Carries the number of runs that were done."""


def _piloted_seconds(job: Job) -> float:
    """About the processor time of all its runs."""
    started = time.monotonic()

    def give_up_in_time(done: float) -> None:
        if time.monotonic() > started + _PILOT_SECONDS:
            raise _PilotEndedError(done)

    done: float = min(job.runs, _PILOT_RUNS)
    try:
        job.run(range(int(done)), keep_boxes=False, tick=give_up_in_time)
    except _PilotEndedError as ended:
        done = ended.args[0]
    return job.runs * (time.monotonic() - started) / done if done else math.inf


def can_try_leaps(request: Request, reference: str, announce: Callable[[str], None]) -> bool:
    """Says why, if not."""
    try:
        job = Job(request.model, request.settings)
    except SettingsError as error:
        announce(f"Leaps are left out, since {str(error).partition('. ')[0]}.")
        return False
    if reference == EXACT:
        return True
    job.prepare(announce)
    is_affordable = _piloted_seconds(job) <= _UNAFFORDABLE
    if not is_affordable:
        announce("Leaps are left out, since they would take hours too.")
    return is_affordable
