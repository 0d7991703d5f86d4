"""The light that falls on each face of a deformed sheet."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry.setup import Body


def _lattice(count: int) -> Floats:
    """Fibonacci's, folded into a triangle. No straight edge passes many of its points at once."""
    u, v = (np.arange(count) + 0.5) / count, (np.arange(count) + 0.5) * (5**0.5 - 1) / 2 % 1
    weights = np.c_[1 - u**0.5, u**0.5 * (1 - v), u**0.5 * v]
    return weights + 1 / 3 - weights.mean(axis=0)


SAMPLES = _lattice(21)
"""Barycentric points at which a triangle is looked at, where something varies within it."""
LIFT = 1e-7
"""Of a ray's origin off its own triangle, against the sheet's size."""


class Irradiance(NamedTuple):
    """For each triangle.

    Attributes:
        faces: The power per deformed area on the bottom and on the top.
        areas: The deformed area.
        shaded: What the sheet's own shadow takes from it.
        unevenness: How much the lamps' intensity varies within it.
    """

    faces: Floats
    areas: Floats
    shaded: Floats
    unevenness: Floats


def irradiance(
    points: Floats, triangles: Ints, lamps: Sequence[schema.Light], obstacles: Sequence[Body]
) -> Irradiance:
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= (twice := np.linalg.norm(normals, axis=1))[:, None]
    faces, (shaded, unevenness) = np.zeros((len(twice), 2)), np.zeros((2, len(twice)))
    samples = SAMPLES @ corners
    for k, lamp in enumerate(lamps):
        with blame(key=f"lights.{k}.intensity"):
            bright = _intensities(lamp, samples)
        if not bright.any():
            continue
        cosines = normals @ (back := -np.array(lamp.direction))
        unevenness += np.abs(cosines) * bright.std(axis=1)
        for body in obstacles:
            bright = bright * ~_is_behind(body, samples, back)
        lift = LIFT * np.ptp(points, axis=0).max() * np.sign(cosines)[:, None] * normals
        hidden = _in_own_shadow(points, triangles, samples + lift[:, None], back, cosines)
        faces += (bright * ~hidden).mean(axis=1)[:, None] * np.outer(cosines, [-1, 1]).clip(min=0)
        shaded += np.abs(cosines) * (bright * hidden).mean(axis=1)
    return Irradiance(faces, twice / 2, shaded, unevenness)


def _intensities(lamp: schema.Light, samples: Floats) -> Floats:
    x, y, z = np.moveaxis(samples[:, :1] if lamp.intensity.constant else samples, 2, 0)
    values = lamp.intensity.at(x, y, z=z)
    if (least := values.min()) < -1e-12 * np.abs(values).max():
        time = lamp.intensity.stimuli.get("time")
        when = "" if time is None else f" at time {time:g}"
        raise InputError(f"must be at least 0, not {least:g}{when}")
    return values.clip(min=0)


def _is_behind(body: Body, samples: Floats, back: Floats) -> Bools:
    """Whether the ray from each point toward the lamp runs into the body."""
    if not body.radius:
        return np.full(samples.shape[:2], body.axis @ back < -1e-12)
    offsets, way = body.across(body.centre - samples), body.across(back)
    ahead = offsets @ way
    return (ahead > 0) & (ahead**2 > (way @ way) * (np.vecdot(offsets, offsets) - body.radius**2))


def _in_own_shadow(
    points: Floats, triangles: Ints, samples: Floats, back: Floats, cosines: Floats
) -> Bools:
    """One ray tells of each triangle. Those at the edge of a shadow get one for each sample."""
    import igl

    mesh = points, triangles.astype(np.int64)
    (tree := igl.AABB()).init(*mesh)

    def is_hit(origins: Floats) -> Bools:
        return tree.intersect_ray_first(*mesh, origins, np.tile(back, (len(origins), 1)))[0] >= 0

    middles = is_hit(samples.mean(axis=1)) & (np.abs(cosines) > LIFT)
    hidden = np.repeat(middles[:, None], samples.shape[1], axis=1)
    if middles.any():
        dark, lit = (np.isin(triangles, triangles[own]).any(axis=1) for own in (middles, ~middles))
        edge = dark & lit
        if edge.any():
            hidden[edge] = is_hit(samples[edge].reshape(-1, 3)).reshape(-1, samples.shape[1])
    return hidden
