"""Builds the native back end. Where that fails, the install goes on and numpy serves.

LATENTWALK_NATIVE=required makes such a failure stop the build, and LATENTWALK_NATIVE=off builds nothing.
"""

import os
import runpy
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
SOURCES = runpy.run_path(str(ROOT / "device/native/fingerprint.py"))
FILES = [path.relative_to(ROOT).as_posix() for path in SOURCES["module_files"]()]
NATIVE = os.environ.get("LATENTWALK_NATIVE")

#: None of these drops NaN or reorders a sum, as -ffast-math would.
GCC_FLAGS = [
    "-O3",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-ffp-contract=fast",
    "-fvisibility=hidden",
    "-g0",
]
#: `_plain` runs on every CPU of its architecture, and says whether this one can run `_avx2`.
VARIANTS = {"_plain": []}
if sysconfig.get_platform().endswith("x86_64"):
    VARIANTS["_avx2"] = ["-mavx2", "-mfma"]
#: A Python without the GIL has no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


class BuildVariants(build_ext):
    def build_extensions(self):
        # The variants share their sources, and so their object files.
        self.parallel, self.force = None, True
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                extension.extra_compile_args = [*GCC_FLAGS, *extension.extra_compile_args]
                extension.libraries = ["m"]
        super().build_extensions()


def variant(name, flags):
    macros = [("MODULE", name), ("FINGERPRINT", SOURCES["fingerprint"]()), ("LW_DOUBLE", None)]
    return Extension(
        f"latentwalk.device.native.{name}",
        sources=[file for file in FILES if file.endswith(".c")],
        depends=[file for file in FILES if file.endswith(".h")],
        define_macros=macros + [("Py_LIMITED_API", "0x030B0000")] * STABLE_ABI,
        extra_compile_args=flags,
        py_limited_api=STABLE_ABI,
        optional=NATIVE != "required",
    )


setup(
    ext_modules=[variant(name, flags) for name, flags in VARIANTS.items() if NATIVE != "off"],
    cmdclass={"build_ext": BuildVariants},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
