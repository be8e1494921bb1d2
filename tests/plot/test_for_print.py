import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import sapfc
from sapfc import plot

pytestmark = pytest.mark.slow

TRIANGULAR = sapfc.Material.triangular()
NOTEBOOK = """
from IPython.core.interactiveshell import InteractiveShell

InteractiveShell.enable_gui = lambda *_: None
shell = InteractiveShell.instance()
shell.display_formatter.active_types = ["image/png"]
shell.run_cell("%matplotlib inline")
shell.run_cell("import sapfc, matplotlib.pyplot as plt")
shell.run_cell("m = sapfc.SAPFC(sapfc.Grid.from_cells(3, 2), sapfc.Material.triangular())")
for cell in (
    "figure, ax = plt.subplots(); sapfc.plot.sheet(m, m.crystal(), ax=ax)",
    "figure",
    "sapfc.plot.sheet(m, m.crystal())",
):
    shown = []
    shell.displayhook.write_output_prompt = lambda: None
    shell.displayhook.write_format_data = lambda data, *_: shown.append(data)
    shell.display_pub.publish = lambda data, **_: shown.append(data)
    shell.run_cell(cell).raise_error()
    print("pictures", sum("image/png" in data for data in shown))
"""


def test_a_notebook_shows_each_picture_once(monkeypatch, tmp_path):
    pytest.importorskip("IPython")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    counts = [line for line in done.stdout.splitlines() if line.startswith("pictures")]
    assert counts == ["pictures 1"] * 3, done.stderr


@pytest.mark.parametrize(
    ("has_units", "text", "cells"), [(False, "5 $a$", 5), (True, "1 nm", 4.065)]
)
def test_a_scale_bar_is_as_long_as_it_says(has_units, text, cells):
    units = sapfc.units.graphene() if has_units else None
    material = units.material if units else TRIANGULAR
    model = sapfc.SAPFC(sapfc.Grid.from_cells(18, 4), material, units=units)
    (ax,) = plot.surface(model, model.crystal()).axes
    assert ax.texts[0].get_text() == text
    length = np.ptp(ax.lines[0].get_data_3d()[0])
    assert length == pytest.approx(cells * material.lattice_spacing, rel=1e-3)


@pytest.mark.parametrize(("mobility", "shown"), [(0, "order parameter"), (50, "height")])
def test_the_overview_shows_what_changed(mobility, shown):
    grid = sapfc.Grid.from_cells(8, 5)
    model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=mobility, force="variational")
    start = model.crystal(height=sapfc.surfaces.gaussian_bump(grid, height=2, width=8))
    sapfc.evolve(model, start, until=20, output="run.h5")
    figure = plot.overview(sapfc.load("run.h5"))
    before, after = (ax.images[0] for ax in figure.axes[:2])
    assert before.colorbar.ax.get_ylabel().startswith(shown)
    assert np.abs(before.get_array() - after.get_array()).max() > 0.1 * np.ptp(before.get_clim())
    assert [ax.texts[0].get_text() for ax in figure.axes] == [f"({n})" for n in "abcdef"]
    figure.savefig("run.pdf")
    with open("run.pdf", "rb") as file:
        assert b"/Type3" not in file.read()


@pytest.mark.parametrize("draw", [plot.sheet, plot.surface, plot.lattice])
@pytest.mark.parametrize(("cells", "width"), [((8, 5), 86), ((18, 3), 86), ((3, 9), 60.5)])
def test_a_picture_is_saved_at_the_width_that_is_asked_for(draw, cells, width):
    model = sapfc.SAPFC(sapfc.Grid.from_cells(*cells), TRIANGULAR)
    figure = draw(model, model.crystal(height=sapfc.surfaces.mode(model.grid, height=2)))
    size = figure.get_size_inches().tolist()
    figure.savefig("column.pdf", width=width)
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", Path("column.pdf").read_bytes())
    assert float(box[1]) * 25.4 / 72 == pytest.approx(width)
    assert figure.get_size_inches().tolist() == size

    figure.savefig("column.png", width=width, dpi=100)
    ink = np.flatnonzero((imread("column.png")[..., :3] < 0.9).any(axis=(0, 2)))
    # Nothing is cut off, and little is wasted.
    assert 0 < ink[0] < 0.15 * ink[-1]
    assert 0.9 < (ink[-1] + 1) / (width / 0.254) < 1
    with pytest.raises(sapfc.InputError, match=r"width is 3\.4; this picture can be from \d\d to"):
        figure.savefig("inches.pdf", width=3.4)


def test_without_cores_the_overview_shows_the_response():
    grid = sapfc.Grid.from_cells(8, 5)
    model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=50, force="variational")
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=2))
    sapfc.evolve(model, start, until=20, every=10, output="run.h5")
    run = sapfc.load("run.h5")
    tension, _, relief = (ax.lines[0].get_ydata() for ax in plot.overview(run).axes[3:])
    assert tension[-1] == pytest.approx(np.trace(model.mean_stress(run[-1])) / 2)
    assert relief == pytest.approx([np.ptp(state.height) for state in run])
    with pytest.raises(sapfc.InputError, match="does not change in this run"):
        plot.stress_strain(run)
