"""A notebook would show a pyplot figure twice: as the result of its cell, and after the cell."""

import functools
import sys
from typing import Any


def show_once(figure: Any) -> None:
    """Leave it to pyplot to show one of its own figures."""
    if "matplotlib_inline" in sys.modules and figure.canvas.manager is not None:
        figure._ipython_display_ = functools.partial(_skip_as_result, figure)


def _skip_as_result(figure: Any) -> None:
    import matplotlib.pyplot as plt

    shell = sys.modules["IPython"].get_ipython()
    will_show = "inline" in plt.get_backend() and plt.isinteractive()
    is_open = plt.fignum_exists(figure.number)
    if not (will_show and is_open and shell and shell.displayhook.is_active):
        raise NotImplementedError  # IPython then displays it as usual
