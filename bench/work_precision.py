"""Draw error against evaluations on the stiff dipole, for every scheme.

Counts do not depend on the machine or its load. Usage: python bench/work_precision.py
"""

import argparse
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from problems import METHODS, STIFF_DIPOLES, StiffDipole

import sapfc
from sapfc.solvers import DEFAULT_RTOL

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "work-precision.png"
TOLERANCES = sorted({3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, DEFAULT_RTOL}, reverse=True)
STEPS = [0.4, 0.2, 0.1, 0.06, 0.03, 0.012]
MOST_EVALUATIONS = 10_000


def measure(problem: StiffDipole, label: str, **options: Any) -> tuple[int, float] | None:
    """Evaluations and error, or None if the run blows up."""
    try:
        state, evaluations = problem.solve(**options)
    except sapfc.BlowUpError:
        print(f"| {label} | | blows up |", flush=True)
        return None
    error = problem.error(state)
    print(f"| {label} | {evaluations} | {error:.1e} |", flush=True)
    return evaluations, error


def curve(problem: StiffDipole, method: str) -> dict[float, tuple[int, float]]:
    """The runs of one scheme that finish, by tolerance or step."""
    option, values = ("rtol", TOLERANCES) if method == "adaptive" else ("dt", STEPS)
    points = {}
    for value in values:
        label = f"{method}, {option} = {value:.3g}"
        if point := measure(problem, label, method=method, **{option: value}):
            points[value] = point
            if option == "dt" and point[0] > MOST_EVALUATIONS:
                break
    return points


def draw(path: Path) -> None:
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    for method, marker in zip(METHODS, "os^Dv<>", strict=False):
        points = curve(STIFF_DIPOLES["standard"], method)
        (line,) = axes.loglog(*zip(*points.values(), strict=True), f"{marker}-", label=method)
        value = DEFAULT_RTOL if method == "adaptive" else max(points)
        left = method == "etdrk2"  # Its first point nearly covers that of etd1.
        axes.annotate(
            "default rtol" if method == "adaptive" else f"Δt = {value:g}",
            points[value],
            xytext=(-7, -9) if left else (7, 3),
            textcoords="offset points",
            ha="right" if left else "left",
            color=line.get_color(),
        )
    axes.set(
        xlabel="evaluations of the right-hand side",
        ylabel="error of the height, relative to its range",
        title="The stiff dipole, $M_h = 2000$",
    )
    axes.margins(x=0.12)
    axes.grid(alpha=0.3)
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=PICTURE, help="the picture to write")
    parser.add_argument(
        "--variations",
        action="store_true",
        help="instead, list each variation of the problem at the default tolerance",
    )
    arguments = parser.parse_args()
    print("| run | evaluations | error |\n|---|---|---|")
    if arguments.variations:
        for name, problem in STIFF_DIPOLES.items():
            measure(problem, name)
    else:
        draw(arguments.output)


if __name__ == "__main__":
    main()
