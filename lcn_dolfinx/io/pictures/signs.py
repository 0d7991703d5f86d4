"""Draws supports, forces, springs and probes, seen from any side."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.geometry.setup import Fixture
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import sign_places, style, wording
from lcn_dolfinx.io.pictures.labels import Label

ARROW = 26.0
"""The length of the largest force, in points."""

_COIL = Path(np.c_[[0, 0, 0.6, -0.6, 0.6, -0.6, 0, 0], [-1, -0.7, -0.5, -0.2, 0.2, 0.5, 0.7, 1]])
_MARKERS = {"pinned": "^", "clamped": "s", "probe": "D", "distance": "D", "line": "D", "fold": "D"}
_LINE_WIDTHS = {"clamped": 4.0, "pinned": 1.8}


class Sign(NamedTuple):
    """The sign of one fixture.

    `look` is "hollow" for a support that leaves a component free, "toward" or "away" for a
    force along the line of sight, or empty."""

    kind: str
    look: str = ""

    @classmethod
    def of(cls, fixture: Fixture, view: Floats) -> "Sign":
        if fixture.kind == "force":
            x, y, z = fixture.vector @ view
            # From straight above, an arrow alone would not show any part along z.
            shows = abs(z) > (1e-6 if view[2, 2] == 1 else 3) * np.hypot(x, y)
            return cls("force", ("toward" if z > 0 else "away") * bool(shows))
        return cls(fixture.kind, "hollow" * (fixture.is_support and not fixture.vector.all()))


def draw_sign(ax: Axes, sign: Sign, points: Floats, scale: float = 1, alpha: float = 1) -> None:
    colour = sign_places.COLOURS[sign.kind]
    layers: list[tuple[Any, float, str, str]]
    if sign.kind == "spring":
        layers = [("o", 12, "white", "white"), (_COIL, 10, "none", colour)]
    elif sign.kind != "force":
        faces = ("white", colour) if sign.look else (colour, "white")
        layers = [(_MARKERS[sign.kind], 7.5 if sign.kind == "pinned" else 6, *faces)]
    elif sign.look:
        inner = ("o", 2) if sign.look == "toward" else ("x", 5.5)
        layers = [("o", 9, "white", colour), (*inner, colour, colour)]
    else:
        layers = [("o", 2.5, colour, colour)]
    for marker, size, face, edge in layers:
        width = scale * (0.6 if edge == "white" else 1.1)
        line = Line2D(
            *points.T, ls="", marker=marker, ms=size * scale, mfc=face, mec=edge, mew=width
        )
        line.set(label=" ".join(sign).strip(), alpha=alpha, clip_on=False)
        line.set_zorder(4 if sign.kind == "spring" else 5 if sign.kind == "force" else 6)
        ax.add_line(line)


def draw_arrows(ax: Axes, tails: Floats, shafts: Floats, head: float, colour: str) -> Line2D:
    """Draw all arrows as one artist. `head` is the length of a barb, in the axes' units."""
    tips, lengths = tails + shafts, np.hypot(*shafts.T)[:, None]
    back = -shafts * np.minimum(head / np.maximum(lengths, 1e-300), 0.5)
    side, gap = 0.45 * back[:, ::-1] * [-1, 1], np.full_like(tips, np.nan)
    path = np.stack([tails, tips, gap, tips + back + side, tips, tips + back - side, gap], axis=1)
    line = Line2D(*path.reshape(-1, 2).T, color=colour, lw=1.3, label="arrow", zorder=4.5)
    line.set(clip_on=False, solid_capstyle="round")
    return ax.add_line(line)


def draw_fixtures(
    ax: Axes,
    shape: Shape,
    seen: Floats,
    view: Floats,
    point: float,
    hidden: Callable[[Floats], Bools] | None = None,
) -> list[Label]:
    """Draw each kind as one artist, and return the labels that they ask for.

    Args:
        seen: The vertices in the camera's axes.
        view: The camera's rotation.
        point: A typographic point in the axes' units.
        hidden: Whether the sheet covers each of some points. Those are drawn faint.
    """
    setup = shape.setup
    if not (setup and setup.fixtures):
        return []
    signs: dict[tuple[Sign, bool], list[Floats]] = defaultdict(list)
    lines: dict[tuple[str, bool], list[Floats]] = defaultdict(list)
    arrows, labels = [], []
    for fixture, arrow, tag in zip(
        setup.fixtures, sign_places.arrows(setup), wording.tags(setup), strict=True
    ):
        at = sign_places.spots(shape, fixture).of(seen)
        faint = hidden(at) if hidden else np.zeros(len(at), dtype=bool)
        for state in set(faint.tolist()):
            signs[Sign.of(fixture, view), state].append(at[faint == state, :2])
        ends = at[None] if fixture.kind == "distance" else seen[sign_places.outline(shape, fixture)]
        faint = hidden(ends.mean(axis=1)) if hidden else np.zeros(len(ends), dtype=bool)
        for state in set(faint.tolist()):
            lines[fixture.kind, state].append(ends[faint == state, :, :2])
        shaft = ARROW * point * (arrow @ view)[:2]
        if (length := np.hypot(*shaft)) > 1e-6 * point:
            # A slight slant must still reach out from under its sign.
            shaft *= max(1, 9 * point / length)
            arrows.append(np.hstack([at[:, :2], np.broadcast_to(shaft, (len(at), 2))]))
        anchor = at[:, :2].mean(axis=0) if fixture.kind == "distance" else at[0, :2] + shaft
        middles = ends[:: len(ends) // 100 + 1, :, :2].mean(axis=1)
        taken = np.vstack([at[:, :2], at[:, :2] + shaft / 2, at[:, :2] + shaft, middles])
        labels.append(Label(tag, anchor, sign_places.COLOURS[fixture.kind], taken))

    for (kind, behind), parts in lines.items():
        width = _LINE_WIDTHS.get(kind, 0.9 if kind == "distance" else 1.3)
        line = style.stroke(
            ax, np.concatenate(parts), sign_places.COLOURS[kind], width, f"{kind} line"
        )
        line.set(zorder=3, alpha=0.3 if behind else 1, ls=":" if kind == "distance" else "-")
    if arrows:
        tails, shafts = np.hsplit(np.concatenate(arrows), 2)
        draw_arrows(ax, tails, shafts, 5 * point, sign_places.COLOURS["force"])
    scale = 1 if len(setup.fixtures) <= 30 else 0.7
    for (sign, behind), parts in signs.items():
        draw_sign(ax, sign, np.concatenate(parts), scale, 0.4 if behind else 1)
    return labels
