import subprocess
import sys

import numpy as np
import pytest

import sapfc
from sapfc import plot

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
