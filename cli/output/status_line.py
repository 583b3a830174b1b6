"""One line at the foot of a terminal, which is written over."""

import shutil
import sys

_shown = 0


def show(text: str) -> None:
    """Does nothing unless standard error is a terminal."""
    global _shown
    if sys.stderr is not None and sys.stderr.isatty():
        text = "".join(filter(str.isprintable, text))[: shutil.get_terminal_size().columns - 1]
        print(f"\r{text:<{_shown}}", end="", file=sys.stderr, flush=True)
        _shown = len(text)


def clear() -> None:
    """Make way for other output."""
    global _shown
    if _shown:
        print(f"\r{'':<{_shown}}\r", end="", file=sys.stderr, flush=True)
        _shown = 0
