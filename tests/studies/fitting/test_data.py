"""Tables and scans, with no solve."""

import numpy as np
import pytest
import trimesh
from analytic_shapes import graph
from scipy.spatial.transform import Rotation

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.registration import Pose, Surface
from lcn_dolfinx.io.surfaces.scan import read_scan
from lcn_dolfinx.studies.fitting.least_squares import Part
from lcn_dolfinx.studies.fitting.measured_tables import Measurements
from lcn_dolfinx.studies.fitting.scan_poses import refined, rough_poses
from lcn_dolfinx.studies.fitting.uncertainty import judged, misfit_warning
from tests.references.fits import tensile, write_table

pytestmark = pytest.mark.one_rank
RANDOM = np.random.default_rng


def measurements(path, **data):
    return Measurements(tensile(path, **data).spec.fit.data[0], False, [""])


def test_a_jittery_loop_has_two_legs_and_few_states(tmp_path):
    pull = np.r_[np.linspace(0, 6, 1500), np.linspace(6, 1, 1500)] + RANDOM(0).normal(0, 0.02, 3000)
    force = np.where(np.arange(3000) < 1500, np.sin(pull / 3), np.sin(2) * (pull / 6) ** 2)
    data = measurements(write_table(tmp_path / "loop.csv", pull=pull, force=force))
    nodes = np.array([setting["pull"] for setting in data.settings])
    assert len(nodes) == 17 and nodes.argmax() == 8
    solved = np.where(np.arange(17) < 9, np.sin(nodes / 3), np.sin(2) * (nodes / 6) ** 2)
    assert np.abs(data.at_rows(solved[:, None]) - data.measured).max() < 0.03


def test_nodes_gather_at_a_kink(tmp_path):
    pull = np.linspace(0, 1, 500)
    data = measurements(write_table(tmp_path / "kink.csv", pull=pull, force=np.minimum(pull, 0.3)))

    def solved():
        return np.minimum([[setting["pull"]] for setting in data.settings], 0.3)

    while data.refine(solved()):
        pass
    assert len(data.settings) < 30 and np.abs(data.at_rows(solved()) - data.measured).max() < 0.002


def test_a_machines_file_is_read_with_its_units_and_gaps(tmp_path):
    lines = ["Specimen;A 7", "Speed;5", "", "Time;Travel;Load;Spread", "s;mm;mN;mN"]
    lines += [
        "0;0,0;1,5;0",
        "1;0,5;;0,2",
        "2;1,0;3,5;0,4",
        "3;;4;0,4",
        "4;9,0;0;0,1",
        "End of test",
    ]
    (path := tmp_path / "test.csv").write_text("\r\n".join(lines))
    load = {"column": "Load (mN)", "scale": 1e-3}
    data = measurements(
        path,
        given={"pull": {"column": "Travel", "within": [0, 5]}},
        measured={"f": load},
        error="Spread",
    )
    found = np.c_[data.given, data.measured, data.errors[0]]
    np.testing.assert_allclose(found, [[0, 1.5e-3, 4e-4], [1, 3.5e-3, 4e-4]])


@pytest.mark.parametrize("suffix", ["ply", "obj", "stl", "xyz", "csv"])
def test_scans_of_each_kind_give_the_same_points(tmp_path, suffix):
    ball, path = trimesh.creation.icosphere(1), tmp_path / f"scan.{suffix}"
    if suffix in ("xyz", "csv"):
        rows = np.r_[ball.vertices, [[np.nan] * 3]]
        named = {"delimiter": ",", "header": "i,X [mm],Y [mm],Z [mm]", "comments": ""}
        np.savetxt(path, np.c_[range(43), rows], **named) if suffix == "csv" else np.savetxt(
            path, rows
        )
    else:
        (trimesh.PointCloud(ball.vertices) if suffix == "ply" else ball).export(path)
    points = read_scan(path, 100)[0]
    assert len(points) == 42 and np.linalg.norm(points, axis=1) == pytest.approx(1, abs=1e-6)


def test_a_column_that_counts_the_rows_is_not_taken_for_x(tmp_path):
    np.savetxt(path := tmp_path / "scan.xyz", np.c_[range(30), RANDOM(0).normal(size=(30, 3))])
    with pytest.raises(lcn.InputError, match="counts the rows"):
        read_scan(path, 100)[0]


def test_a_patch_with_outliers_finds_its_place_on_a_surface():
    shape, random = graph(lambda x, y: 0.4 * x**3 + 0.3 * x * y - 0.2 * y**2), RANDOM(2)
    true = random.permutation(
        shape.points[(shape.points[:, 0] > -0.2) & (shape.points[:, 1] > -0.4)]
    )
    noisy = true + random.normal(0, 0.002, true.shape)
    noisy[::10] += random.normal(0, 1, noisy[::10].shape)
    cloud, surface = (
        Rotation.random(random_state=1).apply(noisy) + 7,
        Surface(shape.points, shape.triangles),
    )
    poses = [refined(surface, cloud, pose) for pose in rough_poses(surface, cloud, False)]
    best = refined(surface, noisy, Pose(np.eye(3), np.zeros(3)))(noisy)
    assert np.abs(poses[0](cloud) - best).max() < 1e-3


@pytest.mark.parametrize("is_stated", [True, False])
def test_two_standard_errors_hold_the_truth_about_95_times_in_100(is_stated):
    x, hits = np.linspace(1, 5, 13), 0
    for seed in range(600):
        noise = x**2 * RANDOM(seed).normal(size=13) / 1e4
        weights = 1e4 / x**2 if is_stated else 1 + 0 * x
        slopes = np.c_[x, x**2] * weights[:, None]
        miss = np.linalg.lstsq(slopes, noise * weights)[0]
        part = Part(slopes @ miss - noise * weights, slopes, np.arange(13), is_stated)
        hits += (np.abs(miss) < 2 * judged([part], "ab")[0]).mean()
    assert 0.92 < hits / 600 < 0.98


def test_a_smooth_misfit_is_told_from_noise():
    noises = [RANDOM(seed).normal(size=40) for seed in range(200)]
    assert sum(bool(misfit_warning("f", noise, None, 10, 2)) for noise in noises) <= 1
    assert misfit_warning("f", noises[0] + 3 * np.sin(np.arange(40) / 6), None, 10, 2)
    assert misfit_warning("f", noises[0], np.full(40, 0.5), 10, 2)
    assert not misfit_warning("f", noises[0], np.ones(40), 10, 2)
