"""A run file from someone else reads no other file, takes no great memory, and fails clearly."""

import json
import os
import shutil
import tracemalloc
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from small_runs import run_difference, sheet

import sapfc
from sapfc.cli import main

SECRET = b"The recipient's own notes. " * 400
ATTEMPTS = int(os.environ.get("SAPFC_FUZZ_ATTEMPTS", 40))
TABLES = {
    "material": {"preset": "triangular"},
    "grid": {"cells": [2, 1], "points": [6, 6]},
    "surface": {"kind": "mode", "height": 0.1},
}
STEPS = {"until": 2, "every": 1, "method": "etd1", "dt": 0.5}
KINDS = {
    "evolve": {"evolve": STEPS},
    "reduced": {"evolve": STEPS | {"frame_precision": "single", "frame_fields": ["amplitudes"]}},
    "relax": {"relax": {"tol": 1e-3}},
    "prepare": {"evolve": STEPS, "prepare": {"duration": 1}},
}


@pytest.fixture
def path(tmp_path):
    sapfc.evolve(*sheet(nx=6, ny=4), output="run.h5", **STEPS)
    return tmp_path / "run.h5"


@pytest.mark.parametrize("name", ["frames/height", "checkpoint/numbers", "stop_reason", "extra"])
@pytest.mark.parametrize("way", ["external storage", "virtual", "external link", "soft link"])
def test_data_from_another_file_is_refused(path, name, way):
    Path("notes").write_bytes(SECRET)
    other = shutil.copy(path, "other.h5")
    with h5py.File(path, "r+") as file:
        source = "time" if name == "extra" else name
        shape, dtype = file[source].shape or (1,), file[source].dtype
        file.pop(name, None)
        if way == "external storage":
            file.create_dataset(name, shape, dtype, external=[("notes", 0, len(SECRET))])
        elif way == "virtual":
            layout = h5py.VirtualLayout(shape, dtype)
            layout[...] = h5py.VirtualSource(other, source, shape)
            file.create_virtual_dataset(name, layout)
        else:
            file[name] = (
                h5py.SoftLink("/time") if "soft" in way else h5py.ExternalLink(other, source)
            )
    before = path.read_bytes()
    for reader in (sapfc.load, sapfc.resume):
        with pytest.raises(
            sapfc.FileError, match=f"{name} (is a link|takes its data from another)"
        ):
            reader(path)
    assert (path.read_bytes(), Path("notes").read_bytes()) == (before, SECRET)


@pytest.mark.parametrize("options", [{}, {"chunks": True}, {"compression": "gzip"}])
@pytest.mark.parametrize("everything", [False, True])
def test_a_small_file_that_claims_many_frames_takes_little_memory(
    path, capsys, options, everything
):
    with h5py.File(path, "r+") as file:
        names = []
        file.visititems(
            lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None
        )
        for name in (
            [n for n in names if file[n].shape[:1] == (3,)] if everything else ["planned_time"]
        ):
            old = file.pop(name)
            file.create_dataset(name, (250_000_000, *old.shape[1:]), old.dtype, **options)
        file["frame_count"][()] = 250_000_000 if everything else 3
    tracemalloc.start()
    try:
        assert main(["info", str(path)]) == 1
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()
    assert "damaged" in capsys.readouterr().err


def test_a_small_file_that_claims_a_large_grid(path):
    with h5py.File(path, "r+") as file:
        model = json.loads(file.attrs["model"])
        file.attrs["model"] = json.dumps(model | {"grid": model["grid"] | {"nx": 3000, "ny": 3000}})
    with pytest.raises(sapfc.FileError, match="too small for"):
        sapfc.resume(path)


def changed(value, chance):
    """JSON with one entry, at any depth, removed or replaced."""
    if isinstance(value, dict | list) and value and chance.random() < 0.9:
        key = list(value)[chance.integers(len(value))] if isinstance(value, dict) else 0
        value = value.copy()
        if chance.random() < 0.2:
            del value[key]
        else:
            value[key] = changed(value[key], chance)
        return value
    odd = [
        None,
        True,
        -1,
        0,
        2.5,
        float("nan"),
        "",
        "relax",
        [],
        [[]],
        [3],
        {},
        {"x": 1},
        [{"x": 1}],
    ]
    return odd[chance.integers(len(odd))]


def damage(path, chance):
    """Change one attribute, one dataset, or a few bytes."""
    way = chance.integers(6)
    if way == 0:
        data = bytearray(path.read_bytes())
        place = chance.integers(len(data))
        data[place : place + 4] = chance.bytes(4)
        return path.write_bytes(data)
    with h5py.File(path, "r+") as file:
        if way <= 2:
            name = ("model", "solver")[way - 1]
            file.attrs[name] = json.dumps(changed(json.loads(file.attrs[name]), chance))
        elif way == 3:
            name = chance.choice(list(file.attrs))
            file.attrs[name] = ["{", "[" * 5000, 3.5, np.arange(3), h5py.Empty("f")][
                chance.integers(5)
            ]
        else:
            names = []
            file.visit(names.append)
            name = str(chance.choice(names))
            old = file.pop(name)
            old = old[()] if isinstance(old, h5py.Dataset) else 7
            new = [np.ravel(old)[1:], np.array([old] * 2), np.zeros_like(old), "text", 2, file["/"]]
            new += [np.zeros(np.shape(old), kind) for kind in ("i2", "c8", "S3", "f2")]
            if (choice := chance.integers(len(new) + 1)) < len(new):
                file[name] = new[choice]


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_gives_a_clear_error_or_works(tmp_path, kind):
    sapfc.run(
        TABLES | KINDS[kind], output="good.h5", wall_limit=None if kind == "reduced" else 1e-9
    )
    chance, refused = np.random.default_rng(len(kind)), 0
    for _ in range(ATTEMPTS):
        damage(shutil.copy("good.h5", tmp_path / "bad.h5"), chance)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sapfc.SapfcWarning)
            assert main(["info", "bad.h5"]) in (0, 1)
            try:
                run = sapfc.load("bad.h5")
                assert all(np.isfinite(run.model.energy(frame).total) for frame in run)
                sapfc.resume("bad.h5", until=None if kind == "relax" else 3)
                list(sapfc.load("bad.h5"))
            except sapfc.SapfcError:
                refused += 1
    assert refused > ATTEMPTS / 3


@pytest.mark.parametrize(
    "text", ["{", "[]", "{}", '{"kind": "evolve"}', '{"kind": "relax", "options": {"stop": 1}}']
)
def test_a_malformed_solver_is_one_line(path, capsys, text):
    with h5py.File(path, "r+") as file:
        file.attrs["solver"] = text
    assert main(["resume", str(path)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "run.h5 is damaged" in line


def test_a_copy_with_everything_compressed_still_works(path):
    with h5py.File(path) as old, h5py.File("packed.h5", "w") as new:
        new.attrs.update(old.attrs)

        def copy(name, item):
            if isinstance(item, h5py.Dataset):
                packing = (
                    {"compression": 9, "shuffle": True, "fletcher32": True} if item.ndim else {}
                )
                new.create_dataset(name, data=item[()], dtype=item.dtype, **packing)

        old.visititems(copy)
    for each in (path, "packed.h5"):
        sapfc.resume(each, until=3)
    assert run_difference(path, "packed.h5") == 0
