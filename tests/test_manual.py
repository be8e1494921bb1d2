"""Run the manual's code and the examples as a reader would."""

import re
import runpy
import shlex
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.image
import matplotlib.pyplot as plt
import pytest

import sapfc
from sapfc.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PIP_INSTALL = ["pip", "install", "."]
AROUND_A_FRAGMENT = {
    "material": {"preset": "graphene"},
    "grid": {"cells": [14, 8]},
    "model": {"height_mobility": 2},
    "surface": {"kind": "mode", "height": 0.1},
    "evolve": {"until": 1},
}


def blocks(page, language):
    """The page's code blocks, each after blank lines that give it its line numbers in the page."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(rf"^```{language}\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)
    return ["\n" * text.count("\n", 0, match.start(1)) + match[1] for match in found]


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def commands(page):
    """The lines of its shell blocks. tests/runs/test_cluster_scripts.py runs the scripts."""
    texts = [text for text in blocks(page, "sh") if "#!/bin/bash" not in text]
    return [words for text in texts for x in text.splitlines() if (words := shlex.split(x, True))]


@pytest.mark.slow
@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "(?:python|sh)")], ids=name)
def test_the_code_of_a_page_runs(page):
    namespace = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        exec(compile(code, page, "exec"), namespace)
    for program, *arguments in commands(page):
        if program == "sapfc":
            assert main(arguments) == 0
        else:
            # These have built the package that is being tested.
            assert [program, *arguments] in (["make", "demo"], ["make", "test"], PIP_INSTALL)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:To fit a periodic box")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=name)
def test_the_configurations_of_a_page_run(page):
    for number, text in enumerate(blocks(page, "toml")):
        tables = tomllib.loads(text)
        if not {"relax", "evolve"} & tables.keys():
            tables = AROUND_A_FRAGMENT | tables
        if "loads" in tables:
            tables["surface"] = [tables["surface"], {"kind": "substrate"}]
        if "sweep" in tables:
            with ThreadPoolExecutor(1) as pool:
                rows = sapfc.sweep(tables, output=f"sweep-{number}", executor=pool)
            assert {row["status"] for row in rows} == {"done"}
        else:
            assert sapfc.run(tables).converged


def test_no_block_of_code_escapes_these_tests():
    for page in PAGES:
        languages = set(re.findall(r"^```(\w+)", page.read_text(encoding="utf-8"), re.MULTILINE))
        # "python3" quotes the source, and tests/models/test_extending.py compares the two.
        assert languages <= {"python", "sh", "toml", "py", "python3", "text", "bibtex", "ini"}
        for code in blocks(page, "py") if page.name != "clusters.md" else ():
            assert (ROOT / re.fullmatch(r'\s*--8<-- "(examples/.*)"\n', code)[1]).is_file()


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=name)
def test_an_example_draws_its_picture(script):
    assert len(script.read_text(encoding="utf-8").splitlines()) <= 25
    assert f"(images/{script.stem}.png)" in (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    assert f'--8<-- "{name(script)}"' in (ROOT / "docs/scripts.md").read_text(encoding="utf-8")
    runpy.run_path(str(script), run_name="__main__")
    assert matplotlib.image.imread(f"{script.stem}.png").std() > 0.02


def test_the_readme_links_to_files_that_exist():
    links = re.findall(r"\]\((?!https:)([^)#]+)", PAGES[0].read_text(encoding="utf-8"))
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_the_manual_and_the_examples_use_public_names_only():
    examples = [path.read_text(encoding="utf-8") for path in (ROOT / "examples").glob("*.py")]
    code = "\n".join([*examples, *(code for page in PAGES for code in blocks(page, "py(?:thon)?"))])
    used = re.findall(r"\bsapfc\.(\w+)(?:\.(\w+))?", code)
    assert used
    for first, second in used:
        assert first in sapfc.__all__
        assert second in ["", *getattr(getattr(sapfc, first), "__all__", [second])]


def test_the_api_reference_has_every_public_name():
    text = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs/api").glob("*.md"))
    entries = set(re.findall(r"^::: sapfc\.(\w+)", text, re.MULTILINE))
    in_modules = {*sapfc.analysis.__all__, *sapfc.io.__all__}
    assert set(sapfc.__all__) - entries - in_modules == set()
