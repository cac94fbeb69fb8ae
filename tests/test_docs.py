"""The examples in the manual run as they stand, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import pytest

from hybridrd_spec.cli.app import main

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = {"yaml": r"# (\S+\.yaml)\n", "xml": r"<!-- (\S+\.xml) -->\n"}


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def in_a_process(arguments):
    done = subprocess.run([sys.executable, "-m", "hybridrd_spec", *arguments], capture_output=True, encoding="utf-8")
    return done.returncode, done.stdout, done.stderr


def in_this_process(arguments):
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as err, pytest.raises(SystemExit) as stopped:
        main(arguments)
    return stopped.value.code, out.getvalue(), err.getvalue()


def hybridrd(line, page):
    """Starting a process takes longer than most examples, so only those of the README get one."""
    program, *arguments = shlex.split(line, comments=True)
    assert program == "hybridrd", line
    status, out, err = in_a_process(arguments) if page == README else in_this_process(arguments)
    assert status == 0, f"{line}\n{err}"
    return out


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"sh", "python"} & {kind for kind, _ in blocks(page)}],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    """A yaml or xml block that starts with a file name is saved. An output block must be part of the last output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace, output = {}, ""
    for kind, code in blocks(page):
        if kind in FILE_NAME and (name := re.match(FILE_NAME[kind], code)):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif kind == "sh":
            output = "".join(hybridrd(line, page) for line in code.replace("\\\n", " ").splitlines() if line.strip())
        elif kind == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif kind == "output":
            for line in code.splitlines():
                assert line.strip() in output or line.strip() == "...", f"{line!r} is not in\n{output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
