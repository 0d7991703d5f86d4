"""Beads as a G-code program, in millimetres."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.schema import Fabrication
from lcn_dolfinx.fabrication.beads import Bead, between
from lcn_dolfinx.fabrication.filling import INKS
from lcn_dolfinx.fabrication.templates import TEMPERATURES, filled

MARGIN = 10.0
"""The distance from the corner of a bed of unknown size to the sheet, in millimetres."""
PARK = 10.0
"""How much higher than for travel the nozzle ends, so that it does not warm the sheet."""
KLIPPER_EXTRUDERS = [f"ACTIVATE_EXTRUDER EXTRUDER={name}\n" for name in ("extruder", "extruder1")]


@dataclass(frozen=True)
class Program:
    """A G-code program.

    `width` is in the sheet's unit, and `millimetres` is the length of that unit.
    """

    beads: list[Bead]
    table: Fabrication
    width: float
    millimetres: float

    @property
    def has_valve(self) -> bool:
        return self.table.printer == "valve"

    @property
    def is_known(self) -> bool:
        """Whether the case says enough to write it. A guess could empty a syringe on the bed."""
        return self.has_valve or self.table.feed_per_volume is not None

    @property
    def line_width(self) -> float:
        """The width of a bead, in millimetres."""
        return self.width * self.millimetres

    @cached_property
    def thinnest(self) -> float:
        return float(min(bead.deposit.height.min() for bead in self.beads) * self.millimetres)

    @cached_property
    def box(self) -> Floats:
        """The least and the greatest X, Y and Z of the beads, before the shift."""
        places = np.vstack([np.c_[bead.stroke.points, bead.deposit.top] for bead in self.beads])
        return np.array([places.min(axis=0), places.max(axis=0)]) * self.millimetres

    @cached_property
    def shift(self) -> Floats:
        low, high = self.box[:, :2]
        if "shift" in self.table.model_fields_set:
            return np.array(self.table.shift)
        shift = (self.table.bed - low - high) / 2 if self.table.bed else MARGIN - low
        return shift.round(3)

    @property
    def safe_z(self) -> float:
        return float(self.box[1, 2] + self.table.hop)

    def facts(self) -> dict[str, Any]:
        """The program's figures, for the summary.

        The time leaves out homing, heating and acceleration.
        """
        volumes, seconds = dict.fromkeys(INKS, 0.0), 0.0
        for bead in self.beads:
            volumes[INKS[bead.stroke.ink]] += float(self._volumes(bead).sum())
            seconds += float((bead.lengths * self.millimetres / self._speeds(bead)).sum())
        ends = np.array([self._places(bead)[[0, -1]] for bead in self.beads])
        ways = np.hypot(*(ends[1:, 0, :2] - ends[:-1, 1, :2]).T).sum()
        travel = ways + (self.safe_z - ends[:, :, 2]).sum() + PARK * (self.table.printer != "plain")
        ranges = (self.box + np.r_[self.shift, 0]).T.round(6).tolist()
        facts = {"printer": self.table.printer, "shift": self.shift.tolist()}
        facts |= dict(zip("xyz", ranges, strict=True))
        facts |= {"seconds": seconds + float(travel) / self.table.travel_speed}
        flow = self.table.speed * self.line_width * self.thinnest
        facts |= {"flow": flow} if self.has_valve else {}
        return facts | {"volume": {ink: volume for ink, volume in volumes.items() if volume}}

    def text(self, templates: dict[str, str], title: str) -> Iterator[str]:
        """The program, piece by piece."""
        table, width = self.table, self.line_width
        digits = _digits(min(width, self.thinnest))
        job = {
            # Firmware takes only ASCII, and a line break would end the comment.
            "title": "".join(c if " " <= c <= "~" else "?" for c in title[:80]),
            "layers": max(bead.layer for bead in self.beads) + 1,
            "line_width": _number(width, digits),
            "feed": self._feed(table.speed),
            "travel_feed": _number(60 * table.travel_speed, _digits(table.travel_speed)),
            "safe_z": _number(self.safe_z, digits),
            "park_z": _number(self.safe_z + PARK, digits),
        }
        for key in TEMPERATURES:
            job |= {} if (value := getattr(table, key)) is None else {key: _number(value, 1)}
        header, tool = filled(templates["header"], job).splitlines(keepends=True), None
        yield from (comments := list(takewhile(lambda line: line.startswith(";"), header)))
        # The last job may have left any tool active, and a header may heat or prime that one.
        yield self._first_tool()
        yield from header[len(comments) :]
        for number, bead in enumerate(self.beads):
            if bead.stroke.ink != tool:
                yield self._change_to(tool := bead.stroke.ink, job)
            x, y, z = ([_number(v, digits) for v in axis] for axis in self._places(bead).T.tolist())
            own = job | {
                "layer": bead.layer,
                "path": number,
                "ink": INKS[bead.stroke.ink],
                "tool": bead.stroke.ink,
                "stretch": _number(bead.stretch, 4),
                "length": _number(bead.lengths.sum() * self.millimetres, digits),
                "height": _number(between(bead.deposit.height).mean() * self.millimetres, digits),
            }
            yield filled(templates["path_start"], own | {"x": x[0], "y": y[0], "z": z[0]})
            for k, words in enumerate(self._flow_words(bead), 1):
                yield f"G1 X{x[k]} Y{y[k]}{f' Z{z[k]}' if z[k] != z[k - 1] else ''}{words}\n"
            yield filled(templates["path_end"], own | {"x": x[-1], "y": y[-1], "z": z[-1]})
        # So that a footer cools the heated tool, and the next job finds the usual one.
        yield self._change_to(0, job) if tool else ""
        yield filled(templates["footer"], job)

    def _first_tool(self) -> str:
        """Selects the tool of the liquid crystal without a move, since nothing is homed yet."""
        if self.table.printer != "klipper":
            return "G54\n" if self.has_valve else "T0\n"
        # Without a second extruder, this ends the job before it has begun.
        tools = sorted({0, *(bead.stroke.ink for bead in self.beads)}, reverse=True)
        return "".join(KLIPPER_EXTRUDERS[tool] for tool in tools)

    def _change_to(self, tool: int, job: Mapping[str, object]) -> str:
        if self.has_valve:
            # A stage has no tools, but a coordinate system for each nozzle.
            return f"G{54 + tool}\n" + filled("G1 Z{safe_z} F{travel_feed}\n", job)
        if self.table.printer != "klipper":
            return f"T{tool}\n"
        # Klipper has no T of its own. A macro of that name gives the nozzle's offset.
        return f"T{tool}\n" * any(bead.stroke.ink for bead in self.beads) + KLIPPER_EXTRUDERS[tool]

    def _flow_words(self, bead: Bead) -> Iterator[str]:
        """E and F of each move."""
        section = self.line_width**2 * self.thinnest
        digits = _digits(section * (rate := self.table.feed_per_volume or 1))
        # Rounding the running sum keeps short moves from losing ink.
        fed = np.r_[0, (self._volumes(bead) * rate).cumsum()].round(digits)
        before = None
        for amount, speed in zip(np.diff(fed).tolist(), self._speeds(bead).tolist(), strict=True):
            extrusion = "" if self.has_valve else f" E{_number(amount, digits)}"
            yield extrusion + ("" if speed == before else f" F{self._feed(speed)}")
            before = speed

    def _places(self, bead: Bead) -> Floats:
        return np.c_[bead.stroke.points, bead.deposit.top] * self.millimetres + [*self.shift, 0]

    def _volumes(self, bead: Bead) -> Floats:
        return bead.lengths * self.width * between(bead.deposit.height) * self.millimetres**3

    def _speeds(self, bead: Bead) -> Floats:
        """A valve gives a steady flow, so a taller bead needs a slower move."""
        heights = between(bead.deposit.height) * self.millimetres
        shares = self.thinnest / heights if self.has_valve else np.ones(len(heights))
        return self.table.speed * shares.round(6)

    def _feed(self, speed: float) -> str:
        return _number(60 * speed, _digits(self.table.speed))


def _digits(scale: float) -> int:
    """The decimals that resolve a thousandth of it."""
    return max(3, 3 - int(np.floor(np.log10(max(scale, 1e-30)))))


def _number(value: float, digits: int) -> str:
    """A number with no exponent, since E is a word of G-code."""
    return f"{value:z.{digits}f}".rstrip("0").rstrip(".")
