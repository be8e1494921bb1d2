"""Frames in single precision or of chosen fields, beside a checkpoint that stays exact."""

import os
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from small_runs import FIELDS, KINDS, difference, sheet

import sapfc
from sapfc.cli import main

HEIGHTS = {"frame_precision": "single", "frame_fields": ["height"]}


@pytest.mark.parametrize("kind", KINDS)
def test_single_frames_are_the_rounded_states_and_the_run_is_unchanged(kind):
    model, state = sheet(kind, nx=11, ny=9)
    sapfc.evolve(model, state, until=4, every=1, output="whole.h5")
    options = {"every": 1, "frame_precision": "single", "observers": [lambda s: s.time == 2]}
    sapfc.evolve(model, state, until=4, output="run.h5", **options)
    whole = sapfc.load("whole.h5")
    assert difference(sapfc.load("run.h5")[-1], whole[2]) == 0
    assert difference(sapfc.resume("run.h5", observers=()).state, whole[4]) == 0
    run = sapfc.load("run.h5")
    assert difference(run[0], whole[0]) == difference(run[4], whole[4]) == 0
    assert np.array_equal(run.energy["total"], whole.energy["total"])
    for name in FIELDS:
        stored, exact = getattr(run[2], name), getattr(whole[2], name)
        if isinstance(exact, np.ndarray):
            rounded = exact.astype(np.complex64 if name == "amplitudes" else np.float32)
            assert stored.dtype == exact.dtype
            assert np.array_equal(stored, rounded)
            assert not np.array_equal(stored, exact)


@pytest.mark.parametrize(
    ("options", "size"), [({}, 56), ({"frame_precision": "single"}, 28), (HEIGHTS, 4)]
)
def test_the_bytes_of_a_frame(options, size):
    for frames in (1, 101):
        times = np.linspace(0, 1, frames + 1)
        sapfc.evolve(*sheet(), until=1, times=times, output=f"{frames}", wall_limit=1e-9, **options)
    # The series and checksums take 136 bytes to a frame.
    growth = (os.path.getsize("101") - os.path.getsize("1")) / 100 - 136
    assert growth / 120 == pytest.approx(size, abs=0.5)
    with h5py.File("1") as file:
        assert file.attrs["format_version"] == 3


def test_a_field_that_was_left_out_says_so_and_the_run_is_extended(capsys):
    model, state = sheet("dapfc")
    options = {"every": 1, "method": "etdrk2", "dt": 0.25}
    end = sapfc.evolve(model, state, until=5, **options).state
    sapfc.evolve(model, state, until=3, output="run.h5", **options, **HEIGHTS)
    assert main(["resume", "run.h5", "--until", "5"]) == 0
    run = sapfc.load("run.h5")
    assert (difference(run[0], state), difference(run[-1], end)) == (0, 0)
    frame = pickle.loads(pickle.dumps(run[3]))
    assert frame.height.shape == (10, 12)
    assert "without amplitudes and mean_density" in repr(frame)
    with pytest.raises(sapfc.InputError, match="t = 3 was stored without its amplitudes"):
        model.energy(frame)
    assert main(["export", "run.h5", "-o", "tracks.csv"]) == 1
    assert "frame_fields left out" in capsys.readouterr().err


def test_heights_alone_give_the_picture_and_the_film_of_the_whole_run(capsys):
    for name, options in {"whole": {}, "heights": {"frame_fields": ["height"]}}.items():
        sapfc.evolve(*sheet(), until=2, every=1, output=f"{name}.h5", **options)
        unmarked = ["--no-dislocations"] * (name == "whole")
        assert main(["plot", f"{name}.h5", "-o", f"{name}.gif", *unmarked]) == 0
    assert capsys.readouterr().out.count("no dislocations are marked") == 1
    assert Path("whole.gif").read_bytes() == Path("heights.gif").read_bytes()
    assert main(["plot", "heights.h5", "--frame", "1", "--what", "pressure"]) == 1


def test_a_fixed_surface_is_stored_once():
    model, state = sheet(height_mobility=0)
    sapfc.evolve(model, state, until=2, every=1, output="run.h5", frame_fields="amplitudes")
    run = sapfc.load("run.h5")
    assert np.array_equal(run[1].height, state.height)
    assert model.energy(run[1]).total == pytest.approx(run.energy["total"][1], rel=1e-13)
    assert main(["resume", "run.h5", "--until", "3"]) == 0


def test_damage_to_the_checkpoint_and_the_last_frame_costs_only_time():
    options = {"until": 3, "every": 1, "method": "etd1", "dt": 0.25}
    end = sapfc.evolve(*sheet(), **options).state
    sapfc.evolve(*sheet(), output="run.h5", observers=[lambda s: s.time == 2], **options, **HEIGHTS)
    with h5py.File("run.h5", "r+") as file:
        file["checkpoint/numbers"][...] = 7
        file["exact/frames/amplitudes"][1, 0, 0, 0] = 7
    with pytest.warns(sapfc.SapfcWarning, match="frame at t = 0"):
        assert difference(sapfc.resume("run.h5", observers=()).state, end) < 1e-13
    assert sapfc.load("run.h5").times.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame_precision": "half"}, "'double', 'single'"),
        ({"frame_fields": ["heigth"]}, "Did you mean 'height'"),
        ({"frame_fields": ["height", "density"]}, "frame_fields is 'density'"),
        ({"frame_fields": []}, "names no field"),
        ({"frame_fields": ["amplitudes"]}, "sheet moves"),
    ],
)
def test_bad_choices_are_refused(options, message):
    with pytest.raises(sapfc.InputError, match=message):
        sapfc.evolve(*sheet(), until=1, output="run.h5", **options)
    assert not os.listdir()
