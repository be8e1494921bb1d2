"""Three layers of graphene with twists of 0.5° and −1° have two moirés, and bend together."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import sapfc

# The two moirés share a box only after a strain of 0.008%, which we accept.
warnings.filterwarnings("ignore", "To fit a periodic box")
angles = np.radians([0, 0.5, -0.5])
model = sapfc.Stack.twisted(["graphene"] * 3, angles=angles, height_mobility=1)
state = sapfc.relax(model, model.crystal(), tol=1e-6).state

figure, axes = plt.subplots(2, 2, figsize=(10, 5), layout="constrained")
for index, ax in enumerate(axes[0]):
    title = f"layers {index} and {index + 1}"
    sapfc.plot.stacking(model, state, interface=index, ax=ax, title=title)
sapfc.plot.field(model, state, "height", ax=axes[1, 0])
sapfc.plot.field(model, state, "gap_1", ax=axes[1, 1])
figure.savefig("trilayer.png", dpi=130)
