"""The paper's four dipoles, in a small box, with stress that diffuses and with elastic flow."""

import matplotlib.pyplot as plt

import sapfc

material, grid = sapfc.Material.triangular(), sapfc.Grid.from_cells(39, 22)
a, options = material.lattice_spacing, {"rtol": 1e-2, "precision": "single", "overwrite": True}
cases = {"I flat": (a, 0), "I up, up": (a, 5), "I up, down": (a, (5, -5)), "II up, up": (-a, 5)}
figure, axes = plt.subplots(1, 2, figsize=(7, 2.8), sharey=True, layout="constrained")
panels = [("(a) no flow", None, 500), ("(b) viscosity 1", 1, 220)]
for ax, (title, viscosity, until) in zip(axes, panels, strict=True):
    sheet = sapfc.SAPFC(grid, material, viscosity=viscosity, force="variational")
    for name, (b, heights) in cases.items():
        model = sheet.replace(height_mobility=2000 if heights else 0)
        cores = sapfc.defects.dipole(grid, separation=(0, 14 * a), burgers=(b, 0))
        bumps = sapfc.surfaces.bumps(grid, cores, height=heights, width=20)
        start = model.crystal(dislocations=cores, height=bumps)
        sapfc.evolve(model, start, until=until, every=until / 20, output="pair.h5", **options)
        pairs = {s.time: sapfc.find_dislocations(model, s) for s in sapfc.load("pair.h5")}
        gaps = [sapfc.analysis.distance(grid, *pair) / a if pair else 0 for pair in pairs.values()]
        ax.plot(list(pairs), gaps, "--" if "down" in name else "-", label=name)
    ax.set(xlabel="time (model units)", ylabel="distance ($a$)", title=title)
figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
figure.savefig("dipoles_with_flow.png", dpi=150)
