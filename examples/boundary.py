"""A grain boundary in graphene buckles, and its energy is given in eV/nm."""

import numpy as np

import sapfc

graphene = sapfc.units.preset("graphene", cores="narrow")
box = {"angle": np.radians(7.34), "width": graphene.to_model("8 nm")}
free = {"height_mobility": 1, "force": "variational", "units": graphene}
pair = sapfc.grains.coincidence_bicrystal(sapfc.SAPFC, graphene.material, **box, **free)
model, cores = pair.model, pair.dislocations
bumps = sapfc.surfaces.bumps(model.grid, cores, height=5, width=15)
start = model.crystal(orientation=pair.grains, height=bumps)
state = sapfc.relax(model, start, pinned=cores, tol=1e-5).state

# The box holds two boundaries.
per_length = sapfc.analysis.formation_energy(model, state) / (2 * model.grid.ly)
energy = graphene.from_model(per_length, "eV/nm")
shown = {"perspective": True, "exaggeration": 2, "view": (55, -70)}
sapfc.plot.lattice(model, state, title=f"7.34°: {energy:.2f} eV/nm", **shown).savefig(
    "boundary.png"
)
