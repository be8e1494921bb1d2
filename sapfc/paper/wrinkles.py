"""Many dislocations on a free sheet: their bulges join into wrinkles, flip, and outlive them."""

from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

import sapfc
from sapfc import SAPFC, Grid, Material, State, analysis, plot, surfaces

from ..plot import canvas
from ._forces import compare_forces
from ._study import FAST, Study, drop_colour_bars, legend, panels

A = Material.triangular().lattice_spacing
CREASE_CURVATURE = 1 / (50 * A)


def thinned(flat: SAPFC, seeded: int, wanted: int) -> dict[str, Any]:
    """Random cores, left to annihilate on a flat sheet until no more than `wanted` remain."""
    cores = sapfc.defects.random_dislocations(flat.grid, seeded, seed=0, burgers=(A, 0))
    counts = []

    def few_enough(state: State) -> bool:
        counts.append((state.time, len(sapfc.find_dislocations(flat, state))))
        return counts[-1][1] <= wanted

    start = flat.crystal(dislocations=cores)
    result = sapfc.evolve(
        flat,
        start,
        until=20000,
        method="etd1",
        dt=4,
        every=100,
        observers=[few_enough],
        precision="single",
    )
    return {"state": result.state, "counts": counts}


def simulate(study: Study) -> tuple[Any, Any]:
    side, points, seeded, wanted, until = (
        (85, 192, 16, 8, 1000) if study.quick else (340, 768, 256, 87, 10000)
    )
    flat = SAPFC(Grid(nx=points, ny=points, lx=side * A, ly=side * A), Material.triangular())
    settings = [flat.parameters(), seeded, wanted]
    thin = study.keep("flat", settings, lambda: thinned(flat, seeded, wanted))
    model = flat.replace(height_mobility=2000)

    def start() -> State:
        cores = sapfc.find_dislocations(flat, thin["state"])
        bumps = surfaces.bumps(model.grid, cores, height=5, width=20)
        return model.state(amplitudes=thin["state"].amplitudes, height=bumps)

    return thin["counts"], study.evolve(
        "coupled", model, start, until=until, every=250, rtol=1e-2, **FAST
    )


def prominence(grid: Grid, height: np.ndarray, width: float) -> np.ndarray:
    """The height above its own Gaussian average of this width."""
    return height - ndimage.gaussian_filter(height, width / grid.dx, mode="wrap")


def value_at(grid: Grid, field: np.ndarray, x: Any, y: Any) -> Any:
    """The field at the grid points nearest to (x, y)."""
    rows, columns = np.rint(y / grid.dy).astype(int), np.rint(x / grid.dx).astype(int)
    return field[rows % grid.ny, columns % grid.nx]


def survey(model: SAPFC, state: State) -> dict[str, Any]:
    """The cores, the height of each one's bulge, and the longest crease clear of all cores."""
    grid, cores = model.grid, sapfc.find_dislocations(model, state)
    x, y, side = np.array([(c.x, c.y, np.sign(c.burgers[0])) for c in cores]).reshape(-1, 3).T
    bulges = value_at(grid, prominence(grid, state.height, 2 * A), x, y + 1.5 * A * side)

    # A crease is sharply bent across and nearly straight along.
    patch = sapfc.MongePatch(grid, state.height)
    mean, gaussian = patch.mean_curvature, patch.gaussian_curvature
    places = np.stack(grid.mesh(), axis=-1)
    tree = KDTree(np.column_stack([x % grid.lx, y % grid.ly]), boxsize=grid.lx)
    clear = tree.query(places, distance_upper_bound=5 * A)[0] > 5 * A
    creased = clear & (np.abs(mean) > CREASE_CURVATURE) & (np.abs(gaussian) < 0.2 * mean**2)
    creases = []
    for bent in (creased & (mean > 0), creased & (mean < 0)):
        labels = ndimage.label(bent)[0]
        for index, box in enumerate(ndimage.find_objects(labels), start=1):
            points = places[box][labels[box] == index]
            if len(points) > 20:
                # A uniform strip of length l has the variance l²/12.
                width, length = np.sqrt(12 * np.abs(np.linalg.eigvalsh(np.cov(points.T))))
                if length > 15 * A and length > 3 * width:
                    creases.append((*points.mean(axis=0), length))
    return {"time": state.time, "cores": cores, "bulges": bulges, "creases": creases}


def remnants(run: Any) -> list[dict[str, Any]]:
    """For each annihilation, the relief left at its place a frame later, and the sheet's usual."""
    tracks, grid, found = analysis.track_dislocations(run.model, run, max_jump=20 * A), run.grid, []
    for index, track in enumerate(tracks):
        frame = np.searchsorted(run.times, track.annihilated or np.inf) + 1
        if frame < len(run) and index < (track.annihilated_with or 0):
            start, end = (
                track.positions[-1, :2],
                tracks[track.annihilated_with or 0].positions[-1, :2],
            )
            x, y = (start + ((end - start + grid.lx / 2) % grid.lx - grid.lx / 2) / 2) % grid.lx
            relief = np.abs(prominence(grid, run[frame].height, 8 * A))
            left = value_at(grid, relief, x, y) / np.median(relief)
            found.append({"time": run.times[frame], "x": x, "y": y, "relief_over_median": left})
    return found


def run(study: Study) -> None:
    study.choose(
        "The seeds lie at least 2a apart. The flat sheet takes ETD1 steps of 4 until "
        "it has no more cores than the paper's. Each then gets a Gaussian of height 5 and width 20."
    )
    study.choose(
        "As for the dipole, κ = 0.21 and M_h = 2000, with the material advection; rtol = 0.01, in "
        "single precision and by stencils."
    )
    counts, coupled = simulate(study)
    compare_forces(
        study,
        "50 time units after the last frame",
        coupled.model,
        lambda m: (
            sapfc.evolve(m, coupled[-1], until=coupled.times[-1] + 50, rtol=1e-2, **FAST).state
        ),
    )
    describe(study, counts, coupled)


def describe(study: Study, counts: Any, coupled: Any) -> None:
    model, settings = coupled.model, coupled.energy["deformation"].tolist()
    frames = study.keep("survey", settings, lambda: [survey(model, state) for state in coupled])
    left = study.keep("remnants", settings, lambda: remnants(coupled))
    history = {
        "time": coupled.times,
        "cores": [len(frame["cores"]) for frame in frames],
        "downward_bulges": [int(np.sum(flipped(frame))) for frame in frames],
        "wrinkles": [len(frame["creases"]) for frame in frames],
        "deformation_energy": coupled.energy["deformation"],
    }
    study.table("flat", ({"time": time, "cores": count} for time, count in counts))
    study.columns("coupled", history)
    study.table("remnants", left)
    judge(study, counts, history, frames, left)
    draw(study, coupled, history, frames, left)


def flipped(frame: dict[str, Any]) -> np.ndarray:
    """Which cores have a downward bulge of at least half the usual size."""
    bulges = frame["bulges"]
    return bulges < -0.5 * np.median(np.abs(bulges)) if len(bulges) else np.zeros(0, bool)


def judge(study: Study, counts: Any, history: Any, frames: Any, left: Any) -> None:
    study.claim(
        "Most seeded cores annihilate in a short flat relaxation (we ask for t < 1000)",
        f"{counts[0][1]} fall to {counts[-1][1]} by t = {counts[-1][0]:g}",
        counts[-1][0] < 1000,
    )
    longest = max((length for frame in frames for *_, length in frame["creases"]), default=0)
    wrinkles, down = history["wrinkles"], history["downward_bulges"]
    study.claim(
        "The bulges interact and wrinkle the sheet",
        f"straight creases over 15a long, and 5a clear of all cores: {wrinkles[0]} at first, "
        f"{wrinkles[-1]} at the end, the longest {longest / A:.0f}a",
        max(wrinkles) > wrinkles[0],
    )
    study.claim(
        "Some upward bulges flip downwards",
        f"{down[0]} of {history['cores'][0]} point down at first, {max(down)} at most, and "
        f"{down[-1]} of {history['cores'][-1]} at the end",
        down[0] == 0 < max(down),
    )
    high = sum(event["relief_over_median"] > 3 for event in left)
    study.claim(
        "A bulge remains after a pair has annihilated",
        f"at {high} of {len(left)} such places the relief is over three times the sheet's median, "
        "250 to 500 time units later"
        if left
        else "no pair annihilates in this run",
        high > len(left) / 4,
    )
    rise = np.diff(history["deformation_energy"]).max()
    study.check(
        "The deformation energy falls from each frame to the next",
        f"the least fall is {-rise:.2g}",
        rise < 0,
    )
    net = max(np.abs(np.sum([core.burgers for core in f["cores"]], axis=0)).max() for f in frames)
    study.check("The Burgers vectors sum to zero in every frame", f"{net:.1g}", net < 1e-6)


def draw(study: Study, run: Any, history: Any, frames: Any, left: Any) -> None:
    figure, axes = panels(1, 3, 2.8)
    middle, reach = len(run) // 2, np.abs(run[-1].height - run[-1].height.mean()).max()
    for ax, index in zip(axes, (0, middle, -1), strict=True):
        state, frame = run[index], frames[index]
        height, cores = state.height - state.height.mean(), frame["cores"]
        title = f"t = {state.time:g}: {len(cores)} cores"
        shown: Any = {"limits": (-reach, reach), "cmap": "RdBu_r"}
        shown["label"] = canvas.labelled("height $h$", None, "Å")
        plot.field(run.model, state, height, ax=ax, dislocations=cores, title=title, **shown)
        recent = [(e["x"], e["y"]) for e in left if 0 <= state.time - e["time"] < 1000]
        down = [(c.x, c.y) for c, is_down in zip(cores, flipped(frame), strict=True) if is_down]
        for points, marker, label in ((recent, "o", "annihilated"), (down, "v", "flipped")):
            x, y = np.reshape(points, (-1, 2)).T
            ax.plot(x, y, marker, ms=7, mfc="none", mec="k", mew=0.6, label=label)
        ax.label_outer()
    drop_colour_bars(axes[:-1])
    legend(axes[1], loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2)
    study.figure("snapshots", figure)
    study.figure("surface", plot.surface(run.model, run[middle], dislocations=True, exaggeration=4))
    study.figure("curvature", plot.field(run.model, run[middle], "mean_curvature"))

    figure, (ax,) = panels(1, 1, 2.6)
    for name in ("cores", "downward_bulges", "wrinkles"):
        ax.plot(run.times, history[name], label=name.replace("_", " "))
    ax.set(xlabel="time (model units)", ylabel="number", ylim=0)
    legend(ax)
    study.figure("history", figure)
