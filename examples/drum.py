"""The experiment of Lee and others (2008): a tip presses on a graphene drum 1 µm wide."""

import sapfc
from sapfc.loads import Clamp, Indenter, Path, disc

graphene = sapfc.units.preset("graphene")
grid, nm = graphene.grid("1100 nm", "1100 nm", spacing="8.8 nm"), graphene.to_model("1 nm")
x = y = 62 * grid.dx  # the tip is over a point of the grid
tip = Indenter(16.5 * nm, Path([0, 90], [(x, y, 0), (x, y, -90 * nm)]))
model = sapfc.ElasticSheet(
    grid,
    graphene.material,
    elasticity=sapfc.Elasticity.graphene(graphene),
    strain=[[8e-4, 0], [0, 8e-4]],  # a tension of 0.335 N/m
    height_mobility=1,
    loads=[tip, Clamp(1 - disc(grid, radius=500 * nm, center=(x, y)))],
    units=graphene,
)
options = {"method": "quasistatic", "output": "drum.h5", "overwrite": True}
sapfc.evolve(model, model.crystal(), until=90, every=10, **options)

run = sapfc.load("drum.h5")
print("forces in nN:", graphene.from_model(-run.load_force[3::3, 0, 2], "nN").round(1))
sapfc.plot.overview(run).savefig("drum.png", dpi=130)
