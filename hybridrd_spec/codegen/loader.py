"""Generated modules on disk and in memory. A model that was seen before needs neither SymPy nor Jinja."""

import contextlib
import hashlib
import linecache
import sys
import threading
from collections.abc import Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from hybridrd_spec import _resources
from hybridrd_spec._files import write_text
from hybridrd_spec.codegen.cache_folder import _cache_folder
from hybridrd_spec.codegen.seal import is_intact
from hybridrd_spec.spec import Model, load_model

_LOADING = threading.Lock()


@cache
def _generator_digest() -> bytes:
    """Changes with any file that has a say in what is generated."""
    package = Path(_resources.__file__).parent
    files = [package / "_version.py", *sorted(_resources.TEMPLATES.rglob("*.j2"))]
    files += [path for stage in ("spec", "symbolic", "codegen") for path in sorted((package / stage).glob("*.py"))]
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).digest()


def _model_digest(model: Model) -> str:
    digest = hashlib.sha256(_generator_digest() + ascii((model.name, model.text)).encode())
    for key, values in model.tables.items():
        digest.update(ascii((key, values.shape, values.dtype.str)).encode() + values.tobytes())
    return digest.hexdigest()[:32]


def generate_source(model: Model) -> str:
    folder = _cache_folder("modules")
    path = folder / f"{_model_digest(model)}.py" if folder else None
    with contextlib.suppress(OSError, UnicodeError):
        if path and is_intact(source := path.read_bytes().decode()):
            return source

    from hybridrd_spec.codegen.render import render_module

    source = render_module(model)
    with contextlib.suppress(OSError):
        if path:
            write_text(path, source)
    return source


def load_source(source: str) -> ModuleType:
    name = f"_hybridrd_sim_{hashlib.sha256(source.encode()).hexdigest()[:32]}"
    with _LOADING:
        if name not in sys.modules:
            module, filename = ModuleType(name), f"<{name}>"
            module.__dict__["_SOURCE"] = source
            linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
            sys.modules[name] = module
            try:
                exec(compile(source, filename, "exec", dont_inherit=True), module.__dict__)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def compile_model(model: Model | str | PathLike[str] | Mapping[str, Any]) -> ModuleType:
    """The generated module of a model, imported. Takes a loaded model, or whatever `load_model` takes."""
    return load_source(generate_source(model if isinstance(model, Model) else load_model(model)))
