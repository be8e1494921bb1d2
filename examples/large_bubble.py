"""A bubble half a micron wide, and the magnetic field that its strain imitates."""

import sapfc
from sapfc.loads import Adhesion, Pressure

graphene = sapfc.units.preset("graphene")
grid = graphene.grid("1 µm", "1 µm", spacing="10 nm")
energy, gap, volume = map(graphene.to_model, ("0.25 J/m^2", "3.4 Å", "3.5e6 nm^3"))
loads = [Adhesion(energy, gap), Pressure(volume=volume)]
model = sapfc.ElasticSheet(grid, graphene.material, height_mobility=1, loads=loads, units=graphene)
bump = sapfc.surfaces.gaussian_bump(grid, height=grid.lx / 30, width=grid.lx / 7)
state = sapfc.relax(model, model.crystal(height=gap + bump)).state

print(sapfc.analysis.bubble(model, state))
sapfc.plot.field(model, state, "pseudo_magnetic_field").savefig("large_bubble.png")
