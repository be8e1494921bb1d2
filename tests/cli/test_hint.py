"""A long run is told of the fast options that suit it."""

import threading
from unittest import mock

import pytest

from sapfc.cli import hint
from sapfc.config import read
from sapfc.runs.batch import Job

SINGLE, STENCIL = 'precision = "single"', 'derivatives = "stencil"'
FREE = {"height_mobility": 3}


def job_and_model(**tables):
    job = Job(read({"material": {"preset": "triangular"}, "grid": {"cells": [4, 3]}, **tables}))
    return job, job.builder.model()


@pytest.mark.parametrize(
    ("model", "stage", "expected"),
    [
        (FREE, {}, [SINGLE, STENCIL]),
        ({}, {}, [SINGLE]),
        (FREE | {"kind": "spfc"}, {}, [SINGLE]),
        (FREE | {"mean_density_mobility": 2}, {}, [SINGLE]),
        (FREE | {"geometry": "small-slope"}, {}, [SINGLE]),
        (FREE, {"precision": "double"}, [STENCIL]),
        (FREE, {"precision": "single", "derivatives": "stencil"}, []),
        (FREE, {"rtol": 1e-7}, []),
    ],
)
def test_only_what_applies_is_named(model, stage, expected):
    tables = {"model": model} if model else {}
    assert hint.fast_options(*job_and_model(**tables, evolve={"until": 1} | stage)) == expected


def test_a_relaxation_gets_no_hint():
    assert hint.fast_options(*job_and_model(model=FREE, relax={})) == []


def test_the_hint_comes_only_when_the_run_is_long(monkeypatch):
    run, written = job_and_model(model=FREE, evolve={"until": 1}), threading.Event()
    with mock.patch.object(hint.tqdm, "write", side_effect=lambda *_, **__: written.set()) as write:
        with hint.hint_if_long(*run):
            pass
        assert not write.called
        monkeypatch.setattr(hint, "LONG_RUN_SECONDS", 0)
        with hint.hint_if_long(*run):
            assert written.wait(60)
    assert write.call_count == 1
    assert f"{SINGLE} and {STENCIL}" in write.call_args.args[0]
