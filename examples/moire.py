"""Twisted bilayer graphene relaxes into triangular domains of AB and BA stacking."""

import numpy as np

import sapfc

model = sapfc.Stack.twisted(["graphene", "graphene"], angles=np.radians([0, 0.3]))
state = sapfc.relax(model, model.crystal()).state

print(sapfc.analysis.stacking(model, state))
two_cells = (0, model.grid.lx, 0, 2 * model.grid.ly)
sapfc.plot.stacking(model, state, region=two_cells).savefig("moire.png")
