"""A result file as an xarray dataset, which never shows the numbers of a later file of the same name."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hybridrd_spec._errors import HybridrdError
from hybridrd_spec.studies import netcdf

if TYPE_CHECKING:
    import xarray

_LOADED_BYTES = 2**20  # in all; the variables that do not fit stay on disk until they are used


class StoredResult(NamedTuple):
    """One file, as distinct from whatever has its name later."""

    path: Path
    inode: int
    size: int
    modified: int

    @classmethod
    def at(cls, path: Path) -> "StoredResult":
        status = path.stat()
        return cls(path.absolute(), status.st_ino, status.st_size, status.st_mtime_ns)

    def dataset(self) -> "xarray.Dataset":
        import xarray
        from xarray.backends import CachingFileManager, H5NetCDFStore

        # xarray opens the file again whenever it needs to: after `close`, after pickling, or with many files open.
        manager = CachingFileManager(_open_unchanged, self, mode="r")
        data = xarray.open_dataset(H5NetCDFStore(manager, mode="r"))
        data.encoding["source"] = str(self.path)
        room = _LOADED_BYTES
        for variable in sorted(data.variables.values(), key=lambda variable: variable.nbytes):
            room -= variable.nbytes
            if room >= 0:
                variable.load()
        return data


def _open_unchanged(stored: StoredResult, mode: str) -> Any:
    _check_unchanged(stored)
    file = netcdf.open_result(stored.path)
    try:
        _check_unchanged(stored)  # it may have been replaced in between
    except HybridrdError:
        file.close()
        raise
    return file


def _check_unchanged(stored: StoredResult) -> None:
    if not stored.path.exists() or StoredResult.at(stored.path) != stored:
        raise HybridrdError(
            f"{stored.path} has been replaced, changed or removed since this dataset was made, and the dataset had "
            "left these values on disk. Give each job its own output, or call .load() on the dataset first."
        )
