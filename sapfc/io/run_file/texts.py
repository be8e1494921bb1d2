"""The texts of a run file. Each is an attribute, and a long one is a dataset as well.

HDF5's own tools cannot copy an attribute of more than 64 kB, so the attribute of a long text holds
only an outline of it.
"""

import json
import zlib
from typing import Any

import h5py
import numpy as np

from .vetting import dataset

_LONGEST_ATTRIBUTE = 60000
_JSON = ("model", "solver")


def text_of(value: Any) -> str:
    """A stored string."""
    return value.decode(errors="ignore") if isinstance(value, bytes) else str(value)


def write_text(file: h5py.File, name: str, text: str) -> None:
    encoded = text.encode(errors="replace")
    if len(encoded) > _LONGEST_ATTRIBUTE:
        whole = file.create_dataset(
            f"texts/{name}", data=np.frombuffer(encoded, np.uint8), track_times=False
        )
        whole.attrs["crc32"] = zlib.crc32(encoded)
        encoded = _outline(name, text).encode(errors="replace")[:_LONGEST_ATTRIBUTE]
    file.attrs.create(name, np.array(encoded, h5py.string_dtype(length=max(1, len(encoded)))))


def read_text(file: h5py.File, name: str) -> str:
    if f"texts/{name}" not in file:
        return text_of(file.attrs[name])
    whole = dataset(file, f"texts/{name}", None, "u")
    encoded = whole[()].tobytes()
    if zlib.crc32(encoded) != whole.attrs["crc32"]:
        raise ValueError(f"its {name} fails its checksum")
    return text_of(encoded)


def _outline(name: str, text: str) -> str:
    """What the attribute holds. JSON stays JSON, with only its long entries left out."""
    pointer = f"see the dataset texts/{name}"
    if name not in _JSON:
        return pointer
    entries = json.loads(text)
    room = _LONGEST_ATTRIBUTE // (2 * len(entries))
    return json.dumps({k: x if len(json.dumps(x)) < room else pointer for k, x in entries.items()})
