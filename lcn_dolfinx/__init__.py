"""Actuated shapes of liquid crystal polymer network sheets."""

import lazy_loader

# Imported on first use: reading a case or a result needs no DOLFINx, and the command starts sooner.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
