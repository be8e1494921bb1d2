"""Graphene with three holes is pulled along x, and the stress gathers between them."""

import sapfc

graphene = sapfc.units.preset("graphene")
grid, nm = graphene.grid("600 nm", "450 nm", spacing="3 nm"), graphene.to_model("1 nm")
coverage = 1
for x, y, radius in ((170, 200, 55), (380, 130, 40), (400, 290, 65)):
    coverage *= 1 - sapfc.loads.disc(grid, radius=radius * nm, center=(x * nm, y * nm))
model = sapfc.ElasticSheet(grid, graphene.material, coverage=coverage, units=graphene)
result = sapfc.relax(model, model.crystal(), stress=[[graphene.to_model("1 N/m"), 0], [0, 0]])

sapfc.plot.field(result.model, result.state, "von_mises").savefig("holes.png")
