"""The import path that the manual gives for drawings."""

from lcn_dolfinx.readers.drawings.drawing import read_drawing
from lcn_dolfinx.readers.drawings.sketch import Drawing
from lcn_dolfinx.writers.fold import write_fold

__all__ = ["Drawing", "read_drawing", "write_fold"]
