"""A run file may come from anyone: what it must satisfy before any of it is believed."""

import math

import h5py

# Deflate packs 1032 bytes into one at best.
MOST_COMPRESSION = 1100
_SIZE_KEEPING_FILTERS = (h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32)


def refuse_outside_data(file: h5py.File) -> None:
    """Raise ValueError if anything in the file could make HDF5 read another file."""
    links: list[tuple[bytes, int]] = []
    file.id.links.visit(lambda name, link: links.append((name, link.type)), info=True)
    for name, kind in links:
        if kind != h5py.h5l.TYPE_HARD:
            raise ValueError(f"{name.decode(errors='replace')} is a link, which sapfc never writes")
    for name, _ in links:
        if isinstance(item := h5py.h5o.open(file.id, name), h5py.h5d.DatasetID):
            options = item.get_create_plist()
            if options.get_external_count() or options.get_layout() == h5py.h5d.VIRTUAL:
                raise ValueError(
                    f"{name.decode(errors='replace')} takes its data from another file, which "
                    "sapfc never allows"
                )


def dataset(file: h5py.File, name: str, shape: tuple[int, ...] | None, kinds: str) -> h5py.Dataset:
    """A dataset of this shape and one of these NumPy kinds, no larger than the file can hold."""
    data = file[name]
    if not isinstance(data, h5py.Dataset) or data.dtype.kind not in kinds or data.shape is None:
        raise ValueError(f"{name} does not hold what it should")
    if shape is not None and data.shape != shape:
        raise ValueError(f"{name} has shape {data.shape}, not {shape}")
    options = data.id.get_create_plist()
    filters = (options.get_filter(index)[0] for index in range(options.get_nfilters()))
    compressors = sum(code not in _SIZE_KEEPING_FILTERS for code in filters)
    if compressors > 1:
        raise ValueError(f"{name} is compressed more than once")
    claimed = max(math.prod(data.shape), math.prod(data.chunks or ())) * data.dtype.itemsize
    if claimed > file.id.get_filesize() * (MOST_COMPRESSION if compressors else 1):
        raise ValueError(f"{name} claims {claimed} bytes, more than the file can hold")
    return data
