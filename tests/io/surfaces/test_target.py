import struct

import numpy as np
import pytest
import trimesh
from surfaces import count_loops, dome, grid, halved, write_obj

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.spatial import areas, vector_areas
from lcn_dolfinx.io.surfaces import target_surface
from lcn_dolfinx.io.surfaces.target_surface import read_target

pytestmark = pytest.mark.one_rank

POINTS, TRIANGLES = dome()
AREA = areas(POINTS, TRIANGLES).sum()
TURN = 2 * np.pi
# An L of area 3, from a corner that does not see all of it, and a triangle of area 1/2.
ELL = [(2, 0, 0), (2, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0), (0, 0, 0), (3, 0, 0)]
ELL_FACES = [(0, 1, 2, 3, 4, 5), (0, 6, 1)]


def check(path, area=AREA, loops=1, rel=1e-5):
    points, triangles, notes = read_target(path)
    assert count_loops(points, triangles) == loops
    assert (vector_areas(points, triangles)[:, 2] > 1e-9 * area).all()
    assert areas(points, triangles).sum() == pytest.approx(area, rel=rel, abs=0)
    return "; ".join(notes)


def exported(folder, kind):
    data = trimesh.Trimesh(POINTS, TRIANGLES).export(file_type=kind)
    path = folder / f"dome.{kind[:3]}"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


@pytest.mark.parametrize("kind", ["obj", "off", "stl", "stl_ascii", "ply"])
def test_formats_whole_and_truncated(tmp_path, kind):
    check(path := exported(tmp_path, kind))
    path.write_bytes(path.read_bytes().rstrip()[:-6])
    with pytest.raises(InputError, match=r"dome\..*truncated"):
        read_target(path)


@pytest.mark.parametrize("kind", ["obj", "off", "ascii", "binary_little_endian"])
def test_concave_polygons(tmp_path, kind):
    rows = [*ELL, *((len(face), *face) for face in ELL_FACES)]
    body = "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()
    if kind == "obj":
        path = write_obj(tmp_path / "a.obj", ELL, ELL_FACES)
    elif kind == "off":
        (path := tmp_path / "a.off").write_bytes(b"OFF\n7 2 0\n" + body)
    else:
        head = f"ply\nformat {kind} 1.0\nelement vertex 7\n"
        head += "".join(f"property float {axis}\n" for axis in "xyz")
        head += "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
        if kind != "ascii":
            body = np.array(ELL, "<f4").tobytes() + struct.pack("<B6iB3i", *rows[7], *rows[8])
        (path := tmp_path / "a.ply").write_bytes(head.encode() + body)
    assert check(path, 3.5) == ""


def test_obj_with_textures_objects_and_relative_numbers(tmp_path):
    (path := tmp_path / "a.obj").write_text(
        "mtllib gone.mtl\no a\nv 0 0 0 1 0 0\nv 1 0 0\nv 1 1 0\nvt 0 0\nf 1/1 2/1 3/1\n"
        "o b\nusemtl b\nv 0 0 0\nv 1 1 0\nv 0 1 0\nf -3//1 -2//1 \\\n -1//1 # last\n"
    )
    assert check(path, 1) == "duplicate vertices merged: 2"


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1e4, 1e9)])
def test_a_shaken_soup_with_flipped_and_repeated_faces(tmp_path, scale, offset):
    soup = POINTS[TRIANGLES].reshape(-1, 3)
    soup = soup + np.random.default_rng(0).normal(0, 1e-5, soup.shape)
    faces = np.arange(len(soup)).reshape(-1, 3)
    faces[::3] = faces[::3, ::-1]
    path = write_obj(tmp_path / "a.obj", scale * soup + offset, [*faces, faces[7], (0, 0, 1)])
    notes = check(path, AREA * scale**2, rel=1e-4)
    assert all(word in notes for word in ("merged", "flipped", "repeated", "without area"))


@pytest.mark.parametrize("closed_by_a_sliver", [False, True])
def test_t_junction(tmp_path, closed_by_a_sliver):
    a, b, c = TRIANGLES[150]
    points, new = [*POINTS, (POINTS[a] + POINTS[b]) / 2], len(POINTS)
    faces = [*np.delete(TRIANGLES, 150, axis=0), (a, new, c), (new, b, c)]
    faces += [(a, b, new)] * closed_by_a_sliver
    assert "T-junctions" in check(write_obj(tmp_path / "a.obj", points, faces))


def test_patches_of_unlike_resolution_are_joined(tmp_path):
    left, right = grid(lambda u, v: (u, v, 0 * u), 3, 3), grid(lambda u, v: (u + 1, v, u), 5, 7)
    faces = [*left[1], *(right[1] + len(left[0]))]
    check(write_obj(tmp_path / "a.obj", [*left[0], *right[0]], faces), 1 + 2**0.5)


def test_fins_and_strays(tmp_path):
    (a, b, _), n = TRIANGLES[150], len(POINTS)
    extra = POINTS[a] + [
        [0, 0, 0.1],
        [0, 0.1, 0.1],
        [9, 9, 9],
        [9.1, 9, 9],
        [9, 9.1, 9],
        [0, 0, -0.1],
        [0, 0.1, -0.1],
    ]
    faces = [(a, b, n), (b, n + 1, n), (n + 2, n + 3, n + 4), (a, n + 5, n + 6), *TRIANGLES]
    notes = check(write_obj(tmp_path / "a.obj", [*POINTS, *extra], faces))
    assert notes == "stray pieces and fins removed: 3"


def test_tiny_holes_are_filled_and_real_ones_stay(tmp_path):
    points, triangles = dome(60)
    centres = points[triangles].mean(axis=1)[:, :2]
    kept = triangles[np.hypot(*(centres - 0.5).T) > 0.1]
    inner = (abs(points[kept][..., :2] - 0.5).max(axis=(1, 2)) < 0.47) & (
        np.hypot(*(points[kept][..., :2] - 0.5).T).min(axis=0) > 0.15
    )
    lost = inner & (np.random.default_rng(0).random(len(kept)) < 0.05)
    path = write_obj(tmp_path / "a.obj", points, kept[~lost])
    assert "tiny holes" in check(path, areas(points, kept).sum(), loops=2, rel=1e-4)


def test_holes_that_touch_become_one(tmp_path):
    points, quads = grid(lambda u, v: (u, v, 0 * u), 4, 4)
    path = write_obj(tmp_path / "a.obj", points, np.delete(quads, [5, 10], axis=0))
    assert check(path, 14 / 16, loops=2) == "pinched vertices split: 1"


def torus(u, v):
    radius = 2 + np.cos(TURN * v)
    return radius * np.cos(TURN * u), radius * np.sin(TURN * u), np.sin(TURN * v)


def moebius(u, v):
    radius = 2 + (v - 0.5) * np.cos(np.pi * u)
    return radius * np.cos(TURN * u), radius * np.sin(TURN * u), (v - 0.5) * np.sin(np.pi * u)


def box(height):
    mesh = trimesh.creation.box([1, 1, height])
    return mesh.vertices, mesh.faces


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [
        (box(1), "closed; cut it open"),
        (box(0.02), "only one of its two faces"),
        ((grid(torus)[0], grid(torus)[1][1:]), "a handle"),
        (halved(*grid(moebius)), "Möbius"),
        (([*POINTS, *(POINTS + 2)], [*TRIANGLES, *(TRIANGLES + len(POINTS))]), "2 separate pieces"),
        ((POINTS, []), "point cloud"),
        ((POINTS * [1, 0, 0], TRIANGLES), "no area"),
        ((POINTS[:-1], TRIANGLES), "not among"),
        (([(0, 0, np.nan), *POINTS[1:]], TRIANGLES), "vertex 1 is not finite"),
    ],
)
def test_refusals(tmp_path, mesh, cause):
    with pytest.raises(InputError, match=rf"a\.obj: .*{cause}"):
        read_target(write_obj(tmp_path / "a.obj", *mesh))


def test_too_many_faces(tmp_path, monkeypatch):
    monkeypatch.setattr(target_surface, "MAX_TARGET_FACES", 100)
    with pytest.raises(InputError, match="288 triangles; reduce"):
        read_target(exported(tmp_path, "stl"))
