"""The flat sheet that a case describes: regions, directors, creases and cuts.

Calling it, as ``lcn.design(case)``, opens the designer.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class _Callable(ModuleType):
    """The package has this name in a released import path, so no function can take it."""

    def __call__(self, case: Any = None, *, port: int = 0) -> Any:
        """Serve the designer from a thread, for a notebook to show.

        Args:
            case: A case, what `load` takes, or None for a blank sheet.
            port: On the loopback address. The default is any free one.

        Returns:
            An object with its ``url``, the ``case`` as it is now, and ``close()``.
        """
        return import_module("lcn_dolfinx.designer.opening").open_designer(case, port)


sys.modules[__name__].__class__ = _Callable
