"""Run the examples that are named, or all of them, and put their pictures into images/."""

import contextlib
import runpy
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
LARGEST = (900, 620)

for script in sorted((DOCS.parent / "examples").glob("*.py")):
    if script.stem in (sys.argv[1:] or [script.stem]):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            runpy.run_path(str(script), run_name="__main__")
            # In full colour, since a palette would leave bands.
            picture = Image.open(f"{script.stem}.png").convert("RGB")
        picture.thumbnail(LARGEST, Image.Resampling.LANCZOS)
        picture.save(DOCS / "images" / f"{script.stem}.png", optimize=True)
