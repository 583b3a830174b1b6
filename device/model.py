"""The model file: a zip of a JSON manifest, plain arrays and ONNX graphs. Nothing in it is executed."""

from __future__ import annotations

import functools
import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.atomic import replacing
from ..core.errors import LatentwalkError, refuse_newer

FORMAT = "latentwalk-model"
FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 256 * 2**20
TRUNK_PLACEMENTS = ("waist", "chest")
WORN_PLACEMENTS = (*TRUNK_PLACEMENTS, "wrist", "pocket")
PLACEMENTS = ("waist", "wrist", "pocket", "walker", "chest")
SHIPPED_FOLDER = Path(__file__).parent / "models"


@dataclass(frozen=True, kw_only=True, eq=False)
class Part:
    """One job's fitted numbers: `walking`, `falls`, `activity`, `phases`, `risk` and so on.

    Attributes:
        placements: Where the sensor was that it was fitted for. Several, if it reads them together.
        channels: The channels that it reads. Each name ends in its SI unit.
        rate_hz: The rate to which its input is resampled, in Hz.
        settings: JSON values that the device needs, such as labels and thresholds.
        arrays: The numbers, by name.
        provenance: JSON values that say how it was fitted, and on what.
        graph: A serialised ONNX model that holds the same numbers, if the part has one.
    """

    placements: tuple[str, ...]
    channels: tuple[str, ...]
    rate_hz: float
    settings: Mapping[str, Any] = field(default_factory=dict)
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    provenance: Mapping[str, Any] = field(default_factory=dict)
    graph: bytes | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """What a `.lwm` file holds.

    Attributes:
        parts: Each part, by the name of its job.
        path: The file that it came from, for messages. It is empty for a model made in memory.
    """

    parts: Mapping[str, Part]
    path: str = ""

    def save(self, path: str | Path) -> None:
        """Write the file whole or not at all. The same model always gives the same bytes.

        Args:
            path: Exactly where to write. A file that is there is replaced.

        Raises:
            LatentwalkError: An array holds NaN or infinity, or `path` is not a place that can be written.
            OSError: Writing failed, as on a full disk.
        """
        described = {name: _describe(part) for name, part in self.parts.items()}
        manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "parts": described}
        members = {"manifest.json": json.dumps(manifest, indent=1, allow_nan=False).encode()}
        for name, part in self.parts.items():
            for key, array in part.arrays.items():
                if not np.isfinite(array).all():
                    raise LatentwalkError(
                        f"Fitting diverged ({name}/{key} is not finite). Try another --seed."
                    )
                buffer = io.BytesIO()
                np.save(buffer, np.asarray(array, order="C"), allow_pickle=False)
                members[f"{name}/{key}.npy"] = buffer.getvalue()
            if part.graph is not None:
                members[f"{name}/graph.onnx"] = part.graph
        with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for member, content in members.items():
                archive.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED)


def load_model(path: str | Path) -> Model:
    """Read and check a model file. Nothing in it is executed.

    Args:
        path: A `.lwm` file.

    Raises:
        LatentwalkError: The file cannot be opened, is damaged, unpacks to more than 256 MB, or has a newer
            format version.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB")
            manifest = json.loads(archive.read("manifest.json"))
            _check_version(manifest, path)
            parts = {name: _read_part(archive, name, entry) for name, entry in manifest["parts"].items()}
            if not parts:
                raise ValueError("it holds no parts")
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise LatentwalkError(f"Cannot open the model {path}: {error.strerror}. Check the path.") from None
    except (zipfile.BadZipFile, zlib.error, *_MALFORMED, OSError, EOFError, RuntimeError) as error:
        raise LatentwalkError(
            f"{path} is damaged or is not a latentwalk model ({error}). Copy it again, or train it again."
        ) from None
    return Model(parts, str(path))


@functools.cache
def shipped_model(placement: str) -> Model:
    """Every part that comes with the package for a placement.

    Args:
        placement: `waist`, `chest`, `wrist`, `pocket` or `walker`. Any other gives a model with no parts.
    """
    parts: dict[str, Part] = {}
    for path in sorted(SHIPPED_FOLDER.glob("*.lwm")):
        if path.stem.partition("-")[0] == placement:
            parts.update(load_model(path).parts)
    return Model(parts, f"the shipped {placement} model")


_MALFORMED = (KeyError, ValueError, TypeError, AttributeError, IndexError)


def _describe(part: Part) -> dict[str, Any]:
    return {
        "placements": part.placements,
        "channels": part.channels,
        "rate_hz": part.rate_hz,
        "settings": dict(part.settings),
        "provenance": dict(part.provenance),
        "arrays": {key: np.shape(array) for key, array in part.arrays.items()},
        "has_graph": part.graph is not None,
    }


def _check_version(manifest: Any, path: str | Path) -> None:
    if manifest["format"] != FORMAT:
        raise ValueError(f"its manifest names the format {manifest['format']!r}")
    version = manifest["format_version"]
    refuse_newer(f"{path} has model format", version, FORMAT_VERSION)
    if version < 1:
        raise ValueError(f"there is no format version {version}")


def _read_part(archive: zipfile.ZipFile, name: str, entry: Mapping[str, Any]) -> Part:
    rate_hz = float(entry["rate_hz"])
    if not 0 < rate_hz <= 1000:
        raise ValueError(f"{name} has a rate of {rate_hz} Hz")
    return Part(
        placements=tuple(map(str, entry["placements"])),
        channels=tuple(map(str, entry["channels"])),
        rate_hz=rate_hz,
        settings=dict(entry["settings"]),
        provenance=dict(entry["provenance"]),
        arrays={
            key: _read_array(archive, f"{name}/{key}.npy", shape) for key, shape in entry["arrays"].items()
        },
        graph=archive.read(f"{name}/graph.onnx") if entry["has_graph"] else None,
    )


def _read_array(archive: zipfile.ZipFile, member: str, shape: list[int]) -> NDArray[Any]:
    content = io.BytesIO(archive.read(member))
    # The header is judged first, so that a false shape cannot ask for all the memory there is.
    np.lib.format.read_magic(content)
    stored_shape, _, dtype = np.lib.format.read_array_header_1_0(content)
    if dtype.kind not in "fiub":
        raise ValueError(f"{member} holds something other than numbers")
    if list(stored_shape) != shape or math.prod(shape) * dtype.itemsize > content.getbuffer().nbytes:
        raise ValueError(f"{member} does not have the shape {shape} that the manifest gives")
    content.seek(0)
    array: NDArray[Any] = np.load(content, allow_pickle=False)
    if not np.isfinite(array).all():
        raise ValueError(f"{member} holds NaN or infinity")
    array.flags.writeable = False
    return array
