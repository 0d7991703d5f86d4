"""The cards that explain what is attached to a sheet, and what surrounds it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from lcn_dolfinx.geometry.setup import Setup
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import sign_places, signs, style, wording
from lcn_dolfinx.io.pictures.cards import LINE, Card, fitted, put, widest
from lcn_dolfinx.io.pictures.contact_cards import contact_cards
from lcn_dolfinx.io.pictures.sections import layer_cards

_FORCE = sign_places.COLOURS["force"]


def key_cards(shape: Shape) -> list[Card]:
    if (setup := shape.setup) is None:
        return []
    cards = [_fixtures(setup)] if setup.fixtures else []
    cards += [_side_view(setup)] if setup.has_surroundings else []
    return cards + contact_cards(shape) + layer_cards(shape)


def _fixtures(setup: Setup) -> Card:
    rows = wording.fixture_rows(setup)
    names, texts = [fitted(r.name, 2.2) for r in rows], [fitted(r.text, 4) for r in rows]
    column, height = 0.42 + widest(names), LINE * len(rows)

    def draw(ax: Axes) -> None:
        for k, row in enumerate(rows):
            assert row.like
            at = np.array([[0.12, y := height - (k + 0.5) * LINE]])
            sign, planar = signs.Sign.of(row.like, np.eye(3)), row.like.vector[None, :2]
            if sign == ("force", "") and planar.any():
                shaft = 0.17 * planar / np.linalg.norm(planar)
                signs.draw_arrows(ax, at - shaft / 2, shaft, 0.06, _FORCE)
            else:
                signs.draw_sign(ax, sign, at)
            put(ax, 0.3, y, names[k], color=sign_places.COLOURS[sign.kind])
            put(ax, column, y, texts[k])

    return Card("Attached", column + widest(texts), height, draw)


def _side_view(setup: Setup) -> Card:
    texts = {row.name: fitted(f"{row.name} {row.text}", 4) for row in wording.load_rows(setup)}
    parts: list[str] = [name for name in ("ceiling", "weight", "pressure") if name in texts]
    parts += ["sheet", *["gap"] * ("floor" in texts and not setup.resting)]
    parts += [name for name in ("floor", "gravity") if name in texts]
    if "ceiling" in texts:
        parts.insert(1, "gap")
    tall = {"sheet": 0.05, "gap": 0.12, "gravity": 0.36}
    heights = [tall.get(name, LINE) for name in parts]

    def draw(ax: Axes) -> None:
        top = sum(heights)
        for name, height in zip(parts, heights, strict=True):
            top -= height
            _draw_part(ax, setup, name, top, height)
            if name in texts:
                put(ax, 1.2, top + height / 2, texts[name])

    return Card("Side view, not to scale", 1.2 + widest([*texts.values()]), sum(heights), draw)


def _draw_part(ax: Axes, setup: Setup, name: str, y: float, height: float) -> None:
    if name == "sheet":
        ax.add_patch(Rectangle((0.1, y), 0.9, height, fc="#efb15c", ec=style.INK, lw=0.6))
    elif name in ("floor", "ceiling"):
        ax.add_patch(Rectangle((0, y), 1.1, height, fc="none", ec=style.RULE, lw=0, hatch="/////"))
        face = y + height * (name == "floor")
        style.stroke(ax, np.array([[[0, face], [1.1, face]]]), style.MUTED, 1, name)
    elif name == "weight":
        ax.add_patch(Rectangle((0.05, y), 1, height, fc="#fae3ee", ec=_FORCE, lw=0.7, label=name))
        signs.draw_arrows(ax, np.array([[0.55, y + 0.17]]), np.array([[0, -0.13]]), 0.05, _FORCE)
    elif name == "pressure":
        shafts = np.tile([0, -0.15 * np.sign(setup.loads[name])], (5, 1))
        middles = np.column_stack([np.linspace(0.19, 0.91, 5), np.full(5, y + height / 2)])
        signs.draw_arrows(ax, middles - shafts / 2, shafts, 0.05, _FORCE)
    elif name == "gravity" and setup.gravity is not None:
        # Seen along y, or along x if gravity leans more toward y.
        across = int(abs(setup.gravity[1]) > abs(setup.gravity[0]))
        shaft = 0.24 * setup.gravity[None, [across, 2]] / np.linalg.norm(setup.gravity)
        signs.draw_arrows(ax, np.array([0.55, y + height / 2]) - shaft / 2, shaft, 0.06, _FORCE)
