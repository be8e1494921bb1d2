"""A load of your own: a hot plate, which holds the sheet and weakens the crystal near it."""

from dataclasses import dataclass

import numpy as np

import sapfc
from sapfc import extend


@dataclass(frozen=True)
class HotPlate(extend.Load):
    stiffness: float
    heat: np.ndarray | sapfc.loads.Path | float
    reach: float = 3

    def energy_density(self, sheet):
        order = sum(abs(eta) ** 2 for eta in sheet.fields["amplitudes"])
        nearness = np.exp(-((sheet.height / self.reach) ** 2))
        return self.stiffness / 2 * sheet.height**2 + sheet.value(self.heat) * nearness * order


grid, material = sapfc.Grid.from_cells(16, 9, spacing=2), sapfc.Material.triangular(kappa=0.5)
plate = HotPlate(stiffness=1e-4, heat=0.03 * sapfc.loads.disc(grid, radius=25, edge=20))
model = sapfc.SAPFC(grid, material, height_mobility=20, force="variational", loads=[plate])
start = model.crystal(height=sapfc.surfaces.gaussian_bump(grid, height=2, width=20))
print(extend.check(model, start))

sapfc.evolve(model, start, until=200, every=50, output="hot_plate.h5", overwrite=True)
later = sapfc.resume("hot_plate.h5", until=400, model=model).state
steady = sapfc.relax(model, later)
print(steady.status, model.load_forces(steady.state), np.ptp(steady.state.height))
sapfc.plot.overview(sapfc.load("hot_plate.h5")).savefig("own_load.png")
