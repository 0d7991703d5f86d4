"""Each valid spelling of an OFF, PLY or OBJ file gives the same polygons."""

import struct
import textwrap

import numpy as np
import pytest
from helpers import ROOT
from surfaces import count_loops, dome, grid, halved, write_obj

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.spatial import areas
from lcn_dolfinx.io.surfaces.surface_formats import read_polygons
from lcn_dolfinx.io.surfaces.target_surface import read_target

pytestmark = pytest.mark.one_rank

FAULTS = ROOT / "tests/data/faults"
POINTS = [
    [x, y, 0] for x, y in [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0), (2, 1), (1.5, 1.5), (0.5, 1.5)]
]
FACES = [[0, 1, 2, 3], [3, 2, 7], [1, 4, 5, 6, 2]]


def polygons(path, content=None):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    points, corners, sizes = read_polygons(path)
    return points.tolist(), [face.tolist() for face in np.split(corners, np.cumsum(sizes)[:-1])]


def off(head="OFF\n8 3 0\n", vertex="\n", face="\n", between=" "):
    vertices = "".join(" ".join(map(str, point)) + vertex for point in POINTS)
    return head + vertices + "".join(between.join(map(str, [len(f), *f])) + face for f in FACES)


@pytest.mark.parametrize(
    "text",
    [
        off("OFF 8 3 0\n"),
        off("OFF8 3 0\n"),
        off("8 3 0\n"),
        off("OFF\n8 3\n"),
        off("# a\n\nOFF # b\n8\n3\n0\n", " # C:\\\n"),
        off("COFF\n8 3 0\n", " 255 0 0\n"),
        off("COFF\n8 3 0\n", " 1 0 0 1\n", between="\n"),
        off("NOFF\n8 3 0\n", "\n0 0 1\n"),
        off("STOFF\n8 3 0\n", " 0.5 0.5 ", " "),
        off("STCNOFF\n8 3 0\n", " 0 0 1\n1 1 1 1\n0 0\n", " 7\n"),
        off(face=" 3 2 1\n"),
        off().replace("1 1 0\n", "1 1 0 255 0 0\n"),
        off("OFF\n8 3\n", between="\n"),
        off(face=" 0.5 0.5 0.5 1\n", between="\n"),
        " ".join(off().split()),
        *(textwrap.fill(off(), width) for width in (3, 9, 20)),
    ],
)
def test_off(tmp_path, text):
    assert polygons(tmp_path / "a.off", text) == (POINTS, FACES)


def ply(form, faces=FACES, name="vertex_indices", counter="uchar", index="int", newline="\n"):
    codes = {"uchar": "B", "ushort": "H", "int": "i", "uint32": "I"}
    head = f"""ply\nformat {form} 1.0\ncomment up to end_header\nelement camera 1\nproperty float x
element vertex 8\nproperty uchar red\nproperty double z\nproperty float x\nproperty float32 y
element face {len(faces)}\nproperty list uchar float texcoord
property list {counter} {index} {name}\nproperty short flags
element edge 1\nproperty int vertex1\nproperty int vertex2\nelement none 0\nend_header\n"""
    rows = [("f", 9), *(("Bdff", 10, z, x, y) for x, y, z in POINTS)]
    for face in faces:
        n, marks = len(face), [0.5] * (6 - len(face))
        rows += [(f"B{6 - n}f{codes[counter]}{n}{codes[index]}h", 6 - n, *marks, n, *face, -1)]
    rows += [("ii", 0, 1)]
    if form == "ascii":
        body = "".join(" ".join(map(str, row[1:])) + newline for row in rows).encode()
    else:
        body = b"".join(struct.pack("<>"["big" in form] + code, *row) for code, *row in rows)
    return head.replace("\n", newline).encode() + body


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply(tmp_path, form):
    path = tmp_path / "a.ply"
    for faces in (FACES, FACES[::-1], FACES[1:2] * 3):
        for options in (
            {},
            {"name": "vertex_index", "newline": "\r\n"},
            {"counter": "ushort", "index": "uint32"},
        ):
            assert polygons(path, ply(form, faces, **options)) == (POINTS, faces)
    assert polygons(path, ply(form, [])) == (POINTS, [[]])
    for damaged in (
        ply(form)[:-3],
        ply(form).replace(b"face 3", b"face 2"),
        ply(form).replace(b"face 3", b"face 9999999999"),
    ):
        with pytest.raises(InputError, match="truncated"):
            polygons(path, damaged)


@pytest.mark.parametrize(
    ("before", "vertex", "corner"),
    [
        ("# C:\\a\\\n", "v {} {} {} # b\\\n", "{0}"),
        ("mtllib a\\\n", "o b\\\nv {} {} {}\n", "{0}/{0}"),
        ("g a \\\n b\n", "v {} \\\n{} \\ \r\n {}\n", "\\\n{0}//1"),
        ("", "v {} {} {} 1 0.5 0\nvt 0 0\nvn 0 0 1\n", "{1}/{1}/{1}"),
        ("l 1 \\\n2\n", "\tv\t{}\t{}\t{}\t1\n", "{1}"),
    ],
)
def test_obj(tmp_path, before, vertex, corner):
    text = before + "".join(vertex.format(*point) for point in POINTS)
    text += "\n".join("f " + " ".join(corner.format(k + 1, k - 8) for k in f) for f in FACES)
    assert polygons(tmp_path / "a.obj", text) == (POINTS, FACES)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.off", off("OFF\n8 2 0\n"), "counts in the header"),
        ("a.off", off("OFF\n8 9999999999 0\n"), "counts in the header"),
        ("a.off", off().replace("1.5 1.5 0", "1.5 1.5"), "line 9 "),
        ("a.off", off().replace("1.5", "1,5"), "line 9 .*decimal points"),
        ("a.off", off().replace("2 7", "2 6.5"), "whole number"),
        ("a.off", off("4OFF\n8 3 0\n"), "in 3D"),
        ("a.off", "OFF 6 2 0 " + "0 " * 18 + "\n3 0 1 2 4\n3\n0 1 2\n", "two ways"),
        ("a.off", off("OFF BINARY\n"), "only text"),
        ("a.obj", "v 0 \\\n0 0\nv1 0 0\n", "line 3 "),
        ("a.obj", "f 1 2 3\n4\n", "line 2 "),
        ("a.ply", ply("ascii").replace(b"1.5", b"1,5"), "line 27 .*decimal points"),
        ("a.ply", ply("ascii").replace(b"double z", b"real z"), "line 8 of the header"),
        ("a.ply", ply("ascii").replace(b"element face", b"element tristrips"), "strips"),
    ],
)
def test_refusals(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        polygons(tmp_path / name, text)


def test_files_from_elsewhere():
    assert polygons(FAULTS / "mean4.ply") == (POINTS, FACES)
    assert polygons(FAULTS / "slash.obj") == (POINTS, [[0, 1, 2], [0, 2, 3]])
    quads = [[k, k + 1, k + 5, k + 4] for k in range(11) if k % 4 < 3]
    assert polygons(FAULTS / "wrapped-faces.off")[1] == quads
    points, triangles, notes = read_target(FAULTS / "scan-glitch.obj")
    assert notes == ["twisted triangles removed: 4"]
    assert len(triangles) == len(polygons(FAULTS / "scan-glitch.obj")[1]) - 4
    assert count_loops(points, triangles) == 2


@pytest.mark.parametrize("seed", range(3))
def test_twisted_bridges_are_dropped_whatever_the_winding(tmp_path, seed):
    points, triangles = dome()
    rng = np.random.default_rng(seed)
    # They are narrow, as a scan's flaws are, and each joins its two ends the wrong way round.
    points[[3, 8, 159, 164], 1] -= 0.06
    bridges = [(2, 3, 158), (2, 158, 159), (7, 8, 163), (7, 163, 164)]
    faces = rng.permuted(rng.permutation([*triangles, *bridges]), axis=1)
    found, kept, notes = read_target(write_obj(tmp_path / "a.obj", points, faces))
    assert "twisted triangles removed: 4" in notes
    assert areas(found, kept).sum() == pytest.approx(areas(points, triangles).sum())


def test_a_twisted_patch_in_a_hole_is_replaced(tmp_path):
    points, quads = grid(lambda u, v: (u, v, 0 * u), 80, 80)
    a = 40 * 81 + 40
    ring, n = [a, a + 81, a + 162, a + 163, a + 82, a + 1], len(points)
    inner = points[a + 81] + np.array([[0, 2, 9], [-6, 6, -8], [6, 9, 2]]) / 1000
    # Opposite sides of the ring meet the same side of an inner triangle: a cross-cap.
    cap = [(ring[k], ring[(k + 1) % 6], n + k % 3) for k in range(6)]
    cap += [(ring[(k + 1) % 6], n + (k + 1) % 3, n + k % 3) for k in range(6)]
    rest = halved(points, quads[~np.isin(quads[:, 0], ring[:2])])[1]
    found, kept, notes = read_target(
        write_obj(tmp_path / "a.obj", [*points, *inner], [*rest, *cap])
    )
    assert any("twisted" in note for note in notes)
    assert count_loops(found, kept) == 1
    assert areas(found, kept).sum() == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("across", [1, 2, 8])
def test_a_real_moebius_strip_is_refused_with_a_place(tmp_path, across):
    def strip(u, v):
        radius, turn = 20 + (v - 0.5) * np.cos(np.pi * u), 2 * np.pi * u
        return radius * np.cos(turn), radius * np.sin(turn), (v - 0.5) * np.sin(np.pi * u)

    with pytest.raises(InputError, match=r"Möbius strip; cut it across, as at \(") as error:
        read_target(write_obj(tmp_path / "a.obj", *grid(strip, 100, across)))
    x, y, _ = map(float, error.value.cause.partition("(")[2][:-1].split(","))
    assert np.hypot(x, y) == pytest.approx(20, abs=0.51)
