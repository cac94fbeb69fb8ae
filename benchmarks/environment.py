"""The peers' own Python environment, and the processes in which they run."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

SCRIPTS = Path(__file__).resolve().parent / "peers"
REQUIREMENTS = SCRIPTS / "requirements.txt"


class Peers:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.versions: list[str] = []  # known once they are installed

    @property
    def python(self) -> Path:
        return self.folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

    def install(self) -> None:
        if self.versions:
            return
        if not self.python.exists():
            subprocess.run([sys.executable, "-m", "venv", self.folder], check=True)
        pip = [self.python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "-r", REQUIREMENTS], check=True, stdout=sys.stderr)
        self.versions = [line.replace("==", " ") for line in REQUIREMENTS.read_text().split()]

    def started(self, name: str) -> contextlib.AbstractContextManager[Callable[..., dict[str, Any]]]:
        self.install()
        return serving(self.python, name)


@contextlib.contextmanager
def serving(python: Path | str, name: str, **variables: str) -> Iterator[Callable[..., dict[str, Any]]]:
    """Gives a function that calls `run` of peers/with_<name>.py, in one lasting process."""
    command, pipe = [python, SCRIPTS / "serve.py", name], subprocess.PIPE
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=log, text=True, env=os.environ | variables
        ) as process,
    ):

        def ask(**request: Any) -> dict[str, Any]:
            print(json.dumps(request), file=process.stdin, flush=True)
            if answer := process.stdout.readline():
                return json.loads(answer)
            log.seek(0)
            raise RuntimeError(f"{name} failed:\n{log.read().decode(errors='replace')[-2000:]}")

        try:
            yield ask
        finally:
            process.kill()
