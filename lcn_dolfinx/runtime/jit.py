"""Compiles UFL in a cache that a killed compilation cannot block."""

import fcntl
import os
import shutil
import sysconfig
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.runtime.fenicsx import MPI, Expr, fem, ufl
from lcn_dolfinx.runtime.parallel import on_root

# No -march=native: the nodes of a cluster share the cache but not always the processor.
# No -ffast-math: the solvers rely on infinities.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-freciprocal-math"]
LONGEST_COMPILATION = 600
"""Seconds after which an unfinished file counts as abandoned, where files cannot be locked."""


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lcn-dolfinx"


def compile_form(form: ufl.Form) -> fem.Form:
    with _cache(form.ufl_domain().ufl_cargo().comm) as options:
        return fem.form(form, jit_options=options)


def integrate(form: ufl.Form) -> float:
    compiled = compile_form(form)
    return float(compiled.mesh.comm.allreduce(fem.assemble_scalar(compiled)))


def compile_at_centroids(expression: Expr, comm: MPI.Intracomm) -> fem.Expression:
    expression = ufl.corealg.map_dag.map_expr_dag(_Relabel(), expression)
    with _cache(comm) as options:
        return fem.Expression(expression, np.array([[1 / 3, 1 / 3]]), comm, jit_options=options)


class _Relabel(ufl.algorithms.MultiFunction):
    """Numbers variables from 0. FFCx names an expression's module after their running count."""

    expr = ufl.algorithms.MultiFunction.reuse_if_untouched

    def __init__(self) -> None:
        super().__init__()
        self._labels: dict[Expr, Expr] = {}

    def label(self, old: Expr) -> Expr:
        return self._labels.setdefault(old, ufl.classes.Label(len(self._labels)))


@contextmanager
def _cache(comm: MPI.Intracomm) -> Iterator[dict[str, Any]]:
    with ExitStack() as stack:
        folder = on_root(comm, lambda: _claim(stack))
        try:
            yield {"cache_dir": folder, "cffi_extra_compile_args": FLAGS, "timeout": 120}
        except Exception:
            compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
            if shutil.which(compiler) is None:
                raise SetupError(f"FFCx needs the C compiler '{compiler}': install gcc") from None
            raise


def _claim(stack: ExitStack) -> Path:
    """Lock the cache and clear what killed runs left in it.

    FFCx takes a .c file with no .c.cached beside it as a compilation under way, and waits.
    The system drops our lock when its holder dies, so under that lock such a file is stale.
    """
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = stack.enter_context((folder / "lock").open("w"))
    except OSError as error:
        raise SetupError(f"cannot write {folder} ({error.strerror}): set XDG_CACHE_HOME") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        grace = -np.inf
    except OSError:
        grace = LONGEST_COMPILATION
    names = set(os.listdir(folder))
    for source in (folder / n for n in names if n.endswith(".c") and f"{n}.cached" not in names):
        if time.time() - source.stat().st_mtime > grace:
            source.unlink(missing_ok=True)
    return folder
