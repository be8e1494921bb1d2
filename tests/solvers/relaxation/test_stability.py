"""Saddles are found however weak they are, and left along their lowest mode."""

import numpy as np
import pytest
from samples import compressed_strip

import sapfc
from sapfc.models.system import System
from sapfc.solvers.relaxation import stability
from sapfc.solvers.relaxation.descent import Descent

MATERIAL, STIFFNESS = sapfc.Material.honeycomb(kappa=0.21), 2e-8


@pytest.mark.parametrize("kind", [sapfc.SAPFC, sapfc.ElasticSheet])
@pytest.mark.parametrize("share", [0.99, 1.01])
def test_a_flat_sheet_on_a_foundation_buckles_just_past_its_threshold(kind, share):
    wavelength = sapfc.theory.wrinkle_wavelength(MATERIAL, stiffness=STIFFNESS)
    modulus = MATERIAL.lame_lambda + 2 * MATERIAL.shear_modulus
    strain = -2 * share * np.sqrt(MATERIAL.kappa * STIFFNESS) / modulus
    grid = sapfc.Grid(nx=20, ny=36, lx=1.7 * wavelength, ly=3 * wavelength)
    loads = [sapfc.loads.Foundation(STIFFNESS)]
    model = kind(grid, MATERIAL, height_mobility=3, strain=np.diag([0, strain]), loads=loads)
    result = sapfc.relax(model, model.crystal(), tol=1e-11)
    height = 2 * np.abs(np.fft.fft2(result.state.height)[3, 0]) / (20 * 36)
    expected = sapfc.theory.wrinkle_height(MATERIAL, strain=strain, stiffness=STIFFNESS)
    assert result.converged
    assert (expected > 0) == (share > 1)
    # The threshold itself is known to a share of about its strain, which is 7% of this excess.
    assert height == pytest.approx(expected, rel=0.15, abs=1e-9)


def test_of_several_unstable_waves_it_takes_the_longest():
    model = compressed_strip(kappa=2.3)
    assert sapfc.theory.buckling_height(model.material, strain=-0.025, length=model.grid.ly / 3) > 0
    flat = sapfc.relax(model.replace(height_mobility=0), model.crystal(), tol=1e-12).state
    descent = Descent(System(model, flat, may_buckle=True))
    assert stability.check_stability(descent, lambda: True) is stability.Verdict.UNSTABLE
    power = np.abs(np.fft.rfft(descent.objective.direction.views()["height"][:, 0])) ** 2
    assert power[1] > 0.9 * power.sum()


def test_a_check_that_cannot_end_says_so(monkeypatch):
    monkeypatch.setattr(stability, "_PATIENCE", 0)
    monkeypatch.setattr(stability, "_LEAST_SHARE", 1e-300)
    model = compressed_strip(kappa=20)
    start = model.crystal(height=sapfc.surfaces.mode(model.grid, height=1))
    with pytest.warns(sapfc.SapfcWarning, match="could rule one out"):
        assert sapfc.relax(model, start).converged
