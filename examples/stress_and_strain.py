"""Stretch graphene along y, and read its stress against strain in N/m."""

import matplotlib.pyplot as plt

import sapfc

units = sapfc.units.graphene()
ramp = sapfc.StrainPath([0, 2000], [[[0, 0], [0, 0]], [[0, 0], [0, 0.08]]])
model = sapfc.SAPFC(sapfc.Grid.from_cells(2, 2), units.material, strain=ramp)
sapfc.evolve(model, model.crystal(), until=2000, every=50, output="stretch.h5", overwrite=True)

run = sapfc.load("stretch.h5")
strain, stress = run.strain[:, 1, 1], run.mean_stress[:, 1, 1] * units.stress
# The width is held, so the modulus is λ + 2μ, which is 9/8 of Young's.
modulus = (units.material.lame_lambda + 2 * units.material.shear_modulus) * units.stress
print(f"initial slope {stress[1] / strain[1]:.0f} N/m; Hooke's law gives {modulus:.0f} N/m")

figure, ax = plt.subplots(figsize=(4, 3), layout="constrained")
ax.plot(strain, stress, "-", strain, modulus * strain, "--")
ax.set(xlabel="strain", ylabel="stress (N/m)")
ax.legend(["sAPFC", "Hooke's law"], frameon=False)
figure.savefig("stress_and_strain.png", dpi=150)
