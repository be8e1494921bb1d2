"""Run files on shared file systems: their permissions, and locks that are missing or mandatory."""

import errno
import fcntl
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest
from small_runs import sheet

import sapfc

RELAX = {
    "material": {"preset": "triangular"},
    "grid": {"cells": [4, 2]},
    "surface": {"kind": "mode", "height": 0.5},
    "relax": {},
}


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o660])
def test_a_file_that_is_replaced_keeps_its_mode_and_so_does_its_draft(monkeypatch, mode):
    sapfc.evolve(*sheet(), until=1, output="run.h5")
    sapfc.run(RELAX, output="relaxed.h5", wall_limit=1e-9)
    for name in ("run.h5", "relaxed.h5"):
        os.chmod(name, mode)
    real, seen = os.pwrite, set()
    monkeypatch.setattr(
        os, "pwrite", lambda file, *rest: seen.add(mode_of(file)) or real(file, *rest)
    )
    sapfc.resume("run.h5", until=2)
    sapfc.resume("relaxed.h5")
    sapfc.evolve(*sheet(), until=1, output="run.h5", overwrite=True)
    assert seen == {mode_of("run.h5"), mode_of("relaxed.h5")} == {mode}


def test_tables_and_pictures_keep_their_mode_too():
    from sapfc.io.destination import replacing

    def write():
        with ThreadPoolExecutor(1) as pool:
            sapfc.sweep(RELAX, {"material.kappa": [2]}, output=".", executor=pool)
        with replacing("picture.png", overwrite=True) as draft:
            draft.write_bytes(b"new")

    write()
    for name in ("table.csv", "picture.png"):
        os.chmod(name, 0o640)
    write()
    assert mode_of("table.csv") == mode_of("picture.png") == 0o640


@pytest.mark.parametrize("number", [524, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    sapfc.evolve(*sheet(), until=1, output="run.h5")
    assert sapfc.resume("run.h5", until=2).converged
    assert os.listdir() == ["run.h5"]


def test_a_file_system_whose_locks_forbid_other_descriptors(monkeypatch):
    """As flock(2) describes SMB."""
    holders, real_lock, real_write = {}, fcntl.flock, os.pwrite

    def flock(descriptor, operation):
        inode = os.fstat(descriptor).st_ino
        if holders.setdefault(inode, descriptor) != descriptor:
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        real_lock(descriptor, operation)
        if operation == fcntl.LOCK_UN:
            del holders[inode]

    def pwrite(descriptor, *rest):
        if holders.get(os.fstat(descriptor).st_ino, descriptor) != descriptor:
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        return real_write(descriptor, *rest)

    def look(_):
        assert holders
        assert Path("run.h5").stat().st_ino not in holders
        with pytest.raises(sapfc.FileError, match="in use"):
            sapfc.evolve(*sheet(), until=1, output="run.h5", overwrite=True)

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(os, "pwrite", pwrite)
    sapfc.evolve(*sheet(), until=1, output="run.h5", observers=[look])
    assert sapfc.resume("run.h5", until=2, observers=[look]).converged


def test_a_file_that_another_program_has_open_is_not_replaced():
    sapfc.evolve(*sheet(), until=1, output="run.h5")
    with h5py.File("run.h5", locking=True), pytest.raises(sapfc.FileError, match="in use"):
        sapfc.evolve(*sheet(), until=1, output="run.h5", overwrite=True)
    assert os.listdir() == ["run.h5"]
