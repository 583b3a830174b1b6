"""Build the source archive and every wheel into dist/. `make wheels` runs this, and then proves them.

zig cross-compiles the native core against an old glibc, so one machine builds for all three processors.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
from pathlib import Path

import ziglang

ROOT = Path(__file__).resolve().parents[1]
GLIBC = "2.17"
#: By processor: zig's target, and the least that a processor of that name has.
TARGETS = {
    "x86_64": ("x86_64-linux-gnu", "x86_64"),
    "aarch64": ("aarch64-linux-gnu", "generic"),
    "armv7l": ("arm-linux-gnueabihf", "generic+v7a+vfp3d16-neon-d32"),
}
#: Python's own pyconfig.h describes this machine. The stable ABI needs only these.
PYCONFIG = """\
#define HAVE_SSIZE_T 1
#define HAVE_SYS_TYPES_H 1
#define HAVE_UNISTD_H 1
#define HAVE_WCHAR_H 1
#define SIZEOF_INT __SIZEOF_INT__
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG __SIZEOF_LONG_LONG__
#define SIZEOF_SIZE_T __SIZEOF_SIZE_T__
#define SIZEOF_VOID_P __SIZEOF_POINTER__
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
"""


def build(kind: str, source: Path, out: Path, **environment: str) -> None:
    command = [
        sys.executable,
        "-m",
        "build",
        "--no-isolation",
        f"--{kind}",
        "--outdir",
        str(out),
        str(source),
    ]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\nBuilding the {kind} failed.")


def unpacked(archive: Path, folder: Path) -> Path:
    with tarfile.open(archive) as opened:
        opened.extractall(folder)
    return next(folder.iterdir())


def cross_compiler(processor: str, headers: Path) -> dict[str, str]:
    target, cpu = TARGETS[processor]
    zig = Path(ziglang.__file__).with_name("zig")
    compiler = f"'{zig}' cc -target {target}.{GLIBC} -mcpu={cpu}"
    return {
        "CC": compiler,
        "CFLAGS": f"-DNDEBUG '-I{headers}'",
        "LDSHARED": f"{compiler} -shared -s -Wl,--gc-sections",
        "LDFLAGS": "",
        "_PYTHON_HOST_PLATFORM": f"manylinux_{GLIBC.replace('.', '_')}_{processor}",
    }


def main() -> None:
    if sys.platform != "linux" or sys.version_info[:2] != (3, 11):
        # Newer headers can emit code that is wrong on 3.11, even for its stable ABI.
        sys.exit("Build the wheels on Linux with Python 3.11: make wheels PYTHON=python3.11 VENV=.venv311")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        out = scratch / "dist"
        headers = shutil.copytree(sysconfig.get_path("include"), scratch / "include")
        (headers / "pyconfig.h").write_text(PYCONFIG)
        build("sdist", ROOT, out)
        [archive] = out.iterdir()
        # Each is built from the archive, so that nothing of this checkout's own build gets in.
        build("wheel", unpacked(archive, scratch / "pure"), out, LATENTWALK_NATIVE="off")
        for processor in TARGETS:
            source = unpacked(archive, scratch / processor)
            build("wheel", source, out, LATENTWALK_NATIVE="required", **cross_compiler(processor, headers))
        (ROOT / "dist").mkdir(exist_ok=True)
        for old in (ROOT / "dist").glob("latentwalk-*"):
            old.unlink()
        for path in sorted(out.iterdir()):
            print(shutil.copy(path, ROOT / "dist"))


if __name__ == "__main__":
    main()
