"""`secrets.env` beside a configuration, read as systemd does, so that commands see what the service sees."""

import re
from pathlib import Path

from ..core.errors import LatentwalkError

SECRETS_FILE = "secrets.env"
MAX_BYTES = 64 * 1024


def read_secrets(folder: Path) -> dict[str, str]:
    """The file's `NAME=value` lines, or nothing without the file. Raises `LatentwalkError` if it is shut."""
    path = folder / SECRETS_FILE
    try:
        with path.open("rb") as file:
            text = file.read(MAX_BYTES).decode("utf-8-sig", errors="replace")
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise LatentwalkError(f"Cannot read {path}: {error.strerror}. Run this with sudo.") from None
    lines = (re.fullmatch(r"\s*(\w+)\s*=\s*(.*?)\s*", line) for line in text.splitlines())
    return {line[1]: _unquoted(line[2]) for line in lines if line}


def secrets_text(secrets: dict[str, str]) -> str:
    """The file for these values, each of which is on one line."""
    escaped = {name: re.sub(r'(["\\`$])', r"\\\1", value) for name, value in secrets.items()}
    return "".join(f'{name}="{value}"\n' for name, value in escaped.items())


def _unquoted(value: str) -> str:
    if re.fullmatch(r"'[^']*'", value):
        return value[1:-1]
    if re.fullmatch(r'".*"', value):
        return re.sub(r'\\(["\\`$])', r"\1", value[1:-1])
    return re.sub(r"\\(.)", r"\1", value)
