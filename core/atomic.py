"""Writing a file so that a failure never leaves half of it."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import LatentwalkError


def check_writable(path: str | Path) -> None:
    """Refuse an output path now, rather than after a long computation."""
    path = Path(path)
    if path.is_dir():
        raise LatentwalkError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise LatentwalkError(f"Cannot write {path}: the folder {path.parent} does not exist. Create it.")
    if not os.access(path if _is_stream(path) else path.parent, os.W_OK):
        raise LatentwalkError(f"Cannot write {path}: permission denied. Choose another folder.")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix. It takes the place of `path` only if the block succeeds."""
    check_writable(path)
    if _is_stream(Path(path)):
        yield Path(path)
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/stdout is written to, never replaced."""
    return path.exists() and not path.is_file()
