"""A state in time, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.mechanics.stimulus.exposure import Stimulus
from lcn_dolfinx.simulation.motion.balance import EnergyBalance
from lcn_dolfinx.simulation.motion.multistep import DEPTH, Instant
from lcn_dolfinx.simulation.motion.step_size import StepControl


class Count(NamedTuple):
    """The frames reached after the first, the steps in time, and those of their minimizations."""

    frames: int = 0
    steps: int = 0
    iterations: int = 0


@dataclass(frozen=True, eq=False)
class TimeState:
    """A state in time, with all that the next step depends on. It is the same on every rank.

    Attributes:
        instants: The last few, from the latest.
        stimulus: The one that the material has. It agrees with the instant's to the tolerance.
        contacts: The `memory` of a `Shape`, or an empty array.
        touched: As in a `MeshedCase`.
    """

    instants: tuple[Instant, ...]
    stimulus: Stimulus
    contacts: Floats
    control: StepControl
    balance: EnergyBalance
    count: Count
    touched: bool = False

    @property
    def now(self) -> Instant:
        return self.instants[0]

    def arrays(self) -> dict[str, Any]:
        parts = {f"instant{k}": instant for k, instant in enumerate(self.instants)}
        parts |= {name: getattr(self, name) for name in _PARTS}
        flat = {f"{name}.{k}": v for name, part in parts.items() for k, v in part._asdict().items()}
        return flat | {"contacts": self.contacts, "touched": self.touched}

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray]) -> "TimeState":
        def read(name: str, kind: Any) -> Any:
            values = (arrays[f"{name}.{field}"] for field in kind._fields)
            return kind(*(value if value.ndim else value.item() for value in values))

        stored = [name for k in range(DEPTH) if f"{(name := f'instant{k}')}.time" in arrays]
        instants = tuple(read(name, Instant) for name in stored)
        parts = {name: read(name, kind) for name, kind in _PARTS.items()}
        touched = bool(arrays.get("touched", False))
        return cls(instants, contacts=arrays["contacts"], touched=touched, **parts)


_PARTS = {"stimulus": Stimulus, "control": StepControl, "balance": EnergyBalance, "count": Count}
