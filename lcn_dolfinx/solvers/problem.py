"""An energy with the matrices and solvers that its minimizations share."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from threadpoolctl import ThreadpoolController

from lcn_dolfinx.solvers.forms import Forms
from lcn_dolfinx.solvers.hessian import Hessian
from lcn_dolfinx.solvers.linear_algebra import Workspace
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.recorder import Recorder
from lcn_dolfinx.solvers.settings import Outcome, Settings
from lcn_dolfinx.solvers.sobolev import Sobolev, h1_matrix

NEUTRAL = 1e-6
"""The eigenvalue, over the softness, below which a mode is free, as a hinge is."""


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class Problem(Workspace):
    """Builds each of them when it is first needed, and frees all at the end of a ``with``.

    Attributes:
        settings: Those of the minimization under way.
        recorder: Its record.
        rival_modes: The other unstable modes of the last saddle that was left by its lowest one.
    """

    def __init__(self, forms: Forms, settings: Settings) -> None:
        super().__init__(forms.energy.sheet.mesh.comm, settings.petsc)
        self.settings, self.recorder = settings, Recorder(Outcome(), settings)
        # Ranks are the unit of parallel work: BLAS threads would only fight over their cores.
        self._threads = _thread_pools().limit(limits=1)
        self.objective = objective = Objective(forms, self)
        self.can_factor = settings.can_factor(objective.global_size)
        self.is_stiff = self.can_factor and forms.energy.stiff is not None
        self.rival_modes = 0
        self._methods: dict[Callable[..., Any], Any] = {}

    def __exit__(self, *details: Any) -> None:
        self._threads.restore_original_limits()
        super().__exit__(*details)
        # The parts refer to each other. Left to the garbage collector, they would keep their
        # meshes' communicators, of which MPI has only about two thousand.
        for part in [*self._methods.values(), self]:
            vars(part).clear()

    def method[T](self, kind: Callable[["Problem"], T], anew: bool = False) -> T:
        if anew or kind not in self._methods:
            self._methods[kind] = kind(self)
        return self._methods[kind]

    @cached_property
    def sobolev(self) -> Sobolev:
        return Sobolev(self.objective, self.settings.linear)

    @cached_property
    def hessian(self) -> Hessian:
        forms = self.objective.forms
        with self.recorder.untimed():
            forms.compile_hessians()
        # A plate's Sobolev matrix couples vertices across edges, which would triple the factoring.
        metric = h1_matrix(self.objective) if self.is_stiff else self.sobolev.matrix
        return Hessian(self.objective, metric, pinned=self.is_stiff)

    @property
    def has_factor(self) -> bool:
        """Whether a positive definite factor of the Hessian is at hand."""
        return "hessian" in vars(self) and self.hessian.definite

    @property
    def neutral(self) -> float:
        return NEUTRAL * self.objective.energy.softness

    def least_shift(self) -> float:
        """The eigenvalue of P⁻¹H below which a mode cannot be told from a rigid motion.

        At an exact equilibrium the rigid motions have the eigenvalue zero. Away from it the
        rotations move by about the residual.
        """
        return max(self.neutral, (self.sobolev.residual() / self.objective.forms.area) ** 0.5)
