"""The result file: NetCDF-4, written without xarray, whose import alone takes longer than a small job."""

import io
import json
import math
import os
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.result import FORMAT_VERSION, Variable, read_settings
from hybridrd_spec.engine.runs.start import START_ARRAYS, Start

_CHUNK_BYTES = 2**19
_CLASSIC_SIGNATURE = b"CDF"


@dataclass(frozen=True)
class Streamed:
    """An array that is not in memory. `read(start, stop)` gives a stretch of its flattened values."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[int, int], np.ndarray]


def write(
    path: Path,
    variables: Mapping[str, Variable],
    attributes: Mapping[str, Any],
    workers: int,
    progress: Callable[[float], None],
) -> None:
    skeleton, arrays = _skeleton(variables, attributes)
    path.write_bytes(skeleton)
    stop = threading.Event()
    # HDF5 calls back into Python to write. Off the main thread, Ctrl-C cannot strike in the middle of that.
    with ThreadPoolExecutor(1 + workers) as pool:
        filling = pool.submit(_fill, path, arrays, pool, 2 * workers, progress, stop)
        try:
            while not filling.done():
                wait([filling], 0.1)
        finally:
            stop.set()
            wait([filling])
        filling.result()


def _skeleton(variables: Mapping[str, Variable], attributes: Mapping[str, Any]) -> tuple[bytes, dict[str, Streamed]]:
    """The file without its compressed arrays, and those arrays."""
    import h5netcdf
    import h5py

    image, arrays = io.BytesIO(), {}
    with h5netcdf.File(image, "w") as file:
        file.attrs.update(attributes)
        file.dimensions = {
            dimension: size
            for dimensions, values, _ in variables.values()
            for dimension, size in zip(dimensions, values.shape, strict=True)
        }
        for name, (dimensions, values, notes) in variables.items():
            # NetCDF has no booleans. xarray's convention is bytes, with an attribute that says so.
            dtype, notes = (np.int8, {**notes, "dtype": "bool"}) if values.dtype == bool else (values.dtype, notes)
            if values.dtype.kind == "U":
                variable = file.create_variable(name, dimensions, h5py.string_dtype(), data=values.astype(object))
            elif dimensions in ((), (name,)):
                variable = file.create_variable(name, dimensions, dtype, data=values.astype(dtype))
            else:
                chunks = _chunk_shape(values.shape, values.dtype.itemsize)
                variable = file.create_variable(
                    name, dimensions, dtype, chunks=chunks, shuffle=True, compression="gzip", compression_opts=1
                )
                arrays[name] = values if isinstance(values, Streamed) else _streamed(values)
            variable.attrs.update(notes)
    return image.getvalue(), arrays


def _streamed(array: np.ndarray) -> Streamed:
    flat = array.reshape(-1)
    return Streamed(array.shape, array.dtype, lambda start, stop: flat[start:stop])


def _chunk_shape(shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Whole trailing axes and a piece of the next, so that each chunk is one stretch of the flattened array."""
    chunk, room = [], _CHUNK_BYTES // itemsize
    for size in reversed(shape):
        chunk.append(math.ceil(size / math.ceil(size / room)))
        room = room // size or 1
    return tuple(reversed(chunk))


def _compressed(array: Streamed, corner: tuple[int, ...], chunk: tuple[int, ...]) -> bytes:
    """One chunk as HDF5's shuffle and deflate filters would store it. Unlike them, this runs on many threads."""
    start = int(np.ravel_multi_index(corner, array.shape))
    count = math.prod(min(side, size - at) for side, size, at in zip(chunk, array.shape, corner, strict=True))
    planes = np.zeros((array.dtype.itemsize, math.prod(chunk)), np.uint8)
    planes[:, :count] = np.ascontiguousarray(array.read(start, start + count)).view(np.uint8).reshape(count, -1).T
    # Shuffled counts are long runs and noise, so a search for other repeats would only cost time.
    deflate = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return deflate.compress(planes.data) + deflate.flush()


class _Unfailing(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file after one and may crash the process."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


def _fill(
    path: Path,
    arrays: Mapping[str, Streamed],
    pool: ThreadPoolExecutor,
    ahead: int,
    progress: Callable[[float], None],
    stop: threading.Event,
) -> None:
    import h5py

    def chunks(file: Any) -> Iterator[tuple[Any, tuple[int, ...], Future[bytes], int]]:
        waiting: deque[tuple[Any, tuple[int, ...], Future[bytes], int]] = deque()
        for name, array in arrays.items():
            dataset = file[name]
            chunk = dataset.chunks
            for index in np.ndindex(*(math.ceil(size / side) for size, side in zip(array.shape, chunk, strict=True))):
                corner = tuple(at * side for at, side in zip(index, chunk, strict=True))
                waiting.append((dataset, corner, pool.submit(_compressed, array, corner, chunk), math.prod(chunk)))
                if len(waiting) > ahead:
                    yield waiting.popleft()
        yield from waiting

    done, total = 0, sum(math.prod(array.shape) for array in arrays.values())
    with _Unfailing(path, "r+") as raw:
        with h5py.File(raw, "r+") as file:
            for dataset, corner, compressed, size in chunks(file):
                dataset.id.write_direct_chunk(corner, compressed.result())
                if raw.error or stop.is_set():
                    break
                done += size
                progress(min(done / total, 1))
        if raw.error:
            raise raw.error
        os.fsync(raw.fileno())


@dataclass(frozen=True)
class StoredJob:
    """All that a result file holds for repeating it."""

    text: str
    name: str
    tables: dict[str, np.ndarray]
    settings: dict[str, Any]
    vary: dict[str, list[float]]
    save: str
    version: str


def check_format(attributes: Mapping[str, Any], source: object) -> None:
    if "format_version" not in attributes or "hybridrd_version" not in attributes:
        raise UsageError(f"{source} is not a hybridrd result")
    if attributes["format_version"] > FORMAT_VERSION:
        raise UsageError(
            f"{source} was written by hybridrd {attributes['hybridrd_version']}, in a newer format. Upgrade hybridrd."
        )


def open_result(path: Path) -> Any:
    """The result file as an `h5netcdf.File`."""
    with path.open("rb") as stream:  # a missing file gets the system's plain message, not HDF5's
        if stream.read(len(_CLASSIC_SIGNATURE)) == _CLASSIC_SIGNATURE:
            raise UsageError(f"{path} is in the classic NetCDF format, and a result is NetCDF-4. Save it as that.")
    with ExitStack() as on_failure:
        try:
            file = on_failure.enter_context(_open_with_or_without_lock(path))
            attributes = _attributes(file)
            # HDF5 finds damage to a variable's description only on reading it.
            for variable in file.variables.values():
                _attributes(variable)
        except (OSError, KeyError, RuntimeError) as error:
            if isinstance(error, OSError) and error.errno:
                raise UsageError(f"cannot read {path}: {os.strerror(error.errno)}") from None
            raise UsageError(f"{path} is not a hybridrd result (.nc), or it is damaged") from None
        check_format(attributes, path)
        on_failure.pop_all()
    return file


def _open_with_or_without_lock(path: Path) -> Any:
    """Some network file systems have no locks. A result needs none, since it is never written in place.

    The usual way goes first because HDF5 lets one process open a file in only one way, and the user may open it too.
    """
    try:
        return _open_file(path)
    except OSError:
        return _open_file(path, locking=False)


def _open_file(path: Path, **options: bool) -> Any:
    import h5netcdf
    import h5py

    # If h5netcdf is the first to meet a damaged root, it prints a traceback as it is discarded.
    with h5py.File(path, "r", **options) as file:
        list(file.attrs)
    return h5netcdf.File(path, "r", decode_vlen_strings=True, **options)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with open_result(path) as file:
        try:
            yield file
        except KeyError as error:
            raise UsageError(f"{path} is not a whole hybridrd result: it lacks {error}") from None
        except (OSError, json.JSONDecodeError) as error:
            raise UsageError(f"{path} is damaged: {error}") from None


def _attributes(holder: Any) -> dict[str, Any]:
    """Other libraries store text as bytes, which h5netcdf takes for ASCII or, if there is just one, leaves as it is."""

    def plain(value: Any) -> Any:
        if isinstance(value, str):
            value = value.encode(errors="surrogateescape")
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    return {name: plain(value) for name, value in holder.attrs.items()}


def _values(variable: Any) -> np.ndarray:
    values = np.asarray(variable[...])
    return values.astype(bool) if variable.attrs.get("dtype") == "bool" else values


def read_arrays(path: Path, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    with _opened(path) as file:
        return {name: _values(file.variables[name]) for name in names}


def read_failures(path: Path) -> dict[str, str]:
    with _opened(path) as file:
        failures = json.loads(_attributes(file)["failures"])
    return {f"run {where}" if where.isdigit() else where: message for where, message in failures.items()}


def _inputs(file: Any, kind: str, path: Path) -> dict[str, np.ndarray]:
    """The tables, the initial counts or the start as they were given, even if the axes have been reordered."""
    inputs = {}
    for name, variable in file.variables.items():
        notes = _attributes(variable)
        if kind not in notes:
            continue
        if "scale_factor" in notes or "add_offset" in notes:
            raise UsageError(f"{path} cannot be repeated: {name} was packed on saving, which rounds its values")
        values = _values(variable)
        for axis, dimension in enumerate(variable.dimensions):
            if dimension in file.variables:
                values = values.take(np.argsort(file.variables[dimension][...]), axis)
        inputs[notes[kind]] = values.transpose(np.argsort(variable.dimensions))
    return inputs


def _stored_start(file: Any, attributes: Mapping[str, Any], path: Path) -> Start:
    described, arrays = read_settings(attributes, "start"), _inputs(file, "start", path)
    if "parameter" not in file.variables:  # an empty array is not stored
        runs = len(arrays.get("is_going", ()))
        arrays |= {"parameter_values": np.empty((runs, 0)), "parameter_is_set": np.empty((runs, 0), bool)}
    if lost := [f"start_{name}" for name in START_ARRAYS if name not in arrays]:
        raise UsageError(f"{path} cannot be repeated: it was saved without {', '.join(lost)}")
    described["failures"] = {int(run): message for run, message in described["failures"].items()}
    described.update(arrays)
    return Start(model_text=attributes["model"], **described)


def read_job(path: Path) -> StoredJob:
    with _opened(path) as file:
        attributes = _attributes(file)
        settings = read_settings(attributes)
        save = settings.pop("save")
        if initial := _inputs(file, "initial", path):
            settings["initial"] = initial
        if lost := [name for name in json.loads(attributes.get("initial_species", "[]")) if name not in initial]:
            raise UsageError(f"{path} cannot be repeated: it was saved without the initial counts of {', '.join(lost)}")
        if "start" in attributes:
            settings["start"] = _stored_start(file, attributes, path)
        tables = _inputs(file, "table", path)
        vary = json.loads(attributes.get("sweep", "{}"))
        vary = {name: [float(value) for value in axis["values"]] for name, axis in vary.items()}
        return StoredJob(
            attributes["model"], attributes["model_name"], tables, settings, vary, save, attributes["hybridrd_version"]
        )
