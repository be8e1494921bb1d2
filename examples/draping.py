"""Graphene settles on a scan of particles: it clings to some, and spans the gaps between others."""

import matplotlib.pyplot as plt
import numpy as np

import sapfc

# This stands for sapfc.io.read_height_map("scan.gsf").
x, y = np.meshgrid(*2 * [np.arange(128) * 24 / 128])
particles = [(7, 8, 0.9), (11, 7, 0.7), (17, 16, 1.0), (7, 17, 0.3), (18, 7, 0.4)]  # in nm
z = sum(h * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 2.5) for a, b, h in particles)
scan = sapfc.io.HeightMap(values=1e-9 * z, size=(24e-9, 24e-9), unit="m", height_unit="m")

graphene = sapfc.units.preset("graphene", cores="narrow")
grid, gap = graphene.grid("24 nm", "24 nm", spacing=10), graphene.to_model("3.4 Å")
ground = scan.to_surface(grid, lattice_constant=2.46e-10, periodic="none", level="none")
loads = [sapfc.loads.Adhesion(graphene.to_model("0.1 J/m^2"), gap, surface=ground)]
model = sapfc.SAPFC(grid, graphene.material, height_mobility=1, loads=loads, units=graphene)
state = sapfc.relax(model, model.crystal(height=ground + gap), tol=1e-6).state

figure, (left, right) = plt.subplots(1, 2, figsize=(7, 2.8), layout="constrained")
sapfc.plot.sheet(model, model.crystal(height=ground), ax=left, title="(a) the scan")
sapfc.plot.sheet(model, state, ax=right, title="(b) graphene on it")
figure.savefig("draping.png", dpi=130)
