"""A printer that runs G-code as Marlin, Klipper or a valve-driven stage would, and complains.

It shares no code with the package.
"""

from dataclasses import dataclass, field

import numpy as np

COMMON = {"G1", "G4", "G21", "G90"}
FED = COMMON | {"G0", "M83", "M400", "T0", "T1"}
HEATED = FED | {"G28", "M84", "M104", "M109", "M140", "M190"}
KNOWN = {
    "plain": FED,
    "marlin": HEATED | {"M302"},
    "klipper": HEATED | {"TURN_OFF_HEATERS", "ACTIVATE_EXTRUDER"},
    # Its G0 would take no notice of F.
    "valve": COMMON | {"G54", "G55", "G94", "M2", "M64", "M65"},
}


@dataclass
class Printer:
    """`beads` gets the start, the end, E or else the seconds, and the tool of each inked move.

    It begins with whatever `tool` the last job has left. Klipper has no macros for T here.
    """

    firmware: str
    bed: tuple = (200, 200)
    at: np.ndarray = field(default_factory=lambda: np.zeros(3))
    beads: list = field(default_factory=list)
    done: set = field(default_factory=set)
    heaters: dict = field(default_factory=dict)
    waited: dict = field(default_factory=dict)
    valves: set = field(default_factory=set)
    allows_cold: bool = False
    tool: int = 1
    extruders: tuple = ("extruder", "extruder1")
    feed: float = 0.0
    highest: float = 0.0
    seconds: float = 0.0

    def run(self, text):
        for line in text.splitlines():
            if words := line.partition(";")[0].split():
                assert words[0] in KNOWN[self.firmware], f"unknown command: {line}"
                assert not self.done & {"M2", "M84"}, f"after the end: {line}"
                if words[0] == "ACTIVATE_EXTRUDER":
                    self.tool = self.extruders.index(words[1].removeprefix("EXTRUDER="))
                    continue
                self.obey(words[0], {word[0]: float(word[1:]) for word in words[1:]}, line)
                self.done.add(words[0])
        assert not any(self.heaters.values()) and not self.valves, "something is left on"
        assert self.at[2] > self.highest, "the nozzle rests on the sheet"
        return self

    def obey(self, code, words, line):
        if code in ("G0", "G1"):
            self.move(words, line)
        elif code in ("M104", "M109", "M140", "M190"):
            nozzle = "second ink" if words.get("T", self.tool) else "ink"
            heater = nozzle if code in ("M104", "M109") else "bed"
            self.heaters[heater] = words["S"]
            self.waited |= {heater: words["S"]} if code in ("M109", "M190") else {}
        elif code == "TURN_OFF_HEATERS":
            self.heaters.clear()
        elif code == "M302":
            self.allows_cold = bool(words["P"])
        elif code in ("M64", "M65"):
            (self.valves.add if code == "M64" else self.valves.discard)(words["P"])
        elif code in ("T0", "T1", "G54", "G55"):
            assert self.at[2] > self.highest or not self.beads, "a tool is changed down in the ink"
            if self.firmware == "klipper":
                assert "G28" in self.done, "a macro may move the nozzle"
            else:
                self.tool = int(code in ("T1", "G55"))

    def move(self, words, line):
        assert {"G21", "G90"} <= self.done, line
        assert "G28" in self.done or "G28" not in KNOWN[self.firmware], f"not homed: {line}"
        goal = np.array([words.get(axis, now) for axis, now in zip("XYZ", self.at, strict=True)])
        assert goal.min() >= 0 and (goal[:2] <= self.bed).all(), f"off the bed: {line}"
        self.feed = words.get("F", self.feed)
        seconds = 60 * np.linalg.norm(goal - self.at) / self.feed
        if "E" in words or self.valves:
            self.extrude(words, line)
            self.beads.append((self.at, goal, words.get("E", seconds), self.tool))
            self.highest = max(self.highest, goal[2])
        elif (goal[:2] != self.at[:2]).any():
            assert min(goal[2], self.at[2]) > self.highest, f"travels through ink: {line}"
        self.seconds += seconds * bool(self.beads)
        self.at = goal

    def extrude(self, words, line):
        if self.firmware == "valve":
            assert "E" not in words and self.valves == {self.tool}, line
            return
        assert "M83" in self.done and words["E"] >= 0, line
        assert self.waited == self.heaters, f"not yet warm: {line}"
        is_warm = self.heaters.get("ink", 20) >= 170
        assert self.firmware != "marlin" or is_warm or self.allows_cold, f"too cold: {line}"

    def columns(self):
        return [np.array(column) for column in zip(*self.beads, strict=True)]


def deepest_dip(starts, ends, reach):
    """How far the nozzle goes below ink that lies within `reach` of it."""
    cell, deepest = reach / 2, 0.0
    tops = np.zeros(np.ceil(np.maximum(starts, ends)[:, :2].max(axis=0) / cell).astype(int) + 3)
    for start, end in zip(starts, ends, strict=True):
        for x, y, z in np.linspace(start, end, int(np.linalg.norm(end - start) / cell) + 2):
            i, j = int(x / cell), int(y / cell)
            deepest = max(deepest, tops[max(i - 1, 0) : i + 2, max(j - 1, 0) : j + 2].max() - z)
            tops[i, j] = max(tops[i, j], z)
    return deepest
