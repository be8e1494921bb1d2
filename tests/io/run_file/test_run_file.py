"""The run file: what it holds, who may write it, and how damage shows."""

import json
import os
import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from small_runs import KINDS, difference, run_difference, sheet

import sapfc

KEPT = Path(__file__).with_name("version-1.h5")


@pytest.fixture
def path(tmp_path):
    sapfc.evolve(*sheet(), until=3, every=1, output=tmp_path / "run.h5")
    return tmp_path / "run.h5"


def spoil(path, dataset):
    with h5py.File(path) as file:
        start, size = file[dataset].id.get_offset(), file[dataset].nbytes
    with open(path, "r+b") as file:
        for offset in (start + 3, start + size - 3):
            byte = os.pread(file.fileno(), 1, offset)
            os.pwrite(file.fileno(), bytes([byte[0] ^ 4]), offset)


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_comes_back_as_it_was_written(tmp_path, kind):
    model, state = sheet(kind)
    title, seen = "κ = $1 <b>\n" * 9000, []
    path = tmp_path / "ä b.h5"
    sapfc.evolve(model, state, until=2, every=1, output=path, observers=[seen.append], title=title)
    run = pickle.loads(pickle.dumps(sapfc.load(path)))
    assert (run.title, run.finished, run.grid) == (title, True, model.grid)
    assert run.model.parameters() == model.parameters()
    assert [difference(a, b) for a, b in zip(run, seen, strict=True)] == [0, 0, 0]
    assert [frame.time for frame in run[::-2]] == [2, 0]
    for name, series in run.energy.items():
        assert series.tolist() == [getattr(model.energy(frame), name) for frame in seen]
    assert np.array_equal(run.mean_stress[-1], model.mean_stress(seen[-1]))


def test_plain_h5py_reads_the_documented_layout(path):
    run = sapfc.load(path)
    with h5py.File(path) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == (b"sapfc run", 3)
        assert file.attrs["sapfc_version"].decode() == sapfc.__version__
        assert json.loads(file.attrs["model"])["material"]["kappa"] == 0.21
        assert file["frame_count"][()] == 4
        assert np.array_equal(file["frames/amplitudes"][2], run[2].amplitudes)
        assert np.array_equal(file["energy/deformation"], run.energy["deformation"])


@pytest.mark.filterwarnings("ignore:The checkpoint.*another version")
def test_a_file_of_version_1_opens_and_resumes_for_ever(tmp_path):
    run = sapfc.load(KEPT)
    assert (run.title, run.times.tolist(), run.finished) == ("Format 1", [0, 1], False)
    model, state = sheet(nx=6, ny=4)
    assert difference(run[0], state) < 1e-14
    assert run.model.energy(run[1]).total == pytest.approx(run.energy["total"][1], rel=1e-12)
    resumed = sapfc.resume(shutil.copy(KEPT, tmp_path / "run.h5"), observers=())
    fresh = sapfc.evolve(model, state, until=2, method="etd1", dt=0.125)
    assert difference(resumed.state, fresh.state) < 1e-12


def test_a_run_as_version_0_1_pickled_it(path):
    run, old = sapfc.load(path), sapfc.load(path)
    del vars(old)["_file"]
    old = pickle.loads(pickle.dumps(old, 0).replace(b"io.run_file.reader", b"io.run_reader"))
    assert (difference(old[2], run[2]), old.model.height_mobility) == (0, 3)


def test_frames_out_of_range(path):
    run = sapfc.load(path)
    with pytest.raises(IndexError, match="frames 0 to 3"):
        run[4]
    with pytest.raises(sapfc.InputError, match="integer"):
        run[1.0]


def test_a_run_is_read_while_it_is_written_and_keeps_out_other_writers(tmp_path):
    path, counts = tmp_path / "run.h5", []

    def intrude(state):
        run = sapfc.load(path)
        counts.append(len(run))
        assert difference(run[-1], state) == 0
        with pytest.raises(sapfc.FileError, match="in use"):
            sapfc.evolve(*sheet(), until=1, output=path, overwrite=True)

    sapfc.evolve(*sheet(), until=2, every=1, output=path, observers=[intrude])
    assert counts == [1, 2, 3]
    assert os.listdir(tmp_path) == ["run.h5"]


def test_output_is_replaced_only_when_asked(path):
    before = path.read_bytes()
    with pytest.raises(sapfc.FileError, match="exists already"):
        sapfc.evolve(*sheet(), until=1, output=path)
    with pytest.raises(sapfc.InputError):
        sapfc.evolve(*sheet(), until=-1, output=path, overwrite=True)
    assert path.read_bytes() == before
    sapfc.evolve(*sheet(), until=1, output=path, overwrite=True)
    assert len(sapfc.load(path)) == 2


def test_a_link_is_written_through(path):
    link = path.with_name("link.h5")
    link.symlink_to(path)
    sapfc.resume(link, until=4)
    assert link.is_symlink()
    assert len(sapfc.load(path)) == 5


def test_places_that_cannot_take_the_file(tmp_path):
    with pytest.raises(sapfc.FileError, match="not a regular file"):
        sapfc.evolve(*sheet(), until=1, output=tmp_path, overwrite=True)
    with pytest.raises(sapfc.FileError, match="does not exist"):
        sapfc.evolve(*sheet(), until=1, output=tmp_path / "missing" / "run.h5")


def test_a_run_larger_than_the_disk_is_refused_at_the_start(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(sapfc.FileError, match=r"6\.\d+ MB for 1001 frames.* 1 MB free"):
        sapfc.evolve(*sheet(), until=1000, every=1, output=tmp_path / "run.h5")
    assert not os.listdir(tmp_path)


def test_a_frame_larger_than_the_memory_is_refused(path):
    with h5py.File(path, "r+") as file:
        del file["frames/height"]
        file.create_dataset("frames/height", (4, 10, 10**12), float, chunks=(1, 1, 8))
    with pytest.raises(sapfc.InputError, match="GB of memory"):
        sapfc.load(path)[0]


def test_files_that_are_not_ours(path):
    with pytest.raises(sapfc.FileError, match="No such file"):
        sapfc.load(path.with_name("missing.h5"))
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 7
    with pytest.raises(sapfc.FileError, match=r"format version 7.*upgrade"):
        sapfc.load(path)
    h5py.File(path, "w").close()
    for _ in range(2):
        for reader in (sapfc.load, sapfc.resume):
            with pytest.raises(sapfc.FileError, match="not a sapfc run file"):
                reader(path)
        path.write_text("x = 1")


@pytest.mark.parametrize("dataset", ["frames/height", "time", "energy/total", "frame_count"])
def test_damaged_numbers_are_found(path, dataset):
    spoil(path, dataset)
    with pytest.raises(sapfc.FileError, match="damaged"):
        list(sapfc.load(path))


def test_random_damage_gives_the_right_frames_or_an_error(path):
    whole, random = path.read_bytes(), np.random.default_rng(0)
    copy, refused = path.with_name("copy.h5"), 0
    for attempt in range(60):
        data, place = bytearray(whole), int(random.integers(len(whole) // (1 + attempt % 4)))
        data[place : place + 16] = random.bytes(16)
        copy.write_bytes(data if attempt % 10 else whole[:place])
        try:
            assert run_difference(copy, path) == 0
        except sapfc.FileError:
            refused += 1
    assert refused > 20


def test_a_damaged_checkpoint_gives_way_to_the_last_frame(path):
    spoil(path, "checkpoint/numbers")
    with pytest.warns(sapfc.SapfcWarning, match="frame at t = 3"):
        result = sapfc.resume(path, until=5)
    model, state = sheet()
    assert difference(result.state, sapfc.evolve(model, state, until=5, rtol=1e-6).state) < 1e-3


def test_a_compressed_copy_loads_and_resumes(path):
    packed = shutil.copy(path, path.with_name("packed.h5"))
    with h5py.File(packed, "r+") as file:
        file.create_dataset("frames/height", data=file["frames"].pop("height")[()], compression=4)
    assert run_difference(packed, path) == 0
    for each in (packed, path):
        sapfc.resume(each)
        sapfc.resume(each, until=5)
    assert run_difference(packed, path) < 1e-12
