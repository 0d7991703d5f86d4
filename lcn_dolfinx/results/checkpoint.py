"""The state of an unfinished run, in a file that any number of ranks can go on from."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.base.files import replacing
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.readers.results.archive import open_archive

FORMAT = 1
NAME = "checkpoint.npz"


def check_resume(folder: str | Path | None, resume: bool) -> None:
    if resume and folder is None:
        raise InputError("needs the folder to resume from", key="resume")


def has_unfinished(folder: Path, file: Path) -> bool:
    """Whether the file to resume from is there. If not, it warns."""
    if not (found := file.exists()):
        log.warning(f"{folder} holds nothing unfinished: starting from the beginning")
    return found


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
    """`fingerprint` identifies the case. The last three are as in a `Bookmark` and its path."""

    fingerprint: str
    shape: Shape
    history: list[Step]
    reached: float | None = None
    lost: float | None = None
    gravity_first: bool = True

    def write(self, folder: Path) -> None:
        header = {"format": FORMAT, "fingerprint": self.fingerprint, "history": self.history}
        header |= {"reached": self.reached, "lost": self.lost, "gravity_first": self.gravity_first}
        shape = self.shape
        with replacing(folder / NAME) as draft:
            np.savez(
                draft,
                header=np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
                reference=shape.reference,
                points=shape.points,
                triangles=shape.triangles,
                region=shape.cell_data["region"],
                creases=shape.creases,
                memory=np.empty(0) if shape.memory is None else shape.memory,
            )

    @classmethod
    def read(cls, folder: Path, fingerprint: str) -> "Checkpoint | None":
        """The folder's checkpoint, if it has one. That of another case is an error."""
        if not (path := folder / NAME).exists():
            return None
        try:
            with open_archive(path) as file:
                header = json.loads(file["header"].tobytes())
                version, stored = header["format"], header["fingerprint"]
                if version == FORMAT:
                    none = np.empty((0, 2), dtype=np.int64)
                    mesh = [file[name] for name in ("reference", "points", "triangles")]
                    data = {"region": file.get("region", np.zeros(len(mesh[2])))}
                    shape = Shape(mesh[0], mesh[1], mesh[2], data, file.get("creases", none), none)
                    if len(memory := file.get("memory", ())):
                        shape = replace(shape, memory=memory)
                    history = [Step(*row) for row in header["history"]]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError("the checkpoint is damaged; run without --resume", path) from None
        if version != FORMAT:
            raise InputError(f"format {version} is from a later release: upgrade", path)
        if stored != fingerprint:
            raise InputError("the checkpoint belongs to another case; run without --resume", path)
        way = header.get("reached"), header.get("lost"), header.get("gravity_first", False)
        return cls(fingerprint, shape, history, *way)
