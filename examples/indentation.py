"""A tip presses on a graphene drumhead, and the force is drawn against its depth."""

import matplotlib.pyplot as plt

import sapfc
from sapfc.loads import Clamp, Indenter, Path, disc

graphene = sapfc.units.preset("graphene", cores="narrow")
grid, nm = graphene.grid("12 nm", "12 nm", spacing=9), graphene.to_model("1 nm")
rim = 1 - disc(grid, radius=5 * nm)
descent = Path([0, 1], [(6 * nm, 6 * nm, 0), (6 * nm, 6 * nm, -0.8 * nm)])
loads = [Indenter(2 * nm, descent), Clamp(rim)]
model = sapfc.SAPFC(
    grid, graphene.material, height_mobility=1, force="variational", loads=loads, units=graphene
)
options = {"method": "quasistatic", "output": "tip.h5", "overwrite": True}
end = sapfc.evolve(model, model.crystal(), until=1, every=0.1, **options)

figure = plt.figure(figsize=(7, 2.8), layout="constrained")
sapfc.plot.sheet(model, end.state, ax=figure.add_subplot(121), title="(a) the dent")
sapfc.plot.force_depth(sapfc.load("tip.h5"), ax=figure.add_subplot(122), title="(b) loading")
figure.savefig("indentation.png", dpi=130)
