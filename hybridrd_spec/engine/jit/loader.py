"""Finds each kernel in memory or in the cache, or has it compiled."""

import contextlib
import ctypes
import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from types import ModuleType
from typing import Any

import llvmlite.binding
import numba
import numpy as np

from hybridrd_spec.engine.cache import cache_folder, read_cached, write_cached
from hybridrd_spec.engine.jit.linking import fingerprint, reachable, uncompiled
from hybridrd_spec.engine.jit.portable import compile_portably
from hybridrd_spec.engine.jit.quick import compile_quickly, link_machine_code, machine_code_of
from hybridrd_spec.engine.jit.record import Kernel, describe_layout
from hybridrd_spec.engine.machine import usable_cores
from hybridrd_spec.engine.model import Model
from hybridrd_spec.engine.state import Run

Entry = Callable[..., int]  # a kernel as it is written

_START_OF_A_PROCESS = 6_000  # takes as long as compiling this many bytes of bytecode
_WORTH_A_PROCESS = 2 * _START_OF_A_PROCESS
_POLL_SECONDS = 0.02  # a blocking wait would be deaf to Ctrl-C on Windows
_CHECKSUM_BYTES = 32
_CHILD_PROGRAM = (
    "import gc, pickle, sys; gc.disable(); model, work, entries = pickle.load(sys.stdin.buffer); work(model, entries)"
)
_LOADING_KERNELS = threading.Lock()


def _process_kernels() -> dict[str, Any]:
    """The machine code that this process has, by name. The engines of all standalone modules share it."""
    return vars(sys.modules.setdefault("_hybridrd_kernels", ModuleType("_hybridrd_kernels")))


@cache
def _compiler_fingerprint() -> str:
    processor = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten())
    return repr((processor, describe_layout(Run), fingerprint(compile_quickly, None)))


def kernel_name(entry: Entry, model: Model) -> str:
    """Differs for any other code, compiler or processor, so that no entry of the cache can be stale.

    A model's values are data and not code, so changing one never compiles again.
    """
    tools = (sys.version, np.__version__, numba.__version__, llvmlite.__version__)
    options = [str(getattr(numba.config, name, None)) for name in ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "OPT")]
    text = repr((fingerprint(entry, model.kernels), _compiler_fingerprint(), tools, options))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _checksum(name: str, stored: bytes) -> bytes:
    return hashlib.sha256(name.encode() + stored).digest()


def _compiled_kernel(entry: Entry, address: int, *, can_share: bool, owner: Any = None) -> Kernel:
    integers = [ctypes.c_int64] * (entry.__code__.co_argcount - 1)
    native = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, *integers)(address)  # a call releases the GIL
    vars(native)["owner"] = owner  # which keeps the code alive
    return Kernel(address, lambda run, *numbers: native(run.memory.ctypes.data, *numbers), can_share)


def _uncompiled_kernel(entry: Entry, model: Model) -> Kernel:
    function = uncompiled(entry, model.kernels)
    return Kernel(id(function), np.errstate(all="ignore")(function))


def _stored_kernel(entry: Entry, name: str) -> Kernel | None:
    # A damaged entry can fail in any way at all, and is then simply made again.
    with contextlib.suppress(Exception):
        data = read_cached("kernels", name) or b""
        checksum, stored = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if checksum == _checksum(name, stored) and (address := link_machine_code(*pickle.loads(stored))):
            return _compiled_kernel(entry, address, can_share=True)
    return None


def _wants_portable() -> bool:
    return bool(numba.config.BOUNDSCHECK) or os.environ.get("HYBRIDRD_PORTABLE", "0") not in ("", "0")


def _portable_kernel(entry: Entry, model: Model) -> Kernel:
    compiled = compile_portably(entry, model.kernels, Run)
    return _compiled_kernel(entry, compiled.address, can_share=False, owner=compiled)


def _quick_kernel(entry: Entry, model: Model, name: str) -> Kernel:
    compiled = compile_quickly(entry, model.kernels, Run, name)
    # If this Numba cannot store its code, the kernel is still good for this process.
    with contextlib.suppress(Exception):
        stored = pickle.dumps(machine_code_of(compiled))
        write_cached("kernels", name, _checksum(name, stored) + stored)
    return _compiled_kernel(entry, compiled.address, can_share=True, owner=compiled)


@cache  # Python would repeat the warning, since Numba keeps resetting its filters
def _warn_once(cause: str) -> None:
    warnings.warn(
        f"hybridrd's quick way of compiling fails with Numba {numba.__version__} ({cause}). "
        "The results are the same, but each process compiles anew, and runs are slower.",
        RuntimeWarning,
        stacklevel=1,
    )


def _new_kernel(entry: Entry, model: Model, name: str) -> Kernel:
    try:
        return _quick_kernel(entry, model, name)
    except Exception as error:  # noqa: BLE001 - a changed internal can fail in any way
        kernel = _portable_kernel(entry, model)
        _warn_once(type(error).__name__)
        return kernel


def _fill_cache(model: Model, entries: Sequence[Entry]) -> None:
    for entry in entries:
        _quick_kernel(entry, model, kernel_name(entry, model))


@contextlib.contextmanager
def _compiling_elsewhere(model: Model, shares: Sequence[Sequence[Entry]]) -> Iterator[None]:
    """Numba uses one core, so other processes put some kernels in the cache. What they fail at is done here later."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(os.path.abspath(folder) for folder in sys.path)}
    command, quiet = [sys.executable, "-P", "-c", _CHILD_PROGRAM], subprocess.DEVNULL
    children = []
    try:
        for share in shares:
            with contextlib.suppress(OSError, ValueError, pickle.PicklingError), tempfile.TemporaryFile() as task:
                pickle.dump((model, _fill_cache, share), task)
                task.seek(0)
                children.append(subprocess.Popen(command, stdin=task, stdout=quiet, stderr=quiet, env=environment))
        yield
        for child in children:
            while child.poll() is None:
                time.sleep(_POLL_SECONDS)
    finally:
        for child in children:
            child.kill()
            child.wait()


def _share_out(entries: Sequence[Entry], model: Model) -> list[list[Entry]]:
    """About equal shares of the work, for as many processes as pay. The first is for this one."""
    sizes = {entry: sum(len(part.__code__.co_code) for part in reachable(entry, model.kernels)) for entry in entries}
    can_start = sys.executable and not hasattr(sys, "frozen") and cache_folder("kernels")
    large = sum(size > _WORTH_A_PROCESS for size in sizes.values()) if can_start else 1
    shares: list[list[Entry]] = [[] for _ in range(max(1, min(large, usable_cores())))]
    loads = [0] + [_START_OF_A_PROCESS] * (len(shares) - 1)
    for entry in sorted(entries, key=sizes.__getitem__, reverse=True):
        lightest = loads.index(min(loads))
        shares[lightest].append(entry)
        loads[lightest] += sizes[entry]
    return shares


def _compile_missing(names: Mapping[Entry, str], model: Model) -> dict[str, Kernel]:
    if _wants_portable():
        return {name: _portable_kernel(entry, model) for entry, name in names.items()}
    own, *others = _share_out(list(names), model)
    with _compiling_elsewhere(model, others):
        kernels = {names[entry]: _new_kernel(entry, model, names[entry]) for entry in own}
    for entry, name in names.items():
        kernels[name] = kernels.get(name) or _stored_kernel(entry, name) or _new_kernel(entry, model, name)
    return kernels


def load_kernels(entries: Sequence[Entry], model: Model, announce: Callable[[], None]) -> dict[Entry, Kernel]:
    """Kernels, ready to call. `announce` is called if some must be compiled first."""
    if numba.config.DISABLE_JIT:
        return {entry: _uncompiled_kernel(entry, model) for entry in entries}
    if all(entry in model.loaded for entry in entries):
        return {entry: model.loaded[entry] for entry in entries}
    with _LOADING_KERNELS:
        known = _process_kernels()
        names = {entry: kernel_name(entry, model) for entry in entries}
        for entry, name in names.items():
            if name not in known and not _wants_portable() and (kernel := _stored_kernel(entry, name)):
                known[name] = kernel
        if missing := {entry: name for entry, name in names.items() if name not in known}:
            announce()
            known.update(_compile_missing(missing, model))
        kernels = {entry: known[name] for entry, name in names.items()}
        model.loaded.update(kernels)
    return kernels
