"""Two grips slide past each other, and the graphene between them wrinkles at 45°."""

import sapfc
from sapfc.loads import Foundation, Grip, Path, strip

graphene = sapfc.units.preset("graphene", cores="narrow")
grid, nm = graphene.grid("30 nm", "24 nm", spacing=9), graphene.to_model("1 nm")
loads = []
for y, shift in ((0, -0.1 * nm), (12 * nm, 0.1 * nm)):
    band = strip(grid, width=2 * nm, center=(0, y))
    slide = Path([0, 4e4], [(0, 0), (shift, 0)])
    loads.append(Grip(graphene.to_model("50 J/m^2") * band, displacement=slide))
    loads.append(Foundation(graphene.to_model("2 GPa/nm") * band))
model = sapfc.SAPFC(
    grid, graphene.material, height_mobility=2000, force="variational", loads=loads, units=graphene
)
seed = sapfc.surfaces.rough(grid, rms=0.1, correlation_length=40, seed=1)
state = sapfc.evolve(model, model.crystal(height=seed), until=8e4, precision="single").state

print(f"each grip pulls with {model.load_forces(state)[2, 0] / graphene.to_model('1 nN'):.0f} nN")
sapfc.plot.sheet(model, state).savefig("shear.png")
