"""The height of a buckled sheet against its compression, beside the exact solution."""

import matplotlib.pyplot as plt
import numpy as np

import sapfc

material = sapfc.Material.honeycomb(kappa=20)
grid = sapfc.Grid(nx=4, ny=64, lx=100, ly=500)  # nothing varies along x, and there are no cores

compressions, heights, exact = np.linspace(0.015, 0.05, 8), [], []
for compression in compressions:
    strain = [[0, 0], [0, -compression]]
    model = sapfc.SAPFC(grid, material, height_mobility=1, force="variational", strain=strain)
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=1))
    heights.append(np.ptp(sapfc.relax(model, start, tol=1e-9).state.height) / 2)
    exact.append(sapfc.theory.buckling_height(material, strain=-compression, length=grid.ly))
    print(f"compression {compression:.3f}: height {heights[-1]:.5f}, exact {exact[-1]:.5f}")

figure, ax = plt.subplots(figsize=(4, 3), layout="constrained")
ax.plot(compressions, exact, "-", compressions, heights, "o")
ax.set(xticks=compressions[1::2], xlabel="compression", ylabel="height (model units)")
ax.legend(["exact", "sAPFC"], frameon=False)
figure.savefig("buckling.png", dpi=150)
