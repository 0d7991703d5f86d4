"""Print paths of known shapes, and checks of what is read from them."""

import numpy as np
import shapely

# These cover the rectangle from (10, 20) to (30, 32).
ROWS = [np.array([[10, y], [30, y]]) for y in np.arange(20.25, 32, 0.5)]
COLUMNS = [np.array([[x, 20], [x, 32]]) for x in np.arange(10.25, 30, 0.5)]
BOX = shapely.box(10, 20, 30, 32)
SKIRT = np.array(shapely.box(7, 17, 33, 35).exterior.coords)
PRIMING = np.array([[0, 0], [0, 90], [0.4, 90], [0.4, 0]])


def hatch(shape, degrees, spacing=0.5):
    turned = shapely.affinity.rotate(shape, -degrees, (0, 0))
    heights = np.arange(turned.bounds[1] + spacing / 2, turned.bounds[3], spacing)
    cuts = shapely.get_parts([shapely.LineString([(-99, y), (99, y)]) & turned for y in heights])
    return [np.array(shapely.affinity.rotate(cut, degrees, (0, 0)).coords) for cut in cuts]


def write(path, text):
    path.write_text(text)
    return path


def gcode(lines, start="G0 X{x} Y{y}", move="G1 X{x} Y{y} E0.1", end=""):
    text = []
    for line in lines:
        text += [start.format(x=line[0, 0], y=line[0, 1])]
        text += [*(move.format(x=x, y=y) for x, y in line[1:]), end]
    return "\n".join(text) + "\n"


def error_deg(printed, exact, where=None):
    shape = where or printed.outline
    points = np.random.default_rng(0).uniform(shape.bounds[:2], shape.bounds[2:], (2000, 2))
    points = points[shapely.contains_xy(shape, *points.T)]
    miss = printed.director(points) - (exact(*points.T) if callable(exact) else np.radians(exact))
    return np.degrees(abs(np.angle(np.exp(2j * miss))).max() / 2)


def is_the_box(printed, degrees=0):
    return printed.outline.hausdorff_distance(BOX) < 0.05 and error_deg(printed, degrees) < 0.01
