"""A fixed volume is trapped between graphene and a substrate to which it sticks."""

import sapfc
from sapfc.loads import Adhesion, Pressure

graphene = sapfc.units.preset("graphene", cores="narrow")
grid = graphene.grid("24 nm", "24 nm", spacing="0.3 nm")
energy, gap, volume = map(graphene.to_model, ("0.3 J/m^2", "3.4 Å", "70 nm^3"))
loads = [Adhesion(energy, gap), Pressure(volume=volume)]
model = sapfc.SAPFC(
    grid, graphene.material, height_mobility=1, force="variational", loads=loads, units=graphene
)
# Any bump will do: it is scaled to the volume.
bump = sapfc.surfaces.gaussian_bump(grid, height=30, width=90)
state = sapfc.relax(model, model.crystal(height=gap + bump), tol=1e-6).state

print(sapfc.analysis.bubble(model, state))
sapfc.plot.surface(model, state).savefig("bubble.png")
