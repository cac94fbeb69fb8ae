"""Writes a translation. It replaces only an earlier one that nobody has edited, which can be made again."""

import hashlib
from pathlib import Path

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.files import write_text

YAML_SEAL = "# Checksum at import, which tells whether this file was edited: {}\n"
XML_SEAL = "<!-- Checksum at export, which tells whether this file was edited: {} -->\n"


def _sealed(body: str, seal: str) -> str:
    return body + seal.format(hashlib.sha256(body.encode()).hexdigest()[:16])


def write_translation(path: Path, body: str, seal: str) -> None:
    if path.exists():
        if not path.is_file():
            raise UsageError(f"{path} is not a regular file. Name a file with -o.")
        old = path.read_text(encoding="utf-8", errors="replace")
        if old and old != _sealed(old[: -len(_sealed("", seal))], seal):
            edited = seal.partition("{")[0] in old
            cause = "has been edited since it was written" if edited else "was not written by this command"
            raise UsageError(f"{path} {cause}, so it is left alone. Remove it, or name another file with -o.")
    write_text(path, _sealed(body, seal))
