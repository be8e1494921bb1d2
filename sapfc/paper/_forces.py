"""Say what the variational force would change in an experiment that keeps the paper's."""

from collections.abc import Callable

import numpy as np

from sapfc import SAPFC, State

from ._study import Study


def compare_forces(study: Study, case: str, model: SAPFC, solve: Callable[[SAPFC], State]) -> None:
    """Solve a `case` under both forces, and report the range of the height and the energy."""

    def measure() -> list[list[float]]:
        states = (solve(model.replace(force=force)) for force in ("paper", "variational"))
        return [[float(np.ptp(s.height)), model.energy(s).deformation] for s in states]

    paper, variational = study.keep("forces", [case, model.parameters()], measure)
    height, energy = np.divide(variational, paper) - 1
    study.choose(
        f'The normal force is the paper\'s. For {case}, force="variational" changes the range of '
        f"the height by {height:+.2%} and the deformation energy by {energy:+.3%}."
    )
