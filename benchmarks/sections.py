"""What the benchmarks share: the public data, and running sections by name."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def data():
    if not os.environ.get("LATENTWALK_DATA"):
        sys.exit("Set LATENTWALK_DATA to the folder of public data sets.")
    return Path(os.environ["LATENTWALK_DATA"])


def run_sections(*sections, call=lambda section: section()):
    """Those that the command line names, or all."""
    by_name = {section.__name__.replace("_", "-"): section for section in sections}
    names = [name.replace("_", "-") for name in sys.argv[1:]] or list(by_name)
    if not set(names) <= set(by_name):
        sys.exit(f"Name any of: {', '.join(by_name)}.")
    for name in names:
        call(by_name[name])
        print(flush=True)
