"""Each line of a program is understood or refused, and what is read is what would print."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely
from print_paths import BOX, COLUMNS, PRIMING, ROWS, SKIRT, error_deg, gcode, is_the_box, write

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.io.paths.path_formats import read_strokes
from lcn_dolfinx.io.paths.printed import read_paths

pytestmark = pytest.mark.one_rank

FAULTS = Path(__file__).parents[2] / "data/faults/prints"


def valved(opens, closes, lines=ROWS):
    return gcode(lines, "G1 X{x} Y{y}\n" + opens, "G1 X{x} Y{y}", closes)


def halves(between, before="", after=""):
    """The second half starts in line 41, if nothing comes before."""
    return f"M83\nG0 Z0.2\n{before}\n{gcode(ROWS[:12])}{between}\n{gcode(ROWS[12:])}{after}\n"


def shifted(line):
    return f"M83\n{gcode(ROWS[:12])}{line}\n{gcode([row - [0, 6] for row in ROWS[12:]])}"


def absolute_e():
    text = "G21\nG90\nM82\nG28\nG1 Z0.2\n"
    for k, ((x, y), (u, v)) in enumerate([*pairwise(PRIMING), *pairwise(SKIRT), *ROWS]):
        text += f"N{k} G1 X{x} Y{y}*71\nG92 E0\ng1x{u}y{v}e1.5 (ink)\nG1 X{u + 3} E0.5 ; wipe\n"
    return text


FLAVOURS = {
    "absolute": absolute_e(),
    "hops": "M83\nG0 Z0.3\n" + gcode([PRIMING]) + gcode(ROWS, "G0 X{x} Y{y}\nG0 Z0.2", end="G0 Z2"),
    "named": "M83\nPRINT_START BED=60\nM117 X marks\n;TYPE:SKIRT\n"
    + gcode([np.array(BOX.buffer(0.3).exterior.coords)])
    + ";TYPE:FILL\n"
    + gcode(ROWS),
    "relative": "G92 X10 Y20.25\nG91\n" + "G1 X20 E1\nG1 X-20 Y0.5\n" * 24,
    "offset": "M83\nG0 X10 Y20\nG92 X0 Y0\n" + gcode([line - [10, 20] for line in ROWS]),
    "inches": "G20\nM83\n" + gcode([line / 25.4 for line in ROWS]),
    "no E": gcode(ROWS, move="G01 F600\nX{x} Y{y}"),
    "slow hops": gcode(ROWS, "G1 Z2\nG1 X{x} Y{y}\nG1 Z0.2", "G1 X{x} Y{y}"),
    "valve": gcode(ROWS, "G1 X{x} Y{y}\nM42 P4 S255", "G1 X{x} Y{y}", "M42 P4 S0"),
    "spindle": gcode(ROWS, "G1 X{x} Y{y}\nM3 S100", "G1 X{x} Y{y}", "M05"),
    "toggle": valved("Call togglePress P4", "Call togglePress P4")
    + "M2\nDFS togglePress\nWHILE $n < 4\nG1 X$far\nENDWHILE\nENDDFS\n",
    "output": "DVAR $v\n$v = 5\nPRIMARY\nG65 F9\n" + valved("$DO1.0=1\nDWELL 0.1", "$DO1.0=0"),
    "pin": valved("SET_PIN PIN=air VALUE=1", "SET_PIN PIN=air VALUE=0.0"),
    "valve and lamp": "M106\nM7\n" + valved("M64 P1", "M65 P1") + "M9\nM107\n",
    "purge and valve": "G0 X0 Y0\nG1 X50 E9\n" + valved("M3", "M5"),
    "keywords": "METRIC\nABSOLUTE\nRAPID X10 Y20.25\nINCREMENTAL ' from here\n"
    + "M3\nLINEAR X20 F$v\nM5 // shut\nRAPID X-20 Y0.5\n" * 24,
    "block comment": halves("/* not now:\nG91\n*/ G90"),
    "flag": "M6 T12 O2 X120 Y5\nG0 Z0 H2\n" + gcode(ROWS, move="G1 X{x} Y{y} F300 E1"),
    "restated E": "".join(
        f"G1 X{x} Y{y} E{k}\nG1 X{u} E{k + 1}\n" for k, ((x, y), (u, _)) in enumerate(ROWS)
    ),
    "G52": shifted("G52 Y6"),
    "Klipper's offset": shifted("SET_GCODE_OFFSET Y=2\nSET_GCODE_OFFSET Y_ADJUST=4"),
    "harmless": halves("M73 P50\nM204 S500\nM991 S0\nEXCLUDE_OBJECT_START NAME=a\nG4 X2\nG28 X"),
    "start and end code": halves(
        "", "G54\nG29\nM290 X4 Y4\nM620 S0A\nG1 X{bed} Y0", "G1 X0 Y{depth}\nG18\nG3 X0 Z2 R1"
    ),
    "stepped": f"M83\nG0 Z0.2\n{gcode(ROWS[:12])}G0 Z0.3\n{gcode(ROWS[12:])}",
    "power before M3": valved("S100 M3", "S0 M3"),
    "valve beside a move": gcode(ROWS, "G1 X{x} Y{y} M5", "G1 X{x} Y{y} S9 M3"),
    "dwell beside a move": "M83\n" + gcode(ROWS, "G80 G4 P0.1 G0 X{x} Y{y}"),
    "nested comment": "M83\n" + gcode(ROWS, "G0 (go (fast)) X{x} Y{y}"),
    "short keywords": "ABS\nRAPID X10 Y20.25\nINC\n" + "LINEAR X20\nRAPID X-20 Y0.5\n" * 24,
    "packed wipe": "M83\n" + gcode(ROWS, "G0X{x}Y{y}", "G1X{x}Y{y}E0.1", "G1X29E-1"),
    "fan beside its valve": valved("M106 P1 S255", "M106 P1 S0\nM106 P0 S255"),
    "no features": "; Feature size 0.2, on support glass\n;Type: draft\nM83\n" + gcode(ROWS),
    "ironed": f"M83\n{gcode(ROWS)};TYPE:Ironing\n{gcode(COLUMNS)}",
    "thick rib": "M83\nG0 Z0.2\n"
    + gcode([row - [[0, 0], [2, 0]] for row in ROWS])
    + "G0 Z0.3\n"
    + gcode([np.maximum(row, [28, 0]) for row in ROWS]),
    "sloping": ";LAYER:0\nM83\n" + gcode(ROWS, "G0 X{x} Y{y} Z0.2", "G1 X{x} Z0.{y:.0f}5 E1"),
    "lead-in": "M83\n" + gcode([np.array([[0, 26.25], [10, 26.25]]), *ROWS]),
}


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_gcode(tmp_path, flavour):
    assert is_the_box(read_paths(write(tmp_path / "a.gcode", FLAVOURS[flavour])))


@pytest.mark.parametrize(
    ("arc", "length", "top"),
    [("G3 I-1", 2, 1), ("G3 X0 Y1 R1", 0.5, 1), ("G2 X0 Y1 R-1", 1.5, 1), ("G2 X-1 I-1", 1, 0)],
)
def test_arcs(tmp_path, arc, length, top):
    path = write(tmp_path / "a.gcode", f"G0 X1 Y0\n{arc} E1\n")
    (line,) = read_strokes(path, None, None).lines
    assert np.hypot(*line.T) == pytest.approx(1)
    assert shapely.LineString(line).length == pytest.approx(length * np.pi, rel=1e-3)
    assert line[:, 1].max() == pytest.approx(top, abs=1e-3)


def test_a_named_layer_may_have_each_line_at_its_own_height(tmp_path):
    tilted = "".join(f"G0 Z{0.2 + k / 100}\n{gcode([row])}" for k, row in enumerate(ROWS))
    text = f"M83\n;LAYER:0\n{tilted};LAYER:1\nG0 Z0.6\n{gcode(COLUMNS)}"
    assert is_the_box(read_paths(write(tmp_path / "a.gcode", text)))


def test_a_first_layer_without_a_comment_is_not_priming(tmp_path):
    text = f"M83\nG0 Z0.2\n{gcode(ROWS)}; layer 1\nG0 Z0.4\n{gcode(COLUMNS)}"
    assert is_the_box(read_paths(write(tmp_path / "a.gcode", text)))
    assert is_the_box(read_paths(tmp_path / "a.gcode", layer="1"), 90)


@pytest.mark.parametrize(
    ("starts", "step"),
    [
        (["; Layer 1: 0 deg\n; Layer 2: 90 deg", "", ""], 0.2),
        (["; Layer 1", "; Layer 2 (middle)", "; Layer 3"], 0.2),
        (["", "", ""], -0.2),
    ],
    ids=["listed in the header", "one comment of another form", "axis points down"],
)
def test_layers_are_told_apart_and_counted_from_the_bed(tmp_path, starts, step):
    layers = enumerate(zip(starts, (ROWS, COLUMNS, COLUMNS), strict=True), 1)
    text = "".join(f"{start}\nG0 Z{k * step:f}\n{gcode(lines)}" for k, (start, lines) in layers)
    path = write(tmp_path / "a.gcode", "M83\n" + text)
    for layer, degrees in enumerate((0, 90, 90)):
        assert is_the_box(read_paths(path, layer=str(layer)), degrees)


@pytest.mark.parametrize(
    "line",
    [
        *("G55", "G10 L20 P1 X0", "G92.1", "M206 X5", "M218 T1 X9", "POSOFFSET SET X 3", "M2"),
        *("G51 X2", "G68 R45", "G84 X Y F30", "G16 Y X Z", "SECONDARY", "G53 G0 X3"),
        *("M98 P100", 'M98 P"more.g"', "RPT 3", "WHILE $i < 3", "o100 call", "GOTO again"),
        *("CALL row", "NEXT_LAYER", "MoveLinear([X], [3])", "G123 X4", "/G1 X3 E1", "ELSE"),
        *("G1 X[#1] E1", "G1 X3 X4 E1", "G1 X6.1e-17 Y3 E1", "G5 X1 I1 J1 E1", "G1 XX3 E1"),
        *("G1 X3.0E+01 Y3", "G0 X3 G92 E0", "G0 Z#1", "G91 G0 X#1", "$J=X3", "T0 X3", "M97 P9"),
    ],
)
def test_a_line_that_is_not_followed_is_refused_by_its_number(tmp_path, line):
    with pytest.raises(InputError, match=r"line 40\b"):
        read_paths(write(tmp_path / "a.gcode", halves(line)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (halves("", before="G51 X2 Y2"), r"line 3 .*scales"),
        (halves("", after="M47"), r"line 77 .*repeats"),
        (halves("G28\nG1 X5 Y5 E1"), "line 41 prints from a place"),
        (halves("G1 X#1\nG1 X5 Y5 E1"), "line 40 is not a straight move"),
        (halves("G28\nG91\nG1 X5 E1\nG90"), "line 42 .*may shift"),
        (halves("/* G91", before="/* */"), "line 40 does not end"),
        (valved("M300 S30", "M300 S50\nM280 P0 S9"), r"line 5 \(M280 P0 S9\) may switch the flow"),
        (valved("G1 E2", "G1 E0"), "line 4 .*may switch the flow"),
        (valved("M42 P4 S1", "M42 P4 S0\nM42 P5 S1\nG1 X9\nM42 P5 S0"), "both M42 P4 .* M42 P5"),
        (gcode(ROWS, move="G1 X{x} Y{y} E0.4"), "E falls or stands still"),
        ("M83\n" + gcode(ROWS, move="G1 X{x} Y{y} E-0.4"), "E falls or stands still"),
        ("G0 X0 Y0\nG1 X50 E9\n" + gcode(ROWS, move="G1 X{x} Y{y}"), "E advances in only 1 of 25"),
        ("G91\n" + "G1 X20 A1\nG1 X-20 Y0.5\n" * 24, 'axis A .* extruder = "A"'),
        (halves("G0 A1 Z1"), "both axis Z and axis A"),
        (halves("", before="G10 L2 P1 R45"), "line 3 .*turns"),
        (halves("G28", before="G0 X5 Y5\nG92 X0 Y0"), r"line 41 \(G28\) may shift"),
        (halves(f"G2 X1 Y1 R{'9' * 200} E1"), "line 40: the arc"),
        (valved("M3", ""), r"line 10 \(M3\) may switch the flow"),
        (";TYPE:SUPPORT\nM83\n" + gcode(ROWS), "line 1, call all that prints a skirt"),
        ("M83\n" + gcode(ROWS, "G0 X{x} Y{y} Z0.2", "G1 X{x} Z0.3 E1"), "Z changes .* line 3"),
    ],
    ids=range(20),
)
def test_programs_that_cannot_be_read_as_they_print(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_paths(write(tmp_path / "a.gcode", text))


def test_a_relative_e_that_never_falls_is_noticed(tmp_path):
    sides = np.repeat(np.arange(1, 20) / 2, 2)
    corners = np.cumsum(sides * 1j ** np.arange(len(sides)))
    moves = [
        f"G1 X{z.real:f} Y{z.imag:f} E{s / 30:f}\n" for z, s in zip(corners, sides, strict=True)
    ]
    with pytest.raises(InputError, match="add the line M83"):
        read_paths(write(tmp_path / "a.gcode", "G0 X0 Y0\n" + "".join(moves)))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (halves("TAKE_PHOTO N=1\nG55"), {"ignore": ["take_photo", "G55"]}),
        (valved("M280 P0 S90", "M280 P0 S9\nM999"), {"valve": ["M280 P0 S90", "M280 P0 S9"]}),
        (valved("AIR", "AIR OFF"), {"valve": ["air", "air off"]}),
        (valved("Call flip", "Call flip"), {"valve": ["Call flip", "Call flip"]}),
        ("M83\n" + gcode(ROWS, move="G1 X{x} Y{y} U0.2"), {"extruder": "U"}),
        (valved("M97", "M96"), {"valve": ["M97", "M96"]}),
        (gcode(ROWS, "G1 X{x} Y{y} S0", "G1 X{x} Y{y} S255"), {"valve": ["S255", "S0"]}),
        (gcode(ROWS, "G1 X{x} Y{y} M012", "M11\nG1 X{x} Y{y}"), {"valve": ["M11", "M12"]}),
        ("M83\n" + gcode(ROWS, "G54 G0 X{x} Y{y}"), {"ignore": ["G54"]}),
    ],
    ids=range(9),
)
def test_a_key_answers_the_question(tmp_path, text, keys):
    paths = {"file": write(tmp_path / "a.gcode", text)}
    with pytest.raises(InputError, match=next(iter(keys))):
        read_paths(**paths)
    design = draft(Case(regions=[{"paths": paths | keys, "s": 0.1, "angle_deg": 0}]))
    assert design.regions[0].shape.hausdorff_distance(BOX) < 0.05 and design.notes == []


@pytest.mark.parametrize(
    ("end", "cause"), [("", "no line closes the valve"), ("M42 P4 S0", r"line 4 \(M42 S0 P4\)")]
)
def test_a_valve_that_is_closed_in_another_way_is_noticed(tmp_path, end, cause):
    path = write(tmp_path / "a.gcode", valved("M42 P4 S255", "M42 S0 P4") + end)
    with pytest.raises(InputError, match=cause):
        read_paths(path, valve=("M42 P4 S255", "M42 P4 S0"))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (halves("", before="MY_START"), r"line 3 (MY_START): not understood"),
        (halves("T1"), "several tools"),
        (gcode(ROWS, move="G1 X{x} Y{y}"), "nothing switches the flow"),
        (valved("M106 S255", "M107"), "M106 is taken to open the valve"),
        ("M83\nG1 X10 Y20.25 E1\n" + gcode(ROWS), "line 2 prints from a place"),
        (halves("", after=valved("M760", "M761", [SKIRT])), "M760 on (line 78) have no E"),
    ],
    ids=range(6),
)
def test_what_is_assumed_gets_a_warning(tmp_path, text, note):
    printed = read_paths(write(tmp_path / "a.gcode", text))
    assert is_the_box(printed) and len(printed.notes) == 1 and note in printed.notes[0]


@pytest.mark.parametrize(
    ("name", "sides", "area"),
    [
        *(
            (name, (12, 8), 96)
            for name in (
                *("arc-hop.pgm", "brim-comments.gcode", "change-layer.gcode", "e-flag.gcode"),
                *("height-axis-a.pgm", "layer-in-header.gcode", "paths-with-z.csv"),
                *("probe-move.gcode", "skirt-own-height.gcode"),
            )
        ),
        ("g52.gcode", (20, 10), 200),
        ("klipper-offset.gcode", (20, 10), 200),
        ("inch-comment.pgm", (0.42 * 25.4, 0.4 * 25.4), 0.42 * 0.4 * 25.4**2),
        ("rel-comment.pgm", (10.5, 10), 105),
        ("incremental.pgm", (12.5, 8), 100),
        ("row-per-path.csv", (240, 160), 38400),
        ("toggle-g0.pgm", (12, 12), 27 * np.pi),
    ],
)
def test_files_from_the_field(name, sides, area):
    printed = read_paths(FAULTS / name)
    assert np.ptp(printed.outline.exterior.coords, axis=0) == pytest.approx(sides, rel=0.01)
    assert printed.outline.area == pytest.approx(area, rel=0.015) and error_deg(printed, 0) < 0.1
    has_two = name.startswith(("height", "layer", "paths", "skirt"))
    assert any("2 layers differ" in note for note in printed.notes) == has_two


def test_a_skirt_at_its_own_height_is_no_layer():
    printed = read_paths(FAULTS / "skirt-own-height.gcode", layer="1")
    assert printed.outline.area == pytest.approx(96, rel=1e-3) and error_deg(printed, 90) < 0.01


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("m808.gcode", "line 43 .*repeats"),
        ("repeat.pgm", "line 13 .*repeats"),
        ("relative-e-no-m83.gcode", "E falls"),
        ("var-after-g90.gcode", "line 44"),
        ("skirt-round-parts.gcode", "4 separate areas"),
    ],
)
def test_files_from_the_field_that_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        _ = read_paths(FAULTS / name).outline
