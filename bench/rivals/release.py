"""An earlier release, built from the repository's history and run in a process of its own."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from timing import Contender

COMMITS = {"0.1.0": "244f0e2", "0.2.0": "8551cee"}
_BENCH = Path(__file__).resolve().parents[1]


@functools.cache
def installed(version: str) -> Path:
    """The folder that holds its package. `SAPFC_RELEASES` may name where these are kept."""
    commit = COMMITS[version]
    folder = Path(os.environ.get("SAPFC_RELEASES") or _BENCH.parent / "build") / commit
    if not (folder / "sapfc").exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.check_output(["git", "archive", commit], cwd=_BENCH.parent)
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            install = ["-m", "pip", "install", "-q", "--no-deps", "--target", str(folder), source]
            subprocess.run([sys.executable, *install], check=True)
    return folder


def environment(version: str | None) -> dict[str, str]:
    """That of a process which imports a release, or else today's sapfc, and these benchmarks."""
    package = installed(version) if version else os.environ.get("PYTHONPATH", _BENCH)
    return os.environ | {"PYTHONPATH": f"{package}{os.pathsep}{_BENCH}"}


class Release:
    """Gives the contenders of `tasks.py`, as a release runs them. Use it in a with block."""

    def __init__(self, version: str) -> None:
        self._environment = environment(version)

    def __enter__(self) -> "Release":
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(_BENCH / "tasks.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=self._environment,
        )
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def contender(self, *task: Any, **options: Any) -> Contender:
        """The one that `tasks.contender` makes of these arguments."""

        def sample() -> float:
            print(json.dumps([task, options]), file=self._process.stdin, flush=True)
            return float(self._process.stdout.readline())

        return sample
