"""The errors of the laminates against their 3D solids."""

import json
from pathlib import Path

import lcn_dolfinx as lcn
from tests.references.laminate_family import LIMITS, family
from tests.references.solid_sheet import Sample

SOLID = json.loads(Path(__file__).with_name("solid_values.json").read_text())
SAMPLES = family() | {sample.name: sample for sample in LIMITS}
RIGHT = 0.04


def errors(sample: Sample, result: lcn.Result) -> dict[str, float]:
    """Relative to the solid's readings."""
    forces = {name: support["force"] for name, support in result.summary["reactions"].items()}
    found = sample.readings(lambda points: result.at(*points), forces)
    return {name: found[name] / value - 1 for name, value in SOLID[sample.name]["readings"].items()}
