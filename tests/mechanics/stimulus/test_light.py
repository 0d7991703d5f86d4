"""The light on given shapes, against geometry."""

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.mechanics.contact.obstacles import Obstacle
from lcn_dolfinx.mechanics.stimulus.light import irradiance

pytestmark = pytest.mark.one_rank


def band(x, z):
    """A surface of width 1 along this curve."""
    n, rows = len(x), np.linspace(0, 1, 5)
    points = np.array([[a, y, b] for y in rows for a, b in zip(x, z, strict=True)])
    low = (np.arange(n - 1) + n * np.arange(4)[:, None]).ravel()
    return points, np.r_[np.c_[low, low + 1, low + n + 1], np.c_[low, low + n + 1, low + n]]


def lamps(*pairs):
    tables = [{"direction": way, "intensity": bright} for way, bright in pairs]
    return lcn.Case(sheet={"thickness": 1}, lights=tables).spec.lights


def opaque(points, triangles, *scene):
    return irradiance(points, triangles, *scene, np.zeros(len(triangles)))


def power(lit):
    return lit.areas @ lit.faces


def test_two_lamps_light_both_faces_by_their_cosines():
    flat = band(np.linspace(0, 2, 9), np.zeros(9))
    lit = opaque(*flat, lamps(([3, 0, -4], 1), ([0, 0, 1], 5)), [])
    np.testing.assert_allclose(lit.faces, np.tile([5, 0.8], (len(lit.faces), 1)))


@pytest.mark.parametrize("angle", [0.3, 1.1, 2.0])
def test_a_spiral_catches_the_light_of_its_outline_and_no_more(angle):
    turn = np.linspace(0, 14, 120)
    x, z = (1 + turn / 10) * np.array([np.cos(turn), np.sin(turn)])
    way = [np.cos(angle), 0, np.sin(angle)]
    lit = opaque(*band(x, z), lamps((way, 1)), [])
    assert power(lit).sum() == pytest.approx(np.ptp(x * way[2] - z * way[0]), rel=0.005)


def test_obstacles_and_spots_take_their_own_areas():
    flat, down = band(np.linspace(0, 3, 13), np.zeros(13)), [0, 0, -1]
    centre = np.array([1.4, 0.5, 2])
    ball = Obstacle("ball", centre, np.zeros(3), 0.4, centre)
    rod = Obstacle("rod", centre, np.array([0.0, 1, 0]), 0.3, centre)
    below = Obstacle("below", -centre * [-1, -1, 1], np.zeros(3), 0.4, centre)
    for body, shadow in ((ball, 0.16 * np.pi), (rod, 0.6), (below, 0)):
        assert 3 - power(opaque(*flat, lamps((down, 1)), [body]))[1] == pytest.approx(
            shadow, abs=0.01
        )
    spot = opaque(*flat, lamps((down, "2*(hypot(x - 1, y - 0.5) < 0.4)*(z < 1)")), [])
    assert power(spot)[1] == pytest.approx(0.32 * np.pi, rel=0.02)


@pytest.mark.parametrize("passing", [0.9, 0.3])
def test_each_turn_of_a_translucent_spiral_takes_its_share(passing):
    turn = np.linspace(0, 14, 200)
    x, z = (1 + turn / 10) * np.array([np.cos(turn), np.sin(turn)])
    points, triangles = band(x, z)
    clear = np.full(len(triangles), passing)
    lit = irradiance(points, triangles, lamps(([0, 0, -1], 1)), [], clear)
    rays = np.linspace(x.min(), x.max(), 2001)[:, None]
    turns = ((x[:-1] - rays) * (x[1:] - rays) < 0).sum(axis=1)
    absorbed = np.ptp(x) * np.mean(1 - passing**turns)
    assert (1 - passing) * power(lit).sum() == pytest.approx(absorbed, rel=0.005)
