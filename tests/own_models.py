"""Models and loads as a user would write them. As a script, it stores runs of them under MPI."""

from dataclasses import dataclass

import numpy as np
import samples

import sapfc
from sapfc import extend

MATERIAL = sapfc.Material(A=1.3, B=-0.3, C=0, D=0.8, kappa=0.7)


class SwiftHohenberg(extend.Model):
    mobility: float = 1

    def fields(self):
        return {"density": extend.Density(self.mobility, conserved=False)}

    def reference_energy(self, mean_density):
        return 0

    def free_energy(self, surface, density):
        m = self.material
        return m.A / 2 * surface.G(density) ** 2 + m.B / 2 * density**2 + m.D / 4 * density**4


class Demixing(extend.Model):
    """Flory and Huggins's energy, with a term for each operator and a spontaneous curvature."""

    chi: float = 2.6
    bend: float = 0.3

    def fields(self):
        return {"c": extend.Density(0.7)}

    def reference_energy(self, mean_density):
        return -0.05 + 0.1 * mean_density

    def free_energy(self, surface, c):
        mixing = c * np.log(c) + (1 - c) * np.log(1 - c) + self.chi * c * (1 - c)
        gradients = (0.5 + c) * surface.gradient_squared(c)
        curved = surface.laplacian(c**1.5) * (surface.G(c, q=2) - c) + c * surface.mean_curvature
        return mixing + gradients + self.bend * curved * (self.height_mobility > 0)


class Square(extend.Model):
    lattice = extend.Lattice([(1, 0), (0, 1), (1, 1), (1, -1)])

    def fields(self):
        return {"amplitudes": extend.Amplitudes(0.8), "solute": extend.Density(0.4)}

    def free_energy(self, surface, amplitudes, solute):
        elastic = sum(abs(surface.G(eta)) ** 2 for eta in amplitudes)
        elastic += 0.1 * surface.gradient_squared(solute * amplitudes[0])
        zeta2, zeta3, zeta4 = (self.lattice.average(amplitudes, p) for p in (2, 3, 4))
        return elastic + (0.1 * solute - 0.015) * zeta2 - 0.3 * zeta3 + zeta4 / 4 + solute**2


@dataclass(frozen=True)
class Tilt(extend.Load):
    strength: float

    def energy_density(self, sheet):
        px, py = sheet.slope[0], sheet.slope[1]
        return self.strength * (px**2 + 0.3 * px * py) * sheet.fields["c"]


@dataclass(frozen=True)
class Heater(extend.Load):
    heat: object

    def energy_density(self, sheet):
        order = sum(abs(eta) ** 2 for eta in sheet.fields["amplitudes"])
        return sheet.value(self.heat) * np.tanh(sheet.height) * order


def demixing(grid, **options):
    model = Demixing(grid, MATERIAL, height_mobility=1.5, **options)
    return model, model.state(c=0.4 + 9 * samples.mean_density(grid), height=samples.height(grid))


def square(grid, **options):
    model = Square(grid, MATERIAL, height_mobility=1.5, **options)
    fields = {"solute": samples.mean_density(grid), "height": samples.height(grid) / 3}
    return model, model.state(amplitudes=[0.15, 0.15, 0.09, 0.09], **fields)


def store_all(comm=None):
    grid, ranks = samples.box(32, 30), comm.size if comm else 1
    heater = Heater(0.01 * sapfc.loads.disc(grid, radius=15, edge=14))
    for make, load in ((demixing, Tilt(0.2)), (square, heater)):
        model, state = make(grid, loads=[load], comm=comm)
        assert max(extend.check(model, state).values()) < 1e-3
        path = f"{make.__name__}-{ranks}.h5"
        sapfc.evolve(model, state, until=0.1, every=0.1, output=path)
        sapfc.resume(path, until=0.2, model=model)


if __name__ == "__main__":
    from mpi4py import MPI

    store_all(MPI.COMM_WORLD)
