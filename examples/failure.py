"""A polycrystal of graphene is pulled along x, with free sides, until it fails."""

import warnings

import matplotlib.pyplot as plt

import sapfc

warnings.filterwarnings("ignore", "The run ends early")  # that is what we ask for
graphene = sapfc.units.preset("graphene", cores="narrow")
flat = sapfc.SAPFC(graphene.grid("7 nm", "7 nm"), graphene.material, units=graphene)
grains = sapfc.grains.polycrystal(flat.grid, 3, seed=4, max_angle=0.2)
formed = sapfc.evolve(flat, flat.crystal(orientation=grains), until=20).state  # the cores form

model = flat.replace(strain=sapfc.StrainPath([20, 21], [[[0, 0], [0, 0]], [[0.15, 0], [0, 0]]]))
pull = {"method": "quasistatic", "pinned": "all", "stress": [[None, None], [None, 0]], "tol": 1e-5}
end = sapfc.evolve(model, formed, until=21, every=0.1, **pull, output="pull.h5", overwrite=True)
print(graphene.from_model(end.model.mean_stress(end.state)[0, 0], "N/m"), end.reason)

figure, (left, right) = plt.subplots(1, 2, figsize=(7, 2.8), layout="constrained")
sapfc.plot.stress_strain(sapfc.load("pull.h5"), ax=left, title="(a) loading")
sapfc.plot.field(end.model, end.state, "stress_xx", ax=right, title="(b) just before it fails")
right.scatter(*end.failure_site, s=300, fc="none", ec="limegreen", lw=2)
figure.savefig("failure.png", dpi=130)
