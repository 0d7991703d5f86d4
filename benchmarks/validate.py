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
    samples,
)
from benchmarks.page import DOCS, update

SECTIONS = {
    s.__name__: s
    for module in (paper, membranes, plates, samples, contact)
    for s in module.SECTIONS
}
ALONE = {
    s.__name__: s
    for s in (laboratory.laboratory, laminates.laminates, motion.motion, inverse.inverse)
}
SECTIONS |= {"mesh_error": mesh_error.mesh_error} | ALONE
SECTIONS |= {s.__name__: s for s in (fits.fits, real_samples.real_samples)}
HEAD = """
# Validation

`make validate` computes this page and its pictures; `python -m benchmarks.validate NAME` redoes one
section, named as in the page's source. "The paper" is Bouck, Nochetto and Yang, arXiv 2210.02710.
Runs use the method `fast` unless they say otherwise. E_h is the total energy, E_str its stretching
part, and the defect is ∫ |I - g| with the Frobenius norm.

**The exact shapes are reproduced. Most of the paper's printed energies are not.** With its formulas
and parameters as printed, our E_h for the creased lifted square is higher than its table, and for
the uncreased one lower. Nothing here is tuned toward a printed value. `tests/simulation/test_reference.py`
holds values on a fixed mesh that a separate NGSolve program gives too.

The patterns of the cube, the table and the cuts are reconstructed from the paper's text.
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
