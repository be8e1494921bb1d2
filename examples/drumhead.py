"""Graphene spans a hole 20 nm wide, and a pressure lifts it."""

import sapfc
from sapfc.loads import Clamp, Pressure, disc

graphene = sapfc.units.preset("graphene", cores="narrow")
material, grid = graphene.material, graphene.grid("24 nm", "24 nm", spacing=10)
radius, pressure = graphene.to_model("10 nm"), graphene.to_model("40 MPa")
loads = [Pressure(pressure), Clamp(1 - disc(grid, radius=radius))]
model = sapfc.SAPFC(grid, material, height_mobility=1, loads=loads, units=graphene)
state = sapfc.relax(model, model.crystal()).state

plate = sapfc.theory.drumhead_height(material, radius=radius, pressure=pressure)
print(f"{state.height.max() * graphene.length:.2f} Å; in theory {plate * graphene.length:.2f} Å")
sapfc.plot.surface(model, state).savefig("drumhead.png")
