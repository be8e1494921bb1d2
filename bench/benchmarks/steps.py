"""One time step: by model and surface, by size and threads, and its memory."""

from typing import Any

from problems import ARITHMETICS, DT, FAR, METHODS, SHEETS, SURFACES, amplitude_sheet

from sapfc.solvers import make_stepper

from . import QUICK, THREADS, points, sizes


class _Step:
    def start(self, sheet: tuple[Any, Any], method: str, **options: Any) -> None:
        dt = None if method == "adaptive" else DT
        self.stepper = make_stepper(*sheet, method=method, dt=dt, **options)
        self.stepper.step(FAR)


class Models(_Step):
    params = (
        list(SHEETS),
        SURFACES,
        ["etdrk2"] if QUICK else ["etd1", "etdrk2"],
        sizes(quick=["128x128"], full=["512x512"]),
    )
    param_names = ("model", "surface", "method", "size")

    def setup(self, kind: str, surface: str, method: str, size: str) -> None:
        self.start(SHEETS[kind](*points(size), surface), method)

    def time_step(self, *_: object) -> None:
        self.stepper.step(FAR)


class Sizes(_Step):
    params = (
        sizes(
            quick=["128x128", "180x125"],
            full=[
                "256x256",
                "509x509",
                "512x512",
                "1000x600",
                "1024x1024",
                "2048x256",
                "2048x2048",
            ],
        ),
        THREADS,
    )
    param_names = ("size", "threads")

    def setup(self, size: str, threads: int) -> None:
        self.start(amplitude_sheet(*points(size), threads=threads), "etd1")

    def time_step(self, *_: object) -> None:
        self.stepper.step(FAR)


class Arithmetics(_Step):
    params = (list(ARITHMETICS), sizes(quick=["128x128"], full=["512x512", "1024x1024"]))
    param_names = ("arithmetic", "size")

    def setup(self, arithmetic: str, size: str) -> None:
        self.start(amplitude_sheet(*points(size)), "etd1", **ARITHMETICS[arithmetic])

    def time_step(self, *_: object) -> None:
        self.stepper.step(FAR)


class Memory(_Step):
    params = (list(METHODS), sizes(quick=["128x128"], full=["1024x1024"]))
    param_names = ("method", "size")

    def peakmem_steps(self, method: str, size: str) -> None:
        self.start(amplitude_sheet(*points(size)), method)
        for _ in range(10):
            self.stepper.step(FAR)
