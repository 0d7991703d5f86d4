"""Compiles UFL into a folder of kernels, which needs no lock and mends itself."""

import os
import shutil
import sys
import sysconfig
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import numpy as np

from lcn_dolfinx.base.errors import SetupError, log
from lcn_dolfinx.base.fenicsx import (
    MPI,
    Expr,
    build_module,
    fem,
    forms_of_one_module,
    signature,
    ufl,
)
from lcn_dolfinx.base.parallel import on_all, on_root

# No -march=native: the nodes of a cluster share the cache but not always the processor.
# No -ffast-math: the solvers rely on infinities.
# Beyond unrolling, higher levels take twice as long and gain nothing on these kernels.
FLAGS = ["-O1", "-g0", "-fno-math-errno", "-freciprocal-math"]
UNROLL = "-fpeel-loops"
SEAL, PRIVATE = "seal", ".private-"
ABANDONED = 24 * 3600
"""Seconds after which a private folder is that of a killed run."""


def compile_form(form: ufl.Form) -> fem.Form:
    return fem.form(form, jit_options=_built([form], form.ufl_domain().ufl_cargo().comm))


def compile_forms(forms: Sequence[ufl.Form], unroll: bool = True) -> list[fem.Form]:
    """Compile forms in one module, since most of a small form's time is the compiler's start."""
    parts = [part for form in forms for part in form.integrals()]
    if any(part.subdomain_id() != "everywhere" for part in parts):
        return [compile_form(form) for form in forms]
    return forms_of_one_module(forms, _built(forms, forms[0].ufl_domain().ufl_cargo().comm, unroll))


def integrate(form: ufl.Form | fem.Form) -> float:
    compiled = compile_form(form) if isinstance(form, ufl.Form) else form
    return float(compiled.mesh.comm.allreduce(fem.assemble_scalar(compiled)))


def compile_at_centroids(expression: Expr, comm: MPI.Intracomm) -> fem.Expression:
    pair = ufl.corealg.map_dag.map_expr_dag(_Relabel(), expression), np.array([[1 / 3, 1 / 3]])
    return fem.Expression(*pair, comm, jit_options=_built([pair], comm))


class _Relabel(ufl.algorithms.MultiFunction):
    """Numbers variables from 0. FFCx names an expression's module after their running count."""

    expr = ufl.algorithms.MultiFunction.reuse_if_untouched

    def __init__(self) -> None:
        super().__init__()
        self._labels: dict[Expr, Expr] = {}

    def label(self, old: Expr) -> Expr:
        return self._labels.setdefault(old, ufl.classes.Label(len(self._labels)))


def _built(objects: Sequence[Any], comm: MPI.Intracomm, unroll: bool = True) -> dict[str, Any]:
    """The options with which FFCx finds the module of these forms or expressions ready."""
    options = {"cffi_extra_compile_args": FLAGS + [UNROLL] * unroll}
    key = sha256(signature(objects, options).encode()).hexdigest()[:40]

    def build(folder: Path) -> None:
        _check_tools()
        build_module(objects, options | {"cache_dir": folder})

    return options | {"cache_dir": _root_first(comm, lambda: entry(key, build))}


def _root_first[T](comm: MPI.Intracomm, task: Callable[[], T]) -> T:
    """The other ranks then find what rank 0 has compiled, or else compile it for their nodes."""
    found: list[T] = []
    on_root(comm, lambda: found.append(task()))
    return on_all(comm, lambda: found[0] if found else task())


def _check_tools() -> None:
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    # An environment from conda has a compiler of its own, also when it is not activated.
    own = shutil.which(compiler, path=Path(sys.executable).parent)
    if own and own != shutil.which(compiler):
        os.environ["PATH"] = os.pathsep.join([os.path.dirname(own), *os.get_exec_path()])
    if shutil.which(compiler) is None:
        raise SetupError(f"FFCx needs the C compiler '{compiler}': install gcc")
    folders = [sysconfig.get_path("include"), sysconfig.get_config_var("INCLUDEPY")]
    if not any(Path(folder or "", "Python.h").exists() for folder in folders):
        version = sysconfig.get_python_version()
        raise SetupError(f"FFCx needs Python's C headers: install python{version}-dev")


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lcn-dolfinx"


def entry(key: str, build: Callable[[Path], object]) -> Path:
    """A folder with the files that `build` writes. It runs only if there is no sound one."""
    if _is_sound((folder := cache_folder()) / key):
        return folder / key
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft = Path(mkdtemp(prefix=PRIVATE, dir=folder))
    except OSError:
        if _is_sound((folder := Path(_stopgap().name)) / key):
            return folder / key
        draft = Path(mkdtemp(prefix=PRIVATE, dir=folder))
    try:
        build(draft)
        return _publish(draft, folder / key)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _publish(draft: Path, place: Path) -> Path:
    for file in draft.iterdir():
        # FFCx asks only that the source is there.
        if file.suffix in (".c", ".o"):
            file.write_bytes(b"")
    (draft / SEAL).write_text(_digest(draft))
    draft.chmod(place.parent.stat().st_mode & 0o777)
    if place.exists() and not _is_sound(place):
        with suppress(OSError):
            place.rename(f"{draft}-damaged")
    try:
        draft.rename(place)
    except OSError:
        if not _is_sound(place):  # else another run was first
            place = Path(shutil.move(draft, Path(_stopgap().name, place.name)))
    for path in place.parent.glob(f"{PRIVATE}*"):
        with suppress(OSError):
            if path.name.endswith("-damaged") or time.time() - path.stat().st_mtime > ABANDONED:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    return place


def _is_sound(place: Path) -> bool:
    """A truncated library would crash the process that loads it."""
    try:
        return (place / SEAL).read_bytes() == _digest(place).encode()
    except OSError:
        return False


def _digest(folder: Path) -> str:
    files = sorted(path for path in folder.iterdir() if path.name != SEAL)
    return sha256(b"".join(path.name.encode() + path.read_bytes() for path in files)).hexdigest()


@cache
def _stopgap() -> TemporaryDirectory[str]:
    log.warning(f"cannot write {cache_folder()}, so each run compiles anew: set XDG_CACHE_HOME")
    return TemporaryDirectory(prefix="lcn-dolfinx-")
