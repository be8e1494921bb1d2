"""The class of a run's model, where that is a user's own. A file never makes sapfc import it."""

import inspect
import json
from collections.abc import Iterator, Mapping
from typing import Any

from ..._engine.machine import OutOfMemory
from ...models import Model, model_from_parameters


def class_name(kind: type[Model]) -> str:
    """What a run file calls a user's subclass; empty for a model of sapfc itself."""
    own = kind.__module__.partition(".")[0] == __name__.partition(".")[0]
    return "" if own else f"{kind.__module__}.{kind.__qualname__}"


def plain_parameters(model: Model) -> dict[str, Any]:
    """A model's parameters as they come back from a file."""
    return json.loads(json.dumps(model.parameters()))


def rebuilt(name: str, parameters: Mapping[str, Any], **options: Any) -> Model | None:
    """The model, or None if its class is not defined here or may need more than was stored."""
    if not name:
        return model_from_parameters(parameters, **options)
    found = {kind for kind in _subclasses(Model) if class_name(kind) == name}
    if len(found) != 1:
        return None
    (kind,) = found
    for base in kind.__mro__:
        if class_name(base) and base is not object and "__init__" in vars(base):
            for argument in list(inspect.signature(vars(base)["__init__"]).parameters.values())[1:]:
                gathers = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
                if not gathers and argument.name not in (*parameters, "threads", "comm"):
                    return None
    try:
        return model_from_parameters(parameters, kind=kind, **options)
    except OutOfMemory:
        raise
    except (TypeError, ValueError):
        return None


def _subclasses(kind: Any) -> Iterator[type[Model]]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)
