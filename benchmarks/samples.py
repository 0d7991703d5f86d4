"""Laboratory samples with closed forms. Each function returns the computed and the right value."""

from benchmarks.page import COMPARED, compared, table
from tests.references.samples import (
    bilayer,
    blocked_force,
    glassy_cone,
    stepped_cantilever,
    weighted_cone,
)


def samples() -> str:
    result, beam = stepped_cantilever(0.1)
    root = result.summary["reactions"]["root"]
    cones = [(a, b, *compared(*glassy_cone(a, b))) for a, b in [(0.9, 1.08), (0.98, 1.0)]]
    strips = [(stretch, *compared(*blocked_force(stretch))) for stretch in (0.8, 0.5)]
    stacks = [(m, n, 0.005) for m, n in [(1 / 3, 0.1), (1 / 3, 10), (1, 1), (3, 0.1), (3, 10)]]
    bilayers = [
        (f"{m:.2g}", n, f"{strain:.1%}", *compared(*bilayer(m, n, strain)))
        for m, n, strain in [*stacks, (3, 0.1, 0.02)]
    ]
    sag = -result.summary["probes"]["tip"]["displacement"][2]
    loads = [
        ("The sag of the cantilever", *compared(sag, beam["sag"])),
        ("The force on its clamp", *compared(root["force"][2], beam["weight"])),
        ("The height of the cone under the weight", *compared(*weighted_cone(0.06, 0.85))),
    ]
    return f"""
## Plate: cones, strips and bilayers against formulas

These simple samples have a textbook formula, and the plate agrees with each within about 1%.

**The height of a cone.** A disc of radius R has its director along circles. It stretches by λ along the
director and by λ⊥ across it. If it is very thin, it rises to the height R √(λ⊥² - λ²). Here R = 1 and t = 0.001.

{table(["λ", "λ⊥", *COMPARED], cones)}

**The blocked force.** A strip of width w that is held at its length pulls with the force μ t w (1/λ² - λ).

{table(["λ", *COMPARED], strips)}

**The curvature of a bilayer.** The reference is Timoshenko's formula, which holds for small strains. The
two ratios are those of the passive layer to the active one.

{table(["Ratio of thicknesses", "Ratio of moduli", "Contraction", *COMPARED], bilayers)}

**Weights.** A cantilever with a thick part and a thin part sags under its own weight, and beam theory gives
the reference. The last row checks the program against itself. A cone is pressed to a given height, and is then
loaded with a weight equal to the force of the press, which must bring it to the same height.

{table(["Quantity", *COMPARED], loads)}
"""
