import io

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from sheets import HONEYCOMB, TRIANGULAR, dipole, make_model

import sapfc
from sapfc import plot
from sapfc.plot import canvas


def bulged(kind="sapfc", material=TRIANGULAR):
    model = make_model(kind, (12, 7), material)
    cores = dipole((20.5, 25), (60, 65.5))
    height = sapfc.surfaces.bumps(model.grid, cores, height=[4, -2], width=10)
    return model, model.crystal(dislocations=cores, height=height)


def pixels(figure):
    figure.set_dpi(100)
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3] / 255


def colour_at(figure, point):
    image = pixels(figure)
    column, row = figure.axes[0].transData.transform(point).astype(int)
    return image[row, column]


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
def test_the_sheet_shows_heights_and_cores_where_they_are(kind):
    model, state = bulged(kind)
    (ax,) = plot.sheet(model, state).axes
    marked = sorted(tuple(line.get_xydata()[0]) for line in ax.lines)
    np.testing.assert_allclose(marked, [(20.5, 25), (60, 65.5)], atol=0.4)
    assert ax.get_aspect() == 1
    assert ax.images[0].colorbar.ax.get_ylabel() == "height $h$ (model units)"

    bare = plot.sheet(model, state, dislocations=False)
    colours = bare.axes[0].images[0].cmap
    np.testing.assert_allclose(colour_at(bare, (20.5, 25)), colours(1.0)[:3], atol=0.03)
    np.testing.assert_allclose(colour_at(bare, (60, 65.5)), colours(0.0)[:3], atol=0.03)


def test_a_region_over_the_edge_and_given_cores():
    model, state = bulged()
    lx = model.grid.lx
    figure = plot.sheet(
        model, state, region=(50, lx + 30, 0, 40), dislocations=dipole((5, 6), (7, 80))
    )
    assert [line.get_xydata().tolist() for line in figure.axes[0].lines] == [[[lx + 5, 6]]]
    np.testing.assert_allclose(colour_at(figure, (lx + 20.5, 25)), (0.99, 0.91, 0.14), atol=0.03)


def test_signed_fields_are_centred_on_zero():
    model, state = bulged()
    for what in ("stress_yy", state.height):
        low, high = plot.field(model, state, what).axes[0].images[0].get_clim()
        assert low == -high < 0
    assert plot.field(model, model.crystal(), "stress_xy").axes[0].images[0].get_clim() == (-1, 1)


@pytest.mark.parametrize("material", [TRIANGULAR, HONEYCOMB])
def test_fives_are_red_and_sevens_blue(material):
    model, state = bulged("spfc", material)
    figure = plot.lattice(model, state)
    (five, seven), _ = sapfc.analysis.lattice_defects(model, state).pairs
    np.testing.assert_allclose(colour_at(figure, five[:2]), to_rgb(canvas.FIVE_COLOUR), atol=0.02)
    np.testing.assert_allclose(colour_at(figure, seven[:2]), to_rgb(canvas.SEVEN_COLOUR), atol=0.02)

    figure = plot.lattice(model, state, perspective=True)
    figure.axes[0].get_legend().remove()
    red, _, blue = pixels(figure).reshape(-1, 3).T
    assert min((red > blue + 0.3).sum(), (blue > red + 0.3).sum()) > 20


def test_the_surface_fills_its_figure_and_states_its_exaggeration():
    model, state = bulged()
    figure = plot.surface(
        model, state, "pressure", cmap="viridis", exaggeration=3, dislocations=True
    )
    assert figure.axes[0].texts[-1].get_text().endswith("heights × 3")
    assert (np.ptp(pixels(figure), axis=-1) > 0.1).mean() > 0.25


def test_the_users_axes_and_plain_title():
    model, state = bulged()
    figure = Figure()
    ax = figure.subfigures(1, 2)[0].add_subplot()
    assert plot.sheet(model, state, ax=ax, title=r"$\bad{ <b> & $5") is figure
    figure.savefig(io.BytesIO(), format="svg")
    assert ax.get_title() == r"$\bad{ <b> & $5"
    with pytest.raises(sapfc.InputError, match="projection"):
        plot.surface(model, state, ax=ax)


def test_a_notebook_can_show_a_figure():
    assert plot.sheet(*bulged())._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"what": "hieght"}, "Did you mean 'height'"),
        ({"what": np.zeros((3, 3))}, "shape"),
        ({"cmap": "virdis"}, "Did you mean 'viridis'"),
        ({"limits": (1, 0)}, "low < high"),
        ({"region": (5, 0, 0, 5)}, "x0 < x1"),
        ({"dislocations": [(1, 2)]}, "Dislocation"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sapfc.InputError, match=message):
        plot.field(*bulged(), **{"what": "height"} | options)


@pytest.mark.parametrize("text", ["word " * 840, "W" * 4200, "line\n" * 840])
def test_long_text_does_not_swell_a_picture(text):
    model, state = bulged()
    plain = plot.field(model, state, "height", title="a", label="b").get_tightbbox()
    for options in ({"title": text}, {"label": text}):
        figure = plot.field(model, state, "height", **options)
        assert (figure.get_tightbbox().size < 2 * plain.size).all()
    assert plot.lattice(model, state, title=text).axes[0].get_title().endswith("…")
    with pytest.raises(sapfc.InputError, match="at most 300 characters"):
        plot.field(model, state, "height", label=f"${text}$")
