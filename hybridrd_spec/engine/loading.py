"""Generated modules that exist only in memory."""

import hashlib
import linecache
import sys
import threading
from types import ModuleType
from typing import Any

_LOADING_MODULES = threading.Lock()


class GeneratedModule(ModuleType):
    """No other process could import it by name, so it pickles as its source."""

    def __init__(self, name: str, source: str) -> None:
        super().__init__(name)
        self._source = source

    def __reduce__(self) -> tuple[Any, ...]:
        return load_source, (self._source,)


def load_source(source: str) -> ModuleType:
    name = f"_hybridrd_sim_{hashlib.sha256(source.encode()).hexdigest()[:32]}"
    with _LOADING_MODULES:
        if name not in sys.modules:
            module, filename = GeneratedModule(name, source), f"<{name}>"
            linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
            sys.modules[name] = module
            try:
                exec(compile(source, filename, "exec", dont_inherit=True), module.__dict__)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]
