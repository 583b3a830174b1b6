"""What the benchmarks share: the public data, and running sections by name."""

import atexit
import functools
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from latentwalk.core.errors import LatentwalkError
from latentwalk.firmware_bridge.manifests import listed_files, manifests

ROOT = Path(__file__).parents[1]

_FOLDERS = ExitStack()
atexit.register(_FOLDERS.close)


@functools.cache
def data(*names):
    """A folder of exactly these sets' listed files. With no names, of every set that is there."""
    if not os.environ.get("LATENTWALK_DATA"):
        sys.exit("Set LATENTWALK_DATA to the folder of public data sets. See docs/data.md.")
    try:
        folder = _FOLDERS.enter_context(listed_files(os.environ["LATENTWALK_DATA"], names or None))
    except LatentwalkError as error:
        sys.exit(str(error))
    if absent := [name for name in manifests() if not names and not (folder / name).exists()]:
        print(f"A figure that needs one of these absent sets will fail or differ: {absent}", file=sys.stderr)
    return folder


def run_sections(*sections, call=lambda section: section()):
    """Those that the command line names, or all."""
    by_name = {section.__name__.replace("_", "-"): section for section in sections}
    names = [name.replace("_", "-") for name in sys.argv[1:]] or list(by_name)
    if not set(names) <= set(by_name):
        sys.exit(f"Name any of: {', '.join(by_name)}.")
    for name in names:
        call(by_name[name])
        print(flush=True)
