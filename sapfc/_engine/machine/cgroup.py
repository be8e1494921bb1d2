"""Limits that a container or a batch scheduler puts on this process."""

from collections.abc import Iterator
from pathlib import Path

MOUNT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def cpu_quota() -> float | None:
    """How many cores' worth of time this process may use, if that is limited."""
    quotas = []
    for folder in _folders("cpu"):
        found = _numbers(folder / "cpu.max") or [
            *_numbers(folder / "cpu.cfs_quota_us"),
            *_numbers(folder / "cpu.cfs_period_us"),
        ]
        if len(found) == 2 and min(found) > 0:
            quotas.append(found[0] / found[1])
    return min(quotas, default=None)


def memory_limits() -> Iterator[tuple[int, int]]:
    """Each limit in bytes on a group that holds this process, with what all its members take."""
    for folder in _folders("memory"):
        for limit_name, usage_name, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ):
            for limit in _numbers(folder / limit_name):
                words = _text(folder / "memory.stat").split()
                counts = dict(zip(words[::2], words[1::2], strict=False))
                # The kernel gives up its caches before it kills.
                caches = (f"{prefix}active_file", f"{prefix}inactive_file", "slab_reclaimable")
                cached = sum(int(counts.get(name, 0)) for name in caches)
                yield limit, max(0, sum(_numbers(folder / usage_name)) - cached)


def _folders(controller: str) -> Iterator[Path]:
    """Our group and its ancestors, in version 2 of the interface and in version 1."""
    for line in _text(MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            relative = Path(group.lstrip("/"))
            yield from (MOUNT / controllers / path for path in (relative, *relative.parents))


def _numbers(path: Path) -> list[int]:
    return [int(word) for word in _text(path).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
