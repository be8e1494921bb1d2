"""What an experiment found: the paper's claims beside the measurements, and our own checks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

_VERDICTS = {True: "confirmed", False: "not confirmed", None: "no verdict"}


@dataclass(frozen=True)
class Finding:
    """A statement, what was measured, and whether the measurement bears the statement out."""

    statement: str
    measured: str
    holds: bool | None
    """None where there was no margin to judge by."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """The outcome of one experiment.

    Attributes:
        claims: the paper's statements. One that does not hold is a result, not a failure.
        checks: comparisons with exact or independently computed values, which must all hold.
        choices: the parameters that the paper leaves open, as chosen here.
        warnings: the first warning of each part that gave any.
        wall: the seconds that the parts took, whenever they were computed.
        cpu: their processor seconds.
    """

    name: str
    folder: Path
    quick: bool
    summary: str
    claims: Sequence[Finding]
    checks: Sequence[Finding]
    choices: Sequence[str]
    warnings: Sequence[str]
    files: Sequence[str]
    wall: float
    cpu: float

    @property
    def passed(self) -> bool:
        """Whether every check holds."""
        return all(check.holds for check in self.checks)

    def verdicts(self) -> list[tuple[str, Finding]]:
        """The claims and then the checks, each with its verdict in words."""
        claims = [(_VERDICTS[c.holds], c) for c in self.claims]
        return claims + [("passed" if c.holds else "FAILED", c) for c in self.checks]

    def markdown(self) -> str:
        """The report as a page."""
        rows = [(f.statement, f.measured, verdict) for verdict, f in self.verdicts()]
        lines = [f"# {self.name}", "", self.summary.strip(), ""]
        if self.quick:
            lines += ["This is the quick version: its verdicts need not hold at the full size.", ""]
        lines += ["## The paper's claims", "", *_table("claim", rows[: len(self.claims)])]
        lines += ["## Checks", "", *_table("check", rows[len(self.claims) :])]
        for title, items in (("Our choices", self.choices), ("Warnings", self.warnings)):
            if items:
                lines += [f"## {title}", "", *(f"- {item}" for item in items), ""]
        lines += ["## Files", ""]
        for name in self.files:
            lines += [f"{'' if name.endswith(('.csv', '.pdf')) else '!'}[{name}]({name})", ""]
        lines += [f"Computing took {self.wall:.0f} s, and {self.cpu:.0f} s of processor time."]
        return "\n".join(lines) + "\n"


def _table(heading: str, rows: Iterable[Sequence[str]]) -> list[str]:
    cells = (" | ".join(cell.replace("|", "\\|") for cell in row) for row in rows)
    return [
        f"| {heading} | measured | verdict |",
        "|---|---|---|",
        *(f"| {c} |" for c in cells),
        "",
    ]
