"""The boundaries of a polycrystal resolve into dislocations, which crumple the sheet."""

import sapfc

grid = sapfc.Grid.from_cells(35, 20, spacing=2.2)
flat = sapfc.SAPFC(grid, sapfc.Material.triangular())
grains = sapfc.grains.polycrystal(grid, 4, seed=1, max_angle=0.15)
formed = sapfc.evolve(flat, flat.crystal(orientation=grains), until=100, precision="single").state

# A flat sheet feels no normal force, so a little roughness starts it off.
free = flat.replace(height_mobility=2000, force="variational")
roughness = sapfc.surfaces.rough(grid, rms=0.5, correlation_length=20, seed=2)
start = free.state(amplitudes=formed.amplitudes, height=roughness)
state = sapfc.evolve(free, start, until=100, precision="single", derivatives="stencil").state

print(len(sapfc.find_dislocations(free, state)), "dislocations")
sapfc.plot.surface(free, state, dislocations=True).savefig("polycrystal.png")
