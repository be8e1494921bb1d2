"""Anderson mixing: the next iterate is the blend of earlier ones with the least residual."""

import numpy as np

from ..._checks import Reals
from ..._engine.vector import Array, VectorSpace
from ..._kernels.mixing import Mixer


class Anderson:
    """Accelerates x ← x + step(x). Its history takes as much memory as `depth` vectors."""

    def __init__(self, space: VectorSpace, depth: int) -> None:
        self._space, workspace = space, space.workspace
        half = np.float32 if workspace.real == np.float64 else np.int16
        add_up = workspace.communicator.sum if workspace.communicator.size > 1 else None
        self._mixer = Mixer(space.stack(depth, half), space.stack(depth, half), add_up)

    def begin(self, origin: Array, weights: Reals) -> None:
        """Start from `origin`. The `weights` make the fields comparable."""
        self._mixer.begin(origin, np.repeat(weights**2, self._space.chunks_of_fields))

    def mix(self, x: Array, step: Array) -> None:
        """Replace `x` by the next iterate."""
        self._mixer.mix(x, step, self._space.workspace.threads())
