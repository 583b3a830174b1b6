"""Raw captures (`.lwraw`): all that the links delivered, and when, so that a field fault plays back exactly.

One JSON value a line: a header, then `[seconds, source, kind, endpoint, content]` for each message.
"""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

from ...core.errors import LatentwalkError
from ...core.samples import Samples
from ..drivers import Trouble

FORMAT = "latentwalk-capture"
FORMAT_VERSION = 1
MAX_LINE_BYTES = 16 * 2**20
MAX_SECONDS = 1e8


class Message(NamedTuple):
    """`lost` carries a `Trouble`. `end` is for good."""

    at_s: float
    source: int
    kind: Literal["open", "data", "lost", "end"]
    content: bytes | tuple[Samples, ...] | Trouble | None = None
    endpoint: str = ""


def header_line(sources: Sequence[dict[str, str]]) -> str:
    """`sources` are tables as `parse_source` takes them."""
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return (
        json.dumps(
            {"format": FORMAT, "format_version": FORMAT_VERSION, "started": started, "sources": sources}
        )
        + "\n"
    )


def message_line(message: Message) -> str:
    content: Any = message.content
    if isinstance(content, Trouble):
        content = [content.cause, content.message]
    elif isinstance(content, bytes):
        content = content.hex()
    return json.dumps([message.at_s, message.source, message.kind, message.endpoint, content]) + "\n"


def is_capture(path: Path) -> bool:
    start = json.dumps({"format": FORMAT})[:-1].encode()
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix == ".lwraw" or start in file.read(len(start) + 3)


def read_header(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return _read_header(file, path)


def read_messages(path: Path) -> Iterator[Message]:
    """A last line that a kill cut short is left out."""
    with path.open("rb") as file:
        count = len(_read_header(file, path)["sources"])
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 2):
            try:
                if line.strip():
                    yield _parse_message(json.loads(line), count)
            except (ValueError, TypeError, RecursionError):
                if line.endswith(b"\n") or file.read(1):
                    raise LatentwalkError(
                        f"{path}: line {number} is damaged. Remove it, or copy the file again."
                    ) from None


def _read_header(file: BinaryIO, path: Path) -> dict[str, Any]:
    try:
        header: dict[str, Any] = json.loads(file.readline(MAX_LINE_BYTES))
        if header["format"] == FORMAT and header["format_version"] > FORMAT_VERSION:
            raise LatentwalkError(
                f"{path} has capture format version {header['format_version']}, and this release reads up to "
                f"version {FORMAT_VERSION}. Upgrade latentwalk."
            )
        if (
            header["format"] == FORMAT
            and header["sources"]
            and all(isinstance(s, dict) for s in header["sources"])
        ):
            return header
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise LatentwalkError(f"{path} is damaged or is not a capture. `latentwalk record --raw` makes one.")


def _parse_message(record: Any, source_count: int) -> Message:
    at_s, source, kind, endpoint, content = record
    known = kind in ("open", "data", "lost", "end") and isinstance(source, int) and 0 <= source < source_count
    if not (known and 0 <= at_s < MAX_SECONDS):
        raise ValueError
    if kind == "data":
        return Message(at_s, source, kind, bytes.fromhex(content), str(endpoint))
    return Message(at_s, source, kind, None if content is None else Trouble(*map(str, content)))
