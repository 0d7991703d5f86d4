"""Sizes above which input is refused before anything is allocated for it."""

from lcn_dolfinx.base.errors import InputError

MAX_CELLS = 4_000_000
"""Default of ``mesh.max_cells``."""

MAX_COPIES = MAX_FRAMES = MAX_STEPS = 10_000
MAX_STARTS, MAX_STATES, MAX_LAYERS = 1_000, 100_000, 200
MAX_CASE_BYTES = 8 * 2**20
MAX_DRAWING_BYTES = 32 * 2**20
MAX_MAP_BYTES = 512 * 2**20
MAX_MESH_BYTES = 2 * 2**30
MAX_MESH_TAGS = 10_000
"""Cell data with more distinct values numbers the cells, and gives no groups."""

FREE_NUMBERS, NUMBERS_PER_BYTE = 4_000_000, 12
"""What a mesh's files may unpack to: so many numbers, and so many more for each of their bytes."""

MAX_MAP_VALUES, MAX_MAP_LINES = 64_000_000, 4_000_000
MAX_FORMULA_DEPTH = 100
MAX_FORMULA_LENGTH = 10_000
MAX_TARGET_BYTES = 256 * 2**20
MAX_TARGET_FACES = 2_000_000
MAX_GCODE_BYTES = 64 * 2**20


def check_count(count: int, most: int, key: str) -> None:
    if not (1 <= count <= most and count == int(count)):
        raise InputError(f"must be a whole number from 1 to {most:,}, not {count:,}", key=key)


def check_grid(count: float) -> None:
    if count > MAX_MAP_VALUES:
        raise InputError(f"it has {count:,.0f} values, and the limit is {MAX_MAP_VALUES:,}")
