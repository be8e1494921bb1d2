"""The models stated once more in plain NumPy, with whole-array transforms."""

import numpy as np

K = np.array([[-np.sqrt(3) / 2, -0.5], [0, 1], [np.sqrt(3) / 2, -0.5]])


def derivative(grid, f, axis, k=0.0):
    """(∂ + ik) f along x (axis 0) or y (axis 1), for fields with no Nyquist mode."""
    n, spacing = (grid.nx, grid.dx) if axis == 0 else (grid.ny, grid.dy)
    w = 2 * np.pi * np.fft.fftfreq(n, spacing)
    w = w[None, :] if axis == 0 else w[:, None]
    result = np.fft.ifft2(1j * (w + k) * np.fft.fft2(f))
    return result if np.iscomplexobj(f) else result.real


class Surface:
    def __init__(self, grid, h):
        self.grid = grid
        self.p = self.gradient(h)
        self.g = 1 + (self.p**2).sum(axis=0)
        self.inverse = np.eye(2)[:, :, None, None] - self.p[:, None] * self.p[None] / self.g
        hessian = np.array([self.gradient(component) for component in self.p])
        self.second = hessian / np.sqrt(self.g)
        self.H = np.einsum("ij...,ij...", self.inverse, self.second)
        self.K = (hessian[0, 0] * hessian[1, 1] - hessian[0, 1] ** 2) / self.g**2

    def gradient(self, f, k=(0, 0)):
        return np.array([derivative(self.grid, f, axis, k[axis]) for axis in (0, 1)])

    def raised(self, vector):
        return np.einsum("ij...,j...->i...", self.inverse, vector)

    def laplacian(self, f, k=(0, 0)):
        flux = np.sqrt(self.g) * self.raised(self.gradient(f, k))
        return sum(derivative(self.grid, flux[i], i, k[i]) for i in (0, 1)) / np.sqrt(self.g)

    def stress(self, f, k=(0, 0)):
        """That of the energy density |(1 + Δ) f|²."""
        u = self.laplacian(f, k) + f
        du, df = self.gradient(u, k), self.gradient(f, k)
        cross = (self.raised(du).conj()[:, None] * self.raised(df)[None]).real
        trace = 2 * (u.conj() * f).real - abs(u) ** 2
        trace -= 2 * (du.conj() * self.raised(df)).real.sum(axis=0)
        return self.inverse * trace + 2 * (cross + cross.transpose(1, 0, 2, 3))

    def velocity(self, stress, kappa, mobility):
        bending = self.laplacian(self.H) + self.H * (self.H**2 / 2 - 2 * self.K)
        force = kappa * bending - np.einsum("ij...,ij...", stress, self.second)
        return -mobility * np.sqrt(self.g) * force

    def advection(self, velocity, f, k=(0, 0)):
        return velocity / self.g * (self.p * self.gradient(f, k)).sum(axis=0)


def amplitude_rates(model, state):
    m, eta, mean = model.material, state.amplitudes, state.mean_density
    s, strained = Surface(model.grid, state.height), K - K @ model.strain_at(state.time)
    stress = m.A * sum(s.stress(e, k) for e, k in zip(eta, strained, strict=True))
    velocity = s.velocity(stress, m.kappa, model.height_mobility)
    b, c = m.B + 2 * m.C * mean + 3 * m.D * mean**2, m.C + 3 * m.D * mean
    zeta2, zeta3 = 2 * (abs(eta) ** 2).sum(axis=0), 12 * eta.prod(axis=0).real

    rates = []
    for n, k in enumerate(strained):
        u = s.laplacian(eta[n], k) + eta[n]
        mu = m.A * (s.laplacian(u, k) + u) + (b + 3 * m.D * (zeta2 - abs(eta[n]) ** 2)) * eta[n]
        mu += 2 * c * (eta[n - 1] * eta[n - 2]).conj()
        mobility = model.amplitude_mobility * np.einsum("ij...,i,j", s.inverse, K[n], K[n])
        advected = s.advection(velocity, eta[n], k if model.advection == "material" else (0, 0))
        rates.append(advected - mobility * mu)
    result = {"amplitudes": np.array(rates), "height": velocity}
    if model.mean_density_mobility:
        mu = c * zeta2 + m.D * zeta3 + (m.A + m.B) * mean + m.C * mean**2 + m.D * mean**3
        diffusion = model.mean_density_mobility * s.laplacian(mu)
        result["mean_density"] = s.advection(velocity, mean) + diffusion
    return result


def density_rates(model, state):
    m, psi, s = model.material, state.density, Surface(model.grid, state.height)
    velocity = s.velocity(m.A / 2 * s.stress(psi), m.kappa, model.height_mobility)
    u = s.laplacian(psi) + psi
    mu = m.A * (s.laplacian(u) + u) + m.B * psi + m.C * psi**2 + m.D * psi**3
    diffusion = model.density_mobility * s.laplacian(mu)
    return {"density": s.advection(velocity, psi) + diffusion, "height": velocity}


def rates(model, state):
    return (amplitude_rates if state.density is None else density_rates)(model, state)
