"""Parallel layers of MoS₂, twisted by 0.7°, relax into triangles of MX and XM stacking."""

import numpy as np

import sapfc

model = sapfc.Stack.twisted(["MoS2", "MoS2"], angles=np.radians([0, 0.7]))
state = sapfc.relax(model, model.crystal()).state

print(sapfc.analysis.stacking(model, state))
two_cells = (0, 1.5 * model.grid.lx, 0, 2 * model.grid.ly)
sapfc.plot.stacking(model, state, region=two_cells).savefig("mos2_triangles.png")
