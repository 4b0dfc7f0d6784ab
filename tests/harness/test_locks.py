"""A results folder on a file system without flock."""

import errno
import fcntl
import subprocess
import sys

import pytest

import wattwait as ww
from support import WITHOUT_FLOCK, leave_foreign_lock
from wattwait.harness.storage.folder import claim, is_ours
from wattwait.models.support import locks

HOLD = """
import pathlib, sys
from wattwait.harness.storage.folder import claim

with claim(pathlib.Path(sys.argv[1])):
    print("claimed", flush=True)
    sys.stdin.read()
"""


def take_flock_away(monkeypatch, error):
    def no_flock(*_):
        raise OSError(getattr(errno, error), "This file system has no flock")

    monkeypatch.setattr(fcntl, "flock", no_flock)


def assert_in_use(folder):
    with pytest.raises(ww.InputError, match="Another command") as refusal, claim(folder):
        pass
    assert f"delete {folder / '.lock'}" in str(refusal.value)


@pytest.mark.parametrize("error", ["ENOSYS", "ENOLCK"])
def test_a_lock_holds_while_its_owner_lives_and_no_longer(tmp_path, monkeypatch, error):
    take_flock_away(monkeypatch, error)
    command = [sys.executable, "-c", WITHOUT_FLOCK.format(error) + HOLD, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as owner:
        assert owner.stdout.readline() == "claimed\n"
        assert_in_use(tmp_path)
        owner.kill()
        owner.wait()
    assert (tmp_path / ".lock").read_text()
    with claim(tmp_path):
        assert is_ours(tmp_path)


def test_the_empty_lock_file_of_a_copied_folder_is_no_lock(tmp_path, monkeypatch):
    take_flock_away(monkeypatch, "ENOSYS")
    (tmp_path / ".lock").touch()
    with claim(tmp_path):
        assert is_ours(tmp_path)


def test_a_lock_from_another_machine_stays_until_the_user_deletes_it(tmp_path, monkeypatch):
    take_flock_away(monkeypatch, "ENOSYS")
    leave_foreign_lock(tmp_path / ".lock")
    assert_in_use(tmp_path)
    (tmp_path / ".lock").unlink()
    with claim(tmp_path):
        assert is_ours(tmp_path)


def test_the_cache_does_not_wait_for_ever_for_a_live_owner(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_CACHE_PATIENCE_SECONDS", 0.1)
    with locks.cache_lock(tmp_path / "a.lock") as first, locks.cache_lock(tmp_path / "a.lock") as second:
        assert (first, second) == (True, False)
