"""From a map to a surface, against closed forms."""

import numpy as np
import pytest

from sapfc import Grid, InputError, SapfcWarning
from sapfc.grid import slab_of
from sapfc.io.height_map.surface import HeightMap
from sapfc.lattice import LATTICE_SPACING

GRID = Grid(nx=48, ny=35, lx=60, ly=40)


def sampled(function, *, nx=90, ny=64, lx=60.0, ly=40.0, **units):
    values = function(*Grid(nx=nx, ny=ny, lx=lx, ly=ly).mesh())
    return HeightMap(values=values, size=(lx, ly), **units)


def wave(x, y):
    return np.sin(2 * np.pi * (2 * x / 60 + y / 40) + 0.3)


def hill(x, y):
    """Nothing like periodic."""
    return 6 * np.exp(-((x - 45) ** 2 + (y - 10) ** 2) / 600)


@pytest.mark.parametrize("pixels", [(9, 7), (48, 35), (200, 130)])
def test_a_periodic_map_is_resampled_exactly(pixels):
    surface = sampled(wave, nx=pixels[0], ny=pixels[1]).to_surface(GRID, periodic="none")
    np.testing.assert_allclose(surface, wave(*GRID.mesh()), atol=1e-12)


def test_waves_finer_than_the_grid_do_not_alias():
    scan = sampled(lambda x, y: wave(x, y) + np.cos(2 * np.pi * 47 * x / 60), nx=128)
    np.testing.assert_allclose(
        scan.to_surface(GRID, periodic="none"), wave(*GRID.mesh()), atol=1e-12
    )


def test_smoothing_is_a_gaussian_in_model_lengths():
    damping = np.exp(-(3**2) * (2 * np.pi) ** 2 * (1 / 30**2 + 1 / 40**2) / 2)
    surface = sampled(wave).to_surface(GRID, periodic="none", smooth=3)
    np.testing.assert_allclose(surface, damping * wave(*GRID.mesh()), atol=1e-12)


@pytest.mark.parametrize(
    ("level", "background", "too_little"),
    [
        ("mean", lambda x, y: 5 + 0 * x, "none"),
        ("plane", lambda x, y: 5 + 0.2 * x - 0.1 * y, "mean"),
        ("parabola", lambda x, y: 0.01 * (x * x - x * y + 2 * y * y) + x, "plane"),
        ("rows", lambda x, y: np.cos(y) + 0.05 * x * np.sin(y), "parabola"),
    ],
)
def test_levelling_removes_its_background(level, background, too_little):
    clean, tilted = sampled(hill), sampled(lambda x, y: hill(x, y) + background(x, y))

    def difference(level):
        return np.abs(tilted.to_surface(GRID, level=level) - clean.to_surface(GRID, level=level))

    assert difference(level).max() < 1e-11
    assert difference(too_little).max() > 0.1


def bump(x, y):
    """Over half as wide as the map, off its middle, and exactly zero outside."""
    return 4 * np.maximum(0, 1 - ((x - 36) ** 2 + (y - 17) ** 2) / 16**2) ** 2


def terrace(x, y):
    return 4.0 * ((x > 38) & (y > 9))


@pytest.mark.parametrize("feature", [bump, terrace])
@pytest.mark.parametrize(("leave_out", "sign"), [("raised", 1), ("sunken", -1)])
@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize(
    ("level", "background"),
    [
        ("mean", lambda x, y: 5 + 0 * x),
        ("plane", lambda x, y: 5 + 0.2 * x - 0.1 * y),
        ("parabola", lambda x, y: 0.001 * (x * x - x * y + 2 * y * y) + x),
        ("rows", lambda x, y: 3 * np.cos(y) + 0.2 * x * np.sin(y)),
    ],
)
def test_levelling_can_leave_out_features(level, background, noise, leave_out, sign, feature):
    grid = Grid(nx=90, ny=64, lx=60, ly=40)
    true = sign * feature(*grid.mesh()) + np.random.default_rng(3).normal(0, noise, grid.shape)
    scan = HeightMap(values=true + background(*grid.mesh()), size=(60, 40))

    def error(**options):
        return np.abs(scan.to_surface(grid, level=level, periodic="none", **options) - true).max()

    assert error(leave_out=leave_out) < 1e-9 + 2 * noise
    assert error() > 0.3


def test_blending_keeps_the_interior_and_leaves_no_seam():
    surface = sampled(hill).to_surface(GRID, level="none", margin=0.2)
    x, y = GRID.mesh()
    interior = (np.abs(x / 60 - 0.5) < 0.29) & (np.abs(y / 40 - 0.5) < 0.29)
    np.testing.assert_allclose(surface[interior], hill(x, y)[interior], atol=2e-3)

    def tail(field):
        return np.abs(np.fft.rfft2(field))[:, 18:].max()

    assert tail(surface) < 0.01 * tail(hill(x, y))


def test_mirroring_puts_the_piece_in_a_quarter_of_the_box():
    scan = sampled(hill)
    grid = Grid(nx=180, ny=128, lx=120, ly=80)
    surface = scan.to_surface(grid, level="none", periodic="mirror")
    np.testing.assert_allclose(surface[:64, :90], scan.values, atol=1e-12)
    np.testing.assert_allclose(surface[::-1, ::-1], surface, atol=1e-12)


def test_true_size_fit_and_a_number_all_keep_the_slopes():
    metres = 2.46e-10 / LATTICE_SPACING
    scan = HeightMap(
        values=sampled(hill).values * metres,
        size=(60 * metres, 40 * metres),
        unit="m",
        height_unit="m",
    )
    expected = sampled(hill).to_surface(GRID)
    for options in ({"lattice_constant": 2.46e-10}, {"scale": "fit"}, {"scale": 1 / metres}):
        np.testing.assert_allclose(scan.to_surface(GRID, **options), expected, atol=1e-9)


def test_crop_and_the_middle_of_a_piece_of_another_shape():
    scan = sampled(lambda x, y: hill(x - 60 - 3.3, y - 40), nx=200, ny=128, lx=133.2, ly=80)
    surface = scan.to_surface(GRID, crop=[0.5, 1, 0.5, 1], level="none")
    x, y = GRID.mesh()
    inside = np.s_[6:-6, 7:-7]
    np.testing.assert_allclose(surface[inside], hill(x + 6.6, y)[inside], atol=1e-2)


def test_heights_by_factor_and_by_slope():
    steepest = 2 * np.pi * np.hypot(1 / 30, 1 / 40)
    for options, height in ({"height_scale": -2}, -2), ({"max_slope": 0.4}, 0.4 / steepest):
        surface = sampled(wave).to_surface(GRID, periodic="none", **options)
        np.testing.assert_allclose(surface, height * wave(*GRID.mesh()), atol=1e-4)


def test_a_map_of_unknown_size_spans_the_box():
    scan = HeightMap(values=sampled(wave).values, size=(90, 64), unit="pixel")
    np.testing.assert_allclose(
        scan.to_surface(GRID, periodic="none"), wave(*GRID.mesh()), atol=1e-12
    )
    with pytest.raises(InputError, match=r"slopes are unknown.*max_slope"):
        scan.to_surface(GRID, scale="fit")
    with pytest.warns(SapfcWarning, match="steepest slope"):
        scan.to_surface(GRID, height_scale=1e-9)


def test_holes_are_filled_only_on_request():
    whole = sampled(lambda x, y: 0.003 * ((x - 30) ** 2 - y**2), nx=60, ny=40)  # Harmonic.
    values = whole.values.copy()
    values[10:20, 35:50] = values[30, 40] = np.nan
    scan = HeightMap(values=values, size=whole.size)
    with pytest.raises(InputError, match=r"151 of 2400 heights missing.*\[10, 35\].*fill=True"):
        scan.to_surface(GRID)
    np.testing.assert_allclose(scan.to_surface(GRID, fill=True), whole.to_surface(GRID), atol=1e-10)
    assert scan.holes.sum() == 151
    left = {"crop": [0, 0.5, 0, 1], "scale": "fit"}
    np.testing.assert_array_equal(scan.to_surface(GRID, **left), whole.to_surface(GRID, **left))


def test_slabs_join_up_to_the_whole():
    scan, options = sampled(hill), {"max_slope": 0.3, "smooth": 2}
    slabs = [slab_of(GRID, rows) for rows in (range(11), range(11, 11), range(11, 35))]
    joined = np.vstack([scan.to_surface(slab, **options) for slab in slabs])
    np.testing.assert_allclose(joined, scan.to_surface(GRID, **options), atol=1e-14)


@pytest.mark.parametrize("options", [{}, {"lattice_constant": 2.46e-10}])
def test_a_scan_far_too_large_is_offered_a_crop_or_a_scale(options):
    scan = HeightMap(values=np.eye(8) * 1e-8, size=(1e-5, 1e-5), unit="m", height_unit="m")
    with pytest.raises(InputError, match=r"(?=.*crop)(?=.*scale='fit')"):
        scan.to_surface(GRID, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scale": 4}, r"crop=\[0, 0.25, 0, 0.25\]"),
        ({"scale": 100}, "under two pixels"),
        ({"scale": 0.5}, "smaller box"),
        ({"scale": 1.5, "periodic": "none"}, "would not be periodic"),
        ({"scale": "fit", "lattice_constant": 1}, "only one"),
        ({"height_scale": 2, "max_slope": 1}, "only one"),
        ({"crop": [0, 64, 0, 64]}, "fractions"),
        ({"crop": [0, 0.01, 0, 1]}, "1 × 64 pixels"),
        ({"level": "plain"}, "Did you mean 'plane'"),
        ({"leave_out": "bumps"}, "raised"),
        ({"leave_out": "raised", "level": "none"}, "level is 'none'"),
        ({"fill": "no"}, "true or false"),
        ({"smooth": -1}, "smooth"),
        ({"margin": 0.7}, "margin"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        sampled(hill).to_surface(GRID, **options)


def test_round_off_is_not_magnified_to_a_slope():
    with pytest.raises(InputError, match="flat"):
        sampled(lambda x, y: 3 + x - y).to_surface(GRID, max_slope=0.5)
