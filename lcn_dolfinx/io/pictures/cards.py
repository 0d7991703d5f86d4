"""Small drawings, laid out in rows below a picture."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcn_dolfinx.io.pictures import style

MARGIN, GAP, HEADING = 0.35, 0.3, 0.27
SIZE, LINE = 8.0, 0.2


class Card(NamedTuple):
    """A small drawing below a picture.

    `draw` gets bare axes whose units are inches, with the origin at the bottom left.
    """

    heading: str
    width: float
    height: float
    draw: Callable[[Axes], None]


class Tray:
    """Cards in rows, at the foot of a figure of this width. It needs `height` inches."""

    def __init__(self, cards: Sequence[Card], width: float) -> None:
        self._places, self.height = [], 0.0
        left, top = MARGIN, 0.1
        for card in cards:
            room = max(card.width, style.text_width(card.heading, 9))
            if left > MARGIN and left + room > width - MARGIN:
                left, top = MARGIN, self.height
            self._places.append((card, left, top))
            left += room + GAP
            self.height = max(self.height, top + HEADING + card.height + 0.2)

    def draw(self, figure: Figure) -> None:
        for card, left, top in self._places:
            bottom = self.height - top - HEADING - card.height
            ax = style.panel(figure, left, bottom, card.width, card.height)
            ax.set(xlim=(0, card.width), ylim=(0, card.height), autoscale_on=False)
            ax.set_axis_off()
            put(ax, 0, card.height + 0.15, card.heading, size=9, color=style.MUTED)
            card.draw(ax)


def put(ax: Axes, x: float, y: float, text: str, **options: Any) -> None:
    """Draw one line of text, as it is."""
    options = {"size": SIZE, "color": style.INK, "va": "center", **style.LITERAL, **options}
    ax.text(x, y, style.legible(text), **options)


def fitted(text: str, room: float) -> str:
    """Cut short, if it is wider than so many inches."""
    text = style.legible(text)
    while style.text_width(text, SIZE) > room:
        text = style.legible(text, len(text) - 2)
    return text


def widest(texts: Sequence[str]) -> float:
    return max(style.text_width(text, SIZE) for text in texts)
