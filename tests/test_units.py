import numpy as np
import pytest
from scipy import constants

import sapfc
from sapfc import InputError, Material, theory, units

SHEET = {"lattice_constant": 3.2, "young_modulus": 120, "bending_stiffness": 9}


@pytest.mark.parametrize("base", [None, Material.triangular()])
def test_a_buckled_height_in_angstrom_is_that_of_the_physical_plate(base):
    scales = units.calibrate(**SHEET, material=base)
    height = theory.foppl_von_karman_height(
        scales.material, strain=-0.01, length=200 / scales.length
    )
    wave_number, modulus = 2 * np.pi / 200e-10, 120 / (1 - 1 / 9)
    metres = 2 / wave_number * np.sqrt(0.01 - 9 * constants.eV * wave_number**2 / modulus)
    assert height * scales.length == pytest.approx(metres * 1e10)
    assert scales.material.young_modulus * scales.stress == pytest.approx(120)
    assert scales.material.lattice_spacing * scales.length == pytest.approx(3.2)
    assert scales.line_energy * constants.eV / scales.length * 1e20 == pytest.approx(scales.stress)


def test_graphene_has_the_papers_kappa():
    assert units.graphene().material.kappa == pytest.approx(0.21, abs=0.005)
    assert units.graphene().material.phi < 0


@pytest.mark.parametrize("name", SHEET)
def test_negative_constants_are_refused(name):
    with pytest.raises(InputError, match=name):
        units.calibrate(**{**SHEET, name: -1})


def test_results_come_back_in_any_unit():
    graphene = sapfc.units.preset("graphene")
    material = graphene.material
    assert graphene.from_model(material.young_modulus, "N/m") == pytest.approx(340)
    assert graphene.from_model([material.kappa], "meV") == pytest.approx([1440])
    assert graphene.from_model(material.lattice_spacing**3, "nm^3") == pytest.approx(0.246**3)
    with pytest.raises(sapfc.InputError, match="Did you mean 'MPa'"):
        graphene.from_model(2, "Mpa")


def test_a_quantity_in_the_place_of_a_number():
    graphene = sapfc.units.preset("graphene")
    assert graphene.grid("6 nm", "3 nm", spacing="2.6 Å").shape == (12, 24)
    with pytest.raises(sapfc.InputError, match="spacing is '2 eV'; write a length"):
        graphene.grid("6 nm", "3 nm", spacing="2 eV")
    for arguments in (("0.3 J/m^2", 9), (2e-3, "3.4 Å")):
        with pytest.raises(sapfc.InputError, match=r"units\.to_model"):
            sapfc.loads.Adhesion(*arguments)


def test_results_print_in_the_units_of_their_model():
    graphene = sapfc.units.preset("graphene")
    model = sapfc.SAPFC(graphene.grid("2 nm", "2 nm"), graphene.material, units=graphene)
    start = model.crystal(height=np.full(model.grid.shape, graphene.to_model("0.25 nm")))
    assert "height from 2.5 to 2.5 Å" in repr(sapfc.relax(model, start))
    pair = sapfc.grains.coincidence_bicrystal(
        sapfc.SAPFC, graphene.material, angle=np.radians(21.8), width=66, units=graphene
    )
    period = 0.246 * np.sqrt(7)
    assert repr(pair).endswith(f"{2 * np.sqrt(3) * period:.5g} × {2 * period:.5g} nm>")
    with pytest.raises(sapfc.InputError, match="holds no bubble"):
        sapfc.analysis.bubble(model, start)
