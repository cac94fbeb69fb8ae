"""The times at which the interventions of a model act."""

import math
from collections.abc import Iterator

import numpy as np

from hybridrd_spec.engine.checks import checked_number
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.model import Definition, Intervention

_SAME_TIME = 1e-13  # an intervention that misses a sample, or its `until`, by this share is meant to fall on it
_DIGITS = 15  # of a repeat's time, so that three times 0.1 is the 0.3 of another event
_MOST_REPEATS = 100_000  # each takes Python's help in every run


def _on_sample_if_near(at: float, samples: np.ndarray) -> float:
    after = np.searchsorted(samples, at)
    closest = min(samples[max(after - 1, 0) : after + 1], key=lambda sample: abs(sample - at))
    return float(closest) if abs(closest - at) <= _SAME_TIME * closest else at


def _repeats(number: int, at: float, every: float, since: float, until: float) -> Iterator[float]:
    """Some may lie before `since`, but those in between are left out."""
    skipped, last = max((since - at) / every, 0.0), (until * (1 + _SAME_TIME) - at) / every
    if last - skipped > _MOST_REPEATS:
        raise SettingsError(f"event {number} would repeat {last - skipped:.3g} times; the most is {_MOST_REPEATS:,}")
    if last >= 0:
        yield at
        repeats = range(max(math.floor(skipped), 1), math.floor(last) + 1)
        yield from (float(f"{at + repeat * every:.{_DIGITS}g}") for repeat in repeats)


def acting_times(
    number: int, intervention: Intervention, definition: Definition, samples: np.ndarray, done_until: float
) -> list[float]:
    """Those after `done_until`, up to the last sample. `number` is the event's place in the model file, from 1."""
    if intervention.at is None:
        return []
    constants = intervention.constants_in(definition)
    with np.errstate(all="ignore"):
        at, every, until = (
            own and own(*constants) for own in (intervention.at, intervention.every, intervention.until)
        )
    times = [checked_number(f"the time of event {number}", at, least=0, finite=False)]
    if every is not None:
        every = checked_number(f"'every' of event {number}", every, least=0, above=True)
        end = math.inf if until is None else checked_number(f"'until' of event {number}", until, finite=False)
        times = list(_repeats(number, times[0], every, done_until, min(end, float(samples[-1]))))
    times = [own for own in times if own > done_until * (1 + _SAME_TIME)]
    return [own for own in (_on_sample_if_near(own, samples) for own in times) if own <= samples[-1]]
