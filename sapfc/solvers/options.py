"""The options of each kind of run. Python, TOML, run files, `resume` and `branch` all use these.

The annotation of each option has its check. A new one needs only a line here, and the keyword of
`evolve` or `relax`.
"""

import dataclasses
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from .. import _checks
from .._checks import array, non_negative, number, positive
from ..dislocation import Dislocation, as_dislocations
from ..errors import InputError
from ..models import Model
from ..models.held_stress import Stress, plain_stress
from ..models.system import DERIVATIVES, PRECISIONS, REVISION
from ..state import State

METHODS = ("adaptive", "etd1", "etdrk2", "quasistatic")
DEFAULT_RTOL = 1e-3
_RTOL_RANGE = (1e-9, 0.1)
TIGHTEST_IN_SINGLE = 1e-5

OF_OTHER_METHODS = {
    "adaptive": ("dt", "tol", "max_evaluations"),
    **dict.fromkeys(("etd1", "etdrk2"), ("tol", "max_evaluations")),
    "quasistatic": ("dt", "rtol", "precision", "derivatives", "temperature"),
}
"""For each method, the options that it does not take."""

Check = Callable[[str, Any], Any]
_count = partial(_checks.integer, minimum=1)


def _one_of(words: Iterable[str]) -> Check:
    return partial(_checks.choice, options=words)


def _seed(name: str, value: Any) -> int:
    if _checks.integer(name, value, minimum=0) >= 2**63:
        raise InputError(f"{name} is {value}; give a whole number below 2**63.")
    return int(value)


def _names(name: str, value: Any) -> list[str]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return [_checks.instance(f"Each of {name}", x, str) for x in (value if is_list else [value])]


class _EveryCore(tuple[Dislocation, ...]):
    """Stands for the cores of a state that is not yet known."""


EVERY_CORE = _EveryCore()


def _pins(name: str, value: Any) -> Sequence[Dislocation]:
    if isinstance(value, bool):
        raise InputError(f'{name} must be a list of Dislocation objects or "all", not {value}.')
    if isinstance(value, str):
        _checks.choice(name, value, ("all",))
    return EVERY_CORE if isinstance(value, str | _EveryCore) else as_dislocations(name, value)


def _times(name: str, value: Any) -> Any:
    # Single precision is kept, as it says how far the times are rounded.
    return value if getattr(value, "dtype", None) == np.float32 else array(name, value)


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """What all kinds have. A saved state has nothing more."""

    kind: ClassVar[str] = "state"
    pinned: Annotated[Sequence[Dislocation], _pins] = ()
    stress: Annotated[Stress | None, lambda _, value: plain_stress(value)] = None

    def __post_init__(self) -> None:
        for field, check in zip(dataclasses.fields(self), self.checks().values(), strict=True):
            if (value := getattr(self, field.name)) is not None or field.default is not None:
                object.__setattr__(self, field.name, check(field.name, value))

    @classmethod
    def checks(cls) -> dict[str, Check]:
        """The check of each option, by name."""
        return {field.name: typing.get_args(field.type)[1] for field in dataclasses.fields(cls)}

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """The options of this kind that are among some named values."""
        return cls(**{name: values[name] for name in cls.checks() if name in values})

    def starting_from(self, model: Model, state: State) -> Self:
        """These options, with the cores of `state` in place of "all". Collective."""
        if self.pinned is not EVERY_CORE:
            return self
        from ..analysis import find_dislocations

        return dataclasses.replace(self, pinned=find_dislocations(model, state))

    def record(self) -> dict[str, Any]:
        """As a run file holds them."""
        pins = [{k: x for k, x in vars(core).items() if k != "layer" or x} for core in self.pinned]
        given = {name: x for name, x in vars(self).items() if x is not None}
        return {"kind": self.kind, **given, "pinned": "all" if self.pinned is EVERY_CORE else pins}


@dataclass(frozen=True, kw_only=True, eq=False)
class RelaxOptions(Options):
    """See `relax`."""

    kind = "relax"
    tol: Annotated[float, positive] = 1e-8
    max_evaluations: Annotated[int, _count] = 20000


@dataclass(frozen=True, kw_only=True, eq=False)
class EvolveOptions(Options):
    """See `evolve`. The `revision` is that of the rules for steps."""

    kind = "evolve"
    until: Annotated[float | None, number] = None
    every: Annotated[float | None, positive] = None
    times: Annotated[Any, _times] = None
    method: Annotated[str, _one_of(METHODS)] = "adaptive"
    dt: Annotated[float | None, positive] = None
    rtol: Annotated[float, positive] = DEFAULT_RTOL
    max_step: Annotated[float | None, positive] = None
    precision: Annotated[str, _one_of(PRECISIONS)] = "double"
    derivatives: Annotated[str, _one_of(DERIVATIVES)] = "spectral"
    temperature: Annotated[float, non_negative] = 0
    seed: Annotated[int | None, _seed] = None
    cutoff: Annotated[float | None, positive] = None
    tol: Annotated[float | None, positive] = None
    max_evaluations: Annotated[int | None, _count] = None
    frame_precision: Annotated[str, _one_of(PRECISIONS)] = "double"
    frame_fields: Annotated[Sequence[str] | None, _names] = None
    revision: Annotated[int, _count] = REVISION

    def __post_init__(self) -> None:
        if np.array_equal(self.temperature, 0):
            vars(self).update(seed=None, cutoff=None)
        super().__post_init__()
        if not _RTOL_RANGE[0] <= self.rtol <= _RTOL_RANGE[1]:
            raise InputError(
                "rtol is {:g}; give a value from {:g} to {:g}.".format(self.rtol, *_RTOL_RANGE)
            )
        if self.method == "quasistatic":
            for name in (
                x
                for x in OF_OTHER_METHODS[self.method]
                if getattr(self, x) != getattr(type(self), x)
            ):
                raise InputError(
                    f'method="quasistatic" follows steady states, which have no {name}; leave it '
                    "out. The options tol and max_step set its accuracy."
                )
        elif self.tol or self.max_evaluations:
            raise InputError(
                'tol and max_evaluations are for method="quasistatic"; leave them out. The option '
                "rtol sets the accuracy of the adaptive method."
            )
        elif self.method != "adaptive":
            if self.dt is None:
                raise InputError(
                    f'method="{self.method}" takes fixed steps; give dt, or use the adaptive '
                    "method."
                )
        elif self.precision == "single" and self.rtol < TIGHTEST_IN_SINGLE:
            raise InputError(
                f"rtol is {self.rtol:g}, which single precision cannot resolve; give at least "
                f'{TIGHTEST_IN_SINGLE:g}, or use precision="double".'
            )
        elif self.temperature:
            raise InputError(
                'The adaptive method cannot follow thermal noise; give method="etd1" and a dt.'
            )
        elif self.dt is not None:
            raise InputError(
                'The adaptive method chooses its own steps; leave out dt, or pass method="etd1" or '
                '"etdrk2" with it.'
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class PrepareOptions(Options):
    """The [prepare] stage of a configuration, and `then` the stage that follows it."""

    kind = "prepare"
    then: Annotated[Options, partial(_checks.instance, kind=Options)]
    duration: Annotated[float | None, positive] = None
    tol: Annotated[float | None, positive] = None
    flat: Annotated[bool, partial(_checks.instance, kind=bool)] = False
    revision: Annotated[int, _count] = REVISION

    def record(self) -> dict[str, Any]:
        return super().record() | {"then": self.then.record()}


STAGES = {each.kind: each for each in (Options, RelaxOptions, EvolveOptions, PrepareOptions)}
