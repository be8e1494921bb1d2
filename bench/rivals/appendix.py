"""The coupled sAPFC, term by term as in the paper's appendix, with its ETD1 step.

One statement serves NumPy and JAX. It follows the corrections in docs/model.md, and takes the usual
savings: the fields stay in Fourier space between steps, real fields use real transforms, what the
three amplitudes share is computed once, and the divergence is taken after the sum over amplitudes.
"""

import functools
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.fft

import sapfc
from sapfc.lattice import WAVE_VECTORS

Array = Any


def _inner(a: Array, b: Array) -> Array:
    return a.real * b.real + a.imag * b.imag


class Appendix:
    """The equations, over an array module `xp` and its four two-dimensional transforms `fft`."""

    def __init__(self, model: sapfc.SAPFC, dt: float, xp: Any, fft: Any, real: type) -> None:
        self.xp, self.fft, self.shape = xp, fft, model.grid.shape
        self.material = m = model.material
        self.height_mobility = model.height_mobility
        self.amplitude_mobility = model.amplitude_mobility
        grid = model.grid
        wx = (2 * np.pi * np.fft.fftfreq(grid.nx, grid.dx)).astype(real)
        wy = (2 * np.pi * np.fft.fftfreq(grid.ny, grid.dy)[:, None]).astype(real)
        wx_real = (2 * np.pi * np.fft.rfftfreq(grid.nx, grid.dx)).astype(real)
        self.symbols = 1j * wx, 1j * wy, -(wx**2), -wx * wy, -(wy**2)
        self.real_symbols = 1j * wx_real, 1j * wy, -(wx_real**2), -wx_real * wy, -(wy**2)

        def weight(linear: Array) -> Array:
            z = np.where(linear == 0, 1e-30, dt * linear)
            return (dt * np.expm1(z) / z).astype(real)

        self.weights = (
            [
                weight(
                    -model.amplitude_mobility
                    * (m.A * (1 - (wx + kx) ** 2 - (wy + ky) ** 2) ** 2 + m.B)
                )
                for kx, ky in WAVE_VECTORS
            ],
            weight(-model.height_mobility * m.kappa * (wx_real**2 + wy**2) ** 2),
        )

    def step(self, amplitudes: list[Array], height: Array) -> tuple[list[Array], Array]:
        """f ← f + Δt φ₁(ΔtL) ∂t f, on the spectra."""
        amplitude_rates, height_rate = self.rates(amplitudes, height)
        return (
            [
                spectrum + weight * self.fft.fft2(rate)
                for spectrum, weight, rate in zip(
                    amplitudes, self.weights[0], amplitude_rates, strict=True
                )
            ],
            height + self.weights[1] * self.fft.rfft2(height_rate),
        )

    def rates(self, amplitudes: list[Array], height: Array) -> tuple[list[Array], Array]:
        """∂t η and ∂t h at the grid points, from the spectra."""
        m, s = self.material, self._surface(height)
        eta = [self.fft.ifft2(spectrum) for spectrum in amplitudes]
        squares = [_inner(e, e) for e in eta]
        zeta2 = 2 * sum(squares)
        force = flux_x = flux_y = 0
        relaxations, slides = [], []
        for n, (kx, ky) in enumerate(WAVE_VECTORS.tolist()):
            # G f = Δ_S f + 2i g^ij k_i ∂_j f + (q² − |k|²_S − i k·drift) f
            up_x, up_y = s.gxx * kx + s.gxy * ky, s.gxy * kx + s.gyy * ky
            norm = up_x * kx + up_y * ky
            of_x, of_y = 2j * up_x - s.drift_x, 2j * up_y - s.drift_y
            of_f = 1 - norm - 1j * (kx * s.drift_x + ky * s.drift_y)
            coefficients = of_x, of_y, s.gxx, s.twice_gxy, s.gyy

            ex, ey, exx, exy, eyy = derivatives = self._derivatives(amplitudes[n])
            u = _combine(coefficients, derivatives, of_f * eta[n])
            gu = _combine(coefficients, self._derivatives(self.fft.fft2(u)), of_f * u)
            mu = (
                m.A * gu
                + (m.B + 3 * m.D * (zeta2 - squares[n])) * eta[n]
                + 2 * m.C * self.xp.conj(eta[n - 1] * eta[n - 2])
            )
            relaxations.append(self.amplitude_mobility * norm * mu)

            dx, dy = ex + 1j * kx * eta[n], ey + 1j * ky * eta[n]
            slide = (s.hx * dx + s.hy * dy) * s.inverse_g
            slides.append(slide)
            u_dx, u_dy = _inner(u, dx), _inner(u, dy)
            flux_x = flux_x + s.free_xx * u_dx + s.free_xy * u_dy
            flux_y = flux_y + s.free_xy * u_dx + s.free_yy * u_dy
            ikx, iky = 1j * (s.iixx * kx + s.iixy * ky), 1j * (s.iixy * kx + s.iiyy * ky)
            hessian = s.iixx * exx + s.twice_iixy * exy + s.iiyy * eyy
            second = hessian + ikx * ex + iky * ey - s.ii_hessian * slide
            third = (s.grad_hx + 2 * ikx) * dx + (s.grad_hy + 2 * iky) * dy
            force = force + _inner(u, 4 * second + 2 * third - s.mean * u)

        iwx, iwy = self.real_symbols[:2]
        divergence = (
            self.fft.irfft2(iwx * self.fft.rfft2(flux_x) + iwy * self.fft.rfft2(flux_y), self.shape)
            + s.gamma_x * flux_x
            + s.gamma_y * flux_y
        )
        total = m.A * (force - 4 * divergence) + m.kappa * s.bending
        height_rate = -self.height_mobility * s.root * total
        return [height_rate * a - b for a, b in zip(slides, relaxations, strict=True)], height_rate

    def _derivatives(self, spectrum: Array) -> list[Array]:
        """∂x, ∂y, ∂xx, ∂xy and ∂yy of a complex field."""
        return [self.fft.ifft2(symbol * spectrum) for symbol in self.symbols]

    def _real_derivatives(self, spectrum: Array) -> list[Array]:
        return [self.fft.irfft2(symbol * spectrum, self.shape) for symbol in self.real_symbols]

    def _surface(self, height: Array) -> SimpleNamespace:
        """All that depends on the height alone. Tensors have upper indices."""
        s = SimpleNamespace()
        s.hx, s.hy, hxx, hxy, hyy = self._real_derivatives(height)
        g = 1 + s.hx**2 + s.hy**2
        s.inverse_g, s.root = 1 / g, self.xp.sqrt(g)
        px, py = s.hx * s.inverse_g, s.hy * s.inverse_g
        s.gxx, s.gxy, s.gyy = 1 - s.hx * px, -s.hx * py, 1 - s.hy * py
        s.twice_gxy = 2 * s.gxy
        trace = s.gxx * hxx + s.twice_gxy * hxy + s.gyy * hyy
        s.mean = trace / s.root
        gaussian = (hxx * hyy - hxy**2) * s.inverse_g**2
        s.drift_x, s.drift_y = trace * px, trace * py
        s.gamma_x, s.gamma_y = hxx * px + hxy * py, hxy * px + hyy * py

        axx, axy = s.gxx * hxx + s.gxy * hxy, s.gxx * hxy + s.gxy * hyy
        ayx, ayy = s.gxy * hxx + s.gyy * hxy, s.gxy * hxy + s.gyy * hyy
        s.iixx = (axx * s.gxx + axy * s.gxy) / s.root
        s.iixy = (axx * s.gxy + axy * s.gyy) / s.root
        s.iiyy = (ayx * s.gxy + ayy * s.gyy) / s.root
        s.twice_iixy = 2 * s.iixy
        s.ii_hessian = s.iixx * hxx + s.twice_iixy * hxy + s.iiyy * hyy
        half = s.mean / 2
        s.free_xx, s.free_xy = s.iixx - half * s.gxx, s.iixy - half * s.gxy
        s.free_yy = s.iiyy - half * s.gyy

        mx, my, *_ = derivatives = self._real_derivatives(self.fft.rfft2(s.mean))
        s.grad_hx, s.grad_hy = s.gxx * mx + s.gxy * my, s.gxy * mx + s.gyy * my
        s.bending = _combine(
            (-s.drift_x, -s.drift_y, s.gxx, s.twice_gxy, s.gyy),
            derivatives,
            s.mean * (s.mean * half - 2 * gaussian),
        )
        return s


def _combine(coefficients: tuple[Array, ...], fields: list[Array], total: Array) -> Array:
    for coefficient, field in zip(coefficients, fields, strict=True):
        total += coefficient * field
    return total


class NumPyRival:
    """The appendix in NumPy, with `scipy.fft` on several workers."""

    def __init__(
        self,
        model: sapfc.SAPFC,
        state: sapfc.State,
        dt: float,
        *,
        workers: int = 2,
        real: type = np.float64,
    ) -> None:
        fft = SimpleNamespace(
            **{
                name: functools.partial(getattr(scipy.fft, name), workers=workers)
                for name in ("fft2", "ifft2", "rfft2", "irfft2")
            }
        )
        self._model, self._step = model, Appendix(model, dt, np, fft, real).step
        self._kind = np.result_type(real, 1j)
        amplitudes, height = np.fft.fft2(state.amplitudes), np.fft.rfft2(state.height)
        self._spectra = list(amplitudes.astype(self._kind)), height.astype(self._kind)

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            self._spectra = self._step(*self._spectra)

    def state(self) -> sapfc.State:
        amplitudes, height = self._spectra
        assert {x.dtype for x in (*amplitudes, height)} == {self._kind}, "the precision has changed"
        return sapfc.State(
            amplitudes=np.fft.ifft2(amplitudes),
            height=np.fft.irfft2(height, self._model.grid.shape),
        )


class JaxRival(NumPyRival):
    """The same statement under `jax.jit`. XLA uses every core."""

    def __init__(
        self, model: sapfc.SAPFC, state: sapfc.State, dt: float, *, real: type = np.float64
    ) -> None:
        import jax

        jax.config.update("jax_enable_x64", True)
        jax.config.update("jax_platforms", "cpu")
        super().__init__(model, state, dt, real=real)
        equations = Appendix(model, dt, jax.numpy, jax.numpy.fft, real)
        self._step = jax.jit(equations.step, donate_argnums=(0, 1))
        self._spectra = jax.tree.map(jax.numpy.array, self._spectra)

    def advance(self, steps: int) -> None:
        super().advance(steps)
        for spectrum in (*self._spectra[0], self._spectra[1]):
            spectrum.block_until_ready()
