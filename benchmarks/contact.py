"""Self-contact, friction and obstacles against what is known of them."""

import lcn_dolfinx as lcn
from benchmarks.page import off, percent, table
from tests.references.contact import (
    ROLL,
    SELF,
    UNTOUCHED,
    around_a_rod,
    first_peaks,
    indented,
    least_gap,
    on_a_slope,
    rough_grip,
)


def contact() -> str:
    roll = lcn.solve(ROLL)
    changes = [
        abs(lcn.solve(lcn.load(name).set(SELF)).energy / lcn.solve(name).energy - 1)
        for name in UNTOUCHED
    ]
    stays, slides = (
        "It slides" if on_a_slope(share).summary["sliding"] else "It stays"
        for share in (0.99, 1.01)
    )
    depth, rest = around_a_rod(0.15)
    rows = [
        ("A strip rolls up onto itself", "Its turns lie 1 thickness apart", f"{least_gap(roll):.3f} thicknesses"),
        ("Self-contact is turned on for three sheets that never touch themselves", "Their energy stays the same", f"It changes by {max(changes):.0e} of itself"),
        ("A sheet lies on a slope at 99% of the angle of friction", "It stays", stays),
        ("The slope is at 101% of that angle", "It slides", slides),
        ("A clamped strip curls around a rod", "It does not sink into the rod", f"It sinks in by {percent(depth)} of the radius"),
        ("The same strip", "The forces on the rod and on the clamp are equal", f"They differ by {rest:.0e} of the force"),
        ("A small ball presses on a clamped disc", "The force is that of plate theory", f"It differs by {off(*indented(0.03))}"),
    ]  # fmt: skip
    peaks = [
        ("The rim is pinned" if name == "pinned" else f"Friction coefficient {name}", force)
        for name, force in first_peaks(0.08, 12).items()
    ]
    grips = [(mu, off(*rough_grip(mu, 0.25, 20))) for mu in (0.1, 0.3, 0.8)]
    return f"""
## Plate: contact and friction

A sheet can touch itself, a floor or an obstacle. Each test in this table has a known outcome, and the program gives it.

{table(["Test", "Expected", "Computed"], rows)}

Friction keeps the rim of a pressed cone from spreading. So the force should rise with friction, but stay below that of a
cone whose rim is pinned in place. The next table shows this for a cone with λ = 0.9, R = 1, t = 0.03 and μ = 1, which is pressed to
80% of its height. It gives the largest force before the force first drops.

{table(["At the rim", "Force"], peaks)}

With friction, a result can depend on the way that led to it. The last table compares the grip force of `rod-gripper` from a single
solve with that from heating it in 20 small steps. The two agree closely.

{table(["Friction coefficient", "Difference of the forces"], grips)}
"""
