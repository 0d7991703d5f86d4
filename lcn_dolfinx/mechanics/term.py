"""What an energy term declares, so that nothing else needs to know of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mesh.layout import Layout
from lcn_dolfinx.solvers.energy import Energy

type Role = Literal["actuation", "gravity", "load", "position"]

ALL_MOTIONS = frozenset(range(6))
"""Translations along x, y and z, and then the rotations about them."""


def linear(a: Any, b: Any, share: float, meshed: MeshedCase) -> Any:
    return a if np.array_equal(a, b) else a + share * (b - a)


@dataclass(frozen=True)
class Parameter:
    """A number or an array that may change without compiling.

    Attributes:
        read: Its value in a case, also in one that lacks the term.
        strain: About the strain that a change between two values causes in a flat sheet.
        at_rest: Its value for a sheet that lies at these points with nothing acting on it.
        between: Its value at a share of the way from one value to another.
        role: Decides the leg of the way in which it changes. Loads and gravity are zero at rest.
        in_matrices: Whether the solver's constant matrices hold it. Then it changes at once.
        numbers: A value as an array.
    """

    read: Callable[[MeshedCase], Any]
    strain: Callable[[Any, Any, MeshedCase], float] = lambda a, b, meshed: 0.0
    at_rest: Callable[[Any, Floats, MeshedCase], Any] = lambda value, points, meshed: value
    between: Callable[[Any, Any, float, MeshedCase], Any] = linear
    role: Role = "position"
    in_matrices: bool = False
    numbers: Callable[[Any], Any] = np.asarray


class Term(ABC):
    """A part of a case's energy.

    It is built from its `structure` and never sees the case, so it cannot keep a number that should
    have changed. Cases with the same mesh and the same structures share one compiled energy.
    """

    parameters: ClassVar[dict[str, Parameter]] = {}

    @staticmethod
    @abstractmethod
    def structure(meshed: MeshedCase) -> Any:
        """What the term fixes for good, or None if the case lacks it."""

    @abstractmethod
    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        """Add its forms, with a `Constant` or a `Function` for each parameter."""

    @abstractmethod
    def assign(self, values: Any) -> None:
        """Give those the numbers of some `Parameters`."""

    def free_motions(self, values: Any) -> frozenset[int]:
        """The rigid motions that leave it as it is, however far they go. None is always safe."""
        return frozenset()


def motions_left(stopped: Bools, pushed: Bools) -> frozenset[int]:
    """The free motions of a sheet that is `stopped` along some axes, and `pushed` along others."""
    turns = [k + 3 for k in range(3) if not np.delete(stopped | pushed, k).any()]
    return frozenset([*np.flatnonzero(~stopped).tolist(), *turns])


def alike(a: Any, b: Any) -> bool:
    """Equality of nested tuples and lists that may hold arrays."""
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(alike, a, b))
    return a is b or np.array_equal(a, b)
