"""Arrays of counts and masks: from nested lists, .npy files, text tables and PNG pictures."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.decoding import decode, read_limited
from hybridrd_spec.spec.diagnostics import KeyPath, TextError

if TYPE_CHECKING:
    import numpy as np

_AXIS_ORDER = "the first index (the rows of a table) runs along x"


class Tables:
    """Loads the arrays that a model names, from `stored` if they are there, else from files in `folder`."""

    def __init__(self, folder: Path | None, stored: Mapping[str, Any]) -> None:
        self._folder, self._stored = folder, stored
        self.arrays: dict[str, np.ndarray] = {}
        self.files: dict[str, KeyPath] = {}

    def load(self, name: str, path: KeyPath, shape: tuple[int, ...], mask: bool) -> str:
        """Return the key of the array in `arrays`. Counts are loaded before the mask."""
        import numpy as np

        key = f"{name} (mask)" if mask and name in self.arrays else name
        if key in self.arrays:
            return key
        if name in self._stored:
            array = np.asarray(self._stored[name])
        elif self._folder is None:
            raise TextError("this table was not stored with the model")
        else:
            self.files[name] = path
            array = _read(_find(self._folder, name), shape, mask)
        if array.dtype.kind not in "biuf":
            raise TextError(f"it holds {array.dtype} values, not real numbers")
        array = _fit(array, shape)
        self.arrays[key] = _as_mask(array) if mask else _as_counts(array)
        return key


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


def _read(path: Path, shape: tuple[int, ...], mask: bool) -> "np.ndarray":
    from hybridrd_spec.spec.text_table import read_text_table

    try:
        with path.open("rb") as stream:
            magic = stream.read(8)
    except OSError as error:
        raise TextError(error.strerror or str(error)) from None
    if magic.startswith(b"\x93NUMPY"):
        return _read_npy(path)
    if magic.startswith(b"\x89PNG"):
        if not mask:
            raise TextError("a picture can be a mask, but not a table of counts", "use a .npy file or a text table")
        return _read_png(read_limited(path, limits.DATA_FILE_BYTES), shape)
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TextError("it is a spreadsheet or an archive", "save the table as CSV, or one array with numpy.save")
    if path.suffix.lower() in (".npy", ".png"):
        raise TextError(f"it is not a {path.suffix} file, despite its name", "save it again in that format")
    return read_text_table(decode(read_limited(path, limits.TEXT_TABLE_BYTES)), shape, mask)


def _read_npy(path: Path) -> "np.ndarray":
    import numpy as np

    if path.stat().st_size > limits.DATA_FILE_BYTES:
        raise TextError(f"it is larger than the limit of {limits.DATA_FILE_BYTES // 2**20} MiB")
    try:
        # Mapping the file checks its header against its size before any memory is taken.
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise TextError(f"it is not a readable array of numbers ({error})", "save it with numpy.save") from None


def _read_png(data: bytes, shape: tuple[int, ...]) -> "np.ndarray":
    from hybridrd_spec.spec.picture_mask import read_picture_mask

    if len(shape) > 2:
        raise TextError("a picture cannot mask three axes", "use a .npy file")
    width, height, *_ = (*shape, 1, 1)
    return read_picture_mask(data, (width, height), describe_shape(shape))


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


def _as_mask(array: "np.ndarray") -> "np.ndarray":
    import numpy as np

    _refuse_first(array, ~(np.isfinite(array) & (array >= 0)), "a mask holds 0 for outside and 1 for inside")
    if not array.any():
        raise TextError("no box is inside the mask", "1, or white in a picture, is inside")
    return np.array(array != 0, order="C")
