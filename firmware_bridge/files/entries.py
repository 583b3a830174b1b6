"""Bytes that can be read more than once: a file, a member of a zip, or a copy of a pipe."""

import gzip
import lzma
import shutil
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from ...core.errors import LatentwalkError
from .limits import MAX_EXPANSION, MAX_LOGGER_BYTES, MAX_ZIP_MEMBERS, SMALL_BYTES

BLOCK_BYTES = 1 << 18
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeDecodeError)


@dataclass(frozen=True, eq=False)
class Entry:
    #: For messages, spelled as the user gave it.
    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    stored_bytes: int
    on_disk: bool = False
    #: The size of what `open` gives, where a zip stores it in fewer bytes.
    unzipped_bytes: int = 0
    _reached: list[int] = field(default_factory=lambda: [0], repr=False)

    def share_read(self) -> float:
        """How far the latest pass over it has come, from 0 to 1."""
        return min(self._reached[0] / max(self.unzipped_bytes or self.stored_bytes, 1), 1.0)

    @property
    def path(self) -> PurePath:
        return PurePath(self.name.removesuffix(".gz"))

    def blocks(self, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        """The content, unpacked if it is gzipped."""
        try:
            with self.open() as stored:
                file = _unpacked(stored)
                while block := file.read(size):
                    if file is not stored:
                        _check_expansion(self.name, file.tell(), min(stored.tell(), self.stored_bytes))
                    self._reached[0] = stored.tell()
                    yield block
        except (*_DAMAGE, NotImplementedError) as error:
            raise _damaged(self.name, error) from None
        except OSError as error:
            raise LatentwalkError(f"Cannot read {self.name}: {error.strerror or error}.") from None

    def start(self, size: int = 4096) -> bytes:
        return next(self.blocks(size), b"")


def file_entry(name: str) -> Entry:
    """`-` is standard input. A pipe is copied to a temporary file, since a file is read more than once."""
    if name == "-":
        return _copied("standard input", sys.stdin.buffer)
    path = Path(name)
    status = path.stat()
    if stat.S_ISFIFO(status.st_mode):
        with path.open("rb") as pipe:
            return _copied(name, pipe)
    if not stat.S_ISREG(status.st_mode):
        raise LatentwalkError(
            f"{name} is a device, not a recording. Save its stream with `latentwalk record`."
        )
    return Entry(name, lambda: path.open("rb"), status.st_size, on_disk=True)


def _copied(name: str, pipe: IO[bytes]) -> Entry:
    copy = tempfile.NamedTemporaryFile()  # noqa: SIM115 - it lives as long as the entry
    shutil.copyfileobj(pipe, copy)
    copy.flush()
    return Entry(name, lambda: Path(copy.name).open("rb"), copy.tell())


def is_zip(entry: Entry) -> bool:
    return entry.start(4) in (b"PK\x03\x04", b"PK\x05\x06")


def zip_entries(archive: Entry, *, has_own_checks: bool = False) -> list[Entry]:
    """Each member, named as if the zip were a folder. Nothing is unpacked to disk.

    A logger's member that `has_own_checks` is read to its end whatever the zip's one checksum says.
    """
    try:
        with _open_zip(archive) as opened:
            members = [member for member in opened.infolist() if not member.filename.endswith("/")]
    except (*_DAMAGE, NotImplementedError, ValueError, OSError) as error:
        raise _damaged(archive.name, error) from None
    if len(members) > MAX_ZIP_MEMBERS:
        raise LatentwalkError(f"{archive.name} holds more than {MAX_ZIP_MEMBERS} files. Unzip it first.")
    unzipped_bytes = sum(member.file_size for member in members)
    if not (has_own_checks and unzipped_bytes < MAX_LOGGER_BYTES):
        _check_expansion(archive.name, unzipped_bytes, archive.stored_bytes)
    for member in members if has_own_checks else ():
        member.CRC = None  # type: ignore[assignment]
    if any(member.flag_bits & 1 for member in members):
        raise LatentwalkError(f"{archive.name} needs a password. Unzip it first.")
    if any(member.filename in ("xl/workbook.xml", "content.xml") for member in members):
        raise LatentwalkError(f"{archive.name} is a spreadsheet. Save or export it as CSV.")
    return [
        Entry(
            f"{archive.name}/{member.filename}".replace("\\", "/"),
            partial(_open_member, archive, member),
            member.compress_size,
            unzipped_bytes=member.file_size,
        )
        for member in sorted(members, key=lambda member: member.filename)
    ]


@contextmanager
def _open_zip(archive: Entry) -> Iterator[zipfile.ZipFile]:
    with archive.open() as stored, zipfile.ZipFile(_unpacked(stored)) as opened:
        yield opened


def _unpacked(stored: IO[bytes]) -> Any:
    packed = stored.read(3) == b"\x1f\x8b\x08"
    stored.seek(0)
    return gzip.GzipFile(fileobj=stored) if packed else stored


@contextmanager
def _open_member(archive: Entry, member: zipfile.ZipInfo) -> Iterator[Any]:
    with _open_zip(archive) as opened, opened.open(member) as content:
        yield content


def _check_expansion(name: str, unpacked_bytes: int, stored_bytes: int) -> None:
    if unpacked_bytes > max(SMALL_BYTES, MAX_EXPANSION * stored_bytes):
        raise LatentwalkError(
            f"{name} expands to more than {MAX_EXPANSION} times its size, which is the limit and more than "
            "any recording does. If you trust it, unpack it first."
        )


def _damaged(name: str, error: Exception) -> LatentwalkError:
    return LatentwalkError(f"{name} is a damaged or cut-off archive ({error}). Copy or export it again.")
