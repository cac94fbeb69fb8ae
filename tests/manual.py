"""Runs the examples on a page of the manual, as a reader would."""

import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import pytest

from hybridrd_spec.cli.app import main

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"(?:#|<!--) (\S+\.(?:yaml|csv|py|xml))(?: -->)?\n")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def has_examples(page):
    return bool({"sh", "python"} & {kind for kind, _ in blocks(page)})


def python(arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, encoding="utf-8")
    return done.returncode, done.stdout, done.stderr


def in_a_process(arguments):
    return python(["-m", "hybridrd_spec", *arguments])


def in_this_process(arguments):
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as err, pytest.raises(SystemExit) as stopped:
        main(arguments)
    return stopped.value.code, out.getvalue(), err.getvalue()


def _command(line, hybridrd):
    program, *arguments = shlex.split(line, comments=True)
    status, out, err = {"hybridrd": hybridrd, "python": python}[program](arguments)
    assert status == 0, f"{line}\n{err}"
    return out


def run_examples(page, folder, monkeypatch, hybridrd=in_this_process):
    """A block that starts with a file's name is saved. An output block must be part of the last output."""
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    known_modules = set(sys.modules)
    namespace, output = {}, ""
    for kind, code in blocks(page):
        if name := FILE_NAME.match(code):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif kind == "sh":
            lines = filter(str.strip, code.replace("\\\n", " ").splitlines())
            output = "".join(_command(line, hybridrd) for line in lines)
        elif kind == "python":
            with redirect_stdout(StringIO()) as printed:
                exec(compile(code, page.name, "exec"), namespace)
            output = printed.getvalue()
        elif kind == "output":
            for line in code.splitlines():
                assert line.strip() in output or line.strip() == "...", f"{line!r} is not in\n{output}"
    for name in set(sys.modules) - known_modules:
        if (folder / f"{name}.py").exists():  # another page may compile a module of the same name
            del sys.modules[name]
