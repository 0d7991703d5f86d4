"""The one place that opens and decodes a user's file."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import chardet

from lcn_dolfinx.base.errors import InputError

# A table has too few words to tell code pages apart: among all of them, "µm" passes for Chinese.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "cp1252"]
_ENCODINGS += [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]


@contextmanager
def opened(path: str | Path, limit: int) -> Iterator[BinaryIO]:
    """A regular file of at most `limit` bytes. Any other, or none, is an `InputError`."""
    try:
        if not stat.S_ISREG((status := Path(path).stat()).st_mode):
            kind = "a folder, not a" if stat.S_ISDIR(status.st_mode) else "not a regular"
            raise InputError(f"this is {kind} file", path)
        if status.st_size > limit:
            cause = f"the file has {status.st_size:,} bytes, and the limit is {limit:,}"
            raise InputError(cause, path)
        with open(path, "rb") as stream:
            yield stream
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror})", path) from None


def read_bytes(path: str | Path, limit: int) -> bytes:
    with opened(path, limit) as stream:
        return stream.read()


def read_text(path: str | Path, limit: int) -> str:
    """Read text of at most `limit` bytes, with its line ends made newlines."""
    return decoded(read_bytes(path, limit), path)


def decoded(data: bytes, path: str | Path) -> str:
    """Decode what has been read from `path` already, as `read_text` does."""
    if (encoding := encoding_of(data)) is None:
        raise InputError("this is a binary file, not text", path)
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def encoding_of(data: bytes) -> str | None:
    """A kind of Unicode, or the Western code page of Windows. A binary file has none."""
    data = data.rstrip(b"\x1a")  # with which old programs end a text
    return chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)["encoding"]
