"""Recomputes docs/validation.md: ``python -m benchmarks.validate [SECTION]...``"""

import logging
import os
import sys
import traceback
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from time import perf_counter

from benchmarks import (
    contact,
    fits,
    inverse,
    laboratory,
    laminates,
    membranes,
    mesh_error,
    motion,
    paper,
    plates,
    real_samples,
)
from benchmarks.page import DOCS, update

SECTIONS = {
    section.__name__: section
    for section in (
        real_samples.real_samples,
        laboratory.laboratory,
        laminates.laminates,
        plates.formulas,
        plates.ribbon,
        contact.contact,
        mesh_error.mesh_error,
        motion.motion,
        fits.fits,
        inverse.inverse,
        membranes.origami,
        membranes.convergence,
        paper.paper,
    )
}
ALONE = {"laboratory", "laminates", "motion", "inverse"}
HEAD = """
# Validation

This page shows how far you can trust the program. It compares computed results with measurements, with exact
formulas and with separate programs. No constant was adjusted to make a result match.

| Question | Answer |
| --- | --- |
| Does it match [real samples](#real-samples)? | It mostly does within 25%, but some values are far off. Fit your own material. |
| Does it find the shapes of [typical sheets](#plate-laboratory-sheets-from-flat)? | Yes, with its default settings. |
| Does it handle [laminates](#plate-laminates-against-the-3d-solid)? | Yes, but it is less accurate for short hinges and patches, and it warns of those. |
| Can I trust its [estimate of its own error](#plate-the-estimate-of-the-meshs-error)? | It usually gives the right order of magnitude. |
| Are [light, heat and motion](#light-heat-and-motion) right? | They match exact formulas. They have not been compared with measurements. |
| Do [fits](#fitting) and [inverse designs](#inverse-design-and-print-paths) work? | They do on computed data, though a design can heat into another of its stable shapes. No design has been printed and measured. |
| Does it reproduce [the paper](#the-paper) that it is based on? | It reproduces the exact shapes, but not most of the printed energies. |

The [gallery](gallery.md) checks the other built-in cases. The command `make validate` computes both pages.
To compute one section again, run `python -m benchmarks.validate NAME` with the name that stands above its heading in this page's source.

The page uses the manual's [words](words.md), and the following ones.

| Term | Meaning |
| --- | --- |
| t, h | The thickness of the sheet, and the side of a triangle of its mesh. |
| Order of convergence | How quickly an error falls as h does. An error of order 2 is proportional to h². |
| Gauss curvature | The product of the two principal curvatures. It is positive on a dome, negative on a saddle, and zero on a cylinder. |
| Metric defect | How far the lengths in a shape are from those that the material prefers, summed over the sheet. |
| Difference | The computed value less the reference, as a percentage of the reference. |
"""


def compute(name: str) -> tuple[str, str, float]:
    logging.disable(logging.WARNING)
    began = perf_counter()
    return name, SECTIONS[name](), perf_counter() - began


def jobs(pool: ProcessPoolExecutor, names: list[str]) -> Iterator[Future]:
    """Those that start processes of their own come last, one by one."""
    yield from as_completed([pool.submit(compute, name) for name in names if name not in ALONE])
    for name in names:
        yield from as_completed([pool.submit(compute, name)] if name in ALONE else [])


def main(names: list[str]) -> None:
    failed = False
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 4), get_context("spawn")) as pool:
        for job in jobs(pool, names or list(SECTIONS)):
            if error := job.exception():
                traceback.print_exception(error)
                failed = True
                continue
            name, text, seconds = job.result()
            update(DOCS / "validation.md", HEAD, SECTIONS, {name: text})
            print(f"{name}: {seconds:.0f} s", flush=True)
    sys.exit(int(failed))


if __name__ == "__main__":
    main(sys.argv[1:])
