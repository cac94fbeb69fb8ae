"""Arrays of counts, masks and data: from nested lists, .npy files, text tables and PNG pictures."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.decoding import decode, read_limited
from hybridrd_spec.spec.diagnostics import KeyPath, TextError
from hybridrd_spec.spec.model import FirstDate
from hybridrd_spec.spec.units.system import BaseUnit

if TYPE_CHECKING:
    import numpy as np

    from hybridrd_spec.spec.series_table import Series

_AXIS_ORDER = "the first index (the rows of a table) runs along x"
_NPY, _PNG = b"\x93NUMPY", b"\x89PNG"
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_PICTURES = (b"II*\0", b"MM\0*", b"\xff\xd8\xff")  # TIFF and JPEG


class Tables:
    """Loads the arrays that a model names, from `stored` if they are there, else from files in `folder`."""

    def __init__(self, folder: Path | None, stored: Mapping[str, Any]) -> None:
        self._folder, self._stored = folder, stored
        self.arrays: dict[str, np.ndarray] = {}
        self.files: dict[str, KeyPath] = {}
        self.first_dates: dict[str, FirstDate | None] = {}  # by the key of a series

    def load(self, name: str, path: KeyPath, shape: tuple[int, ...], mask: bool) -> str:
        """Return the key of the array in `arrays`. Counts are loaded before the mask."""
        key = f"{name} (mask)" if mask and name in self.arrays else name
        if key not in self.arrays:
            array = _fit(self._array(name, name, path, lambda file: _read_counts(file, shape, mask)), shape)
            self.arrays[key] = _as_mask(array) if mask else _as_counts(array)
        return key

    def load_box_values(self, name: str, path: KeyPath, shape: tuple[int, ...]) -> str:
        """Return the key in `arrays` of a finite number for each box."""
        key = f"{name} (values)"
        if key not in self.arrays:
            array = self._array(key, name, path, lambda file: _read_values(file, shape))
            self.arrays[key] = _as_values(_fit(array, shape))
        return key

    def load_series(
        self, name: str, path: KeyPath, time_unit: str | None = None, model_time: BaseUnit | None = None
    ) -> str:
        """Return the key in `arrays` of rows of time and value. Dates and clock times are put in the model's unit."""
        from hybridrd_spec.spec.series_table import as_series, check_time_unit, refuse_time_unit

        check_time_unit(time_unit)
        key = f"{name} (over time, in {time_unit})" if time_unit else f"{name} (over time)"

        def read(file: Path) -> "np.ndarray":
            rows, self.first_dates[key] = _read_series(file, time_unit, model_time)
            return rows

        if key not in self.arrays:
            if key not in self._stored and name in self._stored:
                refuse_time_unit(time_unit)
            self.arrays[key] = as_series(self._array(key, name, path, read))
        return key

    def _array(self, key: str, name: str, path: KeyPath, read: "Callable[[Path], np.ndarray]") -> "np.ndarray":
        """A rebuilt model has stored it under `key`, and a dict under `name`."""
        import numpy as np

        if key in self._stored or name in self._stored:
            array = np.asarray(self._stored[key if key in self._stored else name])
        elif self._folder is None:
            raise TextError("this table was not stored with the model")
        else:
            self.files[name] = path
            array = read(_find(self._folder, name))
        if array.dtype.kind not in "biuf":
            raise TextError(f"it holds {array.dtype} values, not real numbers")
        return array


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "1"


def flatten_values(nested: list[Any], shape: tuple[int, ...]) -> "tuple[np.ndarray, dict[tuple[int, ...], str]]":
    """The plain counts of a nested list, and by index the entries that need the expression parser."""
    import numpy as np

    shape = shape or (1,)
    level = [nested]
    for depth, length in enumerate(shape):
        for entry in level:
            if not isinstance(entry, list) or len(entry) != length:
                found = f"{len(entry)} entries" if isinstance(entry, list) else "a single value"
                message = f"has {found} along {'xyz'[depth]}, but the lattice is {describe_shape(shape)}"
                raise TextError(message, "nest the lists as [x][y][z]; decimals take a point, not a comma")
        level = [inner for entry in level for inner in entry]
    counts = np.zeros(shape)
    formulas: dict[tuple[int, ...], str] = {}
    for index, text in zip(np.ndindex(shape), level, strict=True):
        if not isinstance(text, str):
            raise TextError(f"has no number at {list(index)}", f"the lattice is {describe_shape(shape)}")
        if text.isascii() and text.replace(".", "", 1).isdigit() and float(text) <= limits.COUNT:
            counts[index] = float(text)
        else:
            formulas[index] = text
    return counts, formulas


def _find(folder: Path, name: str) -> Path:
    try:
        for spelling in (name, name.replace("\\", "/")):
            if (folder / spelling).is_file():
                return folder / spelling
    except (OSError, ValueError):
        pass
    raise TextError("there is no such file", f"the path is relative to the model's folder, {folder.absolute()}")


def _format(path: Path) -> bytes | None:
    """The mark that a .npy file or a PNG picture starts with, or None for text."""
    try:
        with path.open("rb") as stream:
            magic = stream.read(len(_NPY))
    except OSError as error:
        raise TextError(error.strerror or str(error)) from None
    for mark in (_NPY, _PNG):
        if magic.startswith(mark):
            return mark
    if magic.startswith(_SPREADSHEETS):
        raise TextError("it is a spreadsheet or an archive", "save the table as CSV, or one array with numpy.save")
    if path.suffix.lower() in (".npy", ".png"):
        raise TextError(f"it is not a {path.suffix} file, despite its name", "save it again in that format")
    if magic.startswith(_OTHER_PICTURES):
        raise TextError("it is a TIFF or JPEG picture", "save it as PNG")
    return None


def _read_counts(path: Path, shape: tuple[int, ...], mask: bool) -> "np.ndarray":
    from hybridrd_spec.spec.text_table import read_text_table

    if (kind := _format(path)) == _NPY:
        return _read_npy(path)
    if kind != _PNG:
        return read_text_table(_read_text(path), shape, mask)
    if not mask:
        raise TextError("a picture can be a mask, but not a table of counts", "use a .npy file or a text table")
    return _read_png(path, shape, mask=True)


def _read_values(path: Path, shape: tuple[int, ...]) -> "np.ndarray":
    from hybridrd_spec.spec.text_table import read_text_table

    if (kind := _format(path)) == _NPY:
        return _read_npy(path)
    if kind == _PNG:
        return _read_png(path, shape, mask=False)
    return read_text_table(_read_text(path), shape, mask=False, signed=True)


def _read_series(path: Path, time_unit: str | None, model_time: BaseUnit | None) -> "Series":
    from hybridrd_spec.spec.series_table import Series, read_series, refuse_time_unit

    if (kind := _format(path)) == _NPY:
        refuse_time_unit(time_unit)
        return Series(_read_npy(path))
    if kind == _PNG:
        raise TextError("a picture cannot be a series over time", "use a table with two columns, time and value")
    return read_series(_read_text(path), time_unit, model_time)


def _read_text(path: Path) -> str:
    return decode(read_limited(path, limits.TEXT_TABLE_BYTES))


def _read_npy(path: Path) -> "np.ndarray":
    import numpy as np

    if path.stat().st_size > limits.DATA_FILE_BYTES:
        raise TextError(f"it is larger than the limit of {limits.DATA_FILE_BYTES // 2**20} MiB")
    try:
        # Mapping the file checks its header against its size before any memory is taken.
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise TextError(f"it is not a readable array of numbers ({error})", "save it with numpy.save") from None


def _read_png(path: Path, shape: tuple[int, ...], mask: bool) -> "np.ndarray":
    from hybridrd_spec.spec.picture_mask import read_picture_mask
    from hybridrd_spec.spec.picture_values import read_picture_values

    if len(shape) > 2:
        raise TextError(f"a picture cannot {'mask' if mask else 'fill'} three axes", "use a .npy file")
    width, height, *_ = (*shape, 1, 1)
    read = read_picture_mask if mask else read_picture_values
    return read(read_limited(path, limits.DATA_FILE_BYTES), (width, height), describe_shape(shape))


def _fit(array: "np.ndarray", shape: tuple[int, ...]) -> "np.ndarray":
    def long_axes(sides: tuple[int, ...]) -> list[int]:
        return [side for side in sides if side != 1]

    if long_axes(array.shape) == long_axes(shape):
        return array.reshape(shape)
    fix = "change the table or 'shape'"
    if array.size == math.prod(shape):
        fix = f"transpose or reshape it: {_AXIS_ORDER}"
    raise TextError(f"the table is {describe_shape(array.shape)}, but the lattice is {describe_shape(shape)}", fix)


def _refuse_first(array: "np.ndarray", wrong: "np.ndarray", rule: str) -> None:
    import numpy as np

    if wrong.any():
        index = np.unravel_index(wrong.argmax(), array.shape)
        raise TextError(f"the entry at {[int(i) for i in index]} is {array[index]:g}", rule)


def _as_counts(array: "np.ndarray") -> "np.ndarray":
    import numpy as np

    counts = np.array(array, dtype=float, order="C")
    _refuse_first(counts, ~((counts >= 0) & (counts <= limits.COUNT)), "a count cannot be negative, NaN or above 2^53")
    return counts


def _as_values(array: "np.ndarray") -> "np.ndarray":
    import numpy as np

    values = np.array(array, dtype=float, order="C")
    _refuse_first(values, ~np.isfinite(values), "every box needs a finite number, even outside the mask")
    return values


def _as_mask(array: "np.ndarray") -> "np.ndarray":
    import numpy as np

    _refuse_first(array, ~(np.isfinite(array) & (array >= 0)), "a mask holds 0 for outside and 1 for inside")
    if not array.any():
        raise TextError("no box is inside the mask", "1, or white in a picture, is inside")
    return np.array(array != 0, order="C")
