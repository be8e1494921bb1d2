"""A lattice of your own: the amplitudes of the two-mode PFC, whose crystal is square."""

import numpy as np

import sapfc
from sapfc import extend


class Square(extend.Model):
    """The amplitude form of ψ/2 [r + (1 + Δ)² (2 + Δ)²] ψ + ψ⁴/4, at the mean density ψ₀."""

    lattice = extend.Lattice([(1, 0), (0, 1), (1, 1), (1, -1)])
    psi0: float = -0.3

    def fields(self):
        return {"amplitudes": extend.Amplitudes()}

    def free_energy(self, surface, amplitudes):
        r, q2 = self.material.B, (1, 1, 2, 2)
        elastic = sum(abs(q2[n] * surface.G(eta)) ** 2 for n, eta in enumerate(amplitudes))
        zeta2, zeta3, zeta4 = (self.lattice.average(amplitudes, p) for p in (2, 3, 4))
        return elastic + (r + 3 * self.psi0**2) / 2 * zeta2 + self.psi0 * zeta3 + zeta4 / 4


material = sapfc.Material(A=1, B=-0.3, C=0, D=1, kappa=0.5)
grid = sapfc.Grid(nx=90, ny=90, lx=150, ly=150)

flat = Square(grid, material)
perfect = sapfc.relax(flat, flat.state(amplitudes=[0.2, 0.2, 0.1, 0.1]), tol=1e-10).state
sizes = perfect.amplitudes[:, 0, 0].real
pulled = flat.replace(strain=[[1e-5, 0], [0, 0]])
(c11, _), (_, c12) = pulled.mean_stress(sapfc.relax(pulled, perfect).state) / 1e-5
print(f"A = {sizes[0]:.4f}, B = {sizes[2]:.4f}, C11 = {c11:.4f}, C12 = {c12:.4f}")

model = flat.replace(height_mobility=5)
b = np.array([model.lattice.spacing, 0])
cores = [sapfc.Dislocation(75, 37.5, burgers=b), sapfc.Dislocation(75, 112.5, burgers=-b)]
bumps = sapfc.surfaces.bumps(grid, cores, height=3, width=15)
start = model.state(amplitudes=sizes, dislocations=cores, height=bumps)
print(extend.check(model, start))

sapfc.evolve(model, start, until=20, every=10, output="square.h5", overwrite=True)
later = sapfc.resume("square.h5", until=40, model=model).state
steady = sapfc.relax(model, later, tol=1e-5, pinned=cores)
print(steady.status, sapfc.find_dislocations(model, steady.state))
sapfc.plot.overview(sapfc.load("square.h5")).savefig("square_lattice.png")
