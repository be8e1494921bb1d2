"""The configurations of real graphene give their answers, and say what is wrong in real units."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import sapfc
from sapfc.cli import main

pytestmark = pytest.mark.slow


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
    printed = capsys.readouterr().out
    assert numbers(printed, "mean stress")[:2] == [0, 0]
    assert numbers(printed, "moduli") == pytest.approx([340, 0.165, 0.1], rel=5e-3)
    # Its surface has not moved, so the picture is the overview, which is taller than wide.
    assert np.subtract(*matplotlib.image.imread("tension.png").shape[:2]) > 0
    figure = sapfc.plot.overview(sapfc.load("tension.h5"))
    percent, stress = figure.axes[3].lines[0].get_data()
    assert figure.axes[3].get_ylabel() == r"stress $\sigma^{yy}$ (N/m)"
    assert (percent[-1], 100 * stress[1] / percent[1]) == pytest.approx((2, 340), rel=5e-3)
    assert main(["plot", "tension.h5", "--what", "stress_strain", "--width", "86"]) == 0
    width = matplotlib.image.imread("tension-stress_strain.png").shape[1]
    assert width == pytest.approx(86 / 25.4 * 300, abs=1)


@pytest.mark.parametrize(
    "change",
    [
        (r"stress = \[.*", ""),
        (r"\[evolve\]", '[surface]\nkind = "mode"\nheight = "0.5 Å"\n[evolve]'),
    ],
    ids=["held sides", "a crystal that settles"],
)
def test_no_moduli_are_made_up(capsys, change):
    short = ("until = 20000", "until = 1000")
    assert main(["run", example("tension", change, short), "--no-picture"]) == 0
    printed = capsys.readouterr().out
    assert "mean stress" in printed
    assert "moduli" not in printed


@pytest.mark.filterwarnings("default::sapfc.SapfcWarning")
@pytest.mark.parametrize(("stress", "status"), [(25.6, 0), (26.2, 3)])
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
    energy = numbers(printed, "formation energy")[0] / (2 * numbers(printed, "model")[-1])
    assert numbers(printed, "boundary energy") == pytest.approx([energy], rel=1e-4)

    text = Path("boundary.toml").read_text(encoding="utf-8")
    Path("odd.toml").write_text(text.replace("[model]", "periods = 1\n[model]"), encoding="utf-8")
    with pytest.warns(sapfc.SapfcWarning, match="odd number of cores"):
        sapfc.run("odd.toml")


def test_a_sweep_keeps_each_warning_with_its_case(capfd):
    angles = (r'\["5.09 deg".*', '["11 deg", "13.17 deg"]')
    assert main(["sweep", example("boundary", angles), "--no-picture", "--workers", "1"]) == 0
    printed, errors = capfd.readouterr()
    assert re.findall(r"Case (\d): The misorientation is 9.43°", printed) == ["1"]
    assert not errors
    heading, first = (re.split("  +", line.strip()) for line in printed.splitlines()[1:3])
    row = dict(zip(heading, first[1:], strict=True))
    period, repeats = 0.246 * np.sqrt(1 + 3 * 7**2) / 2, 2
    assert row["box_width (nm)"] == f"{repeats * 2 * np.sqrt(3) * period:.6g}"
    assert "min_height (Å)" in row


def test_a_buckled_boundary_costs_less_in_a_box_that_narrows():
    graphene = sapfc.units.preset("graphene", cores="wide")
    box = {"angle": np.radians(9.43), "width": graphene.to_model("10 nm")}
    free = {"height_mobility": 1, "force": "variational"}
    pair = sapfc.grains.coincidence_bicrystal(sapfc.SAPFC, graphene.material, **box, **free)
    grid, cores = pair.model.grid, pair.dislocations
    bumps = sapfc.surfaces.bumps(grid, cores, height=5, width=15)
    start = pair.model.crystal(orientation=pair.grains, height=bumps)
    fixed, narrowed = (
        sapfc.relax(pair.model, start, pinned=cores, tol=1e-6, stress=stress)
        for stress in (None, [[0, None], [None, None]])
    )
    energies = np.array([x.model.energy(x.state).deformation for x in (fixed, narrowed)])
    # The figures of release 0.2.0.
    per_length = graphene.from_model(energies / (2 * grid.ly), "eV/nm")
    assert per_length == pytest.approx([3.861, 3.658], abs=2e-3)
    # The tension falls to zero as the box narrows, which bounds the work that it does.
    narrowing = fixed.model.strain[0][0] - narrowed.model.strain[0][0]
    tension = fixed.model.mean_stress(fixed.state)[0, 0]
    assert 0 < energies[0] - energies[1] < tension * narrowing * grid.lx * grid.ly


@pytest.fixture
def dome():
    graphene = sapfc.units.preset("graphene")
    grid = graphene.grid("3 nm", "2 nm")
    model = sapfc.SAPFC(grid, graphene.material, units=graphene)
    state = model.crystal(height=sapfc.surfaces.mode(grid, height=2))
    sapfc.evolve(model, state, until=0.1, output="dome.h5")
    return graphene.length


@pytest.mark.parametrize(
    ("what", "real", "to_model"),
    [
        ("height", ["-0.3 Å", "0.05nm"], lambda length: [-0.3 / length, 0.5 / length]),
        ("rotation", ["-2 deg", "3°"], lambda length: np.radians([-2, 3])),
        ("mean_curvature", ["0", "0.2 nm^-1"], lambda length: [0, 0.02 * length]),
    ],
)
def test_plot_takes_real_units(dome, capsys, monkeypatch, what, real, to_model):
    drawn, field = [], sapfc.plot.field
    monkeypatch.setattr(
        sapfc.plot, "field", lambda *a, **k: drawn.append(field(*a, **k)) or drawn[0]
    )
    region = ["--region", "-0.5 nm", "2nm", "2a", "15Å"]
    assert main(["plot", "dome.h5", "--what", what, *region, "--limits", *real]) == 0
    assert "bare numbers" not in capsys.readouterr().out
    (image,) = drawn[0].axes[0].images
    assert dome * np.array(image.get_extent()) == pytest.approx([-5, 20, 4.92, 15])
    assert image.get_clim() == pytest.approx(to_model(dome))


def test_plot_says_what_bare_numbers_mean(dome, capsys):
    assert main(["plot", "dome.h5", "--region", "0", "59", "0", "40"]) == 0
    assert "so 59 is 2 nm; to go by the ticks, write '59 nm'" in capsys.readouterr().out
    assert main(["plot", "dome.h5", "--what", "pressure", "--limits", "0", "2nm"]) == 1
    assert "--limits is '2nm'; give it in N/m" in capsys.readouterr().err


def test_wrinkling(capsys):
    assert main(["run", example("wrinkling", ("until = 100", "until = 10")), "--no-picture"]) == 0
    assert numbers(capsys.readouterr().out, "dislocations") == [12, 12]
    assert (np.diff(sapfc.load("wrinkling.h5").energy["deformation"]) < 0).all()
