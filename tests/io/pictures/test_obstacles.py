"""The pictures show obstacles, self-contact and friction."""

import json
from dataclasses import replace

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.setup import Body, Setup
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import picture, style, wording
from lcn_dolfinx.io.pictures.obstacle_patches import patches
from lcn_dolfinx.io.pictures.report_setup import setup_data
from lcn_dolfinx.io.shapes.setup_npz import read_setup, write_setup
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.check import check_design
from lcn_dolfinx.simulation.description import describe

pytestmark = pytest.mark.serial

BALL = {"name": "ball", "sphere": {"center": [0.5, 0, 0.6], "radius": 0.3}}
TABLES = {
    "sheet": {"thickness": 0.1},
    "mesh": {"h": 0.5},
    "material": {"stretch": 0.9, "angle_deg": 0},
    "regions": [{"polygon": [[-1, -1], [1, -1], [1, 1], [-1, 1]]}],
    "contact": {"self": True, "friction": 0.25, "obstacles": [BALL]},
}


@pytest.fixture(scope="module")
def shape():
    case = lcn.Case().set(TABLES)
    meshed = prepare(case)
    return replace(Shape.of(meshed.mesh), setup=describe(meshed))


def beside(centre, axis, radius):
    return Setup(obstacles=[Body("it", np.array(centre, float), np.array(axis, float), radius)])


def axes():
    return style.panel(style.new_figure(3, 3, dpi=60), 0, 0, 3, 3)


def test_the_sheet_hides_a_ball_below_and_shows_through_one_above(shape):
    def middle(setup):
        picture.draw_shape(ax := axes(), replace(shape, setup=setup), elevation=90, setup=True)
        ax.figure.canvas.draw()
        return np.asarray(ax.figure.canvas.buffer_rgba())[90, 90, :3].astype(int)

    bare, (below, above) = middle(None), (middle(beside([0, 0, z], [0] * 3, 0.5)) for z in (-1, 1))
    assert (below == bare).all()
    assert np.abs(above - bare).max() > 20 and above[0] > above[2] + 20, "tinted, but still amber"


@pytest.mark.parametrize(
    ("centre", "axis", "radius"),
    [([0, 0, -1e4], [0, 0, 0], 1e4), ([0, 1e5, -1e4], [0, 1, 0], 1e4), ([1e5, 0, 0], [0, 0, 1], 0)],
)
def test_a_huge_body_is_cut_down_to_the_sheet(shape, centre, axis, radius):
    (patch,) = patches(beside(centre, axis, radius), shape.points)
    assert np.abs(patch.points[:, :2]).max() < 2 and np.abs(patch.points[:, 2]).max() < 1e-3
    assert np.ptp(patch.points[:, :2], axis=0).min() > 2
    assert not patches(beside(np.subtract(centre, [0, 0, 50]), axis, radius), shape.points)


def test_the_design_and_the_report_have_the_ball_in_its_place(shape):
    picture.draw_design(ax := axes(), shape)
    (line,) = (patch.get_xy() for patch in ax.patches if patch.get_label() == "obstacle")
    np.testing.assert_allclose(np.hypot(*(line - [0.5, 0]).T), 0.3, rtol=0.01)
    assert "ball" in {text.get_text() for text in ax.texts}
    (ball,) = setup_data(shape, shape.points, np.array([0.5, 0, 0.6]))["obstacles"]
    np.testing.assert_allclose(np.linalg.norm(ball["points"], axis=1), 0.3, rtol=0.03)


def test_check_tells_of_contact(tmp_path):
    lines = check_design(lcn.Case().set(TABLES), tmp_path / "design.png")
    assert lines["obstacle ball"] == "sphere of radius 0.3 at (0.5, 0, 0.6)"
    assert (lines["self-contact"], lines["friction"]) == ("on", "coefficient 0.25")


def test_contact_is_stored_and_a_file_without_it_opens(shape, tmp_path):
    write_setup(path := tmp_path / "setup.npz", shape)
    assert wording.contact_rows(read_setup(path, shape)) == wording.contact_rows(shape.setup)
    with np.load(path) as file:
        plain = json.loads(file["text"].tobytes())
    for key in ("obstacles", "self_contact", "friction"):
        del plain[key]
    np.savez(path, text=np.frombuffer(json.dumps(plain).encode(), np.uint8))
    assert read_setup(path, shape).is_plain
