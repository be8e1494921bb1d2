"""Films and the overview of a stored run."""

import numpy as np
import pytest
from PIL import Image, ImageSequence
from sheets import make_model

import sapfc


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    model, path = make_model("sapfc", (4, 3)), tmp_path_factory.mktemp("run") / "run.h5"
    sapfc.evolve(model, model.crystal(), until=6, every=1, output=path, title="word " * 840)
    return sapfc.load(path)


@pytest.mark.parametrize(("fps", "stride"), [(35, 1), (24, 2), (50, 3), (0.7, 7)])
def test_a_gif_keeps_its_pace(run, tmp_path, fps, stride):
    with Image.open(sapfc.plot.film(run, tmp_path / "a.gif", fps=fps, stride=stride)) as film:
        delays = [frame.info["duration"] for frame in ImageSequence.Iterator(film)]
    times = 1000 * (1 + np.arange(len(range(0, 7, stride)))) / fps
    np.testing.assert_allclose(np.cumsum(delays), times, atol=5)
    assert min(delays) >= 20  # or browsers play it at 10 frames a second


def test_a_long_title_stays_above_the_overview(run):
    figure = sapfc.plot.overview(run)
    (heading,) = figure.texts
    extent = heading.get_window_extent()
    assert extent.width < figure.bbox.width
    assert extent.y0 > max(ax.get_tightbbox().y1 for ax in figure.axes)
