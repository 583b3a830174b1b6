"""ARM Python under qemu-user, and a Cortex-M4 under qemu-system. The benchmark uses these too."""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import platformdirs
import segno

from latentwalk.export import export_model
from support import ROOT, need_program
from support.backends import STRICT, run
from support.interface import PACKAGES

BOARD = ROOT / "tests/device/native/cortex_m4"
#: As docs/firmware.md recommends.
CORTEX_M4 = (
    *("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
    *("-O2", "-fno-math-errno", "-ffp-contract=fast", "-ffunction-sections", "-Wl,--gc-sections"),
)
FIRMWARE_API = ("lw_start", "lw_push", "lw_interrupt", "lw_event_name", "lw_direction_name", "lw_probability")


class Board(NamedTuple):
    debian: str
    triplet: str
    emulator: str
    cpu: str


#: The processors of a Raspberry Pi 3 and 2.
BOARDS = {
    "aarch64": Board("arm64", "aarch64-linux-gnu", "qemu-aarch64", "cortex-a53"),
    "armhf": Board("armhf", "arm-linux-gnueabihf", "qemu-arm", "cortex-a7"),
}


def copy_sources(folder):
    """The project as a fresh clone has it, so that a build leaves nothing in this one."""
    folder.mkdir()
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    return folder


def install(source, site, **environment):
    """The plain install in a folder of its own, with this environment's pure-Python dependencies."""
    options = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        *options,
        "--target",
        site,
        source,
        env=os.environ | environment,
    )
    link_dependencies(site)
    return site


def link_dependencies(site):
    for package in (click, platformdirs, segno):
        (site / package.__name__).symlink_to(Path(package.__file__).parent)


def arm_latentwalk(board, folder):
    """Installs for the board, cross-compiling the native core, and gives the command that runs it."""
    compiler, root = need_program(f"{board.triplet}-gcc"), _debian_root(board)
    headers = f"-I{root}/usr/include/python3.11 -idirafter {root}/usr/include"
    site = install(copy_sources(folder / "source"), folder / "site", CC=compiler, CFLAGS=headers)
    return [*arm_python(board, site), "-m", "latentwalk.cli"]


def arm_python(board, site):
    """The command that runs Debian's Python for the board, with numpy and what is in `site`."""
    emulator, root = need_program(board.emulator), _debian_root(board)
    libraries = [f"{root}/usr/lib/{board.triplet}/{name}" for name in ("", "blas", "lapack")]
    variables = {"PYTHONHOME": root / "usr", "PYTHONPATH": site, "LD_LIBRARY_PATH": ":".join(libraries)}
    settings = [part for name, value in variables.items() for part in ("-E", f"{name}={value}")]
    python = root / "usr/bin/python3.11"
    return ["env", "-i", emulator, "-cpu", board.cpu, "-L", root, *settings, python]


def _debian_root(board):
    """Debian 12's Python and numpy for the board, unpacked under build/ and not installed."""
    root = ROOT / "build/emulated" / board.debian
    if root.exists():
        return root
    root.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=root.parent) as name:
        work = Path(name)
        for folder in ("lists/partial", "archives/partial"):
            (work / folder).mkdir(parents=True)
        (work / "status").touch()
        settings = {
            "APT::Architecture": board.debian,
            "APT::Architectures": board.debian,
            "Dir::State::Lists": work / "lists",
            "Dir::State::status": work / "status",
            "Dir::Cache": work,
            "Debug::NoLocking": "true",
        }
        apt = [need_program("apt-get"), "-qq", *(f"-o{key}={value}" for key, value in settings.items())]
        run(*apt, "update")
        packages = ("python3.11", "python3-numpy", "python3-serial", "libstdc++6")
        run(*apt, "install", "--download-only", "--no-install-recommends", "-y", *packages)
        run(*apt, "download", "libpython3.11-dev", cwd=work / "archives")
        for package in (work / "archives").glob("*.deb"):
            run("dpkg-deb", "-x", package, work / "root")
        (work / "root").rename(root)
    return root


def on_cortex_m4(folder, main):
    """Builds `main` with the C export in `folder`, and gives the command that runs it there."""
    emulator = need_program("qemu-system-arm")
    start = ("--specs=rdimon.specs", "-nostartfiles", "-T", BOARD / "board.ld", BOARD / "startup.c")
    image = _link(folder, *start, main)
    quiet = ("-display", "none", "-monitor", "none", "-serial", "none", "-nic", "none")
    files = ("-semihosting-config", "enable=on,target=native")
    return [emulator, "-machine", "mps2-an386", *quiet, *files, "-icount", "shift=0", "-kernel", image]


def cortex_m4_cost(folder, model, samples):
    """Flash and RAM in bytes, with what the core takes from the C library, and instructions a sample."""
    export_model(model, "c", folder)
    rows = np.zeros(len(samples), [("time_s", "<f8"), ("values", "<f4", 6)])
    rows["time_s"], rows["values"][:, : len(samples.channels)] = samples.time_s, samples.values
    rows.tofile(folder / "samples")
    cost = json.loads(run(*on_cortex_m4(folder, BOARD / "measure.c"), cwd=folder))
    kept = [f"-Wl,--undefined={name}" for name in FIRMWARE_API]
    bare = _link(folder, "--specs=nano.specs", "-nostartfiles", "-Wl,--entry=lw_push", *kept)
    text, data, bss = map(int, run("arm-none-eabi-size", bare).splitlines()[1].split()[:3])
    ram_bytes = cost["state_bytes"] + cost["stack_bytes"] + data + bss
    return cost | {"flash_bytes": text + data, "ram_bytes": ram_bytes}


def _link(folder, *arguments):
    core = [path for path in sorted(folder.glob("*.c")) if path.name != "example.c"]
    image = folder / "firmware.elf"
    run(
        need_program("arm-none-eabi-gcc"),
        *STRICT,
        *CORTEX_M4,
        "-I",
        folder,
        *arguments,
        *core,
        "-lm",
        "-o",
        image,
    )
    return image
