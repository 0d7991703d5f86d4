"""Actuated shapes of liquid crystal polymer network sheets."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lcn_dolfinx.errors import InputError, NotConverged

if TYPE_CHECKING:
    from lcn_dolfinx import theory
    from lcn_dolfinx.case.case import Case, load
    from lcn_dolfinx.case.run import solve
    from lcn_dolfinx.energy.membrane import membrane
    from lcn_dolfinx.energy.plate import Hinge, plate
    from lcn_dolfinx.fem_api import measure, minimize
    from lcn_dolfinx.meshing.sheet import Sheet
    from lcn_dolfinx.results import picture
    from lcn_dolfinx.results.result import Result, load_result
    from lcn_dolfinx.studies.exploration import explore
    from lcn_dolfinx.studies.pressing import press
    from lcn_dolfinx.studies.sweeping import sweep

__all__ = [
    "Case",
    "Hinge",
    "InputError",
    "NotConverged",
    "Result",
    "Sheet",
    "explore",
    "load",
    "load_result",
    "measure",
    "membrane",
    "minimize",
    "picture",
    "plate",
    "press",
    "solve",
    "sweep",
    "theory",
]

# Imported on first use: reading a case or a result needs no DOLFINx, and the command starts sooner.
_MODULES = {"theory": "theory", "picture": "results.picture"}
_HOMES = {
    "case.case": ("Case", "load"),
    "case.run": ("solve",),
    "energy.membrane": ("membrane",),
    "energy.plate": ("Hinge", "plate"),
    "fem_api": ("measure", "minimize"),
    "meshing.sheet": ("Sheet",),
    "results.result": ("Result", "load_result"),
    "studies.exploration": ("explore",),
    "studies.pressing": ("press",),
    "studies.sweeping": ("sweep",),
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
