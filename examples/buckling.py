"""The height of a buckled sheet against its compression, beside the exact solution."""

import matplotlib.pyplot as plt
import numpy as np

import sapfc

material = sapfc.Material.honeycomb(kappa=20)
# Nothing varies along x, and there are no cores to resolve.
grid = sapfc.Grid(nx=4, ny=64, lx=100, ly=500)
compressions = np.linspace(0.015, 0.05, 8)

heights, exact = [], []
for compression in compressions:
    model = sapfc.SAPFC(
        grid, material, height_mobility=1, force="variational", strain=[[0, 0], [0, -compression]]
    )
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=1))
    heights.append(np.ptp(sapfc.relax(model, start, tol=1e-9).state.height) / 2)
    exact.append(sapfc.theory.buckling_height(material, strain=-compression, length=grid.ly))
    print(f"compression {compression:.3f}: height {heights[-1]:.5f}, exact {exact[-1]:.5f}")

plt.plot(compressions, exact, label="exact")
plt.plot(compressions, heights, "o", label="sAPFC")
plt.xlabel("compression")
plt.ylabel("height")
plt.legend()
plt.savefig("buckling.png")
