"""The option --layer."""

from typing import Any

from ..errors import InputError


def one_layer(model: Any, state: Any, layer: int | None) -> tuple[Any, Any]:
    """The model and state of that layer; without one, those given."""
    if layer is None:
        return model, state
    if not hasattr(model, "layer"):
        raise InputError("--layer is for a bilayer, but this run has one sheet; leave it out.")
    return model.layer(state, layer)
