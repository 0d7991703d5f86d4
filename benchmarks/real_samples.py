"""The product beside published measurements. It takes about ten minutes.

LCN_MEASURED names a folder with the three ``two-inks-*.csv`` of Kotikian and others (2024), from
bertoldi-collab/morphing-lattices (MIT). Without it their rows are left out.
"""

import os
from pathlib import Path

import numpy as np

import lcn_dolfinx as lcn
from benchmarks.page import off, table
from tests.references.cases import FAULTS
from tests.references.motion import strip

# Of Korpas and others (2021): the whole thickness, the elastomer's, and the curvature per metre.
BILAYERS = (
    (0.764, 0.357, 86),
    (1.095, 0.202, 39),
    (1.320, 0.559, 84),
    (1.415, 0.339, 36),
    (1.479, 0.423, 47),
)
KIRIGAMI = {30: 2.00, 60: 3.81}
TEMPERATURES = {"LTNI": (45, 55, 95, 125), "HTNI": (55, 95, 115, 125)}


def blocked(folder: Path, ink: str) -> lcn.Case:
    """A strip of section 1 that is held at its length, so that its force is its stress."""
    forces = folder / "two-inks-blocked-force.csv"
    curves = {
        "ink": {"file": folder / "two-inks-stretch.csv", "x": "temp", "y": f"AVG {ink}"},
        "young": {"file": folder / "two-inks-modulus.csv", "x": "Temp", "y": f"{ink}avg"},
    }
    curves |= {
        f"sample{k}": {"file": forces, "x": f"Temp_{ink}{k}", "y": f"stress_Mpa_{ink}{k}"}
        for k in (1, 2, 3)
    }
    grips = [{"name": f"x{x}", "line": [[x, 0], [x, 4]], "fix": ["x", "z"]} for x in (0, 20)]
    material = {"stretch": "ink(temperature)", "shear_modulus": "share*young(temperature)/3"}
    tables = {"parameters": {"share": 1}, "heat": {"ambient": 25}, "curves": curves}
    return strip(20, 4, 0.25, 2, supports=grips, material=material, **tables)


def inks() -> str:
    if "LCN_MEASURED" not in os.environ:
        return ""
    rows, shares = [], []
    for ink, temperatures in TEMPERATURES.items():
        case = blocked(Path(os.environ["LCN_MEASURED"]), ink)
        curves, computed = case.spec.scope.curves, lcn.sweep(case, "temperature", temperatures)
        samples = np.array([curves[f"sample{k}"](np.array(temperatures)) for k in (1, 2, 3)]).T
        for temperature, own, stress in zip(
            temperatures, samples, computed["x20_force_x"], strict=True
        ):
            spread = f"{own.mean():.3f} ± {own.std(ddof=1):.3f}"
            rows.append((ink, temperature, spread, stress, off(stress, own.mean())))
        data = [
            {
                "file": c["file"],
                "given": {"temperature": {"column": c["x"], "within": [25, 135]}},
                "measured": {"x20_force_x": c["y"]},
            }
            for name, c in case.data["curves"].items()
            if name.startswith("sample")
        ]
        found = lcn.fit(case.set({"fit": {"vary": {"share": [0.2, 2]}, "data": data}})).summary[
            "fit"
        ]
        misfit = any("times its noise" in note for note in found["notes"])
        left = np.mean(np.square(found["rms"])) ** 0.5
        factor = f"{found['values']['share']:.2f} ± {found['errors']['share']:.2f}"
        shares.append((ink, factor, f"{left:.3f}", "yes" if misfit else "no"))
    return f"""
### The blocked stress of two printed inks

The blocked stress is the stress in a strip that is held at its length and heated. Kotikian and others
(Adv. Mater. 2024, 2310743) measured it for an ink with a low transition temperature (LTNI) and for one
with a high one (HTNI). The model is given the free stretch and the Young's modulus that the same
laboratory measured. Each measured value is the mean and the standard deviation of three samples.

{table(["Ink", "Temperature, °C", "Measured, MPa", "Computed, MPa", "Difference"], rows, 3)}

The model is mostly too high once the inks have shrunk far. A held strip is then stretched by half or
more from its natural length, but the modulus was measured at a strain of only 5%. The samples were also
heated quickly, by 60 °C a minute.

You can correct for much of this by fitting one factor on the modulus. The next table fits it to the
three measured curves of each ink, up to 135 °C. The fit warns if the error that remains is larger than
the noise of the data can explain.

{table(["Ink", "Fitted factor", "Remaining RMS error, MPa", "The fit warns"], shares)}

The data are from the repository bertoldi-collab/morphing-lattices (MIT licence). They are not part of
this project, and the variable `LCN_MEASURED` names the folder that holds them.
"""


def bilayers() -> str:
    rows = []
    for total, active, measured in BILAYERS:
        layers = [
            {"thickness": total - active, "shear_modulus": 2.25 / 3, "s": 0, "s0": 0},
            {"thickness": active, "shear_modulus": 0.358 / 3, "stretch": 0.881},
        ]
        axis = [{"name": "axis", "line": [[0, 5], [25, 5]]}]
        result = lcn.solve(
            strip(25, 10, total, 0.5, False, material={"layers": layers}, probes=axis)
        )
        curvature = 1000 * result.summary["probes"]["axis"]["mean_curvature"]
        thick = any("too thick" in note for note in result.summary["notes"])
        rows.append(
            (total, active, measured, curvature, off(curvature, measured), "yes" if thick else "no")
        )
    header = ["Total thickness, mm", "Elastomer, mm", "Measured, 1/m", "Computed, 1/m"]
    header += ["Difference", "Warned as too thick"]
    return f"""
### The curvature of an elastomer on silicone

Korpas and others (2021) measured the curvature that five bilayers gain at 90 °C. We take their values
from the repository notchia/heat-controlled-multistability. At that temperature the elastomer has a
stretch of 0.881 and a Young's modulus of 0.358 MPa, and the silicone has a modulus of 2.25 MPa. We assume
strips of 25 × 10 mm, which the source does not confirm.

{table(header, rows, 3)}

The first sample does not match. Its layers have nearly the same proportions as those of the third, so
any elastic model bends it about 1.7 times as much. Yet the two were measured alike. The first sample
probably differed in its material or its alignment.
"""


def kirigami() -> str:
    run = lcn.sweep(lcn.load(FAULTS / "kirigami.toml").set({"mesh.h": 1.1}), "pull", list(KIRIGAMI))
    rows = [
        (
            pull,
            measured,
            row["grip_force_y"],
            off(row["grip_force_y"], measured),
            f"{row['error_estimate']:.0%}",
        )
        for (pull, measured), row in zip(KIRIGAMI.items(), run.rows[-2:], strict=True)
    ]
    return f"""
### The force on a kirigami sheet

Marzin and others (2022) pulled on a sheet with rows of cuts, and measured the force. We take
their values from the repository lm2-poly/FIRM. Our mesh has h = 1.1 mm.

{table(["Pull, mm", "Measured, N", "Computed, N", "Difference", "Estimated mesh error"], rows, 3)}

This agreement is partly luck. The mesh is too coarse at the ends of the cuts, where the sheet bends
most, and its estimated error is larger than the difference.
"""


def real_samples() -> str:
    return f"""
## Real samples

This section compares the plate model with measurements that three laboratories have published. The
model gets the material data of each source, and nothing is adjusted to the result. Most values agree
within 25%, but a few are off by more than half. So [fit](how-to/material.md) the parameters of your own material
before you rely on a force.
{inks()}{bilayers()}{kirigami()}"""
