"""The cache holds code, so it is read only where no stranger can have written."""

import os
import tempfile
from pathlib import Path

import pytest

from hybridrd_spec.engine.cache import cache_folder, read_cached, write_cached

pytestmark = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs owners and modes")

PARTS = [".", "kernels", "kernels/entry"]
COLLEAGUE = 54321


@pytest.fixture
def cache(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("HYBRIDRD_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("HYBRIDRD_TRUSTED_USERS", raising=False)
    write_cached("kernels", "entry", b"old")
    return tmp_path / "cache"


@pytest.mark.parametrize("right", [0o020, 0o002])
@pytest.mark.parametrize("part", PARTS)
def test_what_others_can_write_is_refused_with_one_notice(cache, capsys, part, right):
    (cache / part).chmod((cache / part).stat().st_mode | right)
    assert read_cached("kernels", "entry") is None
    write_cached("kernels", "entry", b"new")
    write_cached("modules", "entry", b"module")
    assert (read_cached("kernels", "entry"), read_cached("modules", "entry")) == (b"new", b"module")
    (notice,) = capsys.readouterr().err.splitlines()
    assert f"{cache / part} is not used: other users can write" in notice


@pytest.mark.parametrize("part", PARTS)
def test_what_another_user_owns_needs_trust(cache, capsys, monkeypatch, part):
    try:
        os.chown(cache / part, COLLEAGUE, -1)
    except OSError:
        pytest.skip("only root can give a file away")
    assert read_cached("kernels", "entry") is None
    assert f"belongs to the user {COLLEAGUE}" in capsys.readouterr().err
    monkeypatch.setenv("HYBRIDRD_TRUSTED_USERS", f"somebody, {COLLEAGUE}")
    assert read_cached("kernels", "entry") == b"old"


@pytest.mark.parametrize("mask", [0o000, 0o002, 0o077])
def test_a_new_cache_is_trusted_under_any_umask(cache, monkeypatch, capsys, mask):
    top = cache.with_name("new")
    monkeypatch.setenv("HYBRIDRD_CACHE", str(top / "cache"))
    before = os.umask(mask)
    try:
        write_cached("kernels", "entry", b"new")
    finally:
        os.umask(before)
    assert [path.stat().st_mode & 0o022 for path in (top, *top.rglob("*"))] == [0] * 4
    assert read_cached("kernels", "entry") == b"new"
    assert not capsys.readouterr().err


def test_a_read_only_cache_is_read_while_new_entries_go_elsewhere(cache, monkeypatch, capsys):
    access = os.access  # no mode would stop root
    monkeypatch.setattr(os, "access", lambda path, mode: cache not in Path(path).parents and access(path, mode))
    assert read_cached("kernels", "entry") == b"old"
    write_cached("kernels", "entry", b"mended")
    assert read_cached("kernels", "entry") == b"mended"
    assert (cache / "kernels" / "entry").read_bytes() == b"old"
    assert not capsys.readouterr().err


def test_a_link_in_place_of_the_temporary_cache_is_refused(cache, monkeypatch):
    monkeypatch.setenv("HYBRIDRD_CACHE", str(cache / "kernels" / "entry"))
    Path(tempfile.gettempdir(), f"hybridrd-{os.getuid()}").symlink_to(cache)
    assert cache_folder("kernels") is None
    assert read_cached("kernels", "entry") is None


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("HYBRIDRD_CACHE", "~/code")
    assert cache_folder("kernels") == tmp_path / "home" / "code" / "kernels"
