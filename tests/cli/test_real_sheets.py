"""The configurations of real graphene give their answers, and say what is wrong in real units."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import sapfc
from sapfc.cli import main


def example(name, *changes):
    assert main(["init", "--example", name]) == 0
    path = Path(f"{name}.toml")
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        text, count = re.subn(old, new, text, flags=re.DOTALL)
        assert count
    path.write_text(text, encoding="utf-8")
    return path.name


def numbers(printed, name):
    (line,) = re.findall(rf"^{name}  +(.*)$", printed, re.MULTILINE)
    return [float(x) for x in re.findall(r"-?\d+\.?\d*(?:e-?\d+)?", line)]


def test_a_bubble(capsys):
    assert main(["run", example("bubble"), "--no-picture"]) == 0
    height, radius, pressure = numbers(capsys.readouterr().out, "bubble")
    run = sapfc.load("bubble.h5")
    rise = run[0].height * run.model.units.length / 10 - 0.34
    assert height == pytest.approx(rise.max(), rel=1e-3)
    # The sheet has lost half of its adhesion where it has risen by about 1.1 Å.
    assert radius == pytest.approx(24 * np.sqrt(np.mean(rise > 0.11) / np.pi), rel=0.03)

    # The pressure is the energy's derivative with respect to the volume.
    axes = {"loads.1.volume": ["68 nm^3", "72 nm^3"]}
    with ThreadPoolExecutor(1) as pool:
        less, more = sapfc.sweep("bubble.toml", axes, executor=pool)
    work = more["deformation_energy (eV)"] - less["deformation_energy (eV)"]
    assert pressure == pytest.approx(work / 4 * 160.218, rel=2e-3)  # MPa to an eV/nm³
    assert less["bubble_pressure (MPa)"] > pressure > more["bubble_pressure (MPa)"]
    assert less["bubble_radius (nm)"] < radius < more["bubble_radius (nm)"]
    assert sapfc.plot.curves([less, more]).axes[0].get_ylabel() == "bubble height (Å)"


def test_a_bump_that_is_not_on_the_substrate(capsys):
    assert main(["run", example("bubble", ('kind = "substrate"', 'kind = "flat"'))]) == 1
    said = capsys.readouterr().err
    assert "a volume of 70 nm³" in said
    assert 'of kind "substrate"' in said


def test_tension_with_free_sides(capsys):
    assert main(["run", example("tension")]) == 0
    assert numbers(capsys.readouterr().out, "mean stress")[:2] == [0, 0]
    # Its surface has not moved, so the picture is the overview, which is taller than wide.
    assert np.subtract(*matplotlib.image.imread("tension.png").shape[:2]) > 0
    figure = sapfc.plot.overview(sapfc.load("tension.h5"))
    percent, stress = figure.axes[3].lines[0].get_data()
    assert figure.axes[3].get_ylabel() == r"stress $\sigma^{yy}$ (N/m)"
    assert (percent[-1], 100 * stress[1] / percent[1]) == pytest.approx((2, 340), rel=5e-3)
    assert main(["plot", "tension.h5", "--what", "stress_strain", "--width", "86"]) == 0
    width = matplotlib.image.imread("tension-stress_strain.png").shape[1]
    assert width == pytest.approx(86 / 25.4 * 300, abs=1)


@pytest.mark.filterwarnings("default::sapfc.SapfcWarning")
@pytest.mark.parametrize(("stress", "status"), [(10.1, 0), (10.5, 3)])
def test_the_strength_that_the_manual_states(capsys, stress, status):
    pull = (r"\[model.strain\].*", f'[relax]\nstress = [[0, 0], [0, "{stress} N/m"]]\n')
    assert main(["run", example("tension", pull), "--no-picture"]) == status
    printed = capsys.readouterr().out
    assert ("cannot bear this stress" in printed) == bool(status)
    assert "To carry on" not in printed


def test_a_moire(capsys):
    assert main(["run", example("moire", ("0.6 deg", "1.05 deg")), "--no-picture"]) == 0
    printed, run = capsys.readouterr().out, sapfc.load("moire.h5")
    area = np.sqrt(3) * (2.46 / (2 * np.sin(np.radians(1.05) / 2))) ** 2
    energy = 1e3 * numbers(printed, "deformation energy")[0] / area
    assert numbers(printed, "energy per area") == pytest.approx([energy], rel=1e-4)
    *shares, width = numbers(printed, "stacking")
    found = sapfc.analysis.stacking(run.model, run[0])
    assert sum(shares) == pytest.approx(100, abs=0.2)
    assert width == pytest.approx(found.wall_width * 0.246 / 7.2552, rel=5e-3)
    bar = sapfc.plot.field(run.model, run[0], "twist").axes[0].images[0].colorbar.ax
    assert bar.get_ylabel() == "local twist (°)"
    assert bar.yaxis.get_major_formatter()(np.radians(1.5)) == "1.5"


def test_one_boundary(capsys):
    one = (r"\[sweep\].*", "")
    assert main(["run", example("boundary", one), "--no-picture"]) == 0
    printed = capsys.readouterr().out
    energy = numbers(printed, "deformation energy")[0] / (2 * numbers(printed, "model")[-1])
    assert numbers(printed, "boundary energy") == pytest.approx([energy], rel=1e-4)

    text = Path("boundary.toml").read_text(encoding="utf-8")
    Path("odd.toml").write_text(text.replace("[model]", "periods = 1\n[model]"), encoding="utf-8")
    with pytest.warns(sapfc.SapfcWarning, match="odd number of cores"):
        sapfc.run("odd.toml")


def test_wrinkling(capsys):
    assert main(["run", example("wrinkling", ("until = 100", "until = 10")), "--no-picture"]) == 0
    assert numbers(capsys.readouterr().out, "dislocations") == [12, 12]
    assert (np.diff(sapfc.load("wrinkling.h5").energy["deformation"]) < 0).all()
