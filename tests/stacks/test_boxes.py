"""The box that is found for any twists and strains, and what a stack refuses."""

import dataclasses
import re
import warnings

import numpy as np
import pytest
import reference

import sapfc

PAIR = ["graphene", "graphene"]


def lattices(model, angles, strains):
    """The wave vectors in the frame of the angles, less any multiple of 60°."""
    found = []
    for layer, angle, strain in zip(model.layers, angles, strains, strict=True):
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        found.append(reference.K @ turn @ (np.eye(2) - strain) * model.units.length / layer.length)
    return np.array(found)


@pytest.mark.parametrize("seed", range(24))
def test_the_box_is_periodic_and_the_warning_says_what_changed(seed):
    random = np.random.default_rng([33, seed])
    layers = [PAIR, ["hBN", "graphene"], ["MoS2"] * 3, ["WSe2", "MoSe2"]][seed % 4]
    angles = np.cumsum(np.radians(random.uniform(0.7, 3, len(layers))))
    strains = np.zeros((len(layers), 2, 2))
    strains[-1] = random.normal(0, 0.003, (2, 2)) * (len(layers) == 2)
    with pytest.warns(sapfc.SapfcWarning, match="To fit a periodic box") as told:
        model = sapfc.Stack.twisted(layers, angles=angles, heterostrain=strains[-1])

    used = np.zeros_like(strains)
    used[-1 if model.heterostrain.ndim == 2 else slice(None)] = model.heterostrain
    turn, strain = map(float, re.findall(r"up to ([\d.e-]+)", str(told[0].message)))
    assert np.degrees(np.abs(model.angles - angles).max()) == pytest.approx(turn, rel=0.05)
    assert 100 * np.abs(used - strains).max() == pytest.approx(strain, rel=0.05)
    assert turn < (0.02 if len(layers) == 2 else 0.15)
    assert strain < (0.03 if len(layers) == 2 else 0.2)

    cos, sin = np.cos(model.orientation), np.sin(model.orientation)
    beats = np.diff(lattices(model, model.angles, used), axis=0) @ [[cos, sin], [-sin, cos]]
    turns = beats * (model.grid.lx, model.grid.ly) / (2 * np.pi)
    assert turns == pytest.approx(turns.round(), abs=1e-8)
    assert np.abs(np.linalg.det(turns[:, :2])).min() < 30.5


@pytest.mark.parametrize("strain", [[[0.01, 0], [0, 0]], [[0.006, 0.004], [0.004, 0.002667]]])
def test_a_strain_without_a_twist_has_a_box_for_its_stripes(strain):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "To fit")
        model = sapfc.Stack.twisted(PAIR, angles=[0, 0], heterostrain=strain)
    assert model.heterostrain == pytest.approx(np.array(strain), abs=4e-4)


def test_one_twist_fits_as_it_is():
    model = sapfc.Stack.twisted(PAIR, angles=[0.3, 0.32], cells=(2, 3))
    period = model.material.lattice_spacing / (2 * np.sin(0.01))
    sides = sorted([model.grid.lx / 2, model.grid.ly / 3])
    assert sides == pytest.approx([period, np.sqrt(3) * period])
    assert (model.angles, model.heterostrain) == ((0.3, 0.32), None)


def test_large_twists_and_degrees_warn():
    with pytest.warns(sapfc.SapfcWarning, match="twist of -22° is beyond"):
        sapfc.Stack.twisted(["MoS2"] * 2, angles=np.radians([0, 38]))
    with pytest.warns(sapfc.SapfcWarning, match="looks like degrees"):
        sapfc.Stack.twisted(PAIR, angles=[0, 1.1])


def test_free_layers_without_gap_data_say_what_is_assumed():
    model = sapfc.Stack.twisted(["WSe2", "MoSe2"], angles=np.radians([0, 4]))
    sapfc.relax(model, model.crystal())
    with pytest.warns(sapfc.SapfcWarning, match="assumes the mean of the gaps"):
        sapfc.relax(model.replace(height_mobility=1), model.crystal())


PARALLEL = sapfc.Stack.twisted(["MoS2"] * 2, angles=[0, 0.05]).interfaces[0]


@pytest.mark.parametrize(
    ("layers", "options", "words"),
    [
        ("MoS2", {}, "two or more"),
        (["MoS2", "mos2"], {}, "MoS2"),
        (["MoS2", 3.18], {}, "name of a preset"),
        (["MoS2", "WS2"], {}, "no interface"),
        (["MoS2", "graphene"], {}, "over 20%"),
        (PAIR, {"angles": [0.1]}, "one for each"),
        (PAIR, {"angles": [0.1, 0.1]}, "no moiré"),
        (PAIR, {"interfaces": "hBN"}, "other materials"),
        (PAIR, {"interfaces": ["graphene"] * 2}, "2 interfaces for 2 layers"),
        (PAIR, {"interfaces": PARALLEL}, "species"),
        (PAIR, {"interfaces": dataclasses.replace(PARALLEL, mismatch=0.02)}, "mismatch"),
        (["MoS2"] * 2, {"angles": np.radians([0, 58]), "interfaces": PARALLEL}, "antiparallel"),
        (PAIR, {"heterostrain": 0.003}, "2 × 2"),
        (PAIR, {"kind": "density"}, "amplitudes"),
        (PAIR, {"spacing": 200}, "cannot hold the moiré"),
        (PAIR, {"orientation": 0.1}, "leave orientation out"),
        (PAIR, {"loads": [sapfc.loads.Pressure(1e-6, layer=2)]}, "layer 2"),
    ],
)
def test_refusals(layers, options, words):
    with pytest.raises(sapfc.InputError, match=words):
        sapfc.Stack.twisted(layers, **{"angles": [0, 0.05]} | options)


def test_a_box_of_ones_own_must_fit():
    with pytest.raises(sapfc.InputError, match="twisted make the box"):
        sapfc.Stack(sapfc.Grid(nx=32, ny=32, lx=400, ly=300), PAIR, angles=[0, 0.05])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"angles": [0, 0.2]}, "looks like degrees"),
        ({"angles": [0, 0.021], "heterostrain": [[0.3, 0], [0, 0]]}, "such as 0.003 for 0.3%"),
    ],
)
def test_degrees_and_per_cent_are_noticed(options, words):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        sapfc.Stack.twisted(PAIR, **options)
    assert any(words in str(note.message) for note in notes)


@pytest.mark.parametrize(
    ("layers", "options", "words"),
    [
        (PAIR, {"angles": ["0 deg", "1 deg"]}, "np.radians"),
        (PAIR, {"angles": [0, 1e-6]}, "GB of memory"),
        (["MoS2", "WS2"], {"angles": [0, 0.021]}, "coefficients of your own"),
        (["MoS2", "WS2"], {"angles": [0, 0.021], "interfaces": "MoS2"}, "coefficients of your own"),
    ],
)
def test_a_refusal_has_a_remedy_that_works(layers, options, words):
    with pytest.raises(sapfc.SapfcError, match=words):
        sapfc.Stack.twisted(layers, **options)
