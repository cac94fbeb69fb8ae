"""Where generated modules and machine code are kept between processes.

Entries are run as code, so nothing is read that an untrusted user could have written.
"""

import contextlib
import os
import stat
import sys
import tempfile
from pathlib import Path

from hybridrd_spec.engine.ensemble.progress import announce
from hybridrd_spec.engine.files import replacing

# A umask can only take rights away from these, so what is made here passes the check.
_CACHE_FOLDER_MODE = 0o755
_CACHE_ENTRY_MODE = 0o644
_PRIVATE_FOLDER_MODE = 0o700
_ADMINISTRATOR = 0

_caches_reported: set[Path] = set()


def _chosen_cache() -> Path:
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    default = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    root = os.environ.get("HYBRIDRD_CACHE") or os.path.join(os.environ.get(variable) or default, "hybridrd")
    return Path(os.path.expanduser(root)).absolute()


def _temporary_cache() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else 0
    root = Path(tempfile.gettempdir(), f"hybridrd-{user}")
    root.mkdir(mode=_PRIVATE_FOLDER_MODE, exist_ok=True)
    # Anybody could have put a link under this name.
    _check_trust(root, root, root.lstat())
    return root


def _user_name(user: int) -> str:
    import pwd

    try:
        return pwd.getpwuid(user).pw_name
    except KeyError:
        return str(user)


def _reason_to_distrust(status: os.stat_result) -> str | None:
    if not hasattr(os, "getuid"):  # Windows keeps its rights in access lists, of which the mode says nothing
        return None
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return "other users can write to it. Delete it, or set HYBRIDRD_CACHE to a folder that only you can write"
    if status.st_uid in (os.getuid(), _ADMINISTRATOR):
        return None
    owner = _user_name(status.st_uid)
    trusted = os.environ.get("HYBRIDRD_TRUSTED_USERS", "").replace(",", " ").split()
    if owner in trusted or str(status.st_uid) in trusted:
        return None
    return f"it belongs to the user {owner}. If they may run code as you, set HYBRIDRD_TRUSTED_USERS={owner}"


def _check_trust(root: Path, path: Path, status: os.stat_result) -> None:
    """Raises PermissionError unless `path`, in the cache `root`, can be trusted. The user is told once per cache."""
    if reason := _reason_to_distrust(status):
        if root not in _caches_reported:
            _caches_reported.add(root)
            announce(f"warning: the cache holds code, so {path} is not used: {reason}.")
        raise PermissionError(reason)


def _make_cache_folder(folder: Path) -> None:
    """`Path.mkdir` would leave the rights of the parents to the umask."""
    for missing in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
        missing.mkdir(mode=_CACHE_FOLDER_MODE, exist_ok=True)


def _trusted_folder(root: Path, kind: str) -> Path:
    for folder in (root, root / kind):
        _make_cache_folder(folder)
        if not folder.is_dir():
            raise NotADirectoryError(folder)
        _check_trust(root, folder, folder.stat())
    return root / kind


def cache_folder(kind: str) -> Path | None:
    """A writable folder: HYBRIDRD_CACHE, else the user's cache, else a private temporary one. None if all fail."""
    for find_root in (_chosen_cache, _temporary_cache):
        with contextlib.suppress(OSError):
            folder = _trusted_folder(find_root(), kind)
            if os.access(folder, os.W_OK | os.X_OK):
                return folder
    return None


def _read_entry(folder: Path, name: str) -> bytes:
    with (folder / name).open("rb") as entry:
        _check_trust(folder.parent, folder / name, os.fstat(entry.fileno()))
        return entry.read()


def read_cached(kind: str, name: str) -> bytes | None:
    # The writable folder goes first: it holds the replacement of an entry that is damaged in a read-only cache.
    if folder := cache_folder(kind):
        with contextlib.suppress(OSError):
            return _read_entry(folder, name)
    with contextlib.suppress(OSError):
        return _read_entry(_trusted_folder(_chosen_cache(), kind), name)
    return None


def _create_entry(path: str, flags: int) -> int:
    return os.open(path, flags, _CACHE_ENTRY_MODE)


def write_cached(kind: str, name: str, data: bytes) -> None:
    """A cache that cannot be written only costs time, so that is no error."""
    if folder := cache_folder(kind):
        with (
            contextlib.suppress(OSError),
            replacing(folder / name) as scratch,
            open(scratch, "xb", opener=_create_entry) as entry,
        ):
            entry.write(data)
