"""Twists near a symmetry of the lattice, heterostrains that do not fit, and displacements."""

import json
import re

import numpy as np
import pytest

import sapfc

GRAPHENE = sapfc.units.preset("graphene")
INTERFACE = sapfc.Interface.graphene(GRAPHENE)


def twisted(degrees, **options):
    return sapfc.Bilayer.twisted(GRAPHENE.material, INTERFACE, angle=np.radians(degrees), **options)


def test_a_twist_near_sixty_degrees_is_the_small_twist_that_it_equals():
    def energy_per_area(model):
        total = model.energy(sapfc.relax(model, model.crystal()).state).deformation
        return total / (model.grid.lx * model.grid.ly)

    assert np.degrees(twisted(58.95).angle) == pytest.approx(-1.05)
    assert energy_per_area(twisted(58.95)) == pytest.approx(energy_per_area(twisted(1.05)), 1e-5)


def test_a_large_twist_warns_that_it_is_no_moire():
    with pytest.warns(sapfc.SapfcWarning, match="25"):
        twisted(25)


def test_a_heterostrain_gets_a_box_and_the_advice_can_be_followed():
    wanted = np.diag([0.003, 0])
    with pytest.warns(sapfc.SapfcWarning, match="heterostrain changes by") as told:
        model = twisted(1.05, heterostrain=wanted)
    assert model.heterostrain == pytest.approx(wanted, abs=3e-4)
    turns = model.moire_vectors * (model.grid.lx, model.grid.ly) / (2 * np.pi)
    assert turns == pytest.approx(turns.round(), abs=1e-8)
    advised = json.loads(re.search(r"heterostrain=(\[.*\])", str(told[0].message))[1])
    assert twisted(1.05, heterostrain=advised).grid.lx == pytest.approx(model.grid.lx)


def test_the_displacement_of_a_bilayer_leaves_out_its_twist():
    model = twisted(1.05)
    shifts = np.array([[0.3, -0.2], [-0.5, 0.7]])
    turns = np.exp(-1j * np.einsum("lnx,lx->ln", model.wave_vectors(), shifts))
    state = model.state(amplitudes=model.crystal().amplitudes * turns[..., None, None])
    found = sapfc.analysis.displacement(model, state)
    assert found == pytest.approx(np.broadcast_to(shifts[..., None, None], found.shape), abs=1e-9)
