"""Turn measured rows into the table, the hardware line and the plots of docs/performance.md."""

import contextlib
import importlib.metadata
import os
import platform
import re
from pathlib import Path

from matplotlib.figure import Figure
from rows.common import Row, figure, ms

from sapfc._engine.machine import describe

BEGIN, END = "<!-- make bench: begin -->", "<!-- make bench: end -->"
_SIZE = re.compile(r" at (\d+²)")
_COLOURS = {"sapfc": "C0", "NumPy": "C1", "JAX": "C2", "ComFiT": "C4"}


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError):
        if named := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    software = [f"Python {platform.python_version()}"]
    for package in ("NumPy", "SciPy", "pyFFTW", "JAX", "ComFiT"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            software.append(f"{package} {importlib.metadata.version(package)}")
    build = "; ".join(f"{name}: {value}" for name, value in describe().items())
    return (
        f"Measured on two cores of {processor}, with {memory / 2**30:.0f} GiB, under "
        f"{platform.system()}. {', '.join(software)}. {build}."
    )


def verdict(row: Row) -> str:
    """One measure and its target, for the terminal."""
    bounds = (("≥", row.at_least), ("≤", row.at_most))
    target = " ".join(f"{sign} {x:g}{row.unit}" for sign, x in bounds if x is not None)
    judged = f", which {'meets' if row.met else 'MISSES'} {target}" if target else ""
    return f"{row.measure}: {figure(row.value)}{row.unit}{judged} ({row.detail})"


def _line(*rows: Row) -> str:
    """One measure for the manual, at one size or at several. The details are those of the first."""
    first, sizes = rows[0], [found[1] for row in rows if (found := _SIZE.search(row.measure))]
    measure = _SIZE.sub(f" at {' / '.join(sizes)}", first.measure, count=1)
    results = " / ".join(f"**{figure(x.value)}{x.unit}**" for x in rows)
    return f"| {measure} | {results} | {first.detail.partition(';')[0]} |"


def _by_measure(rows: list[Row]) -> list[list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(_SIZE.sub("", row.measure, count=1), []).append(row)
    return list(groups.values())


def write(docs: Path, machine: str, rows: list[Row]) -> None:
    """Replace what stands between the markers."""
    page = docs / "performance.md"
    before, begin, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not (begin and end):
        raise SystemExit(f"{page} must have the lines {BEGIN} and {END}.")
    table = ["| measure | result | from, at the first size |", "|---|---|---|"]
    table += [_line(*group) for group in _by_measure(rows)]
    parts = [machine, "\n".join(table)]
    for kind, draw, name, caption in (
        ("bars", _bars, "speed-rivals", "Time per step of sapfc and of its rivals"),
        ("curves", _curves, "speed-scaling", "Time per point and step against the grid's size"),
    ):
        data = {key: value for row in rows for key, value in row.plotted.get(kind, {}).items()}
        if data:
            (docs / "images").mkdir(exist_ok=True)
            draw(data).savefig(docs / "images" / f"{name}.png", dpi=150)
            parts.append(f"![{caption}](images/{name}.png)")
    page.write_text("\n\n".join([before + BEGIN, *parts, END + after]), encoding="utf-8")


def _bars(races: dict[str, dict[str, float]]) -> Figure:
    counts = [len(times) for times in races.values()]
    picture = Figure(figsize=(6.4, 0.3 * sum(counts) + 0.45 * len(counts)), layout="constrained")
    panels = picture.subplots(len(races), squeeze=False, height_ratios=counts)[:, 0]
    for axes, (title, times) in zip(panels, races.items(), strict=True):
        names = sorted(times, key=times.__getitem__, reverse=True)
        values = [times[name] for name in names]
        bars = axes.barh(
            names, values, color=[_COLOURS.get(name.split()[0], "0.6") for name in names]
        )
        axes.bar_label(bars, [ms(value) for value in values], padding=3)
        axes.set_title(f"One step: {title}", loc="left", fontsize="medium")
        axes.set(xticks=[], xlim=(0, 1.16 * values[0]))
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    return picture


def _curves(curves: dict[str, list[tuple[int, float]]]) -> Figure:
    picture = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = picture.subplots()
    for (label, points), marker in zip(curves.items(), "os", strict=True):
        sizes, times = zip(*points, strict=True)
        axes.semilogx(sizes, times, f"{marker}-", label=label)
    axes.set_xticks(sizes, [f"{n}²" for n in sizes])
    axes.minorticks_off()
    axes.tick_params(axis="x", labelsize="small")
    axes.set(xlabel="grid", ylabel="ns per point and step", title="Coupled sAPFC, etd1")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
    axes.legend()
    return picture
