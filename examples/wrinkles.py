"""Graphene on a soft substrate, compressed equally both ways, wrinkles into a labyrinth."""

import sapfc

graphene = sapfc.units.preset("graphene", cores="narrow")
grid = graphene.grid("30 nm", "30 nm", spacing=12)
stiffness = graphene.to_model("0.5 GPa/nm")
model = sapfc.SAPFC(
    grid,
    graphene.material,
    height_mobility=2000,
    strain=[[-0.009, 0], [0, -0.009]],
    loads=[sapfc.loads.Foundation(stiffness)],
    units=graphene,
)
seed = sapfc.surfaces.rough(grid, rms=0.1, correlation_length=35, seed=1)
state = sapfc.evolve(
    model, model.crystal(height=seed), until=9000, precision="single", derivatives="stencil"
).state

wavelength = sapfc.theory.wrinkle_wavelength(graphene.material, stiffness=stiffness)
print(f"wrinkles start {wavelength * graphene.length / 10:.1f} nm apart")
sapfc.plot.sheet(model, state).savefig("wrinkles.png")
