"""The NPZ files of a result's folder."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

SPARE_BYTES = 16 * 2**20


@contextmanager
def open_archive(path: Path, expected: int = 0) -> Iterator[Any]:
    """The arrays by name. Unpacked, they may outgrow the file by about `expected` bytes.

    Raises:
        ValueError: The file is damaged, or unpacks to more.
    """
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            members = file.zip.infolist()  # type: ignore[union-attr]
            # Only these two methods stop at the length that a member states.
            methods = {m.compress_type for m in members} - {
                zipfile.ZIP_STORED,
                zipfile.ZIP_DEFLATED,
            }
            most = path.stat().st_size + expected + SPARE_BYTES
            if methods or sum(member.file_size for member in members) > most:
                raise ValueError("the archive unpacks to too much")
            yield file
    except (EOFError, MemoryError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError("the archive is damaged") from error
