"""Times the reading of long tables, beside pandas."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import repeat

import numpy as np
import pandas as pd

from benchmarks.page import table
from lcn_dolfinx.io.tables.columns import read_columns

PREAMBLE = "Sample 2\nSize (mm);20;4;0,2\n\n"
MEMORY = """
import re, sys, pandas
from lcn_dolfinx.io.tables.columns import read_columns
peak = lambda: int(re.findall(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[0])
before = peak()
read_columns(sys.argv[1], ["Travel", "Load"])
print((peak() - before) / 1000)
"""


def write(path: Path, rows: int, is_export: bool) -> dict:
    """Returns what pandas must be told to read it."""
    time = np.arange(rows) / 100
    noise = np.random.default_rng(0).normal(size=(2, rows))
    frame = pd.DataFrame({"Time (s)": time, "Travel (mm)": time / 50, "Load (N)": noise[0], "Temperature (°C)": 80 + noise[1]})  # fmt: skip
    style = {"sep": ";", "decimal": ",", "encoding": "cp1252"} if is_export else {}
    path.write_text(PREAMBLE * is_export)
    frame.to_csv(path, mode="a", index=False, float_format="%.5f", **style)
    return style | {"skiprows": 3 * is_export}


def tables() -> str:
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "test.csv")
        for is_export, name in enumerate(["Plain", "With a preamble and decimal commas"]):
            for count in (100_000, 1_000_000):
                theirs = partial(pd.read_csv, path, **write(path, count, bool(is_export)))
                ours = partial(read_columns, path, ["Travel", "Load"])
                np.testing.assert_allclose(ours().values, theirs().to_numpy()[:, 1:3], rtol=1e-15)
                own, other = (min(repeat(read, number=1, repeat=15)) for read in (ours, theirs))
                memory = float(subprocess.check_output([sys.executable, "-c", MEMORY, path]))
                rows.append((name, count, own, other, own / other, round(memory)))
    header = ["File", "Rows", "Time, s", "pandas, s", "Ratio", "Memory, MB"]
    return f"""
## Long tables

The program finds and reads two of the four columns of a tensile test. Beside it, pandas {pd.__version__} reads the same file, and is told how it is laid out. Each time is
the least of 15, and the memory is what the reading adds to the peak of a fresh process. A file of over 2 MiB also loads pandas, which takes about 0.2 s.

{table(header, rows, 2)}
"""
