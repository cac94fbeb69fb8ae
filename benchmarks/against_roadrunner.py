"""Imported BioModels under `pde`, against libroadrunner on the SBML files themselves."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from environment import Peers
from report import Row, duration, speed_up
from timing import Timed, interleaved, trial

from hybridrd_spec import compile_model
from hybridrd_spec._errors import UsageError
from hybridrd_spec.spec import parse_model

FILES = Path(__file__).resolve().parents[2] / "shared" / "biomodels"
_INTERVALS = 100
_USUAL_END = 100.0
# These have events later than that. libroadrunner sees an instant such as t = 264 only if it is a sample.
_ENDS = {"0244": 60_000.0, "0822": 400.0, "0963": 398.0}
# The reference is far tighter than either timed run. Both of those have our default relative tolerance.
_REFERENCE = {"relative": 1e-12, "absolute": 1e-20}
_TIMED = {"relative": 1e-8, "absolute": 1e-12}
# These need a lower absolute tolerance in the reference. With it, CVODE stalls on others.
_TINY_AMOUNTS = {"0609": 1e-30, "0822": 1e-30}
_LARGEST_ERROR = 1e-4  # of the largest value that a quantity takes
_LEAST_SHARE_IMPORTED = 0.92


class _Measured(NamedTuple):
    row: Row
    error: float
    our_loading: float
    their_loading: float


def _error(ours: np.ndarray, reference: np.ndarray, absolute: float) -> float:
    """A difference below the reference's own absolute tolerance is none."""
    differs = ~np.isclose(ours, reference, rtol=0, atol=absolute, equal_nan=True)
    if not differs.any():
        return 0.0
    size = np.abs(reference[np.isfinite(reference)]).max(initial=absolute)
    return float(np.nan_to_num(np.abs(ours - reference)[differs].max() / size, nan=np.inf))


def _measure(path: Path, ask: Callable[..., dict]) -> _Measured:
    from hybridrd_spec.sbml import import_sbml

    number = path.stem[-4:]
    times = (np.arange(_INTERVALS + 1) * _ENDS.get(number, _USUAL_END) / _INTERVALS).tolist()
    started = time.process_time()
    model = parse_model(import_sbml(path)[0])
    ours = trial(compile_model(model), method="pde", times=times, save_every=None, save="full")
    ours(0)  # a stiff scheme is compiled when it is first needed
    our_loading = time.process_time() - started
    names = [*model.species, *model.fields, *model.observables]

    def theirs(_: int) -> Timed:
        answer = ask(path=str(path), times=times, names=names, **_TIMED)
        return answer["seconds"], answer["loading"]

    (seconds, results), (other, loadings) = interleaved(ours, theirs, repeats=3)
    absolute = _TINY_AMOUNTS.get(number, _REFERENCE["absolute"])
    reference = ask(path=str(path), times=times, names=names, **_REFERENCE | {"absolute": absolute})["courses"]
    errors = {name: _error(results[0][name][0], np.array(course), absolute) for name, course in reference.items()}
    error, worst = max((error, name) for name, error in errors.items())
    faults = [f"BioModels {number}: {worst} is off by {error:.1e} of its largest value"] * (not error <= _LARGEST_ERROR)
    row = speed_up(f"BioModels {number}, error {error:.0e}", seconds, other, "libroadrunner", None, faults)
    return _Measured(row, error, our_loading, median(loadings))


def biomodels(peers: Peers) -> Iterator[Row]:
    if not (paths := sorted(FILES.glob("*.xml"))):
        yield Row("BioModels", "no files in ../shared/biomodels")
        return
    measured = []
    with peers.started("roadrunner") as ask:
        for path in paths:
            try:
                measured.append(_measure(path, ask))
            except UsageError:
                yield Row(f"BioModels {path.stem[-4:]}", "refused")
            else:
                yield measured[-1].row
    share, error = len(measured) / len(paths), max(own.error for own in measured)
    target = f"≥ {_LEAST_SHARE_IMPORTED:.0%}"
    yield Row(
        "BioModels that import", f"{len(measured)} of {len(paths)}", "", "", target, share >= _LEAST_SHARE_IMPORTED
    )
    yield Row("BioModels, largest error", f"{error:.1e}", "", "", f"≤ {_LARGEST_ERROR:g}", error <= _LARGEST_ERROR)
    loading = median(own.their_loading for own in measured)
    yield Row(
        "BioModels, median time to import and compile",
        duration(median(own.our_loading for own in measured)),
        f"{duration(loading)} (libroadrunner)",
    )
