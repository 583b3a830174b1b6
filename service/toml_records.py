"""A TOML table as a settings record: every key known, every value of the declared type."""

import dataclasses
import difflib
import math
import os
import re
import types
import typing
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import LatentwalkError
from .secrets_file import SECRETS_FILE, read_secrets

Record = TypeVar("Record")

#: In these keys `${NAME}` stands for an environment variable, so that the file need hold no secret.
SECRET_KEYS = ("url", "token", "username", "password", "headers", "key")
#: Where 0 means "none" or "at once".
_MAY_BE_ZERO = (
    *("cancel_window_s", "ask_again_s", "long_lie_s", "activity_lag_s", "gather_s"),
    *("daily_limit", "watchdog_s"),
)


def check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            close = difflib.get_close_matches(key, known, 1)
            cure = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(known)}."
            raise LatentwalkError(f"There is no key {key!r}. {cure}")


def read_record(kind: type[Record], table: Any, folder: Path) -> Record:
    """Relative paths start at `folder`. No message quotes a value."""
    if not isinstance(table, dict):
        raise LatentwalkError("This must be a table of keys and values.")
    fields = {field.name: field for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    check_keys(table, fields)
    for name, field in fields.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise LatentwalkError(f"The key {name} is missing.")
    hints = typing.get_type_hints(kind)
    return kind(**{key: read_value(key, hints[key], value, folder) for key, value in table.items()})


def read_value(key: str, hint: Any, value: Any, folder: Path) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is types.UnionType:
        return read_value(key, arguments[0], value, folder)
    if origin is tuple and isinstance(value, list):
        return tuple(read_value(key, arguments[0], item, folder) for item in value)
    if origin is dict and isinstance(value, dict):
        return {name: read_value(key, arguments[1], item, folder) for name, item in value.items()}
    if hint is float and type(value) in (int, float) and 0 <= value < 1e12 and math.isfinite(value):
        if value == 0 and key not in _MAY_BE_ZERO:
            raise LatentwalkError(f"{key} must be more than 0.")
        return float(value)
    if hint is Path and isinstance(value, str) and value and "\0" not in value:
        return folder / os.path.expanduser(value)  # noqa: PTH111 (Path.expanduser raises on ~nobody)
    if hint in (str, bool) and isinstance(value, hint):
        return expand_variables(key, value, folder)
    wanted = {
        tuple: 'a list, such as ["a", "b"]',
        dict: 'a table, such as { Name = "value" }',
        float: "a number that is not negative, with no quotes or unit",
        bool: "true or false",
    }
    raise LatentwalkError(f"{key} must be {wanted.get(origin or hint, 'text in quotes')}.")


def expand_variables(key: str, value: Any, folder: Path | None = None) -> Any:
    """`${NAME}` comes from the environment, or else from the secrets file in `folder`."""

    def look_up(match: re.Match[str]) -> str:
        if not (found := os.environ.get(match[1]) or (read_secrets(folder) if folder else {}).get(match[1])):
            raise LatentwalkError(
                f"{key} needs the environment variable {match[1]}, which is not set. "
                f"Export it, or put {match[1]}=... in {SECRETS_FILE} beside this file."
            )
        return found

    return re.sub(r"\$\{(\w+)\}", look_up, value) if key in SECRET_KEYS and isinstance(value, str) else value
