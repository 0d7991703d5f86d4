"""How closely does a strip point at its lamp, for a dim and a bright one?"""

from pathlib import Path

import numpy as np

import lcn_dolfinx as lcn


def main(h=0.4, out=Path("out")):
    ends = [{"name": name, "at": [x, 0.5]} for name, x in (("tip", 20), ("neck", 18))]
    case = lcn.load("sunflower").set({"mesh.h": h, "probes": ends})
    angles = {}
    for intensity in (0.1, 1):
        result = lcn.solve(case.set({"lights.0.intensity": intensity}))
        tip, neck = (result.summary["probes"][name]["position"] for name in ("tip", "neck"))
        angles[intensity] = np.degrees(np.arctan2(tip[2] - neck[2], tip[0] - neck[0]))
        if result.comm.rank == 0:
            print(f"intensity {intensity}: it points {angles[intensity]:.0f}° up, of 60°")
    result.export(out / "turning_to_a_lamp.png")
    return angles


if __name__ == "__main__":
    main()
