"""A model of your own: two species of atoms on a triangular lattice, which avoid each other."""

import numpy as np

import sapfc
from sapfc import extend


class TwoSpecies(extend.Model):
    repulsion: float = 0.1

    def fields(self):
        return {"a": extend.Density(mobility=1), "b": extend.Density(mobility=0.5)}

    def free_energy(self, surface, a, b):
        m = self.material

        def one_species(psi):
            return m.A / 2 * surface.G(psi) ** 2 + m.B / 2 * psi**2 + m.D / 4 * psi**4

        return one_species(a) + one_species(b) + self.repulsion * a * b


grid = sapfc.Grid.from_cells(10, 6, spacing=0.9)
material = sapfc.Material(A=1, B=-0.3, C=0, D=1, kappa=0.5)
model = TwoSpecies(grid, material, repulsion=0.05)


def crystal(shift):
    points = np.array(grid.mesh()) - np.reshape(shift, (2, 1, 1))
    return -0.3 + 0.25 * np.cos(np.tensordot(model.wave_vectors(), points, 1)).sum(axis=0)


bump = sapfc.surfaces.gaussian_bump(grid, height=3, width=12)
start = model.state(a=crystal((0, 0)), b=crystal((0, 4.2)), height=bump)
print(extend.check(model, start))

sapfc.evolve(model, start, until=10, every=5, output="two_species.h5", overwrite=True)
later = sapfc.resume("two_species.h5", until=20, model=model).state
steady = sapfc.relax(model, later, tol=1e-6)
print(steady.status, steady.state.a.max(), steady.state.b.max())
sapfc.plot.overview(sapfc.load("two_species.h5")).savefig("two_species.png")
