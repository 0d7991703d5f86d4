"""Sets each data set beside the fitted model: its figures, its warnings, and what to draw."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.triangulation import border_edges
from lcn_dolfinx.io.pictures.fit_picture import CurveFit, DistanceMap
from lcn_dolfinx.studies.fitting.measured_tables import Measurements
from lcn_dolfinx.studies.fitting.scan_poses import spread
from lcn_dolfinx.studies.fitting.scans import OUTLIER, Faces, Scan
from lcn_dolfinx.studies.fitting.uncertainty import SLIGHT, beyond_noise, misfit_warning

MANY_OUTLIERS, MISSIZED = 0.25, 0.1
"""Shares of a scan's points, and of the sheet's size."""


class Comparison(NamedTuple):
    """The data beside the fitted model. `rows` are those of ``fit.csv``."""

    figures: dict[str, Any]
    rms: float
    notes: list[str]
    panels: list[CurveFit | DistanceMap]
    rows: list[list[Any]]


def of_table(name: str, data: Measurements, solved: Floats, fitted: int) -> Comparison:
    model, table, misfits = data.at_rows(solved), data.table, {}
    key, x, notes = next(iter(table.given)), data.given[:, 0], list(data.notes)
    panels: list[CurveFit | DistanceMap] = []
    rows: list[list[Any]] = []
    for k, (column, errors) in enumerate(zip(table.measured, data.errors, strict=True)):
        legs = [leg.rows[~np.isnan(data.measured[leg.rows, k])] for leg in data.legs]
        if data.given.shape[1] == 1:
            legs = [
                own[np.argsort(x[own] * np.sign(leg.nodes[-1] - leg.nodes[0]), kind="stable")]
                for own, leg in zip(legs, data.legs, strict=True)
            ]
        used = np.concatenate(legs)
        misses = (data.measured - model)[used, k]
        misfits[column], size = (
            float(np.mean(misses**2) ** 0.5),
            np.abs(data.measured[used, k]).max(),
        )
        notes += misfit_warning(
            f"{column} in {name}", misses, None if errors is None else errors[used], size, fitted
        )
        curves = [np.array([x[own], data.measured[own, k], model[own, k]]) for own in legs]
        panels.append(CurveFit(name, key, column, curves, data.given.shape[1] == 1))
        rows += [
            [name, column, leg, *row] for leg, own in enumerate(curves) for row in own.T.tolist()
        ]
    rms = float(np.nanmean((data.measured - model) ** 2) ** 0.5)
    figures = {
        "file": name,
        "rms": misfits,
        "rows": len(x),
        "legs": len(data.legs),
        "states": len(solved),
    }
    return Comparison(figures, rms, notes, panels, rows)


def of_scan(name: str, scan: Scan, faces: Faces) -> Comparison:
    (places, distances), shape, notes = scan.mapped(faces), faces.shape, list(scan.notes)
    size, noise = np.ptp(shape.reference, axis=0).max(), spread(distances)
    is_near = np.abs(distances) <= OUTLIER * noise + 1e-6 * size
    rms, near = float(np.mean(distances[is_near] ** 2) ** 0.5), scan.points[is_near]
    # Neighbours differ by their noise alone, whatever the shape.
    neighbours = KDTree(places[is_near]).query(places[is_near], 2)[1][:, 1]
    own = scan.table.error or spread(distances[is_near] - distances[is_near][neighbours]) / 2**0.5
    if rms > 1.5 * float(own) and rms > SLIGHT * size / 2:
        notes.append(beyond_noise(name, rms / max(float(own), 1e-6 * size)))
    if 1 - is_near.mean() > MANY_OUTLIERS:
        notes.append(
            f"{1 - is_near.mean():.0%} of {name} lies off the sheet; cut away all but the sample"
        )
    if not MISSIZED < (ratio := np.ptp(near, axis=0).max() / size) < 2:
        notes.append(
            f"{name} is {ratio:.2g} times the size of the sheet; if its unit differs, give a scale"
        )
    if is_mirrored := bool(np.linalg.det(scan.matrix) < 0):
        notes.append(
            f"{name} fits the mirror image of the result: the sample buckled the other way"
        )
    figures = {"file": name, "rms": {"distance": rms}, "points": len(distances), "face": scan.face}
    figures |= {
        "outliers": float(1 - is_near.mean()),
        "mirrored": is_mirrored,
        "matrix": scan.matrix.tolist(),
    }
    border = shape.reference[border_edges(shape.triangles)]
    return Comparison(
        figures, rms, notes, [DistanceMap(name, places, distances, is_near, border)], []
    )
