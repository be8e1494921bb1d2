"""The quick experiments pass their checks, reach the known verdicts and write what they promise."""

import csv

import numpy as np
import pytest
from PIL import Image

from sapfc import paper
from sapfc.cli import main

pytestmark = pytest.mark.slow


def table(report, name):
    with open(report.folder / f"{name}.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def reproduced(name, folder):
    report = paper.reproduce(name, output=folder, quick=True)
    assert report.checks
    assert [check for check in report.checks if not check.holds] == []
    page = (report.folder / "report.md").read_text(encoding="utf-8")
    for file in report.files:
        assert f"({file})" in page
        if file.endswith(".pdf"):
            assert (report.folder / file).read_bytes().startswith(b"%PDF")
        elif not file.endswith(".csv"):
            with Image.open(report.folder / file) as image:
                assert np.std(image.convert("L")) > 10
                assert image.width <= 7.01 * 200  # a journal's page
    assert len(table(report, "verdicts")) == len(report.claims) + len(report.checks)
    return report


def unconfirmed(report):
    return [claim.statement for claim in report.claims if claim.holds is False]


def test_buckling_and_a_second_call_that_computes_nothing(tmp_path, capsys):
    report = reproduced("buckling", tmp_path)
    assert unconfirmed(report) == []
    assert [verdict for verdict, _ in report.verdicts()].count("no verdict") == 1
    assert any('force="variational" changes the range' in choice for choice in report.choices)
    row = next(row for row in table(report, "squared-heights") if row["kappa"] == "40")
    assert float(row["spacing_15.7"]) == pytest.approx(8.872173**2, rel=1e-6)

    (report.folder / "buckling.png").unlink()
    assert main(["paper", "buckling", "--quick", "--output", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert " took " not in printed
    assert report.claims[0].measured in printed
    assert (report.folder / "buckling.png").exists()


def test_bump(tmp_path):
    report = reproduced("bump", tmp_path)
    lowest = {}
    for row in table(report, "energies"):
        lowest.setdefault(float(row["aspect"]), int(row["count"]))
    assert [lowest[aspect] for aspect in (0.6, 0.7, 0.8, 1.0)] == [0, 2, 3, 5]
    assert all(claim.holds for claim in report.claims[:4])


def test_dipole(tmp_path):
    report = reproduced("dipole", tmp_path)
    flat_pairs, printed_carry = unconfirmed(report)
    # In the small box the two flat pairs differ by more than the paper's do.
    assert flat_pairs.startswith("On a flat sheet II")
    assert printed_carry.startswith("The printed equations are a gradient flow")
    ends = {(row["case"], row["carry"]): float(row["time"]) for row in table(report, "distances")}
    assert ends["I-UU", "paper"] < ends["I-UU", "material"] < ends["I-flat", "material"]
    assert ends["II-flat", "material"] < ends["I-flat", "material"]
    with Image.open(report.folder / "I-UD.gif") as film:
        assert film.n_frames > 5


def test_dislocation(tmp_path):
    assert unconfirmed(reproduced("dislocation", tmp_path)) == ["That side is the heptagon's"]
