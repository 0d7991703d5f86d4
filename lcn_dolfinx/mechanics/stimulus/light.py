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
"""The lift of a ray's origin off its own triangle, against the sheet's size."""
DARK, SHADOW_EDGE = 1e-6, 0.02
"""Shares of the light: one that is not followed further, and a difference between neighbours."""


class Irradiance(NamedTuple):
    """The light that falls, for each triangle.

    Attributes:
        faces: The power per deformed area on the bottom and on the top.
        areas: The deformed area.
        unevenness: How much the lamps' intensity varies within it.
    """

    faces: Floats
    areas: Floats
    unevenness: Floats


def irradiance(
    points: Floats,
    triangles: Ints,
    lamps: Sequence[schema.Light],
    obstacles: Sequence[Body],
    transmitted: Floats,
) -> Irradiance:
    """The light on the faces of a shape.

    `transmitted` is the share of the light that passes through each triangle.
    """
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= (twice := np.linalg.norm(normals, axis=1))[:, None]
    faces, unevenness = np.zeros((len(twice), 2)), np.zeros(len(twice))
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
        origins, is_facing = samples + lift[:, None], np.abs(cosines) > LIFT
        passed = _through_sheet(points, triangles, transmitted, origins, back, is_facing)
        faces += (bright * passed).mean(axis=1)[:, None] * np.outer(cosines, [-1, 1]).clip(min=0)
    return Irradiance(faces, twice / 2, unevenness)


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


def _through_sheet(
    points: Floats,
    triangles: Ints,
    transmitted: Floats,
    samples: Floats,
    back: Floats,
    is_facing: Bools,
) -> Floats:
    """The share of a lamp's light that the sheet itself lets through to each sample.

    One ray tells of each triangle. Those at the edge of a shadow get one for each sample.
    """
    import igl

    mesh, step = (points, triangles.astype(np.int64)), LIFT * np.ptp(points, axis=0).max()
    (tree := igl.AABB()).init(*mesh)

    def traced(origins: Floats) -> Floats:
        passed, rays = np.ones(len(origins)), np.arange(len(origins))
        while len(rays):
            hit, far, _ = tree.intersect_ray_first(*mesh, origins, np.tile(back, (len(rays), 1)))
            passed[rays] *= np.where(hit >= 0, transmitted[hit], 1)
            goes_on = (hit >= 0) & (passed[rays] > DARK)
            rays, origins = rays[goes_on], origins[goes_on] + np.outer(far[goes_on] + step, back)
        return passed

    middles = np.where(is_facing, traced(samples.mean(axis=1)), 1)
    passed = np.repeat(middles[:, None], samples.shape[1], axis=1)
    if (middles < 1).any():
        darkest, brightest = np.ones(len(points)), np.zeros(len(points))
        np.minimum.at(darkest, triangles, middles[:, None])
        np.maximum.at(brightest, triangles, middles[:, None])
        edge = (darkest < (1 - SHADOW_EDGE) * brightest)[triangles].any(axis=1)
        passed[edge] = traced(samples[edge].reshape(-1, 3)).reshape(-1, samples.shape[1])
    return passed
