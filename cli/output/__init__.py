"""Standard output holds results alone. Everything else goes to standard error."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import click

from . import status_line


def note(message: str) -> None:
    status_line.clear()
    click.echo(message, err=True)


def print_json(value: Any) -> None:
    status_line.clear()
    click.echo(json.dumps(value, allow_nan=False))


def print_event(event: Mapping[str, Any], *, as_json: bool) -> None:
    """One line, flushed at once."""
    if as_json:
        print_json(event)
        return
    details = "  ".join(
        f"{key}={_printable(value)}"
        for key, value in event.items()
        if key not in ("type", "time_s", "recording")
    )
    status_line.clear()
    click.echo(f"{event['time_s']:9.2f} s  {event['type']:<16} {details}".rstrip())


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """An aligned table that is also valid Markdown."""
    cells = [[_printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        click.echo(
            "| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |"
        )


def _printable(value: object) -> str:
    """A user's label must not drive the terminal."""
    text = value if isinstance(value, str) else json.dumps(value, default=str)
    return text if text.isprintable() else ascii(text)
