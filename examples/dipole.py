"""Two dislocations raise bulges, and ride on them as they climb towards each other."""

import sapfc

grid = sapfc.Grid.from_cells(30, 17)
model = sapfc.SAPFC(grid, sapfc.Material.triangular(), height_mobility=2000, force="variational")
cores = sapfc.defects.dipole(grid, separation=(0, 90))
bumps = sapfc.surfaces.bumps(grid, cores, height=5, width=20)
start = model.crystal(dislocations=cores, height=bumps)
state = sapfc.evolve(model, start, until=60, precision="single", derivatives="stencil").state

sapfc.plot.surface(model, state, "pressure", dislocations=True).savefig("dipole.png")
