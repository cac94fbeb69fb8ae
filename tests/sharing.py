"""Has the workers of xdist share the compiling, which is most of the quick suite's time.

Left alone, two that need the same kernel would both compile it, and each would start helpers on cores that are busy.
"""

import contextlib
import fcntl

from hybridrd_spec.engine.cache import cache_folder
from hybridrd_spec.engine.jit import loader

compile_unshared = loader._compile_missing


def _load_or_compile(entry, name, model, lock_mode):
    """The system lifts the lock if its holder dies."""
    with (cache_folder("locks") / name).open("w") as lock:
        fcntl.flock(lock, lock_mode)
        return loader._stored_kernel(entry, name) or loader._new_kernel(entry, model, name)


def _compile_in_turns(names, model):
    """First the kernels that no other worker is at, and then the rest, which by then are mostly in the cache."""
    if loader._wants_portable():
        return compile_unshared(names, model)
    kernels = {}
    for lock_mode in (fcntl.LOCK_EX | fcntl.LOCK_NB, fcntl.LOCK_EX):
        for entry, name in names.items():
            if name not in kernels:
                with contextlib.suppress(BlockingIOError):
                    kernels[name] = _load_or_compile(entry, name, model, lock_mode)
    return kernels


def share_compiling():
    loader._compile_missing = _compile_in_turns
