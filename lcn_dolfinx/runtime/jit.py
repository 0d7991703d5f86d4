"""Compiles UFL in a cache that a killed compilation cannot block."""

import fcntl
import os
import shutil
import sysconfig
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.runtime.fenicsx import MPI, Expr, fem, forms_of_one_module, ufl
from lcn_dolfinx.runtime.parallel import on_all, on_root

# No -march=native: the nodes of a cluster share the cache but not always the processor.
# No -ffast-math: the solvers rely on infinities.
# Beyond unrolling, higher levels take twice as long and gain nothing on these kernels.
FLAGS = ["-O1", "-g0", "-fno-math-errno", "-freciprocal-math"]
UNROLL = "-fpeel-loops"
LONGEST_COMPILATION = 600
"""Seconds after which an unfinished file counts as abandoned, where files cannot be locked."""

_swept: dict[Path, int] = {}


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lcn-dolfinx"


def compile_form(form: ufl.Form) -> fem.Form:
    with _cache(form.ufl_domain().ufl_cargo().comm) as options:
        return fem.form(form, jit_options=options)


def compile_forms(forms: Sequence[ufl.Form], unroll: bool = True) -> list[fem.Form]:
    """In one module: most of a small form's time is the compiler's start."""
    mesh = forms[0].ufl_domain().ufl_cargo()
    parts = [part for form in forms for part in form.integrals()]
    if any(part.subdomain_id() != "everywhere" for part in parts):
        return [compile_form(form) for form in forms]
    with _cache(mesh.comm, unroll) as options:
        return forms_of_one_module(forms, lambda task: _root_first(mesh.comm, task), options)


def _root_first[T](comm: MPI.Intracomm, task: Callable[[], T]) -> T:
    """The other ranks then find in the cache what rank 0 has compiled."""
    found: list[T] = []
    on_root(comm, lambda: found.append(task()))
    return on_all(comm, lambda: found[0] if found else task())


def integrate(form: ufl.Form | fem.Form) -> float:
    compiled = compile_form(form) if isinstance(form, ufl.Form) else form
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
def _cache(comm: MPI.Intracomm, unroll: bool = True) -> Iterator[dict[str, Any]]:
    with ExitStack() as stack:
        folder = on_root(comm, lambda: _claim(stack))
        try:
            yield {
                "cache_dir": folder,
                "cffi_extra_compile_args": FLAGS + [UNROLL] * unroll,
                "timeout": 120,
            }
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
    if grace < 0 and _swept.get(folder) == folder.stat().st_mtime_ns:
        return folder
    names = set(os.listdir(folder))
    for source in (folder / n for n in names if n.endswith(".c") and f"{n}.cached" not in names):
        if time.time() - source.stat().st_mtime > grace:
            source.unlink(missing_ok=True)
    _swept[folder] = folder.stat().st_mtime_ns
    return folder
