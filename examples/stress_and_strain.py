"""Pull graphene along y with free sides, until it gives way."""

import sapfc

graphene = sapfc.units.preset("graphene", cores="narrow")
ramp = sapfc.StrainPath([0, 1e6], [[[0, 0], [0, 0]], [[0, 0], [0, 0.2]]])
model = sapfc.SAPFC(graphene.grid("1 nm", "1 nm"), graphene.material, strain=ramp, units=graphene)
free_sides = [[0, 0], [0, None]]  # only along y is the strain kept
options = {"stress": free_sides, "output": "stretch.h5", "overwrite": True}
sapfc.evolve(model, model.crystal(), until=1e6, every=1e4, **options)

run = sapfc.load("stretch.h5")
stress = graphene.from_model(run.mean_stress[:, 1, 1], "N/m")
(exx, _), (_, eyy) = run.strain[1]
print(f"Y = {stress[1] / eyy:.0f} N/m, ν = {-exx / eyy:.3f}, strength {stress.max():.1f} N/m")

figure = sapfc.plot.stress_strain(run)
figure.axes[0].plot([0, 7], [0, 0.07 * 340], "--", color="0.4", lw=1)
figure.axes[0].legend(["sAPFC", "Hooke's law"], frameon=False, fontsize=8)
figure.savefig("stress_and_strain.png")
