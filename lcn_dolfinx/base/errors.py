"""The errors and warnings that reach the user as one short message."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

log = logging.getLogger("lcn_dolfinx")

PETSC_ERR_MEM = 55


class InputError(ValueError):
    """Bad input. It is a ``ValueError`` with the attributes `file`, `key` and `cause`."""

    def __init__(self, cause: str, file: str | Path | None = None, key: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.file, self.key = cause, file, key

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.file, self.key, self.cause) if part)


class SetupError(ImportError):
    """Something the package needs is not installed. The message says how to get it."""


class NotConverged(RuntimeError):
    """A minimization ended before it met its tolerance."""


class OutOfMemory(MemoryError):
    """A solver's factor does not fit. All the ranks of its solve raise this together."""

    def __init__(self, cause: str = "the computer ran out of memory") -> None:
        super().__init__(cause)

    def __str__(self) -> str:
        return f"{self.args[0]}; use a larger mesh.h or mesh.tolerance, or free some memory"


def is_out_of_memory(error: BaseException) -> bool:
    """Whether NumPy or PETSc could not allocate, which may have led to another error."""
    is_own = isinstance(error, MemoryError) or getattr(error, "ierr", None) == PETSC_ERR_MEM
    return is_own or bool(error.__cause__ and is_out_of_memory(error.__cause__))


@contextmanager
def blame(file: str | Path | None = None, key: str | None = None) -> Iterator[None]:
    """Add the file and the key to an `InputError` raised where they were not known."""
    try:
        yield
    except InputError as error:
        if error.file and key:
            # A file that the case points to: its name goes behind the key that points to it.
            raise InputError(str(error), file, key) from None
        raise InputError(error.cause, error.file or file, error.key or key) from None


@contextmanager
def damaged(cause: str, file: str | Path | None = None) -> Iterator[None]:
    """Turn the many errors by which a library's parser reports a bad file into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(cause, file) from None


@contextmanager
def muted() -> Iterator[None]:
    """Silence work on the way to a result, whose warnings are not about that result."""
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else all of them."""
    names = sorted(choices)
    if near := get_close_matches(word, names, n=1):
        return f"did you mean '{near[0]}'?"
    return f"choose from: {', '.join(names)}" if names else "there are none"
