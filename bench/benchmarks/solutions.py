"""Time and evaluations to an answer."""

from problems import ARITHMETICS, STIFF_DIPOLES, bubble, wrinkle, wrinkling_sheet
from steady_states import TASKS

import sapfc

from . import QUICK


class StiffDipole:
    params = (["standard"] if QUICK else ["standard", "up and down", "M_h = 1e5"],)
    param_names = ("variation",)

    def setup(self, variation: str) -> None:
        self.problem = STIFF_DIPOLES[variation]
        _ = self.problem.start

    def time_solve(self, _: str) -> None:
        self.problem.solve()

    def track_evaluations(self, _: str) -> int:
        return self.problem.solve()[1]

    track_evaluations.unit = "evaluations"


class Wrinkles:
    params = (["both"] if QUICK else list(ARITHMETICS),)
    param_names = ("arithmetic",)
    timeout = 300

    def setup(self, _: str) -> None:
        wrinkling_sheet()

    def time_run(self, arithmetic: str) -> None:
        wrinkle(**ARITHMETICS[arithmetic])


class Relax:
    params = (["bump", "buckling"],)
    param_names = ("problem",)

    def setup(self, problem: str) -> None:
        if problem == "bump":
            material, grid = sapfc.Material.triangular(kappa=0), sapfc.Grid.from_cells(26, 15)
            radius = 4.1 * material.lattice_spacing
            height = sapfc.surfaces.gaussian_bump(grid, height=0.5 * radius, width=radius)
            self.model = sapfc.SAPFC(grid, material)
        else:
            grid = sapfc.Grid.from_cells(4, 40, spacing=16)
            height = sapfc.surfaces.mode(grid, height=1)
            self.model = sapfc.SAPFC(
                grid,
                sapfc.Material.honeycomb(kappa=20),
                height_mobility=1,
                strain=[[0, 0], [0, -0.025]],
            )
        self.state = self.model.crystal(height=height)

    def time_relax(self, _: str) -> None:
        self._relax()

    def track_evaluations(self, _: str) -> int:
        return self._relax()

    track_evaluations.unit = "evaluations"

    def _relax(self) -> int:
        result = sapfc.relax(self.model, self.state)
        if not result.converged:
            raise RuntimeError(result.reason)
        return result.evaluations


class RealSheets:
    params = (["boundary"] if QUICK else list(TASKS),)
    param_names = ("task",)
    timeout = 300

    def setup(self, task: str) -> None:
        self.task = TASKS[task]()

    def time_relax(self, _: str) -> None:
        self.task.relax()

    def track_evaluations(self, _: str) -> int:
        return self.task.relax().evaluations

    track_evaluations.unit = "evaluations"


class ElasticBubble:
    params = ([60] if QUICK else [60, 1000],)
    param_names = ("side",)

    def time_relax(self, side: int) -> None:
        sapfc.relax(*bubble("ElasticSheet", 64, side))

    def track_evaluations(self, side: int) -> int:
        return sapfc.relax(*bubble("ElasticSheet", 64, side)).evaluations

    track_evaluations.unit = "evaluations"


class Stacks:
    params = (["MoS2"] if QUICK else ["graphene", "MoS2"], [0, 1])
    param_names = ("material", "height_mobility")

    def time_relax(self, material: str, height_mobility: int) -> None:
        angles = [0, 0.05 if QUICK else 0.005]
        model = sapfc.Stack.twisted([material] * 2, angles=angles, height_mobility=height_mobility)
        sapfc.relax(model, model.crystal())
