"""A dropped map: its role, its unit and its place. The file only suggests them."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.app.designer.editing.changes import Change, value_at
from lcn_dolfinx.app.designer.editing.handles import AREAS, corners_of
from lcn_dolfinx.app.designer.parsed_case import Reading
from lcn_dolfinx.app.designer.questions import Answers, Question, choice, number
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.fields import quantity
from lcn_dolfinx.case.validation import units_of
from lcn_dolfinx.io.tables.columns import read_table
from lcn_dolfinx.io.tables.maps import angle_unit, extent_of_table
from lcn_dolfinx.io.tables.pixels import PICTURES, is_image, read_pixels
from lcn_dolfinx.io.tables.row_labels import Labels

ROLES = {"angle": "The director", "stretch": "The stretch when hot", "twist_deg": "The twist, °"}
NAMES = {"stretch": "stretch|lambda", "twist_deg": "twist"}
"""What a file of this role is often called."""
SHADES = {"angle": (0, 180), "stretch": (0.8, 1), "twist_deg": (-90, 90)}
"""The values to offer for black and for white."""
NEW, OTHER = "new", {"other": "Something else: only store it"}


def map_questions(path: Path, case: Reading, region: str | None) -> list[Question]:
    try:
        return _questions(path, case, region)
    except InputError as error:
        # A table with a bad cell has been tried as a grid too, whose message would mislead.
        _columns(path, faults := list[str]())
        cause = max(faults, key=lambda text: "name them" not in text, default="")
        cause = cause if "scattered" in error.cause and cause else error.cause
        return [choice("role", f"As a map it cannot be read: {cause}", OTHER)]


def _questions(path: Path, case: Reading, region: str | None) -> list[Question]:
    columns, places = _columns(path), _places(case)
    roles = [role for role in ROLES if role in columns] or list(ROLES)
    named = (role for role in roles if role in NAMES and re.search(NAMES[role], path.stem.lower()))
    questions = [
        choice("role", "It holds", {role: ROLES[role] for role in roles} | OTHER, next(named, "")),
        choice("region", "It goes on", places, region or "", {"role": roles}),
    ]
    if is_image(path):
        for role, shades in SHADES.items():
            for name, value in zip(("black", "white"), shades, strict=True):
                label = f"{name.title()} stands for{', °' * (role != 'stretch')}"
                questions.append(number(name, label, value, {"role": [role]}))
    elif "angle" in roles:
        unit = _unit_of(path, columns["angle"] if columns else read_pixels(path, "y_down"), columns)
        units = {"deg": "Degrees", "rad": "Radians"}
        questions.append(choice("unit", "Its angles are in", units, unit, {"role": ["angle"]}))
    if columns and len(places) > 1:
        box = _box(path, roles[0], case)
        own = "Those of the sheet, with x from {:g} to {:g}".format(*box)
        under = _extent_of(case, region if region in places else next(iter(places))) or box
        ratio = np.ptp(box[:2]) / np.ptp(under[:2])
        ways, when = (
            {"own": own, "fit": "To be stretched over the region"},
            {"role": roles, "region": [*places][:-1]},
        )
        questions.append(
            choice("place", "Its x and y are", ways, "own" if 0.5 < ratio < 4 else "fit", when)
        )
    if not columns:
        rows = {"y_down": "The top", "y_up": "The bottom"}
        questions.append(choice("rows", "Its first row is", rows, when={"role": roles}))
    length = value_at(case.tables, "units.length")
    label = f"Its width, {length}" if length else "Its width"
    width = np.ptp(_box(path, roles[0], case)[:2]) if columns else 20
    return [*questions, number("width", label, width, {"role": roles, "region": [NEW]})]


def map_changes(
    path: Path, case: Reading, answers: Answers, sheet: list[float] | None
) -> Callable[[str], list[Change]]:
    """A grid is laid over its region, whose extent is that of the `sheet` if it has no outline."""
    role, region, is_table = answers["role"], answers["region"], bool(_columns(path))
    table: dict[str, Any] = {"unit": answers.get("unit", "deg")} if role == "angle" else {}
    table["rows"] = "scattered" if is_table else answers["rows"]
    is_own = is_table and (region == NEW or answers["place"] == "own")
    if is_own:
        extent = np.array(own_extent := _box(path, role, case))
    elif region == NEW:
        extent = np.c_[[0, 0], read_pixels(path, table["rows"]).shape].ravel()
    else:
        extent = np.array(_extent_of(case, region) or sheet)
    if region == NEW:
        if not (width := answers["width"]) > 0:
            raise InputError("its width must be above 0")
        extent = extent * (
            1 if np.isclose(width, own := np.ptp(extent[:2]), 1e-5, 0) else width / own
        )
    x0, x1, y0, y1 = box = extent.astype(float).tolist()
    table |= {} if is_own and box == own_extent else {"extent": box}
    table |= {"range": [answers["black"], answers["white"]]} if is_image(path) else {}

    def changes(file: str) -> list[Change]:
        value = {"file": file} | table
        if region != NEW:
            return [{"set": f"{region}.{role}_map", "value": value, "is_meant": True}]
        box = {"polygon": [[x0, y0], [x1, y0], [x1, y1], [x0, y1]], f"{role}_map": value}
        return [{"add": "regions", "value": box | ({} if role == "angle" else {"angle_deg": 0})}]

    return changes


def newer_table(path: Path, case: Reading, file_key: str) -> Iterator[Change]:
    """A table that replaces another has the unit of its heading, and is moved as that one was."""
    table = value_at(case.tables, key := file_key.removesuffix(".file"))
    if table.get("rows") != "scattered":
        return
    role, labels = quantity(key), table.get("labels")
    if role == "angle" and (unit := _stated_unit(path)):
        yield {"set": f"{key}.unit", "value": unit}
    with suppress(InputError, KeyError, ValueError):
        placed = np.array(table["extent"], dtype=float).reshape(2, 2)
        files = case.path(table["file"]), path
        old, new = (np.reshape(_box(file, role, case, labels), (2, 2)) for file in files)
        extent = placed[:, :1] + (new - old[:, :1]) * np.diff(placed) / np.diff(old)
        yield {"set": f"{key}.extent", "value": extent.ravel().tolist()}


def _places(case: Reading) -> dict[str, str]:
    places = {item.key: f"The region {item.key}" for item in case.items if item.kind == "region"}
    whole = {"material": "The whole sheet"} if case.state == "drawn" and not places else {}
    return places | whole | {NEW: "A new rectangle"}


def _extent_of(case: Reading, key: str) -> list[float] | None:
    for item in case.items:
        if item.key == key and item.form in AREAS:
            corners = corners_of(item)
            return [*np.c_[corners.min(axis=0), corners.max(axis=0)].flat]
    return None


def _columns(path: Path, faults: list[str] | None = None) -> dict[str, Floats]:
    """The values for each role that it can have as a table of x, y and a value."""
    columns = {}
    for role in () if path.suffix in (".npy", *PICTURES) else ROLES:
        try:
            columns[role] = read_table(path, ("x", "y", role), gaps=[role])(role)
        except InputError as error:
            if faults is not None:
                faults.append(error.cause)
    return columns


def _box(path: Path, role: str, case: Reading, labels: Labels | None = None) -> list[float]:
    return extent_of_table(path, role, labels, units=units_of(case.tables))


def _stated_unit(path: Path) -> str | None:
    """The unit in the heading of a table's angles."""
    with suppress(InputError):
        return angle_unit(read_table(path, ("x", "y", "angle"), gaps=["angle"]).units[2])
    return None


def _unit_of(path: Path, angles: Floats, columns: dict[str, Floats]) -> str:
    """What its heading says, or else what its numbers look like."""
    if columns and (unit := _stated_unit(path)):
        return unit
    return "rad" if 0 < np.nanmax(np.abs(angles)) < 2 * np.pi + 0.01 else "deg"
