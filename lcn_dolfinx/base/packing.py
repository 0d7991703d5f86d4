"""Keeps a form's coefficients packed between assemblies.

DOLFINx can pack all of a form's coefficients, but has no call that packs only some.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import fem


class Packing:
    """A form's packed coefficients.

    Packing costs as much as our kernels, and only the unknowns change.

    So only their columns are filled anew. Which those are is read off a packing of numbered dofs.
    """

    def __init__(self, form: fem.Form, moving: Sequence[fem.Function]) -> None:
        self._form, self._is_stale = form, False
        values = [function.x.array.copy() for function in moving]
        for function in moving:
            function.x.array[:] = 0
        self._packed = fem.pack_coefficients(form)
        self._columns: list[tuple[Floats, Floats, np.ndarray]] = []
        firsts = np.cumsum([1, *map(len, values)])
        for function, first in zip(moving, firsts, strict=False):
            function.x.array[:] = first + np.arange(len(function.x.array))
        for key, numbered in fem.pack_coefficients(form).items():
            if numbered.size == 0:
                continue
            # An interior facet has the data of its two cells in two rows.
            width = numbered.shape[1] * (2 if key[0] == fem.IntegralType.interior_facet else 1)
            numbered, kept = numbered.reshape(-1, width), self._packed[key].reshape(-1, width)
            owners = np.searchsorted(firsts, numbered[0], side="right") * (numbered[0] != kept[0])
            for k in np.unique(owners[owners > 0]) - 1:
                at = np.flatnonzero(owners == k + 1)
                span = slice(at[0], at[-1] + 1)
                dofs = numbered[:, span].astype(np.intp) - firsts[k]
                assert dofs.min() >= 0, "the element's dofs must be packed as they are"
                self._columns.append((kept[:, span], moving[k].x.array, dofs))
        for function, saved in zip(moving, values, strict=True):
            function.x.array[:] = saved

    def reload(self) -> None:
        """Take in the other coefficients too, when they are next needed."""
        self._is_stale = True

    def refresh(self) -> Any:
        """The ``coeffs`` of an assembly, for the present values."""
        if self._is_stale:
            for key, values in fem.pack_coefficients(self._form).items():
                self._packed[key][...] = values
            self._is_stale = False
            return self._packed
        for target, source, dofs in self._columns:
            # In pieces that stay in the processor's cache.
            for start in range(0, len(dofs), 4096):
                rows = slice(start, start + 4096)
                target[rows] = source.take(dofs[rows], mode="clip")
        return self._packed
