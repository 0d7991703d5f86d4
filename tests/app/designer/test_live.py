"""What the solver sends, and how it reaches a page. No server runs here."""

import asyncio
import json
from base64 import b64decode
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from designer_page import height
from scipy.spatial.transform import Rotation

import lcn_dolfinx as lcn
from lcn_dolfinx.app.designer.bulletin import Bulletin
from lcn_dolfinx.app.designer.frames import shape_frame
from lcn_dolfinx.app.designer.live import LiveSolver
from lcn_dolfinx.simulation.state import State
from tests.references.cases import case

pytestmark = pytest.mark.serial
CONE = case("plate-cone", 0.12)


def test_a_warm_start_that_fails_gives_way_to_one_from_flat():
    sent = []
    solver = LiveSolver(SimpleNamespace(send=sent.append, has_news=lambda seconds=0: False))
    solver.answer(CONE, 1.0, "first", 1)
    shape = solver._state.shape
    solver._state, sent[:] = State(replace(shape, points=shape.points * [0, 0, 1])), []
    solver.answer(CONE.set({"material.stretch": 0.83}), 1.0, "second", 1)
    solver.forget()
    preview, checked = (message for message in sent if "figures" in message)
    assert preview["converged"] and height(preview) == pytest.approx(height(checked), rel=0.1)


def test_a_free_cube_is_shown_on_a_face_however_it_was_solved():
    cube = lcn.solve(free := case("cube", 0.2)).shape
    for turn in Rotation.random(5, 0):
        frame = shape_frame(free, replace(cube, points=turn.apply(cube.points)), "checked")
        z = np.frombuffer(b64decode(frame["scene"]["shapes"][0][2]), "<f4")
        assert frame["is_turned"] and np.ptp(z) == pytest.approx(
            np.ptp(cube.points[:, 2]), rel=1e-3
        )


def test_a_page_that_does_not_read_is_owed_only_the_newest_of_each_kind():
    async def stall():
        with (bulletin := Bulletin()).reading() as outbox:
            for k in range(1000):
                bulletin.post({"type": ("shape", "document")[k % 2], "number": k})
            return [json.loads(await outbox.get())["number"] for _ in range(len(outbox.waiting))]

    assert asyncio.run(stall()) == [999, 998]
