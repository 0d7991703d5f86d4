"""What the user's material does, and what of it their process can pattern."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander2d

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.case.fields import uniform
from lcn_dolfinx.materials.laminate import Face, Layer, plate_of
from lcn_dolfinx.materials.sample import Sample

TWIST_DEGREE, SHARE_DEGREE = 12, 7


@dataclass(frozen=True)
class Process:
    """Lengths are in the target's unit.

    Attributes:
        along, across: The stretches at full actuation. A share a of it gives their a-th powers.
        fields: The names of what is patterned: "angle" first, then "twist" or "stretch".
        max_twist: In radians.
        ends_isotropic: As for a `Face`.
    """

    along: float
    across: float
    s0: float
    thickness: float
    fields: tuple[str, ...]
    max_twist: float
    min_radius: float | None
    ends_isotropic: bool = False

    def twist(self, values: Floats) -> Floats:
        """The twist in radians, from one row per field.

        That row is about the curvature that it causes.
        """
        if "twist" not in self.fields:
            return np.zeros(values.shape[1:])
        return self.max_twist * np.tanh(
            values[self.fields.index("twist")] / self._rate / self.max_twist
        )

    def share(self, values: Floats) -> Floats:
        """The share of the full actuation."""
        if "stretch" not in self.fields:
            return np.ones(values.shape[1:])
        return (1 + np.tanh(values[self.fields.index("stretch")])) / 2

    def layer(self, values: Field) -> Layer:
        """The layer that the process prints. `values` gives one row per field."""

        def face(side: float) -> Face:
            return Face(
                lambda x: values(x)[0] + side * self.twist(values(x)),
                lambda x: self.along ** (3 * self.share(values(x))) * (self.s0 + 1) - 1,
                uniform(self.s0),
                lambda x: np.round(self.across * self.along**0.5, 14) ** self.share(values(x)),
                self.ends_isotropic,
            )

        faces = (face(-0.5), face(0.5)) if "twist" in self.fields else (face(0), None)
        return Layer(uniform(self.thickness), uniform(1), uniform(1), *faces)

    def sample(self, values: Floats) -> Sample:
        return plate_of(
            [self.layer(lambda _: values)], values.T, relax=lambda *_: self._relaxed(values)
        )

    def metric(self, values: Floats) -> Floats:
        if "twist" not in self.fields:
            return self.sample(values).metric
        return self._relaxed(values, slice(1))[:, 0]

    def _relaxed(self, values: Floats, which: slice = slice(None)) -> Floats:
        """The strains that twisted sections prefer: smooth enough to take differences of."""
        twist, share = self.twist(values) / self.max_twist, 2 * self.share(values) - 1
        strains = np.tensordot(chebvander2d(twist, share, self._degrees), self._series[:, which], 1)
        # Turned by hand, since NumPy multiplies many small matrices slowly.
        (a, b), (_, d) = np.moveaxis(strains, (2, 3), (0, 1))
        mean, rest = (a + d) / 2, ((a - d) / 2 + 1j * b) * np.exp(2j * values[0])[:, None]
        entries = mean + rest.real, rest.imag, rest.imag, mean - rest.real
        return np.stack(entries, axis=2).reshape(strains.shape)

    @property
    def _degrees(self) -> tuple[int, int]:
        return TWIST_DEGREE, SHARE_DEGREE * ("stretch" in self.fields)

    @cached_property
    def _series(self) -> Floats:
        """Chebyshev's, in the twist and the share of the actuation, for a director along x."""
        nodes = np.meshgrid(*(chebpts1(degree + 1) for degree in self._degrees))
        twist, share = (grid.ravel() for grid in nodes)
        rows = {"angle": 0 * twist, "twist": np.arctanh(twist) * self._rate * self.max_twist}
        values = np.array([(rows | {"stretch": np.arctanh(share)})[name] for name in self.fields])
        strains = np.asarray(plate_of([self.layer(lambda _: values)], values.T).relaxed)
        return np.tensordot(np.linalg.inv(chebvander2d(twist, share, self._degrees)), strains, 1)

    @property
    def _rate(self) -> float:
        """The turn of the director's stretch over the thickness."""
        return abs(self.along**2 - self.across**2) / (2 * self.thickness)
