"""The way to the start of the last minimization: gradually, and from coarser meshes."""

from collections.abc import Generator
from dataclasses import replace
from functools import lru_cache, partial
from operator import is_

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import same_mesh, smooth_transfer
from lcn_dolfinx.mechanics.contact.obstacles import Obstacle
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.hierarchy import RETRY_FACTOR, Level, MeshHierarchy
from lcn_dolfinx.simulation.legs import Leg, along, legs_from_rest, with_plates_arriving
from lcn_dolfinx.simulation.placement import load_at_once, settle
from lcn_dolfinx.simulation.results.checkpoint import Bookmark
from lcn_dolfinx.simulation.results.resolution import kinks
from lcn_dolfinx.simulation.softening import Softening, can_soften
from lcn_dolfinx.simulation.state import PathRecord, State, on_path
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.continuation import Continuation, rough
from lcn_dolfinx.solvers.minimization import Guess, Minimization

THIN, STOUT = 0.01, 0.03
"""Softnesses of plates about 100 and 60 thicknesses wide. The first crumples if heated at once."""
RACE_TOL, RACE_STEPS = 1e-4, 2000
"""The tolerance and the steps for minima that are compared, or that another run starts from."""
RACE_CELLS = 1500
"""The most cells on which a membrane can afford to try both the path and actuation at once."""
CLEARLY_LOWER = 0.99
"""The path must win by more than the error of those minima."""
STRESS_FREE = 1e-6
"""The energy per area below which all foldings of origami tie."""
START_ERROR = 0.1
"""The share of a given start that a coarse mesh may miss and still find its basin."""
OBSTACLE_SLACK = 1 / 20
"""Of its radius. An obstacle that reaches less far into the start need not arrive gradually."""
CLIMB_FACTOR = 4
"""How much finer the next mesh is after one that held the shape."""
type Way[T] = Generator[State, None, T]
"""Yields each stable state that it passes."""


class OutOfSteps(Exception):
    """``solver.max_steps`` ran out on the way."""


class Approach:
    """The ways to a goal.

    Each public method leaves the `top` near a minimum, and returns how near.
    """

    def __init__(self, top: Level, record: PathRecord) -> None:
        self.top, self.record = top, record
        self._softening = Softening()

    def from_rest(self) -> Way[Guess]:
        top, goal = self.top
        with MeshHierarchy(self.top) as meshes:
            if goal.case.spec.sheet is None and goal.settings.path is None:
                return (yield from self._from_rest_if_lower(meshes))
            if meshes.at_top and not goal.settings.can_factor(top.layout.whole.flat.size):
                return "far"
            # On the coarsest mesh that holds the shape.
            while not (yield from self._walk(meshes.level, strict=not meshes.at_top)):
                if meshes.at_top:
                    return self.give_up()
                meshes.refine(RETRY_FACTOR)
            guess = yield from self._climb(meshes)
        if guess == "coarse" and top.is_tangled:
            self._note(sound=None)
            return "near" if (yield from self._walk(self.top, strict=False)) else self.give_up()
        return guess

    def from_initial(self) -> Way[Guess]:
        """A plate minimizes on the coarsest mesh that holds both its start and its end."""
        top, goal = self.top
        spec, settings = goal.case.spec, goal.settings
        if guess := (yield from self._past_obstacles()):
            return guess
        if settings.method == "flow" or settings.escape is False or spec.sheet is None:
            return "far"
        if spec.initial is None:
            yield from self._buckle_thicker()
        elif not (settings.path == "direct" or spec.initial.result or top.contact):
            with MeshHierarchy(self.top) as meshes:
                while not meshes.at_top:
                    level = meshes.level
                    shown = _shows_start(level, self.top)
                    if shown and (yield from self._on_the_way(level, "far")) and _holds(level):
                        return (yield from self._climb(meshes))
                    meshes.refine(RETRY_FACTOR)
            return self.harden("far")
        return "far"

    def from_given(self) -> Way[Guess]:
        return (yield from self._past_obstacles()) or "far"

    def from_state(self, state: State) -> Way[Guess]:
        """Go from an equilibrium under other parameters."""
        (top, goal), before, shape = self.top, state.parameters, state.shape
        assert before
        if not before.meshed.has_mesh_of(goal.meshed):
            before = Parameters.of(goal.meshed.with_case(before.case, top.comm))
            if state.origin or not before.leads_to(goal):
                return (yield from self.from_given())
        if state.is_on_path:
            legs = [(state.origin, before)] if state.origin else legs_from_rest(before)
            before = along(legs, state.share)
        before = with_plates_arriving(before, goal, shape.points)
        top.show(shape, before.toward(goal, 0.0))
        if not same_mesh(shape, self.top.mesh):
            yield from self._relax(self.top, "coarse", share=0.0)
        return (yield from self.from_present(before))

    def from_present(self, before: Parameters) -> Way[Guess]:
        """Go from the equilibrium that the top has now."""
        self._note(lost=None)
        if self.top.assembler.contact:
            self.top.assembler.problem.objective.begin_stage()
        return (yield from self._follow(before, before))

    def harden(self, guess: Guess) -> Guess:
        """Harden the plates, from a start whose contacts with the plates are still to be found."""
        if guess == "near" or not (can_soften(self.top) and self.top.assembler.is_finite):
            return guess
        guess = self._softening.harden(self.top, guess)
        self._count(self._softening.steps)
        return guess

    def give_up(self) -> Guess:
        """Take the whole loading at once, from the last sound state."""
        top, goal = self.top
        load_at_once(top, self.record.sound.shape if self.record.sound else top.shape(), goal)
        return "far"

    def _from_rest_if_lower(self, meshes: MeshHierarchy) -> Way[Guess]:
        """Follow the path if that pays: a membrane may end lower when actuated at once."""
        (top, goal), level = self.top, meshes.level
        if len(level.mesh.triangles) > RACE_CELLS:
            return "far"
        first = top.points()
        direct = yield from self._relax(level, "far", race=True)
        stressed = direct > STRESS_FREE * level.assembler.forms.area
        if stressed and (yield from self._walk(level, strict=False)):
            gradual = yield from self._relax(level, "near", race=True)
            if gradual < CLEARLY_LOWER * direct:
                yield from self._climb(meshes)
                gradual = yield from self._relax(self.top, "near", race=True)
                points = top.points()
                top.place(first)
                if gradual < (yield from self._relax(self.top, "far", race=True)):
                    top.place(points)
                    return "near"
        self._note(lost=None)
        top.place(first)
        top.load(goal)
        return "far"

    def _buckle_thicker(self) -> Way[None]:
        """Flat and fully actuated, a very thin sheet may crumple and stay so.

        A real one buckles early, into the smooth shape that a thicker one takes.
        """
        top, goal = self.top
        if (softness := top.energy.softness) < THIN:
            factor, (t, mu) = (STOUT / softness) ** 0.5, goal.typical
            stiffer = goal.material.stiffened(factor)
            top.load(goal.changed(material=stiffer, typical=(factor * t, mu / factor)))
            yield from self._relax(self.top, "far", race=True, share=0.0)
            top.load(goal)

    def _past_obstacles(self) -> Way[Guess | None]:
        """Go on from the present shape, if it lies in or beyond an obstacle that must arrive."""
        top, goal = self.top
        if not goal.obstacles:
            return None
        points = top.points()
        bodies = tuple(_backed_off(body, points, goal.flat) for body in goal.obstacles)
        if all(map(is_, bodies, goal.obstacles)):
            return None
        top.load(before := goal.changed(obstacles=bodies))
        yield from self._relax(self.top, "far", share=0.0)
        return (yield from self._follow(before, None))

    def _follow(self, before: Parameters, origin: Parameters | None) -> Way[Guess]:
        """The states name the `origin`. With none, a run that is stopped among them begins anew."""
        for share in self._leg(self.top, (before, self.top.goal), 0.0, careful=origin is not None):
            yield replace(self._state(self.top, share), origin=origin)
        return "near" if self.record.lost is None else self.give_up()

    def _climb(self, meshes: MeshHierarchy) -> Way[Guess]:
        guess: Guess = "near"
        while not meshes.at_top:
            shape, guess = meshes.level.assembler.shape(), "coarse"
            meshes.refine(CLIMB_FACTOR)
            meshes.level.assembler.show(shape, meshes.level.goal)
            if not meshes.at_top:
                yield from self._on_the_way(meshes.level, guess)
        return self.harden(guess)

    def _on_the_way(self, level: Level, guess: Guess) -> Way[bool]:
        """Relax on a mesh that is not the last, where the plates may stay soft."""
        if can_soften(level) and level.assembler.is_finite:
            guess = self._softening.soften(level, guess)
            self._count(self._softening.steps)
        return (yield from self._relax(level, guess)) < np.inf

    def _relax(
        self, level: Level, guess: Guess, race: bool = False, share: float = 1.0
    ) -> Way[float]:
        """The energy of a rough minimum, or infinity."""
        if not level.assembler.is_finite:
            return np.inf
        problem, settings = (
            level.assembler.problem,
            rough(level.goal.settings, tuning.PATIENT_STEPS),
        )
        if race:
            settings = replace(settings, tol=RACE_TOL, max_steps=RACE_STEPS)
        outcome = Minimization(problem, settings, guess).run()
        self._count(len(outcome.history) - 1)
        if not outcome.converged:
            return np.inf
        yield self._state(level, share)
        return problem.objective.state.value

    def _walk(self, level: Level, strict: bool) -> Way[bool]:
        """Go on from the last sound state. With `strict`, give up where the mesh folds."""
        (assembler, goal), sound = level, self.record.sound
        self._note(lost=None)
        legs = legs_from_rest(goal, gravity_first := sound is None or sound.gravity_first)
        first = max(int(np.ceil(sound.reached)) - 1, 0) if sound else 0
        for k, (origin, end) in list(enumerate(legs))[first:]:
            begun = sound.reached - k if sound and k == first else 0.0
            if sound and begun:
                assembler.show(sound.shape, origin.toward(end, begun))
                if assembler.is_tangled:
                    self._note(sound=None)
                    return (yield from self._walk(level, strict))
            elif k:
                settle(assembler, goal)
            else:
                assembler.place(goal.flat)
            for share in self._leg(level, (origin, end), begun):
                # Another mesh would upset friction and self-contact, so they need the last one.
                if _holds(level) and not (strict and assembler.rubs_or_touches_itself):
                    self._note(sound=Bookmark(k + share, assembler.shape(), gravity_first))
                elif strict:
                    return False
                yield self._state(level, (k + share) / len(legs))
            if self.record.lost is not None:
                self._note(lost=(k + self.record.lost) / len(legs))
                return False
        if assembler.parameters is not goal:
            settle(assembler, goal)
            assembler.load(goal)
        return True

    def _leg(
        self, level: Level, leg: Leg, begun: float, careful: bool = False
    ) -> Generator[float, None, None]:
        """The share reached after each stage."""
        (assembler, goal), (origin, end) = level, leg
        # A sheet buckles at a strain of a few times (thickness/size)².
        least = (goal.typical[0] / goal.meshed.length) ** 2
        span = max(origin.strain_to(end), least)

        at = lru_cache(1)(partial(origin.toward, end))

        def apply(share: float) -> None:
            assembler.load(at(share))

        apply(begun)
        behind = origin.strain_to(origin.at_rest(goal.flat)) / span
        zero = origin.zero_toward(end) if origin.strain_to(end) else 0.0
        path = Continuation(
            assembler.problem,
            goal.settings,
            apply,
            begun,
            behind,
            least / span,
            careful,
            zero,
            1 / span,
        )
        moving, counted = not begun or path.settle(), 0
        while moving and path.reached < 1:
            moving = path.advance()
            self._note(stages=self.record.stages + moving)
            if path.snap:
                self._note(snaps=(*self.record.snaps, path.snap))
            self._count(path.steps - counted)
            counted = path.steps
            if moving:
                yield path.reached
        self._note(lost=None if moving else path.reached)

    def _state(self, level: Level, share: float) -> State:
        assembler = level.assembler
        energy = assembler.problem.objective.state.value * assembler.energy.unit
        return on_path(assembler.shape(), self.record, share, energy)

    def _note(self, **changes: object) -> None:
        self.record = replace(self.record, **changes)  # type: ignore[arg-type]

    def _count(self, steps: int) -> None:
        self._note(steps=self.record.steps + steps)
        if self.record.steps >= self.top.goal.settings.max_steps:
            raise OutOfSteps


def _backed_off(body: Obstacle, points: Floats, flat: Floats) -> Obstacle:
    arrives = body.radius and (body.clear_of(flat).centre != body.centre).any()
    away = body.clear_of(points) if arrives else body
    far = np.abs(away.centre - body.centre).max() > OBSTACLE_SLACK * body.radius
    return away if far else body


def _holds(level: Level) -> bool:
    return kinks(level.mesh, level.assembler.shape(), tips=False).excess <= 1


def _shows_start(level: Level, top: Level) -> bool:
    """Whether a coarse mesh misses little of the starting shape."""
    wanted = top.goal.meshed.rig.start
    seen = smooth_transfer(Shape.of(level.mesh, level.goal.meshed.rig.start), top.mesh)
    span = np.ptp(wanted - top.mesh.flat, axis=0).max()
    return bool(np.abs(seen - wanted).max() <= START_ERROR * span)
