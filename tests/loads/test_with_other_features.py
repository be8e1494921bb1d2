"""Loads together with strains, bilayers, resampling and run files."""

import h5py
import numpy as np
import pytest

import sapfc
from sapfc.loads import Adhesion, Foundation, Grip, Indenter, Pressure, disc, strip

TRIANGULAR, GRAPHENE = sapfc.Material.triangular(), sapfc.units.preset("graphene")


@pytest.mark.parametrize("method", ["relax", "adaptive", "etdrk2"])
def test_a_volume_is_held_under_the_lower_layer_of_a_bilayer(method):
    grid = GRAPHENE.grid("14 nm", "14 nm", spacing="0.45 nm")
    energy, gap, volume = map(GRAPHENE.to_model, ("0.3 J/m^2", "3.4 Å", "20 nm^3"))
    interface, loads = (
        sapfc.Interface.graphene(GRAPHENE),
        [Adhesion(energy, gap), Pressure(volume=volume)],
    )
    model = sapfc.Bilayer(grid, GRAPHENE.material, interface, height_mobility=1.3, loads=loads)
    bump = sapfc.surfaces.gaussian_bump(grid, height=25, width=55)
    bump *= volume / (bump.mean() * grid.lx * grid.ly)
    start = model.crystal(height=gap + interface.distance / 2 + bump)
    if method == "relax":
        end = sapfc.relax(model, start, tol=1e-6).state
    else:
        steps = {"method": method, "dt": 0.5} if method == "etdrk2" else {}
        end = sapfc.evolve(model, start, until=100, **steps).state
    assert np.mean(end.height[0] - gap) * grid.lx * grid.ly == pytest.approx(volume, rel=1e-4)
    assert abs(end.height[1].mean() - start.height[1].mean()) > 1e-3


@pytest.mark.parametrize("driving", ["ramp", "held stress"])
def test_the_only_grip_of_a_sheet_at_rest_has_no_force(driving):
    grid = sapfc.Grid.from_cells(20, 2)
    shift = TRIANGULAR.lattice_spacing, 0
    grip = Grip(0.01 * strip(grid, width=30, normal="x"), displacement=shift)
    ramp = sapfc.StrainPath([0, 1000], [np.zeros((2, 2)), np.diag([0.01, 0])])
    model = sapfc.SAPFC(grid, TRIANGULAR, strain=ramp if driving == "ramp" else None, loads=[grip])
    stress = [[5e-3, None], [None, None]] if driving == "held stress" else None
    result = sapfc.evolve(model, model.crystal(), until=20000, stress=stress)
    assert result.model.mean_stress(result.state)[0, 0] > 1e-3
    assert np.abs(result.model.load_forces(result.state)).max() < 1e-6


def test_sixty_indenters_press_sixty_times_as_hard_as_one():
    grid = sapfc.Grid(nx=80, ny=48, lx=240, ly=144)
    tips = [Indenter(8, (24 * i + 12, 24 * j + 12, -0.5)) for i in range(10) for j in range(6)]

    def force(indenters):
        model = sapfc.SAPFC(
            grid, TRIANGULAR, height_mobility=2, loads=[*indenters, Foundation(1e-3)]
        )
        return model.load_forces(model.crystal())[:, 2].sum()

    assert force(tips) == pytest.approx(60 * force(tips[:1]), rel=1e-9)


def test_resample_takes_the_maps_of_the_loads_along():
    def drum(spacing):
        grid = sapfc.Grid.from_cells(12, 8, spacing=spacing)
        rim = Foundation(1e-3 * (1 - disc(grid, radius=25, edge=15)))
        model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=2, loads=[rim])
        return model, model.crystal(height=sapfc.surfaces.mode(grid, height=1.3))

    fine, state = drum(1.5)
    model, moved = sapfc.resample(*drum(3), fine.grid)
    assert model.energy(moved).loads == pytest.approx(fine.energy(state).loads, rel=0.01)
    assert model.loads[0].stiffness.min() >= 0


def test_a_large_map_is_stored_whole_and_in_no_attribute():
    grid = sapfc.Grid(nx=128, ny=128, lx=384, ly=384)
    ground = sapfc.surfaces.rough(grid, rms=1, correlation_length=30, seed=1)
    model = sapfc.SAPFC(
        grid, TRIANGULAR, height_mobility=2, loads=[Foundation(1e-4, surface=ground)]
    )
    sapfc.save(model, model.crystal(height=ground), "run.h5")
    assert np.array_equal(sapfc.load("run.h5").model.loads[0].surface, ground)
    with h5py.File("run.h5") as file:
        nodes = [file]
        file.visititems(lambda _, node: nodes.append(node))
        assert max(np.asarray(x).nbytes for node in nodes for x in node.attrs.values()) < 64000
        start = file["texts/model"].id.get_offset()
    with open("run.h5", "r+b") as file:
        file.seek(start + 5000)
        file.write(b"AAAA")
    with pytest.raises(sapfc.FileError, match="model fails its checksum"):
        sapfc.load("run.h5")


def test_resampling_does_not_blur_a_map():
    def rim(points):
        grid = sapfc.Grid(nx=points, ny=points, lx=160, ly=160)
        loads = [Foundation(1e-3 * (1 - disc(grid, radius=45, edge=26)))]
        return sapfc.SAPFC(grid, TRIANGULAR, height_mobility=2, loads=loads)

    moved, _ = sapfc.resample(rim(24), rim(24).crystal(), rim(25).grid)
    assert moved.loads[0].stiffness == pytest.approx(rim(25).loads[0].stiffness, abs=1e-5)
    assert moved.loads[0].stiffness[12, 12] == 0


def test_a_volume_and_its_substrate_must_share_a_layer():
    loads, interface = (
        [Adhesion(1e-3, 6), Pressure(volume=900, layer=1)],
        sapfc.Interface.graphene(GRAPHENE),
    )
    with pytest.raises(sapfc.InputError, match="own layer's substrate"):
        sapfc.Bilayer(sapfc.Grid.from_cells(4, 2), GRAPHENE.material, interface, loads=loads)
