from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

class Mixer:
    def __init__(
        self, steps: NDArray[Any], images: NDArray[Any], add_up: Callable[[Any], Any] | None
    ) -> None: ...
    def begin(self, origin: NDArray[Any], importance: NDArray[Any]) -> None: ...
    def mix(self, x: NDArray[Any], step: NDArray[Any], threads: int) -> None: ...
