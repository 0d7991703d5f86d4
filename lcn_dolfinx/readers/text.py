"""The one place that opens and decodes a user's file."""

import codecs
import re
import stat
from pathlib import Path

from lcn_dolfinx.base.errors import InputError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w-]{1,40})["']""")


def read_bytes(path: str | Path, limit: int) -> bytes:
    """Read a regular file of at most `limit` bytes.

    Raises:
        InputError: The file is missing, unreadable, too large or a folder.
    """
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder, not a file", path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is not a regular file", path)
        if status.st_size > limit:
            raise InputError(
                f"the file has {status.st_size:,} bytes, and the limit is {limit:,}", path
            )
        with open(path, "rb") as stream:
            return stream.read(status.st_size)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file ({reason})", path) from None


def read_text(path: str | Path, limit: int, *, legacy: bool = False) -> str:
    """Read UTF-8, UTF-16 or UTF-32 text, with its line ends made newlines.

    An encoding that an XML declaration names is honoured. In any other code page only
    whole-line ``#`` comments may hold characters beyond ASCII, since a guess cannot change them.

    Args:
        path: The file.
        limit: Its largest size in bytes.
        legacy: Accept an unknown code page anywhere, as U+FFFD. For callers whose result
            depends on ASCII characters only.

    Raises:
        InputError: The file cannot be read or is not such text.
    """
    return decoded(read_bytes(path, limit), path, legacy=legacy)


def decoded(data: bytes, path: str | Path, *, legacy: bool = False) -> str:
    """As `read_text`, for what has been read from `path` already."""
    encoding = _encoding(data)
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeError:
        if encoding != "utf-8":
            raise InputError(f"the file is truncated or is not {encoding} text", path) from None
        text, guessed = data.decode(encoding, "replace"), True
    if "\0" in text:
        raise InputError("this is a binary file, not text", path)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if guessed and not legacy:
        for number, line in enumerate(text.split("\n"), 1):
            if "\ufffd" in line and not line.lstrip().startswith("#"):
                raise InputError(
                    f"line {number} is not UTF-8 ({line.strip()[:40]!r}); save the file as UTF-8",
                    path,
                )
    return text


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, wide text shows by where the zero bytes of its ASCII characters fall.
    head = data[:4096]
    zero = [2 * head[i::4].count(0) > len(head[i::4]) for i in range(4)]
    match zero:
        case [False, True, True, True]:
            return "utf-32-le"
        case [True, True, True, False]:
            return "utf-32-be"
        case [False, True, False, True]:
            return "utf-16-le"
        case [True, False, True, False]:
            return "utf-16-be"
    if declared := _DECLARED.match(head):
        name = declared[1].decode().lower()
        if name.startswith(("iso", "latin", "windows", "cp", "shift", "euc", "gb", "big", "mac")):
            try:
                return codecs.lookup(name).name
            except LookupError:
                pass
    return "utf-8"
