"""DXF drawings, whose layer names or colours say what each line is."""

import io
import logging
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_DRAWING_BYTES
from lcn_dolfinx.io.drawings.dxf_roles import Look, assign_roles, check_names
from lcn_dolfinx.io.drawings.sketch import Curve, Sketch
from lcn_dolfinx.io.text import decoded, encoding_of, read_bytes

_BLACK = "#000000"
_BY_BLOCK, _BY_LAYER, _FOREGROUND = 0, 256, 7
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 8: "µin", 9: "mil"}
_UNITS |= {11: "angstrom", 12: "nm", 13: "µm", 14: "dm"}
_LINES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}


def read_dxf(path: Path, layers: dict[str, str], others: str | None = None) -> Sketch:
    """Read the model space of a text or binary DXF file.

    `others` is the role of the visible layers that neither `layers` nor their names give one.
    Without it, their colours decide.
    """
    sketch = Sketch()
    logger = logging.getLogger("ezdxf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        document = _load(data := read_bytes(path, MAX_DRAWING_BYTES), path)
        # ezdxf gives metres to a file that has no header.
        sketch.unit = _UNITS.get(document.header.get("$INSUNITS"), "") * (b"$INSUNITS" in data)
        walk = _Walk(document, layers, sketch)
        found = list(walk.entities(document.modelspace(), np.eye(4), Look("0", _BLACK), "", 0))
        _check_paper_space(document, [entity for entity, *_ in found], sketch)
        looks = sorted({look for _, look, _, _ in found} | walk.blocks)
        names = sorted({look.layer for look in looks})
        check_names(looks, layers, colours=others is None)
        shown = [(entity, look) for entity, look, _, off in found if not off]
        # A text's colour says nothing about the lines.
        drawn = sorted({look for entity, look in shown if entity.dxftype() in _LINES})
        roles = assign_roles(drawn, layers, sketch.notes, others)
        for entity, look, matrix, off in found:
            layer, kind = look.layer, entity.dxftype()
            role = roles.get(look, layers.get(layer.lower(), ""))
            if off:
                sketch.notes[f"an entity on layer '{off}' is ignored: it is switched off"] += 1
            elif role is None:
                why = f"neither that name nor its colour {look.colour} has a role in layers"
                sketch.notes[f"an entity on layer '{layer}' is ignored: {why}"] += 1
            elif role == "ignore":
                continue
            elif kind not in _LINES or (kind == "POLYLINE" and entity.dxf.flags & (16 | 64)):
                sketch.notes[f"a {kind} on layer '{layer}' is ignored: it is not a line"] += 1
            else:
                for stroke in _strokes(entity, sketch):
                    sketch.strokes.append((role, _placed(stroke, matrix, sketch)))
    except InputError:
        raise
    except Exception as error:  # ezdxf reports damage through many built-in errors
        detail = " ".join(str(error).split())[:80] or type(error).__name__
        raise InputError(f"not a DXF file, or damaged or truncated ({detail})") from None
    finally:
        logger.setLevel(level)
    sketch.outline_hint = (
        f'give one of its layers ({", ".join(names)[:200]}) the role "outline" in layers'
    )
    return sketch


def _check_paper_space(document: Any, model: list[Any], sketch: Sketch) -> None:
    """A layout is a page to print, with a scale of its own and mostly a frame."""
    pages = [layout for layout in document.layouts if layout.is_any_paperspace]
    used = [page.name for page in pages if any(e.dxftype() in {*_LINES, "INSERT"} for e in page)]
    if used and not any(entity.dxftype() in _LINES for entity in model):
        raise InputError(
            f"all its lines are in paper space, on the layout '{used[0][:40]}'; "
            "move them to model space"
        )
    if not model:
        raise InputError("nothing is drawn in the file")
    for name in used:
        sketch.notes[f"the layout '{name[:40]}' is ignored: it is in paper space"] += 1


def _load(data: bytes, path: Path) -> Any:
    from ezdxf.document import Drawing
    from ezdxf.filemanagement import dxf_stream_info
    from ezdxf.lldxf.tagger import binary_tags_loader

    if data.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(data))
    text = decoded(data, path).strip()
    if encoding_of(data) == "Windows-1252":  # older files name their own code page
        text = data.decode(dxf_stream_info(io.StringIO(text)).encoding, "replace")
    text = "".join(f"{line.rstrip()}\n" for line in io.StringIO(text, newline=None))
    version = re.search(r"\$ACADVER\s+1\s+(AC\d+)", text)
    if "AcDb" in text and (not version or version[1] <= "AC1009"):
        # Taken for R12, newer entities would lose their layers and flags without a word.
        setting = "9\n$ACADVER\n1\nAC1015\n"
        if version:
            text = text[: version.start(1)] + "AC1015" + text[version.end(1) :]
        elif header := re.search(r"SECTION\s+2\s+HEADER *\n", text):
            text = text[: header.end()] + setting + text[header.end() :]
        else:
            text = f"0\nSECTION\n2\nHEADER\n{setting}0\nENDSEC\n{text}"
    return Drawing.read(io.StringIO(text))


class _Walk:
    """Expands blocks, whose entities inherit a layer, a colour and being switched off."""

    def __init__(self, document: Any, layers: dict[str, str], sketch: Sketch) -> None:
        table = {_name(layer.dxf.name).lower(): layer for layer in document.layers}
        self.colours = {name: _colour(layer.dxf) for name, layer in table.items()}
        self.hidden = {name for name, x in table.items() if x.is_off() or x.is_frozen()}
        self.hidden -= layers.keys()
        self.sketch = sketch
        self.blocks: set[Look] = set()

    def entities(
        self, layout: Iterable[Any], matrix: Floats, parent: Look, off: str, depth: int
    ) -> Iterator[tuple[Any, Look, Floats, str]]:
        """Each entity with its look, its transform, and the layer that hides it, if one does."""
        for entity in layout:
            self.sketch.spend(depth=depth)
            known = entity.dxf.is_supported("layer")
            look = self._look(entity.dxf, parent) if known else parent
            hider = off or (look.layer if look.layer.lower() in self.hidden else "")
            if known and entity.dxf.invisible:
                self.sketch.notes["an invisible entity is ignored"] += 1
            elif entity.dxftype() != "INSERT":
                yield entity, look, matrix, hider
            elif (block := entity.block()) is None or block.block.is_xref:
                if not hider:
                    raise InputError(f"the block '{entity.dxf.name}' is not in the file")
                yield entity, look, matrix, hider
            else:
                self.blocks.add(look)
                self.sketch.spend(abs(entity.dxf.row_count * entity.dxf.column_count))
                # Layer 0 only stands in for the layers of the block's own entities.
                hider = off if look.layer == "0" else hider
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    inner = np.reshape(list(copy.matrix44()), (4, 4)) @ matrix
                    yield from self.entities(block, inner, look, hider, depth + 1)

    def _look(self, dxf: Any, parent: Look) -> Look:
        layer = _name(dxf.layer)
        layer = parent.layer if layer == "0" else layer
        if not dxf.hasattr("true_color"):
            if dxf.color == _BY_BLOCK:
                return parent._replace(layer=layer)
            if dxf.color >= _BY_LAYER:
                return Look(layer, self.colours.get(layer.lower(), _BLACK))
        return Look(layer, _colour(dxf), by_layer=False)


def _name(text: str) -> str:
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    return decode_dxf_unicode(text).strip()


def _colour(dxf: Any) -> str:
    """An entity's colour, as ``#rrggbb``.

    White is what CAD programs draw with on a dark screen, and prints black.
    """
    from ezdxf.colors import aci2rgb, int2rgb

    index = abs(dxf.color)  # a layer that is off has a negative one
    if dxf.hasattr("true_color"):
        rgb = int2rgb(dxf.true_color)
    else:
        rgb = aci2rgb(index if 0 < index < _BY_LAYER else _FOREGROUND)
    return _BLACK if min(rgb) == 255 else f"#{bytes(rgb).hex()}"


def _strokes(entity: Any, sketch: Sketch) -> Iterator[Floats | Curve]:
    """The exact lines and curves of an entity, in three dimensions."""
    from ezdxf.math import ConstructionEllipse

    sketch.spend()
    dxf = entity.dxf
    match entity.dxftype():
        case "LINE":
            yield np.array([dxf.start.xyz, dxf.end.xyz])
        case "LWPOLYLINE" | "POLYLINE":
            if entity.dxftype() == "POLYLINE":
                _drop_frame(entity)
            for part in entity.virtual_entities():
                yield from _strokes(part, sketch)
        case "CIRCLE":
            yield _ellipse(ConstructionEllipse.from_arc(dxf.center, dxf.radius, dxf.extrusion))
        case "ARC":
            yield _ellipse(
                ConstructionEllipse.from_arc(
                    dxf.center, dxf.radius, dxf.extrusion, dxf.start_angle, dxf.end_angle
                )
            )
        case "ELLIPSE":
            yield _ellipse(entity.construction_tool())
        case "SPLINE":
            sketch.spend(len(entity.control_points) + len(entity.fit_points) ** 2 // 100)
            if dxf.flags & (entity.CLOSED | entity.PERIODIC) and not len(entity.control_points):
                yield from _closed_spans(np.array(entity.fit_points))
            else:
                yield from _spans(entity.construction_tool())


def _drop_frame(polyline: Any) -> None:
    """A spline-fit polyline lists the spline's control points among those of the curve."""
    curve = [vertex for vertex in polyline.vertices if not vertex.dxf.flags & 16]
    if polyline.vertices and not curve:
        raise InputError(
            f"a spline-fit POLYLINE on layer '{polyline.dxf.layer}' has a frame but no curve"
        )
    polyline.vertices[:] = curve


def _closed_spans(fit: Floats) -> Iterator[Curve]:
    """The periodic cubic through fit points, by chord length. ezdxf would leave it open."""
    from scipy.interpolate import CubicSpline

    chords = np.linalg.norm(np.roll(fit, -1, axis=0) - fit, axis=1)
    apart = chords > 1e-9 * chords.max()
    if apart.sum() < 3:
        raise InputError("a closed SPLINE has fewer than three fit points")
    fit, knots = fit[apart], np.concatenate([[0], np.cumsum(chords[apart])])
    spline = CubicSpline(knots, np.vstack([fit, fit[0]]), bc_type="periodic")
    for a, b in pairwise(knots):

        def curve(t: Floats, a: float = a, b: float = b) -> Floats:
            return spline(a * (1 - t) + b * t)

        yield curve


def _ellipse(arc: Any) -> Curve:
    start, span = arc.start_param, arc.param_span
    centre, axes = np.array(arc.center.xyz), np.array([arc.major_axis.xyz, arc.minor_axis.xyz])

    def curve(t: Floats) -> Floats:
        angle = start + span * t
        return centre + np.column_stack([np.cos(angle), np.sin(angle)]) @ axes

    return curve


def _spans(spline: Any) -> Iterator[Curve]:
    """One curve for each knot span, since a spline may have corners at its knots."""
    from scipy.interpolate import BSpline

    points = np.array([point.xyz for point in spline.control_points])
    weights = np.array(spline.weights() or np.ones(len(points)))[:, None]
    knots, degree = np.array(spline.knots()), spline.degree
    projective = BSpline(knots, np.hstack([points * weights, weights]), degree)
    for a, b in pairwise(np.unique(knots[degree : len(points) + 1])):

        def curve(t: Floats, a: float = a, b: float = b) -> Floats:
            values = projective(a * (1 - t) + b * t)
            return values[:, :3] / values[:, 3:]

        yield curve


def _placed(stroke: Floats | Curve, matrix: Floats, sketch: Sketch) -> Floats | Curve:
    def place(points: Floats) -> Floats:
        return points @ matrix[:3, :3] + matrix[3, :3]

    probe = place(stroke(np.linspace(0, 1, 5)) if callable(stroke) else stroke)
    spread = np.ptp(probe, axis=0)
    if spread[2] > 1e-6 * spread.max():
        sketch.notes["a line that is not parallel to the xy plane is read as seen from above"] += 1
    return (lambda t: place(stroke(t))[:, :2]) if callable(stroke) else probe[:, :2]
