"""Two graphene layers in LAMMPS: REBO within each, and the ILP of Ouyang and others between."""

from typing import Any

import numpy as np

import sapfc

from .atomistics import minimise, potential_file, start


def relaxed_layers(model: Any, state: sapfc.State) -> list[np.ndarray]:
    """The atoms of the lower and the upper layer at rest, in Å."""
    code = start(model, state, "full")
    code.commands_list(
        [
            "pair_style hybrid/overlay rebo ilp/graphene/hbn/opt 16.0 1",
            f"pair_coeff * * rebo {potential_file('CH.rebo')} C C",
            f"pair_coeff * * ilp/graphene/hbn/opt {potential_file('BNCH.ILP')} C C",
            "neigh_modify one 4000",
        ]
    )
    return np.split(minimise(code, 1e-4).atoms, 2)
