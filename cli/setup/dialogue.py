"""Questions at the terminal, each of which a flag can answer instead."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from ...core.errors import LatentwalkError

Answer = TypeVar("Answer")


class Dialogue:
    """`given` holds each flag's value by its name, or None. With `unattended`, nothing is asked."""

    def __init__(self, given: Mapping[str, Any], *, unattended: bool) -> None:
        self.given, self.unattended = given, unattended

    def heading(self, text: str) -> None:
        click.secho(f"\n{text}", bold=True, err=True)

    def say(self, *paragraphs: str) -> None:
        width = min(shutil.get_terminal_size().columns, 100)
        for text in paragraphs:
            plain = text if text.isprintable() else ascii(text)
            click.echo(textwrap.fill(plain, width, break_long_words=False, break_on_hyphens=False), err=True)

    def ask(
        self, flag: str, question: str, read: Callable[[str], Answer], default: str | None = None
    ) -> Answer:
        """`read` raises `LatentwalkError` for a bad answer, which is then asked for again."""
        option = f"--{flag.replace('_', '-')}"
        value = self.given[flag]
        if value is not None or self.unattended:
            if value is None and default is None:
                raise click.UsageError(f"With --yes, give {option}. {question}")
            try:
                return read(str(default if value is None else value).strip())
            except LatentwalkError as error:
                raise click.BadParameter(str(error), param_hint=option) from None
        while True:
            try:
                return read(self._line(question, default, option))
            except LatentwalkError as error:
                self.say(str(error))

    def agrees(self, flag: str | None, question: str, default: bool) -> bool:
        if flag and self.given[flag] is not None:
            return bool(self.given[flag])
        while not self.unattended:
            answer = self._line(f"{question} (yes or no)", "yes" if default else "no", "--yes").lower()
            if answer in ("y", "yes", "n", "no"):
                return answer.startswith("y")
        return default

    def pause(self, text: str) -> None:
        if not self.unattended:
            self._line(f"{text} Then press Enter.", "", "--yes")

    def _line(self, question: str, default: str | None, option: str) -> str:
        click.echo(f"{question}{f' [{default}]' if default else ''} ", nl=False, err=True)
        if not (line := sys.stdin.readline()):
            raise click.UsageError(f"No answer came. Run this at a terminal, or give {option}.")
        return line.strip() or default or ""
