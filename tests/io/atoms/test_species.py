"""Exported atoms have their own species and masses, and advice on a bad box can be followed."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

import sapfc
from sapfc.cli import main

GRAPHENE = sapfc.units.preset("graphene")


def masses(path):
    found = re.findall(r"^\d+ (\S+) # (\w+)$", Path(path).read_text(), re.MULTILINE)
    return {symbol: float(mass) for mass, symbol in found}


@pytest.mark.filterwarnings("ignore:.*no valid start")
def test_one_layer_is_exported_with_its_own_species():
    model = sapfc.Bilayer.twisted(
        GRAPHENE.material, sapfc.Interface.graphene_hbn(GRAPHENE), angle=0.08
    )
    sapfc.save(model, model.crystal(), "pair.h5")
    for layer, species in enumerate(({"C"}, {"B", "N"})):
        for name in (f"{layer}.xyz", f"{layer}.data"):
            assert main(["export", "pair.h5", "--layer", str(layer), "-o", name]) == 0
        assert {
            line.split()[0] for line in Path(f"{layer}.xyz").read_text().splitlines()[2:]
        } == species
        assert masses(f"{layer}.data").keys() == species
    sheet = model.layer(model.crystal(), 0)
    with pytest.raises(sapfc.InputError, match="is for a bilayer"):
        sapfc.io.write_xyz(*sheet, "sheet.xyz", layer=0)


def pair_of(*species):
    interface = dataclasses.replace(sapfc.Interface.graphene(GRAPHENE), species=2 * species)
    model = sapfc.Bilayer.twisted(GRAPHENE.material, interface, angle=2 * np.arcsin(0.5 / 61**0.5))
    return model, model.crystal()


def test_species_have_their_standard_weights():
    assert masses(sapfc.io.write_lammps(*pair_of("Mo", "S"), "a.data")) == {"Mo": 95.95, "S": 32.06}
    heavy = sapfc.io.write_lammps(*pair_of("C", "N"), "b.data", mass=13.003)
    assert masses(heavy) == {"C": 13.003, "N": 14.007}
    with pytest.warns(sapfc.SapfcWarning, match="mass of the species 'Lr'"):
        sapfc.io.write_lammps(*pair_of("Lr", "S"), "c.data")


def test_strained_graphene_fits_the_box_that_the_warning_names():
    def export(grid):
        model = sapfc.SAPFC(grid, GRAPHENE.material, strain=np.diag([0.02, -0.007]), units=GRAPHENE)
        return sapfc.io.write_lammps(model, model.crystal(), "sheet.data", overwrite=True)

    grid = GRAPHENE.grid("4 nm", "4 nm")
    with pytest.warns(sapfc.SapfcWarning, match="edge of the box") as told:
        export(grid)
    lx, ly = map(float, re.findall(r"l[xy]=([\d.]+)", str(told[0].message)))
    assert f"{4 * 16 * 9} atoms" in export(dataclasses.replace(grid, lx=lx, ly=ly)).read_text()
