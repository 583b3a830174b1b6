"""A source's options. Each takes the text of a URL or the typed value of a TOML table."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Option:
    """`parse` raises `ValueError` with the words that complete "it must be ..."."""

    parse: Callable[[Any], Any]
    default: Any = None


def number(low: float, high: float, default: float | None = None) -> Option:
    """An option that takes a number from `low` to `high`, and is `default` when it is not given."""

    def parse(value: Any) -> float:
        if not low <= _as_float(value) <= high:
            raise ValueError(f"a number from {low:g} to {high:g}")
        return float(value)

    return Option(parse, default)


def choice(*choices: str | int, default: str | int | None = None) -> Option:
    """An option that takes one of `choices`, in any letter case, and is `default` when it is not given."""

    def parse(value: Any) -> str | int:
        for known in choices:
            if known == (str(value).lower() if isinstance(known, str) else _as_float(value)):
                return known
        raise ValueError(f"one of {', '.join(map(str, choices))}")

    return Option(parse, default)


def flag(default: bool | None = False) -> Option:
    """An option that takes true, false, yes, no, 1 or 0, and is `default` when it is not given."""

    def parse(value: Any) -> bool:
        if str(value).lower() not in _TRUTH:
            raise ValueError("true or false")
        return _TRUTH[str(value).lower()]

    return Option(parse, default)


def text(default: str = "") -> Option:
    """An option that takes printable text, and is `default` when it is not given."""

    def parse(value: Any) -> str:
        if not isinstance(value, str) or not value.isprintable():
            raise ValueError("text")
        return value

    return Option(parse, default)


def words() -> Option:
    """A TOML array of strings, or one string with commas."""

    def parse(value: Any) -> tuple[str, ...]:
        items = value.split(",") if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise ValueError("a list of names")
        return tuple(item.strip() for item in items)

    return Option(parse, ())


def _as_float(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
