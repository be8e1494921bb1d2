"""The preconditioner of elastic layers that lie on each other."""

from ..._engine.program import Output
from ...models.fields import Values
from ...models.system import System
from .protocol import Setting
from .shell import Shell


class ElasticShell(Shell):
    """Its descent changes h at a fixed u, so it converts to moves along the normal, and back."""

    def __init__(self, system: System, setting: Setting) -> None:
        terms, given = setting.terms, dict(setting.given)
        advection = {name: setting.stored(x) for name, x in terms.material_advection.items()}
        for layer in system.layers if system.moves else ():
            along = (advection[u.name] * given[u.name] for u in layer.carriers)
            given[layer.height.name] += sum(along)

        def finish(changes: Values) -> list[Output]:
            return setting.finish(terms.advected(changes, changes, advection))

        super().__init__(system, setting._replace(given=given, finish=finish))
