"""The first release, built from the repository's history and run in a process of its own."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from timing import Contender

COMMIT = "244f0e2"
_BENCH = Path(__file__).resolve().parents[1]


@functools.cache
def installed() -> Path:
    """The folder that holds its package. `SAPFC_RELEASE` may name one that is built already."""
    folder = Path(os.environ.get("SAPFC_RELEASE") or _BENCH.parent / "build" / COMMIT)
    if not (folder / "sapfc").exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.check_output(["git", "archive", COMMIT], cwd=_BENCH.parent)
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            install = ["-m", "pip", "install", "-q", "--no-deps", "--target", str(folder), source]
            subprocess.run([sys.executable, *install], check=True)
    return folder


class Release:
    """Gives the contenders of `tasks.py`, as the release runs them. Use it in a with block."""

    def __enter__(self) -> "Release":
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (installed(), _BENCH)))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(_BENCH / "tasks.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment,
        )
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def contender(self, *task: Any) -> Contender:
        """The one that `tasks.contender` makes of these arguments."""

        def sample() -> float:
            print(json.dumps(task), file=self._process.stdin, flush=True)
            return float(self._process.stdout.readline())

        return sample
