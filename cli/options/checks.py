"""Checks on arguments that click does not make."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from ...core.atomic import check_writable
from ...core.errors import LatentwalkError


class Number(click.FloatRange):
    """A range that refuses NaN too."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail("give a number.", param, ctx) if math.isnan(number) else number


def check_output(out: str, inputs: Iterable[str]) -> None:
    """It can be written, and writing it destroys none of the inputs."""
    check_writable(out)
    if Path(out).is_file() and any(Path(path).is_file() and Path(out).samefile(path) for path in inputs):
        raise LatentwalkError(f"{out} is also an input, and would be lost. Give the output another name.")
