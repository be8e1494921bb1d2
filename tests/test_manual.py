"""Run the manual's code and the examples as a reader would.

tests/cli/test_commands.py and tests/runs/test_sweeps.py run the TOML examples.
"""

import re
import runpy
import tomllib
from pathlib import Path

import matplotlib.image
import matplotlib.pyplot as plt
import pytest

import sapfc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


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


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_the_code_of_a_page_runs(page):
    namespace = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        exec(compile(code, page, "exec"), namespace)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=name)
def test_an_example_draws_its_picture(script):
    assert len(script.read_text(encoding="utf-8").splitlines()) <= 25
    assert f"(images/{script.stem}.png)" in (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    assert f'--8<-- "{name(script)}"' in (ROOT / "docs/scripts.md").read_text(encoding="utf-8")
    runpy.run_path(str(script), run_name="__main__")
    assert matplotlib.image.imread(f"{script.stem}.png").std() > 0.02


def test_the_whole_configuration_in_the_manual_runs():
    whole, *fragments = blocks(ROOT / "docs" / "configuration.md", "toml")
    assert all(tomllib.loads(fragment) for fragment in fragments)
    sapfc.run(tomllib.loads(whole), output="bump.h5")
    run = sapfc.load("bump.h5")
    assert len(sapfc.find_dislocations(run.model, run[-1])) == 3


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
