"""Two dislocations in the upper of two untwisted layers, and the stacking walls between them."""

import matplotlib.pyplot as plt

import sapfc

# A softer crystal of the same elastic constants has wider cores, which allow a coarse grid.
elastic = {"young_modulus": 340, "poisson_ratio": 0.165, "bending_stiffness": 1.44}
soft = sapfc.Material.triangular()
units = sapfc.units.calibrate(lattice_constant=2.46, material=soft, **elastic)
nm, a = units.to_model("1 nm"), soft.lattice_spacing
grid = sapfc.Grid(nx=540, ny=256, lx=56 * nm, ly=27 * nm)
model = sapfc.Bilayer(grid, units.material, sapfc.Interface.graphene(units))
cores = [
    sapfc.Dislocation(14.5 * nm, 13.5 * nm, burgers=(a, 0), layer=1),
    sapfc.Dislocation(41.5 * nm, 13.5 * nm, burgers=(-a, 0), layer=1),
]
state = sapfc.relax(model, model.crystal(dislocations=cores), pinned=cores, tol=1e-6).state

print(sapfc.analysis.stacking(model, state))
figure, (upper, lower) = plt.subplots(2, 1, figsize=(5, 4.6), layout="constrained")
sapfc.plot.stacking(model, state, ax=upper, title="(a) domains")
sapfc.plot.field(model, state, "stacking_energy", ax=lower, dislocations=True, title="(b) energy")
figure.savefig("bilayer_walls.png", dpi=130)
