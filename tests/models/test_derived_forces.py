"""The forces that are derived from the energy, against the same forces derived by hand."""

import numpy as np
import pytest
import reference
import samples

import sapfc

MATERIAL = sapfc.Material(A=1.3, B=-0.12, C=0.8, D=1.1, kappa=0.4, poisson_ratio=0.21)


def by_hand(model, state):
    """μ_n, σ^ij and the normal force of the sAPFC, for any Poisson's ratio."""
    m, eta, mean = model.material, state.amplitudes, state.mean_density
    s, k, nu = reference.Surface(model.grid, state.height), model.wave_vectors(), m.poisson_ratio
    beta = m.A * (3 * nu - 1) / (6 * m.phi**2 * (1 - nu))

    def G(fields):
        return np.array([s.laplacian(f, k_n) + f for f, k_n in zip(fields, k, strict=True)])

    def raised_gradients(fields):
        return np.array([s.raised(s.gradient(f, k_n)) for f, k_n in zip(fields, k, strict=True)])

    u = G(eta)
    S = (eta.conj() * u).real.sum(axis=0)
    w, e = u + beta / m.A * S * eta, m.A * (abs(u) ** 2).sum(axis=0) + beta * S**2
    b, c = m.B + 2 * m.C * mean + 3 * m.D * mean**2, m.C + 3 * m.D * mean
    zeta2, zeta3 = 2 * (abs(eta) ** 2).sum(axis=0), 12 * eta.prod(axis=0).real
    mu = m.A * G(w) + beta * S * u + (b + 3 * m.D * (zeta2 - abs(eta) ** 2)) * eta
    mu += 2 * c * (np.roll(eta, 1, axis=0) * np.roll(eta, 2, axis=0)).conj()

    T = np.einsum("ni...,nj...->ij...", raised_gradients(w).conj(), raised_gradients(eta)).real
    T, metric = (T + T.swapaxes(0, 1)) / 2, np.eye(2)[..., None, None] + s.p[:, None] * s.p
    trace = 2 * (eta.conj() * w).real.sum(axis=0) - e / m.A - 2 * (metric * T).sum(axis=(0, 1))
    sigma = m.A * (s.inverse * trace + 4 * T)
    force = -s.velocity(sigma, m.kappa, 1) / np.sqrt(s.g)
    if model.force == "variational":
        f = (
            b / 2 * zeta2
            + c / 3 * zeta3
            + m.D / 4 * (3 * zeta2**2 - 6 * (abs(eta) ** 4).sum(axis=0))
        )
        f += (m.A + m.B) / 2 * mean**2 + m.C / 3 * mean**3 + m.D / 4 * mean**4
        force -= s.H * (f - m.bulk_energy_at(mean))
    return mu, sigma, force


@pytest.mark.parametrize("force", ["paper", "variational"])
def test_the_sapfc(force):
    grid = samples.box(75, 63)
    model = sapfc.SAPFC(grid, MATERIAL, strain=[[0.02, -0.01], [0.004, -0.03]], force=force)
    fields = {"amplitudes": samples.amplitudes(grid), "height": samples.height(grid)}
    state = model.state(**fields, mean_density=0.03)
    derived = model.chemical_potential(state), model.stress(state), model.normal_force(state)
    for found, expected in zip(derived, by_hand(model, state), strict=True):
        assert np.abs(found - expected).max() < 1e-10 * np.abs(expected).max()
