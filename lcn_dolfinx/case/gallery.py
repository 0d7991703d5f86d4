"""The built-in cases. Each is an ordinary case file in the folder ``gallery``."""

from pathlib import Path

from lcn_dolfinx.base.errors import InputError, suggestion

FOLDER = Path(__file__).parents[1] / "gallery"


def names() -> list[str]:
    return sorted(file.stem for file in FOLDER.glob("*.toml"))


def path(name: str) -> Path:
    if name not in names():
        raise InputError(f"no such gallery case; {suggestion(name, names())}", name)
    return FOLDER / f"{name}.toml"
