"""What an experiment is handed: a place for its parts, figures, tables and findings."""

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..errors import FileError
from ..io.destination import replacing
from ..io.run_file.reader import Run
from ..models import Model
from ..plot import canvas, film
from ..runs import evolve, relax, resume
from ..state import State
from ._parts import Part, obtain, set_aside
from ._report import Finding, Report
from ._workers import Workers

COLOURS = canvas.LINE_COLOURS
FAST: dict[str, Any] = {"precision": "single", "derivatives": "stencil"}
"""The arithmetic of the long runs."""
_DOTS_PER_INCH = 200


class Study:
    """One experiment under way."""

    def __init__(
        self,
        name: str,
        folder: Path,
        *,
        quick: bool,
        log: Callable[[str], object] | None = None,
        workers: int = 1,
    ) -> None:
        self.name, self.folder, self.quick, self._log = name, folder, quick, log
        self.workers = Workers(workers)
        self._parts: dict[str, Part] = {}
        self._claims: list[Finding] = []
        self._checks: list[Finding] = []
        self._choices: list[str] = []
        self._files: list[str] = []
        try:
            (folder / "parts").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise FileError(
                f"Cannot make the folder {folder}: {error.strerror}. Choose another output."
            ) from None

    def renew(self) -> None:
        """Put the parts that other code computed out of the way, so that none of them is judged."""
        try:
            places = set_aside(self.folder / "parts")
        except OSError as error:
            raise FileError(
                f"Cannot move the old parts in {self.folder}: {error.strerror}. Use another output."
            ) from None
        for place in places:
            if self._log:
                self._log(f"{self.name}: parts from another version of sapfc are now in {place}")

    def keep(self, name: str, settings: Any, compute: Callable[[], Any]) -> Any:
        """The result of `compute`, from disk if it was computed before with the same settings."""
        return self._part(name, settings, lambda _: compute())

    def relax(self, name: str, model: Model, start: Callable[[], State], **options: Any) -> Any:
        """`relax` from `start()`, kept: a dict of its state, evaluations and convergence."""
        settings = [model.parameters(), options]
        return self.keep(name, settings, lambda: outcome(relax(model, start(), **options)))

    def evolve(
        self,
        name: str,
        model: Model,
        start: Callable[[], State],
        *,
        observers: Sequence[Callable[[State], Any]] = (),
        **options: Any,
    ) -> Run:
        """`evolve` from `start()` into a run file, or on from that file's checkpoint."""
        path = self.folder / "parts" / f"{name}.h5"
        if not path.exists():
            path.with_name(f"{name}.npz").unlink(missing_ok=True)

        def compute(begun: bool) -> dict[str, int]:
            if begun:
                result = resume(path, model=model, observers=observers)
            else:
                result = evolve(
                    model, start(), output=path, observers=observers, title=name, **options
                )
            return {"evaluations": result.evaluations}

        self._part(name, [model.parameters(), options], compute)
        return Run(path)

    def claim(self, statement: str, measured: str, holds: Any = None) -> None:
        """Put a statement of the paper beside what was measured, with a verdict if there is one."""
        self._claims.append(Finding(statement, measured, None if holds is None else bool(holds)))

    def check(self, statement: str, measured: str, holds: Any) -> None:
        """Record something that must hold if the library is right."""
        self._checks.append(Finding(statement, measured, bool(holds)))

    def compare(self, what: str, value: float, reference: float, *, rtol: float) -> None:
        """Check a value against a reference."""
        holds = abs(value - reference) <= rtol * abs(reference)
        self.check(f"{what} is {reference:.6g} within {100 * rtol:g}%", f"{value:.6g}", holds)

    def choose(self, text: str) -> None:
        """State a parameter that the paper leaves open."""
        self._choices.append(text)

    def table(self, name: str, rows: Iterable[Mapping[str, Any]]) -> None:
        """Write `name`.csv."""
        rows = list(rows)
        with (
            replacing(self._file(f"{name}.csv"), overwrite=True) as draft,
            open(draft, "w", newline="", encoding="utf-8") as file,
        ):
            writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)

    def columns(self, name: str, columns: Mapping[str, Iterable[Any]]) -> None:
        """Write `name`.csv from its columns."""
        rows = zip(*columns.values(), strict=True)
        self.table(name, (dict(zip(columns, row, strict=True)) for row in rows))

    def figure(self, name: str, figure: Figure) -> None:
        """Write `name`.png and `name`.pdf."""
        for ending in ("png", "pdf"):
            with replacing(self._file(f"{name}.{ending}"), overwrite=True) as draft:
                figure.savefig(draft, dpi=_DOTS_PER_INCH)

    def film(self, name: str, run: Run, **options: Any) -> None:
        """Write `name`.gif."""
        film(run, self._file(f"{name}.gif"), overwrite=True, **options)

    def finish(self, *, summary: str) -> Report:
        """Write report.md, verdicts.csv and times.csv."""
        parts = self._parts.values()
        warnings = [
            f"{part.name} (1 of {len(part.warnings)}): {part.warnings[0]}"
            for part in parts
            if part.warnings
        ]
        if stale := [part.name for part in parts if part.stale]:
            warnings.append(
                f"Another version of sapfc computed {', '.join(stale)}, or what they start from, "
                "so the verdicts do not judge this one. Run again without reuse."
            )
        report = Report(
            name=self.name,
            folder=self.folder,
            quick=self.quick,
            summary=summary,
            claims=tuple(self._claims),
            checks=tuple(self._checks),
            choices=tuple(self._choices),
            warnings=tuple(warnings),
            files=tuple(self._files),
            wall=sum(part.wall for part in parts),
            cpu=sum(part.cpu for part in parts),
        )
        verdicts = [
            {"statement": found.statement, "measured": found.measured, "verdict": verdict}
            for verdict, found in report.verdicts()
        ]
        self.table("verdicts", verdicts)
        self.table("times", ({"part": p.name, "wall_s": p.wall, "cpu_s": p.cpu} for p in parts))
        with replacing(self.folder / "report.md", overwrite=True) as draft:
            draft.write_text(report.markdown(), encoding="utf-8")
        return report

    def _part(self, name: str, settings: Any, compute: Callable[[bool], Any]) -> Any:
        tainted = any(part.stale for part in self._parts.values())
        part = obtain(
            self.folder / "parts",
            name,
            settings,
            compute,
            tainted=tainted,
            processor_time=self.workers.processor_time,
        )
        self._parts[name] = part
        if self._log and part.stale and part.reused:
            self._log(f"{self.name}: {name} is from another version of sapfc")
        if self._log and not part.reused:
            self._log(f"{self.name}: {name} took {part.wall:.1f} s")
        return part.value

    def _file(self, name: str) -> Path:
        self._files.append(name)
        return self.folder / name


def outcome(result: Any) -> dict[str, Any]:
    """What a part keeps of a solver's result."""
    return {name: value for name, value in vars(result).items() if name not in ("model", "status")}


def panels(
    rows: int, columns: int, height: float, *, in_space: Iterable[int] = ()
) -> tuple[Figure, list[Any]]:
    """A figure of this height in inches and its axes, row by row; those listed are 3-D.

    One column of panels fills a journal's column, and more fill its page.
    """
    width = canvas.PAGE_WIDTH / (2 if columns == 1 else 1)
    figure, in_space = canvas.new_figure(width, height), set(in_space)
    axes = [
        figure.add_subplot(rows, columns, i + 1, projection="3d" if i in in_space else None)
        for i in range(rows * columns)
    ]
    for ax in axes:
        canvas.restyle(ax)
    canvas.letter(axes)
    return figure, axes


def drop_colour_bars(axes: Iterable[Any]) -> None:
    """Take them from panels whose colours are those of a neighbour."""
    for ax in axes:
        ax.child_axes[0].remove()


def one_legend(figure: Figure) -> None:
    """Replace the legends of all panels by one below them."""
    entries: dict[str, Any] = {}
    for old in filter(None, (ax.get_legend() for ax in figure.axes)):
        entries |= dict(
            zip((text.get_text() for text in old.texts), old.legend_handles, strict=True)
        )
        old.remove()
    if entries:
        place: Any = {"loc": "outside lower center", "ncols": len(entries)}
        legend(figure, handles=list(entries.values()), labels=list(entries), **place)


def legend(ax: Any, **options: Any) -> None:
    """A legend in the style of the other pictures."""
    ax.legend(frameon=False, fontsize=canvas.TICK_SIZE - 1, **options)


def listed(values: Iterable[Any], form: str = "g") -> str:
    """Numbers in one format, with commas between them."""
    return ", ".join(format(value, form) for value in values) or "none"
