"""Which inner square lifts a weight highest? The paper's laboratory tried 4.8, 8 and 11.2 mm."""

from pathlib import Path

import lcn_dolfinx as lcn


def main(h=0.6, out=Path("out")):
    loaded = {"loads": {"floor": 0, "weight": 0.05}, "initial": None, "mesh.h": h}
    search = {"fit": {"vary": {"inner": [4.8, 11.2]}, "maximize": "stroke"}}
    result = lcn.fit(lcn.load("lab-sample").set(loaded | search), out / "best_inner_square")
    found = result.summary["fit"]
    if result.comm.rank == 0:
        print(f"{found['values']['inner']:.3g} mm lifts 0.05 N by {found['best']['stroke']:.3g} mm")
        print(out / "best_inner_square" / "fit.png")
    return found


if __name__ == "__main__":
    main()
