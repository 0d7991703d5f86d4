"""Stretch across, layers, thickness by region, and copies."""

import numpy as np
import pytest
from helpers import write

import lcn_dolfinx as lcn
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.meshed_case import prepare
from tests.references import samples
from tests.references.samples import RUBBER, rectangle

STRIP = {"polygon": rectangle(0, 4, 1)}


def printed(*regions, **tables):
    tables = {"sheet": {"thickness": 0.1}, "mesh": {"h": 0.5}} | tables
    return prepare(lcn.Case(regions=list(regions), **tables)).mesh


@pytest.mark.slow
def test_a_glassy_cone_has_the_height_of_its_two_stretches():
    found, right = samples.glassy_cone(0.9, 1.08)
    assert found == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize(("m", "n"), [(1 / 3, 0.1), (1 / 3, 10), (1, 1), (3, 0.1), (3, 10)])
@pytest.mark.one_rank
def test_a_narrow_bilayer_has_timoshenkos_curvature(m, n):
    found, right = samples.bilayer(m, n)
    assert found == pytest.approx(right, rel=0.01)


@pytest.mark.one_rank
def test_a_stepped_cantilever_sags_as_a_beam_and_its_root_bears_it():
    result, beam = samples.stepped_cantilever(0.2)
    tip, root = result.summary["probes"]["tip"], result.summary["reactions"]["root"]
    assert -tip["displacement"][2] == pytest.approx(beam["sag"], rel=0.01)
    assert root["force"] == pytest.approx([0, 0, beam["weight"]], abs=1e-6 * beam["weight"])
    assert root["moment"][1] == pytest.approx(-beam["moment"], rel=2e-3)


def test_the_usual_stretch_across_and_a_split_layer_change_nothing():
    plain = STRIP | {"stretch": 0.8, "angle_deg": "20 * x"}
    halves = [{"thickness": 0.03}, {"thickness": 0.07}]
    known = Sample.of(printed(plain))
    for keys in ({"stretch_across": 0.8**-0.5}, {"layers": halves}):
        sample = Sample.of(printed(plain | keys))
        for name in ("metric", "curvature", "sections", "s", "s0"):
            assert getattr(sample, name) == pytest.approx(getattr(known, name), abs=1e-12)


def test_two_equal_layers_are_a_bilayer():
    bottom, top = {"stretch": 1}, {"stretch": 0.9, "stretch_across": 1.02}
    base = STRIP | {"angle_deg": 30}
    old = Sample.of(printed(base | {"through": "bilayer", "bottom": bottom, "top": top}))
    new = Sample.of(printed(base | {"layers": [{"thickness": 0.05} | f for f in (bottom, top)]}))
    assert new.metric == pytest.approx(old.metric) and new.curvature == pytest.approx(old.curvature)


def test_an_idle_part_does_not_inherit_the_stretch_across():
    material = {"stretch": 0.9, "stretch_across": 1.2, "angle_deg": 0}
    mesh = printed(STRIP, {"polygon": rectangle(0, 1, 1), **RUBBER}, material=material)
    across = np.sqrt(Sample.of(mesh).metric[:, 1, 1])
    assert across == pytest.approx(np.where(mesh.centroids[:, 0] < 1, 1, 1.2))


def test_the_mesh_follows_a_step_in_thickness_whatever_the_unit():
    mesh = printed(STRIP | RUBBER | {"thickness": "where(x < 1.3, 2e-5, 1e-5)"})
    volume = mesh.areas @ Sample.of(mesh).section.thickness
    assert volume == pytest.approx(1.3 * 2e-5 + 2.7 * 1e-5, rel=1e-4)


@pytest.mark.parametrize("mapped", [False, True])
def test_each_copy_takes_its_fields_along(mapped, folder):
    angle = {"angle_deg": "where(x < 0.75, 0, 90)"}
    if mapped:
        file = write(folder / "a.csv", ("0," * 30 + "90," * 9 + "90\n") * 40)
        angle = {"angle_map": {"file": file, "unit": "deg", "rows": "y_up", "extent": [0, 1, 0, 1]}}
    repeat = {"step": [1, 1], "count": [3, 2]}
    cell = {"polygon": rectangle(0, 1, 1), "stretch": 0.9, "repeat": repeat}
    mesh = printed(cell, material=angle, mesh={"h": 0.3})
    along_x = np.abs(mesh.cell_data["director"][:, 0]) > 0.5
    assert np.array_equal(along_x, mesh.centroids[:, 0] % 1 < 0.75)
    assert mesh.areas[along_x].sum() == pytest.approx(6 * 0.75, rel=1e-3)


def test_creases_cuts_and_holes_repeat():
    repeat = {"repeat": {"step": [1, 0], "count": [4, 1]}}
    mesh = printed(
        STRIP | RUBBER,
        creases=[{"points": [[0.1, 0], [0.1, 1]]} | repeat],
        cuts=[{"points": [[0.3, 0.2], [0.3, 0.8]]} | repeat],
        holes=[{"polygon": [[0.5, 0.4], [0.7, 0.4], [0.7, 0.6], [0.5, 0.6]]} | repeat],
    )
    assert mesh.areas.sum() == pytest.approx(4 - 4 * 0.04)
    for edges, x in ((mesh.crease_edges, 0.1), (mesh.curves["(cuts)"], 0.3)):
        assert np.unique(mesh.points[edges, 0].round(6)) == pytest.approx(x + np.arange(4))


def test_a_large_array_gets_a_mesh_that_shows_each_copy():
    case = lcn.load("lifting-array").set({"regions.0.repeat.count": [6, 6], "mesh": None})
    assert np.bincount(prepare(case).mesh.cell_data["region"]).min() > 200


ACTIVE = {"thickness": 0.1, "stretch": 0.9, "angle_deg": 0}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"layers": [ACTIVE], "thickness": 1}, "only one of thickness and layers"),
        ({"layers": [ACTIVE], "stretch": 0.8}, r"regions\.0\.stretch: has no effect"),
        ({"layers": [ACTIVE], "twist_deg": 9}, r"twist_deg: cannot be combined with regions\.0\.l"),
        ({"layers": [{"thickness": 1}]}, r"regions\.0\.layers\.0: needs s or stretch"),
        ({"layers": [RUBBER]}, r"layers\.0\.thickness: is required"),
        (ACTIVE | {"thickness": "1 - x"}, "thickness: must be greater than 0, not -"),
        (ACTIVE | {"density": -1}, "density: must be at least 0"),
        (ACTIVE | {"stretch_across": 108}, "stretch_across: is a ratio"),
        (RUBBER | {"thickness": 1, "stretch_across": 1.1}, "is actuated, so it needs angle"),
        (RUBBER | {"stretch_across": 1.1}, "stretch_across: needs the plate model"),
        (RUBBER | {"repeat": {"step": [4, 0], "count": [2, 2]}}, r"repeat\.step: is 0"),
        (RUBBER | {"repeat": {"step": [4, 1], "count": [999, 999]}}, "more than 10,000 copies"),
        (RUBBER | {"repeat": {"step": [5, 1], "count": [2, 1]}}, "2 separate pieces"),
    ],
)
def test_bad_samples(keys, message):
    with pytest.raises(lcn.InputError, match=message):
        printed(STRIP | keys, sheet=None)
