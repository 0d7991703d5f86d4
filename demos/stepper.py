"""Drives the stepper by hand: one mesh and one compiled energy for a cone of any thickness."""

from pathlib import Path

import lcn_dolfinx as lcn


def main(h=1 / 24, out=Path("out")):
    with lcn.Model(lcn.load("plate-cone").set({"mesh.h": h})) as model:

        def show(label, state):
            if model.comm.rank == 0:
                print(f"{label:<28} height {state.height:.3f}, energy {state.energy:.3e}")
            return state

        # Each accepted state arrives as it is reached. The last one is the equilibrium.
        *_, cone = lcn.advance(model)
        show("heated from flat", cone)

        # Other numbers need no new mesh and no compiler.
        changed = model.parameters({"thickness": 0.1, "material.stretch": 0.6})
        for halfway in lcn.advance(model, cone, changed):
            if halfway.share >= 0.5:
                break  # to stop, ask for no more
        show(f"stopped at {halfway.share:.0%} of the change", halfway)

        # A state is a value, so a run can go on from any of them.
        *_, steep = lcn.advance(model, halfway, changed)
        model.result(show("thicker, and shrunk to 0.6", steep)).export(out / "stepper.png")
    return cone, halfway, steep


if __name__ == "__main__":
    main()
