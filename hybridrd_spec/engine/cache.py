"""Where generated modules and machine code are kept between processes."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

from hybridrd_spec.engine.files import replacing


def cache_folder(kind: str) -> Path | None:
    """A writable folder: HYBRIDRD_CACHE, else the user's cache, else a private temporary one. None if all fail."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    default = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    user_cache = Path(os.environ.get(variable) or os.path.expanduser(default), "hybridrd")
    user = os.getuid() if hasattr(os, "getuid") else 0
    for temporary in (False, True):
        with contextlib.suppress(OSError):
            root = Path(os.environ.get("HYBRIDRD_CACHE") or user_cache).absolute()
            if temporary:
                root = Path(tempfile.gettempdir(), f"hybridrd-{user}")
                root.mkdir(mode=0o700, exist_ok=True)
                # The cache holds code, so in a shared place it must be this user's own.
                if root.lstat().st_uid != user:
                    return None
            (root / kind).mkdir(parents=True, exist_ok=True)
            if os.access(root / kind, os.W_OK | os.X_OK):
                return root / kind
    return None


def read_cached(kind: str, name: str) -> bytes | None:
    with contextlib.suppress(OSError):
        if folder := cache_folder(kind):
            return (folder / name).read_bytes()
    return None


def write_cached(kind: str, name: str, data: bytes) -> None:
    """A cache that cannot be written only costs time, so that is no error."""
    if folder := cache_folder(kind):
        with contextlib.suppress(OSError), replacing(folder / name) as scratch:
            scratch.write_bytes(data)
