"""Each public operator, with its checks and copies."""

from problems import SHEETS, amplitude_sheet

import sapfc

from . import QUICK, THREADS, points, sizes

_SIZES = sizes(quick=["128x128"], full=["512x512", "1000x600", "2048x2048"])
_THREADS = [2] if QUICK else THREADS


class Geometry:
    params = (_SIZES, _THREADS)
    param_names = ("size", "threads")

    def setup(self, size: str, threads: int) -> None:
        model, self.state = amplitude_sheet(*points(size))
        self.grid, self.k = model.grid, model.wave_vectors()[0]
        self.patch = sapfc.MongePatch(self.grid, self.state.height, threads=threads)
        self.field = self.state.amplitudes[0].real.copy()

    def time_metric_and_curvatures(self, size: str, threads: int) -> None:
        patch = sapfc.MongePatch(self.grid, self.state.height, threads=threads)
        _ = patch.inverse_metric, patch.mean_curvature, patch.gaussian_curvature

    def time_gradient(self, *_: object) -> None:
        self.patch.gradient(self.field)

    def time_laplace_beltrami(self, *_: object) -> None:
        self.patch.laplace_beltrami(self.field)

    def time_lattice_operator(self, *_: object) -> None:
        self.patch.lattice_operator(self.state.amplitudes[0], self.k)

    def time_bending_force(self, *_: object) -> None:
        self.patch.bending_force(0.21)


class Model:
    params = (
        ["rates", "energy", "stress", "normal_force", "chemical_potential"],
        ["sapfc", "spfc"],
        _SIZES,
        _THREADS,
    )
    param_names = ("operator", "model", "size", "threads")

    def setup(self, operator: str, kind: str, size: str, threads: int) -> None:
        model, self.state = SHEETS[kind](*points(size), threads=threads)
        self.operator = getattr(model, operator)
        self.operator(self.state)

    def time_operator(self, *_: object) -> None:
        self.operator(self.state)
