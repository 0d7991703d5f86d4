"""Inverse design and fabrication at full size. It takes about ten minutes on one core.

LCN_TARGETS names a folder with face.obj, hat.obj and hemisphere.obj of David Jourdan's
shrink-morph (MPL-2.0). Without it their rows are left out.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import DOCS, picture, table
from lcn_dolfinx.base.errors import muted
from lcn_dolfinx.io.pictures import style
from lcn_dolfinx.io.pictures.target_picture import target_of

MATERIAL = {"material": {"stretch": 0.7}, "sheet": {"thickness": 0.02}}
KNOWN = {
    "polygon": [[-1, -0.9], [1, -0.9], [1, 0.9], [-1, 0.9]],
    "angle_rad": "0.6 * x * y + 0.25 * sin(2 * x) + 0.2 * y^2",
}
TWIST = ["angle", "twist"]
TARGETS = {
    "hat.obj": ({"file": "hat.obj"}, TWIST),
    "face.obj": ({"file": "face.obj"}, TWIST),
    "hemisphere.obj": ({"file": "hemisphere.obj"}, TWIST),
    "60° cap": ({"z": "sqrt(1 - r^2)", "disc": {"radius": 0.75**0.5}}, ["angle"]),
    "Saddle": ({"z": "0.4 * (x^2 - y^2)", "disc": {"radius": 1}}, ["angle"]),
    "A known pattern's shape": ({}, ["angle"]),
}


def invert(name: str, folder: Path) -> tuple:
    target, vary = TARGETS[name]
    if "file" in target:
        target = {"file": Path(os.environ["LCN_TARGETS"], target["file"])}
    elif not target:
        lcn.solve(lcn.Case(regions=[KNOWN], **MATERIAL)).export(path := folder / "known.obj")
        target = {"file": path}
    case = lcn.Case(target=target | {"area": np.pi}, inverse={"vary": vary}, **MATERIAL)
    report = lcn.invert(case, folder / "design").summary["inverse"]
    errors = (f"{100 * e:.2g}%" for e in (*report["error"].values(), report["nearest_fit"]))
    return name, " and ".join(vary), *errors, len(report["other_shapes"])


def read_back(name: str, case: lcn.Case, folder: Path) -> tuple:
    """Prints at a hundredth of the size, and solves the sheet that the paths alone describe."""
    design = lcn.solve(case)
    width = np.ptp(design.shape.reference, axis=0).max() / 100
    layers = lcn.fabricate(case.set({"fabrication.line_width": width}), folder)["layers"]
    files = [{"file": folder / f"paths-{k}.svg"} for k in range(len(layers))]
    plies = [{"thickness": 0.02 / len(files), "angle_paths": file} for file in files]
    printed = lcn.solve(lcn.Case(regions=[{"paths": files[0], "layers": plies}], **MATERIAL))
    gap = printed.distance(design, mirror=len(files) == 1)
    gap /= np.linalg.norm(np.ptp(design.shape.points, axis=0))
    coverage, overlap, angle = np.array([[layer[key] for key in MEASURES] for layer in layers]).T
    return (
        name,
        len(files),
        f"{coverage.min():.1%}",
        f"{overlap.max():.1%}",
        f"{angle.max():.2g}°",
        f"{gap:.2%}",
    )


MEASURES = ("coverage", "overlap", "angle_error_deg")


def petals(folder: Path) -> None:
    """The picture of the how-to page."""
    result = lcn.invert(DOCS.parent / "demos" / "petals.toml", folder / "design")
    lcn.fabricate(folder / "design", folder)
    shape, target = result.shape, target_of(result.shape)
    figure = style.new_figure(13, 3.9, dpi=100)
    reached = f"Heated from flat: {result.summary['inverse']['error']['rms']:.2%} off"
    for k, heading in enumerate(["The shape you want", "Its pattern", "Print paths", reached]):
        style.write(figure, 1.7 + 3.2 * k, 3.8, heading, 3.2, 12, ha="center")
    for left, shown in ((0.2, target), (9.8, shape)):
        lcn.picture.draw_shape(
            style.panel(figure, left, 0.3, 3, 3.1), shown, bounds=target.points, elevation=35
        )
    lcn.picture.draw_design(
        ax := style.panel(figure, 3.5, 0.3, 2.8, 3.1), replace(shape, setup=None)
    )
    ax.get_legend().remove()
    ax.set_axis_off()
    ax, rows = (
        style.panel(figure, 6.7, 0.3, 2.8, 3.1),
        np.loadtxt(folder / "paths.csv", delimiter=",", skiprows=1),
    )
    rows = rows[rows[:, 0] == 0]
    for path in np.split(rows[:, 2:], np.flatnonzero(np.diff(rows[:, 1])) + 1):
        ax.plot(*path.T, color="#1f5f8b", linewidth=1.2)
    ax.set_aspect(1)
    ax.set_axis_off()
    picture("petals", "", figure.savefig)


def job(name: str) -> dict[str, tuple]:
    """Its rows in the tables of designs and of paths."""
    with TemporaryDirectory() as scratch, muted():
        folder = Path(scratch)
        if name == "petals":
            petals(folder)
            return {}
        if name == "Cone":
            cone = lcn.Case(
                regions=[{"disc": {"radius": 1}, "angle_rad": "theta + pi/2"}], **MATERIAL
            )
            return {"paths": read_back(name, cone, folder)}
        rows = {"designs": invert(name, folder)}
        if name == "face.obj":
            rows["paths"] = read_back(name, lcn.load(folder / "design"), folder / "paths")
        return rows


def inverse() -> str:
    names = [n for n in TARGETS if "LCN_TARGETS" in os.environ or not n.endswith(".obj")]
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 4), get_context("spawn")) as pool:
        jobs = list(pool.map(job, [*names, "Cone", "petals"]))
    found = [rows["designs"] for rows in jobs if "designs" in rows]
    designs = ["Target", "What is varied", "RMS error", "Largest error", "Best fit", "Other shapes"]
    paths = ["Design", "Layers", "Area covered", "Area printed twice", "Error of direction"]
    return f"""
## Inverse design and print paths

Inverse design finds a director pattern for a shape that you want, which is called the target. Here each
pattern is heated from flat, and the shape that it takes is compared with its target. The errors are distances,
as a share of the target's size. **{sum(float(row[2][:-1]) < 0.5 for row in found)} of the {len(found)} targets are reached with an RMS error below 0.5%.** Both the design
and this test use the plate model, so the table does not say how well a printed sheet would do.

Each target has an area of π, and each sheet has a thickness of 0.02 and a stretch of 0.7. A pattern can
have several stable shapes. "Best fit" is the RMS error of the one nearest to the target, whether or not
heating leads to it, and "Other shapes" counts the further ones that were found. Where the RMS error is much larger
than the best fit, the pattern can hold the target's shape, but heating from flat leads it to another.

{table(designs, found)}

The three `.obj` targets are from David Jourdan's shrink-morph (MPL-2.0). They are not part of this
project, and the variable `LCN_TARGETS` names the folder that holds them.

The next table tests the print paths, with lines that are a hundredth as wide as the sheet. It gives the
worst layer of each design. For the last column, a new sheet is built from the SVG files of the paths
alone and is heated. The column gives its RMS distance from the designed shape, as a share of that
shape's size.

{table([*paths, "Error of shape"], [rows["paths"] for rows in jobs if "paths" in rows])}
"""
