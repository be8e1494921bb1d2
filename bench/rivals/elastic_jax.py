"""A bubble under an elastic sheet, as a user would write it: the energy in JAX, and L-BFGS.

The unknowns are scaled in Fourier space by the root of a flat stiffness, as a preconditioner. The
uniform part of the height is left out, which holds the volume.
"""

from typing import Any

import numpy as np
import scipy.optimize

import sapfc


class JaxBubble:
    """The grid must have odd numbers of points, and an adhesion that is not widened."""

    def __init__(self, model: Any, start: sapfc.State) -> None:
        import jax
        import jax.numpy as jnp

        jax.config.update("jax_enable_x64", True)
        grid, m, adhesion = model.grid, model.material, model.loads[0]
        Y, nu, gap = m.young_modulus, m.poisson_ratio, adhesion.distance
        wx = 2j * np.pi * np.fft.rfftfreq(grid.nx, grid.dx)
        wy = 2j * np.pi * np.fft.fftfreq(grid.ny, grid.dy)[:, None]
        s = np.abs(wx) ** 2 + np.abs(wy) ** 2
        of_height = 0.01 * Y * s + m.kappa * s**2 + 4 * adhesion.energy / gap**2
        scales = (s > 0) / np.sqrt(np.array([Y * s, Y * s, of_height]) + 1e-30)
        first = np.fft.rfft2(np.array([*start.displacement, start.height]))

        def energy(unknowns: Any) -> Any:
            ux, uy, h = first + scales * jnp.fft.rfft2(unknowns.reshape(3, *grid.shape))
            spectra = [w * f for f in (ux, uy, h) for w in (wx, wy)]
            spectra += [wx * wx * h, wx * wy * h, wy * wy * h, h]
            a, b, c, d, px, py, hxx, hxy, hyy, z = jnp.fft.irfft2(jnp.stack(spectra), grid.shape)
            det = (1 - a) * (1 - d) - b * c
            x1, x2, y1, y2 = (1 - d) / det, c / det, b / det, (1 - a) / det
            x3, y3 = px * x1 + py * x2, px * y1 + py * y2
            exx, eyy = (x1**2 + x2**2 + x3**2 - 1) / 2, (y1**2 + y2**2 + y3**2 - 1) / 2
            J2 = (exx - eyy) ** 2 + (x1 * y1 + x2 * y2 + x3 * y3) ** 2
            w = Y * (exx + eyy) ** 2 / (4 * (1 - nu)) + Y * J2 / (4 * (1 + nu))
            g = 1 + px**2 + py**2
            H = ((1 + py**2) * hxx - 2 * px * py * hxy + (1 + px**2) * hyy) / (g * jnp.sqrt(g))
            V = adhesion.energy * (2 / 3 * (gap / z) ** 10 - 5 / 3 * (gap / z) ** 4)
            return jnp.sum(w * det + m.kappa / 2 * H**2 * jnp.sqrt(g) + V)

        self._both, self._zero = (
            jax.jit(jax.value_and_grad(energy)),
            np.zeros(3 * s.shape[0] * grid.nx),
        )
        self._cell = grid.dx * grid.dy
        self.first_energy = self._cell * self._evaluate(self._zero)[0]

    def _evaluate(self, unknowns: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = self._both(unknowns)
        return float(energy), np.asarray(gradient)

    def relax(self) -> tuple[float, int]:
        """The lowest energy, and the evaluations."""
        options = {"ftol": 1e-15, "gtol": 0, "maxfun": 5000, "maxiter": 5000}
        found = scipy.optimize.minimize(
            self._evaluate, self._zero, jac=True, method="L-BFGS-B", options=options
        )
        return self._cell * found.fun, found.nfev
