"""A private gmsh model, and the way from it to plain arrays."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.base.signals import reinstate_handlers
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.meshes.elements import Block, assemble, layout

type Groups = dict[tuple[int, int], list[str]]
"""The names of the groups that an entity is in, by its dimension and tag."""


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """Yield the ``gmsh`` module with an empty model and default options, quiet and on one thread.

    If the caller has initialized gmsh, its models, options and script variables are as before
    afterwards.

    Raises:
        SetupError: If gmsh cannot be loaded.
    """
    gmsh = _import_gmsh()
    with ExitStack() as stack:
        if gmsh.isInitialized():
            stack.enter_context(_borrowed(gmsh))
        else:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            reinstate_handlers()
            stack.callback(gmsh.finalize)
        gmsh.option.setNumber("General.Terminal", 0)
        # Threads would make the mesh differ from run to run.
        gmsh.option.setNumber("General.NumThreads", 1)
        gmsh.option.setNumber("General.AbortOnError", 2)
        gmsh.parser.clear()
        gmsh.model.add(f"lcn-{uuid4().hex}")
        stack.callback(gmsh.model.remove)
        views = set(gmsh.view.getTags())
        stack.callback(lambda: [gmsh.view.remove(tag) for tag in set(gmsh.view.getTags()) - views])
        yield gmsh


def extract(gmsh: Any, names: Groups | None = None, curves: Sequence[Block] = ()) -> Triangulation:
    """The current model's triangles, with these groups or else with its physical ones.

    `curves` are more groups, whose edges the caller has already read.

    Raises:
        InputError: If the mesh is not a flat one of triangles or quadrilaterals.
    """
    model = gmsh.model
    for element_type in model.mesh.getElementTypes():
        layout(element_type)
    names = _physical_groups(model) if names is None else names
    blocks = list(curves)
    for dim, tag in model.getEntities():
        if dim == 2 or (dim < 2 and (dim, tag) in names):
            kinds, _, nodes = model.mesh.getElements(dim, tag)
            for kind, listed in zip(kinds, nodes, strict=True):
                corners, width = layout(kind)
                rows = np.asarray(listed, dtype=np.int64).reshape(-1, width)
                blocks.append(Block(rows, names.get((dim, tag), ()), corners))
    numbers, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    return assemble(np.asarray(numbers, dtype=np.int64), np.reshape(coordinates, (-1, 3)), blocks)


def curve_edges(gmsh: Any) -> dict[int, Ints]:
    """The node pairs on each curve, in one call, for a model whose curves all end at points."""
    mesh = gmsh.model.mesh
    edges = np.asarray(mesh.getElementsByType(1)[1], dtype=np.int64).reshape(-1, 2)
    # gmsh lists them curve by curve, each from its start to its end.
    last = np.isin(edges[:, 1], mesh.getNodes(0, returnParametricCoord=False)[0].astype(np.int64))
    tags = [tag for _, tag in gmsh.model.getEntities(1)]
    parts = np.split(edges, np.flatnonzero(last) + 1)[:-1]
    if len(parts) != len(tags):  # gmsh left out a curve as too short
        parts = [mesh.getElementsByType(1, tag)[1].astype(np.int64).reshape(-1, 2) for tag in tags]
    return dict(zip(tags, parts, strict=True))


def _physical_groups(model: Any) -> Groups:
    """A group with no name has its number."""
    names: Groups = {}
    for dim, group in model.getPhysicalGroups():
        name = model.getPhysicalName(dim, group) or str(group)
        for tag in model.getEntitiesForPhysicalGroup(dim, group):
            names.setdefault((dim, abs(int(tag))), []).append(name)
    return names


def _import_gmsh() -> Any:
    try:
        import gmsh
    except ImportError as error:
        raise SetupError(f"gmsh is not installed ({error}); run: pip install gmsh") from None
    except OSError as error:
        raise SetupError(
            f"gmsh cannot be loaded ({error}). It needs these libraries even with no display;"
            " on Debian or Ubuntu run: apt-get install libglu1-mesa libgl1 libxcursor1 libxft2"
            " libxinerama1 libxrender1 libgomp1"
        ) from None
    return gmsh


@contextmanager
def _borrowed(gmsh: Any) -> Iterator[None]:
    """Put aside what gmsh keeps for the whole session, not for each model."""
    model = gmsh.model.getCurrent()
    variables = {name: gmsh.parser.getNumber(name) for name in gmsh.parser.getNames()}
    texts = {name: gmsh.parser.getString(name) for name in variables}
    terminal = gmsh.option.getNumber("General.Terminal")
    gmsh.option.setNumber("General.Terminal", 0)
    with TemporaryDirectory() as folder:
        # The API cannot list options, but it writes the changed ones as a script.
        script = Path(folder, "session.opt")
        gmsh.write(str(script))
        pattern = r"^((?:Mesh|Geometry)\.\w+) = [-\d]"
        rounded = re.findall(pattern, script.read_text(errors="replace"), re.MULTILINE)
        exact = {name: gmsh.option.getNumber(name) for name in rounded}
        gmsh.option.restoreDefaults()
        try:
            yield
        finally:
            if model in gmsh.model.list():
                gmsh.model.setCurrent(model)
            gmsh.option.restoreDefaults()
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.parser.parse(str(script))
            for name, value in (exact | {"General.Terminal": terminal}).items():
                gmsh.option.setNumber(name, value)
            gmsh.parser.clear()
            for name, numbers in variables.items():
                if texts[name]:
                    gmsh.parser.setString(name, texts[name])
                else:
                    gmsh.parser.setNumber(name, numbers)
