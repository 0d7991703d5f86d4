"""Where the stacks of a sheet's regions lie against each other, through the thickness."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.laminate import Layer, Reference

type Alignment = Literal["neutral", "bottom", "top"] | None
type Kind = tuple[float, ...]
"""A layer's thickness and modulus, and then its order parameters. NaN is one that varies."""


def references(
    stacks: Sequence[tuple[Sequence[Layer], Floats]], align: Alignment
) -> list[Reference]:
    """For the layers of each region, with points in it: the surface that runs through all.

    Unless `align` says otherwise, a layer that different stacks share runs through unbroken.
    """
    if align in ("bottom", "top"):
        return [(0, 0.0) if align == "bottom" else (len(layers) - 1, 1.0) for layers, _ in stacks]
    if align or all(len(layers) == 1 for layers, _ in stacks):
        return [None] * len(stacks)
    kinds = [[_kind(layer, points) for layer in layers] for layers, points in stacks]

    def holders(wanted: Kind) -> int:
        having = (stack for stack in kinds if _places(stack, wanted))
        return len({repr([kind[:2] for kind in stack]) for stack in having})

    # Two layers of one body are told apart by their actuation, where that can be done.
    candidates = dict.fromkeys(kind[:n] for stack in kinds for kind in stack for n in (4, 2))
    shared = max(candidates, key=lambda kind: (holders(kind), len(kind), kind[0] * kind[1]))
    if holders(shared) < 2:
        return [None] * len(stacks)
    places = [_places(stack, shared) for stack in kinds]
    on_top = any(at == [len(stack) - 1] != [0] for at, stack in zip(places, kinds, strict=True))
    return [(at[-1 if on_top else 0], 0.5) if at else None for at in places]


def _kind(layer: Layer, points: Floats) -> Kind:
    orders = np.hstack(layer.faces(points))[1:3]
    fields = layer.thickness(points), layer.shear_modulus(points), *orders
    return tuple(float(f"{v[0]:.9g}") if np.allclose(v, v[0], 1e-9, 0) else np.nan for v in fields)


def _places(stack: list[Kind], wanted: Kind) -> list[int]:
    return [k for k, kind in enumerate(stack) if np.array_equal(kind[: len(wanted)], wanted)]
