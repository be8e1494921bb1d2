"""What the loads on one layer need of the engine: maps, and numbers that follow the time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Reals
from .._engine.expression import Expression, Parameter, source
from .._engine.workspace import Workspace


class Site:
    """Makes expressions of a load's arguments, and keeps them up to date."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self.slab = workspace, workspace.slab
        self._refreshers: list[Callable[[float, Reals], None]] = []

    def rows(self, value: Any) -> Any:
        """This rank's part of a map, or a number."""
        return value[self.slab.rows.start : self.slab.rows.stop] if np.ndim(value) else value

    def field(self, value: Any) -> Expression:
        """A map or a number that never changes."""
        if not np.ndim(value):
            return float(value)
        home = self._workspace.storage(False)
        home.view()[...] = self.rows(value)
        return source(home)

    def number(self, function: Callable[[float], float]) -> Parameter:
        """A function of time."""
        parameter = Parameter()
        self._refreshers.append(lambda time, _: setattr(parameter, "value", float(function(time))))
        return parameter

    def fields(
        self,
        count: int,
        function: Callable[[float, Reals], Any],
        key: Callable[[float], Any] | None,
    ) -> list[Expression]:
        """Functions of the time and the height, computed anew unless their `key` is as before."""
        homes = [self._workspace.storage(False) for _ in range(count)]
        latest: object = None

        def refresh(time: float, height: Reals) -> None:
            nonlocal latest
            now = key(time) if key else object()
            if now != latest:
                for home, values in zip(homes, function(time, height), strict=True):
                    home.view()[...] = values
                latest = now

        self._refreshers.append(refresh)
        return [source(home) for home in homes]

    def update(self, time: float, height: Reals) -> None:
        for refresh in self._refreshers:
            refresh(time, height)
