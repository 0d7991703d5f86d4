"""Algorithm 1 of Bouck, Nochetto and Yang: implicit H¹ gradient flow, solved by Newton."""

from collections.abc import Generator

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import PETSc
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers.hessian import Hessian
from lcn_dolfinx.solvers.linear_algebra import assemble
from lcn_dolfinx.solvers.method import Method, Progress, Reason
from lcn_dolfinx.solvers.problem import Problem

FLOW_NEWTON_STEPS = 25
"""A step of the flow that needs more Newton steps is quicker with half the τ."""
SMALLEST_TAU = 2**-30
"""The share of the τ that was asked for below which the flow is stuck."""
FLOW_DIVERGENCE = 1e3
"""The growth of Newton's decrement at which it has diverged."""
FLOW_ROUNDING, FLOW_SLACK = 1e-10, 1e-15
"""What rounding leaves of the decrement per length, and adds to the energy per area."""
OPTIONS = {
    "snes_type": "newtonls",
    "snes_linesearch_type": "basic",
    "snes_max_it": FLOW_NEWTON_STEPS,
}


class Flow(Method):
    """The paper's flow.

    Each step minimizes L(y) = |y - yⁿ|²/(2τ) + E(y), with the plain H¹ norm.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, OPTIONS)
        forms, history = self.objective.forms, self.recorder.outcome.history
        # A resumed run goes on with the τ that it had come down to.
        self.tau = min([self.settings.tau, *(s.tau for s in history if s.kind == "flow")])
        scaled, forms.mass_weight.value = float(forms.mass_weight), 1.0
        h1 = self.objective.space.keep(assemble(forms.h1))
        forms.mass_weight.value = scaled
        with self.recorder.untimed():
            forms.compile_hessians()
        self.hessian = Hessian(self.objective, h1)
        self._decrements: list[float] = []
        self._singular = False

    def advance(self) -> Generator[Step, None, Progress]:
        objective = self.objective
        self._decrements, self._singular = [], False
        x = self.run_snes()
        if self.snes.getConvergedReason() > 0:
            state = objective.evaluate(x)
            if state.value <= objective.state.value + self._slack():
                rate = abs(state.value - objective.state.value) / self.tau
                objective.accept(min(state, objective.state, key=lambda s: s.value))
                energy = objective.state.value * objective.energy.unit
                yield self.recorder.record("flow", energy, rate, self.tau, len(self._decrements))
                return Progress.CONVERGED if rate <= self.settings.tol_flow else Progress.MOVING
        if self.tau < SMALLEST_TAU * self.settings.tau:
            return Progress.STUCK
        self.tau /= 2
        step = len(self.recorder.outcome.history)
        self.recorder.note(f"Newton failed at step {step}; tau is halved to {self.tau:g}")
        return Progress.MOVING

    def _slack(self) -> float:
        """The rise that rounding may show at a minimum.

        Such a step is dropped, but is no failure.
        """
        return FLOW_SLACK * self.objective.forms.area

    def residual(self, x: Floats) -> Floats:
        friction = self.hessian.apply_metric(x - self.objective.state.x) / self.tau
        friction[self.objective.held] = 0
        return self.objective.gradient(x) + friction

    def linearize(self, x: Floats) -> None:
        self.hessian.assemble(x)
        self._singular = self.hessian.factor(1 / self.tau) is None

    def solve_linear(self, load: Floats) -> Floats:
        return np.zeros_like(load) if self._singular else self.hessian.solve(load)

    def inspect(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        self._decrements.append(abs(self.snes.getFunction()[0].dot(direction)) ** 0.5)
        return False

    def judge(self, iteration: int) -> int:
        if iteration == 0:
            return Reason.ITERATING
        *earlier, last = self._decrements
        length = self.objective.length
        if self._singular or not last < FLOW_DIVERGENCE * (self._decrements[0] + length):
            return Reason.DIVERGED_DTOL
        # On a large sheet rounding can hold the decrement above the tolerance for good.
        at_rounding = bool(earlier) and earlier[-1] / 2 < last < FLOW_ROUNDING * length
        if last <= self.settings.tol_newton or at_rounding:
            return Reason.CONVERGED_FNORM_ABS
        exhausted = iteration >= self.snes.getTolerances()[3]
        return Reason.DIVERGED_MAX_IT if exhausted else Reason.ITERATING
