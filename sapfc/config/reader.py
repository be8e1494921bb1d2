"""From a file's bytes to its settings. A configuration is data: nothing in it is evaluated."""

import codecs
import contextlib
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._engine.machine import OutOfMemory
from ..errors import FileError, InputError
from ..io._shared import as_path
from . import schema

Source = str | os.PathLike[str] | Mapping[str, Any]

_MAXIMUM_BYTES = 2**24

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What usually lies behind a syntax error, by what its line looks like.
_SLIPS = (
    ("[“”„‘’]", 'Use straight quotes: ".'),
    ("[−–]", "Use a plain hyphen as the minus sign."),
    ("[\u00a0\u200b\u202f\u3000\ufeff]", "The line has an invisible character; type it again."),
    (r"=\s*[-+]?\d+,\d", "Use a decimal point, and no separator between thousands."),
    (r"[=\[,]\s*[-+]?\.\d|\d\.(?!\d)", "A decimal point needs a digit on both sides."),
    (r'".*\\', "Write / between folders."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"=[^\"']*\d\s*[*/^]", "Nothing is calculated here; write the number itself."),
    (r"=\s*\(", "Lists go in square brackets."),
    (r"=\s*(?!true|false)[A-Za-z]|=[^\"']*\d\s*(a|deg|min|h)\b", "Text and units go in quotes."),
    (r"^\s*\w+\s*:", "Write key = value."),
)


@dataclass(frozen=True)
class Configuration:
    """A configuration as it was written.

    Attributes:
        data: its tables, not yet checked.
        folder: where the paths in it start.
        path: its file, if it came from one.
        text: that file's text.
    """

    data: Mapping[str, Any]
    folder: Path = Path()
    path: Path | None = None
    text: str | None = None

    def settings(self) -> dict[str, Any]:
        """The checked tables."""
        with self.blamed():
            return schema.check(self.data)

    def stored_text(self) -> str:
        """What a run file keeps of it."""
        return json.dumps(self.settings()) if self.text is None else self.text

    def locate(self, name: str) -> Path:
        """A file that it names, which is relative to its own folder."""
        return self.folder / as_path("file", name)

    @contextlib.contextmanager
    def blamed(self, table: str | None = None) -> Iterator[None]:
        """Say in which file and table a refused value stands."""
        try:
            yield
        except InputError as error:
            places = [str(self.path)] * (self.path is not None) + [f"[{table}]"] * bool(table)
            if not places:
                raise
            kind = OutOfMemory if isinstance(error, OutOfMemory) else InputError
            raise kind(f"In {', '.join(places)}: {error}") from None


def read(source: Source) -> Configuration:
    """The configuration in a TOML file or a dictionary."""
    if isinstance(source, Mapping):
        return Configuration(source)
    path = as_path("The configuration", source)
    try:
        with open(path, "rb") as file:
            raw = file.read(_MAXIMUM_BYTES + 1)
    except OSError as error:
        raise FileError(
            f"Cannot read {path}: {error.strerror}. Check the path; `sapfc init` writes a new one."
        ) from None
    if raw.startswith(b"\x89HDF"):
        raise FileError(f"{path} is a run file, not a configuration; use `sapfc resume`.")
    if len(raw) > _MAXIMUM_BYTES:
        raise FileError(f"{path} is over 16 MB, so it is no configuration; check the path.")
    text = _decode(raw, path)
    try:
        return Configuration(tomllib.loads(text), path.parent, path, text)
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not valid TOML: {_explain(error, text)}") from None


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise FileError(f"Line {line} of {path} is not UTF-8 text; save it as UTF-8.") from None
    # Editors of other systems leave marks at both ends, and their own line ends.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise FileError(f"{path} has null bytes, so it is not UTF-8 text; save it as UTF-8.")
    return re.sub(r"\r+\n?", "\n", text)


def _explain(error: Exception, text: str) -> str:
    lines = text.split("\n")
    found = re.search(r"at line (\d+)", str(error))
    if found is None and "end of document" not in str(error):
        return f"{error}."
    line = lines[min(int(found[1]), len(lines)) - 1] if found else text.rstrip().split("\n")[-1]
    line = line[:200]
    hints = (hint for pattern, hint in _SLIPS if re.search(pattern, line.split("#")[0]))
    return f"{error}, in {line.strip()!r}. {next(hints, 'Correct that line.')}"
