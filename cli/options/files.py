"""The options of every command that reads recordings."""

import functools
from collections.abc import Callable
from typing import Any

import click

from ...firmware_bridge.files import ReadOptions
from ...firmware_bridge.files.people import RULE_HELP


def _split_names(context: click.Context, parameter: click.Parameter, names: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in names.split(",")) if names else ()


#: Each is named after the field of `ReadOptions` that it sets.
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "sensors": (
        "--sensor",
        {"multiple": True, "metavar": "NAME", "help": "Use only this sensor. Repeatable."},
    ),
    "acc_unit": (
        "--acc-unit",
        {
            "metavar": "UNIT",
            "help": "The file's acceleration: m/s2, g, mg, or a raw count's worth (g/16384).",
        },
    ),
    "gyr_unit": (
        "--gyr-unit",
        {"metavar": "UNIT", "help": "The file's rotation: rad/s, deg/s, or a raw count's worth (dps/131)."},
    ),
    "time_unit": ("--time-unit", {"metavar": "UNIT", "help": "The file's time stamps: s, ms, us or ns."}),
    "rate_hz": (
        "--rate",
        {"type": float, "metavar": "HZ", "help": "Time the file's rows evenly, at this rate."},
    ),
    "has_gravity": (
        "--gravity/--no-gravity",
        {"default": None, "help": "Whether the file's acceleration includes gravity."},
    ),
    "flip_sign": (
        "--flip-sign/--no-flip-sign",
        {"default": None, "help": "Whether to negate acceleration, as files from iOS need."},
    ),
    "columns": (
        "--columns",
        {
            "metavar": "NAMES",
            "callback": _split_names,
            "help": "Name the columns: time_ms,acc_x_g,acc_y_g,...",
        },
    ),
    "encoding": ("--encoding", {"metavar": "NAME", "help": "The file's code page, such as cp1251."}),
}
_PEOPLE = ("--people", {"metavar": "RULE", "help": f"What tells people apart: {RULE_HELP}."})


def file_options(command: Callable[..., None], *, by_person: bool = False) -> Callable[..., None]:
    """Add the options, and pass them to the command as one `read_options` argument."""
    options = _OPTIONS | ({"people": _PEOPLE} if by_person else {})

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        given = {field: arguments.pop(f"file_{field}") for field in options}
        command(read_options=ReadOptions(**given), **arguments)

    decorated: Callable[..., None] = with_options
    for field, (flag, settings) in reversed(options.items()):
        decorated = click.option(flag, f"file_{field}", **settings)(decorated)
    return decorated


def people_file_options(command: Callable[..., None]) -> Callable[..., None]:
    return file_options(command, by_person=True)
