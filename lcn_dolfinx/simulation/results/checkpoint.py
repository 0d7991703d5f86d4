"""The state of an unfinished run, in a file that any number of ranks can go on from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lcn_dolfinx.base.history import Step
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.simulation.results.folder import Folder, Header, write_checkpoint

NAME = "checkpoint.npz"


@dataclass(frozen=True)
class Bookmark:
    """A stable state on the way from rest, on any mesh.

    Attributes:
        reached: Counts the legs behind it.
        gravity_first: False if it is from a release that had no leg for gravity alone.
    """

    reached: float
    shape: Shape
    gravity_first: bool = True


@dataclass(frozen=True)
class Checkpoint:
    """The last three attributes are as in a `Bookmark` and its path."""

    shape: Shape
    history: list[Step]
    reached: float | None = None
    lost: float | None = None
    gravity_first: bool = True

    def write(self, folder: Folder) -> None:
        header: Header = {"fingerprint": folder.fingerprint, "history": self.history}
        header |= {"reached": self.reached, "lost": self.lost, "gravity_first": self.gravity_first}
        shape = self.shape
        arrays = {k: getattr(shape, k) for k in ("reference", "points", "triangles", "creases")}
        arrays["region"] = shape.cell_data["region"]
        arrays["memory"] = np.empty(0) if shape.memory is None else shape.memory
        with folder.writing() as draft:
            write_checkpoint(draft / NAME, header, arrays)

    @classmethod
    def read(cls, folder: Folder) -> "Checkpoint | None":
        """The folder's checkpoint, if it has one. That of another case is an error."""
        return folder.resume(NAME, {"fingerprint": folder.fingerprint}, cls._of)

    @classmethod
    def _of(cls, header: Header, arrays: Mapping[str, Any]) -> "Checkpoint":
        none = np.empty((0, 2), dtype=np.int64)
        mesh = [arrays[name] for name in ("reference", "points", "triangles")]
        data = {"region": arrays.get("region", np.zeros(len(mesh[2])))}
        shape = Shape(mesh[0], mesh[1], mesh[2], data, arrays.get("creases", none), none)
        if len(memory := arrays.get("memory", np.empty(0))):
            shape = replace(shape, memory=memory)
        way = header.get("reached"), header.get("lost"), header.get("gravity_first", False)
        return cls(shape, [Step(*row) for row in header["history"]], *way)
