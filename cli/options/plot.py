"""`--plot FILE`, checked before any work is done."""

import importlib
from collections.abc import Sequence
from pathlib import Path

import click

from ...core.atomic import check_writable
from ...core.errors import LatentwalkError

_SUFFIXES = (".png", ".svg", ".pdf")


def _check(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        if Path(path).suffix.lower() not in _SUFFIXES:
            raise click.BadParameter(f"give a name that ends in {', '.join(_SUFFIXES)}.")
        check_writable(path)
        importlib.import_module("matplotlib")
    return path


def check_one_to_plot(plot: str | None, paths: Sequence[str]) -> None:
    if plot and len(paths) > 1:
        raise LatentwalkError(f"--plot draws one recording, and there are {len(paths)}. Give one file.")


plot_option = click.option(
    "--plot",
    metavar="FILE",
    callback=_check,
    help="Also draw it, as .png, .svg or .pdf. Needs the plot extra.",
)
