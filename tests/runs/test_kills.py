"""Whatever stops a run, it resumes to the uninterrupted result."""

import errno
import functools
import json
import os
import signal
import subprocess
import time

import h5py
import pytest
from small_runs import TESTS, command, difference, environment, python, run_difference, sheet

import sapfc

pytestmark = pytest.mark.slow


def numbers_in(path):
    with h5py.File(path) as file:
        names = [f"{group}/{name}" for group in ("frames", "energy") for name in file[group]]
        return [file[name][()].tobytes() for name in ("frame_count", "time", "mean_stress", *names)]


@functools.cache
def frames_of(path):
    return list(sapfc.load(path))


def test_killed_runs_keep_their_frames_and_resume_bit_for_bit(tmp_path):
    log = json.loads(python(TESTS / "killed_runs.py", cwd=tmp_path).stdout)
    midway = [kill for kill in log if kill["name"].startswith("timed") and 0 < kill["frames"] < 9]
    assert len(midway) == 50
    assert len({kill["frames"] for kill in midway}) >= 5
    for kill in log:
        whole = numbers_in(tmp_path / kill["reference"])
        assert numbers_in(tmp_path / f"{kill['name']}.h5") == whole, kill
        if kill["frames"]:
            left = sapfc.load(tmp_path / f"{kill['name']}-killed.h5")
            assert max(map(difference, left, frames_of(tmp_path / kill["reference"]))) == 0, kill
    assert not list(tmp_path.glob(".*.partial"))


@pytest.mark.parametrize("writes", [1, 20, 60, 75, 90, 110])
def test_a_full_disk_loses_no_frame(tmp_path, monkeypatch, writes):
    model, state = sheet()
    options = {"until": 8, "every": 1, "method": "etd1", "dt": 0.25}
    sapfc.evolve(model, state, output=tmp_path / "whole.h5", **options)
    real, left, seen = os.pwrite, [writes], []

    def filling(descriptor, data, offset):
        left[0] -= 1
        if left[0] < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(descriptor, data[:-8] if left[0] == 0 and len(data) > 8 else data, offset)

    path = tmp_path / "run.h5"
    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", filling)
        with pytest.raises(sapfc.FileError, match="No space left"):
            sapfc.evolve(model, state, output=path, observers=[seen.append], **options)
    if not seen:
        assert os.listdir(tmp_path) == ["whole.h5"]
        return
    assert len(sapfc.load(path)) == len(seen)
    sapfc.resume(path, observers=())
    assert run_difference(path, tmp_path / "whole.h5") < 1e-12


ENDLESS = """
import sapfc
from small_runs import sheet
sapfc.evolve(*sheet(), until=1e7, method="etd1", dt=0.1, output="run.h5")
print("the script went on")
"""


@pytest.mark.parametrize(
    ("number", "reason", "status"),
    [(signal.SIGINT, "Ctrl-C", -signal.SIGINT), (signal.SIGTERM, "SIGTERM", 143)],
)
def test_a_signal_stores_the_state_and_ends_the_script(tmp_path, number, reason, status):
    # A shell's background job inherits an ignored SIGINT.
    script = "import signal; signal.signal(2, signal.default_int_handler)" + ENDLESS
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    path = tmp_path / "run.h5"
    with subprocess.Popen(command("-c", script), cwd=tmp_path, env=environment(), **pipes) as child:
        try:
            while not path.exists():
                assert child.poll() is None
                time.sleep(0.02)
            live = sapfc.load(path)
            assert (live.reason, live.finished) == ("", False)
            with pytest.raises(sapfc.FileError, match="in use"):
                sapfc.resume(path)
            time.sleep(0.2)
            child.send_signal(number)
            output = child.communicate(timeout=60)[0]
        finally:
            child.kill()
    assert (child.returncode, output) == (status, b"")
    assert reason in sapfc.load(path).reason
    assert sapfc.resume(path, wall_limit=1e-9).state.time == sapfc.load(path).times[-1]


def test_a_handler_of_the_user_is_called_and_put_back():
    heard = []

    def handler(number, frame):
        heard.append(number)

    before = signal.signal(signal.SIGTERM, handler)
    try:
        result = sapfc.evolve(
            *sheet(), until=9, observers=[lambda _: signal.raise_signal(signal.SIGTERM)]
        )
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, before)
    assert (heard, result.converged, result.reason) == ([15], False, "stopped by SIGTERM")


LONG = """
import sapfc
from small_runs import sheet
def resident(state):
    print(int(open("/proc/self/statm").read().split()[1]) * 4096)
result = sapfc.evolve(*sheet(nx=6, ny=6), until=1000, every=1, method="etd1", dt=0.01,
                      output="run.h5", observers=[resident], checkpoint_every=0.1)
assert result.steps == 100_000, result.steps
"""


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="reads Linux's /proc")
def test_resident_memory_is_level_over_100000_steps_and_1000_frames(tmp_path):
    resident = [int(line) for line in python("-c", LONG, cwd=tmp_path).stdout.split()]
    assert len(resident) == len(sapfc.load(tmp_path / "run.h5")) == 1001
    # One leaked Python float to a step would be 2 MB.
    assert max(resident[100:]) - resident[100] < 500_000
