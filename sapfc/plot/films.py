"""Films of a run."""

import os
from collections.abc import Iterator
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

import numpy as np
from matplotlib.animation import FFMpegWriter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import KDTree

from .. import _checks, analysis
from .._engine.machine import require_memory
from ..analysis import inputs
from ..analysis.catalogue import all_fields_of, entry_of, of_interface
from ..analysis.inputs import Region
from ..errors import FileError, InputError
from ..io._shared import as_path
from ..io.destination import replacing
from ..io.run_file.reader import Run
from . import canvas, maps, mesh, relief
from .colouring import extent, widened

_DOTS_PER_INCH = 150
_FRAMES_FOR_LIMITS = 24


def film(
    run: Run,
    path: str | os.PathLike[str],
    *,
    what: str = "height",
    perspective: bool = False,
    dislocations: bool = True,
    region: Region | None = None,
    limits: tuple[float, float] | None = None,
    fps: float = 10,
    stride: int = 1,
    overwrite: bool = False,
) -> Path:
    """Write a run as a film, whose colours mean the same in all frames.

    Args:
        run: a stored run, from `sapfc.load`.
        path: the file to write: a .gif, or an .mp4 where ffmpeg is installed.
        what: a name that `analysis.field` takes, or "lattice".
        perspective: whether to show the sheet in space.
        dislocations: whether to find and mark the cores.
        region: the rectangle (x0, x1, y0, y1) to show, in the model's lengths, which may reach over
            the edge of the box. By default the box.
        limits: the values (low, high) at the ends of the colour bar, in the field's own unit.
        fps: frames per second; from 0.01 to 50 in a GIF.
        stride: the step between the run's frames that are shown.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the film.
    """
    grid = _checks.instance("run", run, Run).grid
    _checks.choice("what", what, [*(of_interface(0) | all_fields_of(run.model)), "lattice"])
    if what == "lattice" and limits is not None:
        raise InputError("A film of the lattice has no colour bar; leave limits out.")
    fps = _checks.positive("fps", fps)
    frames = range(0, len(run), _checks.integer("stride", stride, minimum=1))
    window = inputs.as_region(grid, region)
    width, height = (4.8, 3.0) if perspective else canvas.map_size(window)
    figure = Figure((width + 0.4, height + 0.3), dpi=_DOTS_PER_INCH)

    def drawn() -> Iterator[None]:
        """Put each frame on the figure in turn."""
        options: dict[str, Any] = {"region": window}
        if what != "lattice":
            options["dislocations"] = dislocations
            options["limits"] = _common_limits(run, frames, what) if limits is None else limits
        if perspective:
            heights = np.array(_common_limits(run, frames, "height"))
            options["exaggeration"] = relief.height_factor(None, float(np.ptp(heights)), window)
        for index in frames:
            model, state = run.model_at(index), run[index]
            figure.clear()
            options |= {"ax": _axes(figure, perspective), "title": f"t = {state.time:g}"}
            if what == "lattice":
                mesh.lattice(model, state, perspective=perspective, **options)
            else:
                (relief.surface if perspective else maps.field)(model, state, what, **options)
            if perspective:
                relief.aim(options["ax"], window, heights, options["exaggeration"], model.units)
            yield

    with replacing(path, overwrite=overwrite) as draft:
        if _checks.choice("A film's ending", draft.suffix.lower(), (".gif", ".mp4")) == ".gif":
            require_memory(
                int(2 * len(frames) * figure.bbox.width * figure.bbox.height), "This GIF"
            )
            _write_gif(figure, drawn(), draft, fps, len(frames))
        else:
            _write_mp4(figure, drawn(), draft, fps)
    return as_path("path", path)


def _write_gif(figure: Figure, drawn: Iterator[None], path: Path, fps: float, count: int) -> None:
    if not 0.01 <= fps <= 50:
        raise InputError(f"fps is {fps:g}; a GIF plays from 0.01 to 50 frames a second.")
    page = FigureCanvasAgg(figure)

    def snapshot() -> Image.Image:
        page.draw()
        return _in_256_colours(np.asarray(page.buffer_rgba()))

    images = (snapshot() for _ in drawn)
    # A GIF counts in hundredths of a second, so each frame starts at the one nearest its time.
    delays = 10 * np.diff(np.floor(100 * np.arange(count + 1) / fps + 0.5).astype(int))
    next(images).save(path, save_all=True, append_images=images, duration=delays.tolist(), loop=0)


def _in_256_colours(pixels: np.ndarray) -> Image.Image:
    """Pillow's own palette follows the common colours, and leaves a colour bar in bands."""
    packed, where, counts = np.unique(
        pixels.view(np.uint32), return_inverse=True, return_counts=True
    )
    colours, votes = packed.view(np.uint8).reshape(-1, 4)[:, :3], np.ceil(counts**0.4).astype(int)
    ballot = Image.fromarray(np.repeat(colours, votes, axis=0)[None])
    entries = [255, 255, 255]
    for count, method in ((159, Image.Quantize.MEDIANCUT), (96, Image.Quantize.MAXCOVERAGE)):
        # Older Pillow pads every palette to 256 colours.
        entries += (ballot.quantize(count, method).getpalette() or [])[: 3 * count]
    nearest = KDTree(np.reshape(entries, (-1, 3))).query(colours)[1].astype(np.uint8)
    image = Image.fromarray(nearest[where].reshape(pixels.shape[:2]))
    image.putpalette(entries)
    return image


def _write_mp4(figure: Figure, drawn: Iterator[None], path: Path, fps: Any) -> None:
    if not FFMpegWriter.isAvailable():
        raise FileError(
            "An MP4 needs the program ffmpeg, which was not found; install it, or use .gif."
        )
    writer = FFMpegWriter(fps=fps, codec="h264")
    try:
        with writer.saving(figure, path, _DOTS_PER_INCH):
            for _ in drawn:
                writer.grab_frame()
    except CalledProcessError as error:
        raise FileError(f"ffmpeg failed: {str(error.stderr).strip()} A .gif needs none.") from None


def _common_limits(run: Run, frames: range, name: str) -> tuple[float, float]:
    samples = np.unique(np.linspace(0, len(frames) - 1, _FRAMES_FOR_LIMITS).round().astype(int))
    fields = (analysis.field(run.model_at(frames[k]), run[frames[k]], name) for k in samples)
    ranges = np.array([extent(values, entry_of(run.model, name).signed) for values in fields])
    return widened(ranges.min(), ranges.max())


def _axes(figure: Figure, perspective: bool) -> Any:
    """Axes with fixed margins, so that nothing moves from frame to frame."""
    width, height = figure.get_size_inches()
    left, bottom, right, top = (0.1, 0.1, 1.05, 0.35) if perspective else (0.7, 0.55, 1.05, 0.4)
    place = left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height
    ax = figure.add_axes(place, projection="3d" if perspective else None)
    canvas.restyle(ax)
    return ax
