"""The spectrum of a free sheet's ripples. When it is hot, stretching stiffens the long waves."""

import matplotlib.pyplot as plt
import numpy as np

import sapfc

grid, material = sapfc.Grid(nx=40, ny=40, lx=100, ly=100), sapfc.Material.triangular(kappa=0.05)
options = {"method": "etd1", "dt": 0.5, "until": 2000, "times": np.arange(300, 2000, 10), "seed": 1}
options |= {"precision": "single", "derivatives": "stencil"}
figure, ax = plt.subplots(figsize=(4, 3), layout="constrained")
for T, mobility, stress in ((1e-6, 2e4, None), (3e-3, 600, [[0, None], [None, 0]])):
    model, frames = sapfc.SAPFC(grid, material, height_mobility=mobility, force="variational"), []
    start, watch = model.crystal(), [frames.append]
    sapfc.evolve(model, start, temperature=T, stress=stress, observers=watch, **options)
    q, power = np.mean([sapfc.analysis.height_spectrum(model, s) for s in frames[1:]], 0)[:, :7]
    exponent = np.polyfit(np.log(q[:4]), np.log(power[:4]), 1)[0]
    ax.loglog(q, power / T, "o", ms=4, label=f"T = {T:g}: $q^{{{exponent:.1f}}}$")
ax.loglog(q, 1 / (material.kappa * q**4), "k", lw=1, label="1/κq⁴")
ax.set_xticks([0.1, 0.2, 0.4], ["0.1", "0.2", "0.4"])
ax.tick_params(which="minor", labelbottom=False)
ax.set(xlabel="wave number $q$ (model units)", ylabel="$C(q) / T$")
ax.legend(frameon=False)
figure.savefig("thermal_ripples.png", dpi=150)
