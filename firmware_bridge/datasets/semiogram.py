"""Voisard et al.'s semiogram examples: Xsens exports from the lower back at 100 Hz, 10 m out and back."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Samples
from ..files.format import DatasetFormat
from ._reference_walks import ReferenceWalk
from ._trial_notes import read_trial_notes
from .voisard import counted_samples, out_and_back

_SIGNALS, _EVENTS = "_lb.txt", "_ge.json"
_COLUMNS = ("PacketCounter", "Acc_X", "Acc_Y", "Acc_Z", "Gyr_X", "Gyr_Y", "Gyr_Z")


def _events_file(path: Path) -> Path:
    return path.with_name(path.name.removesuffix(_SIGNALS) + _EVENTS)


def _matches(path: Path) -> bool:
    """Without its events beside it, the file is read as any other Xsens export."""
    if not (path.name.endswith(_SIGNALS) and path.is_file() and _events_file(path).is_file()):
        return False
    with path.open("rb") as file:
        return b"\nPacketCounter\t" in file.read(2048)


def _read(path: Path) -> Recording:
    folder = path.absolute().parent.name
    return Recording(
        (_samples(path),),
        dataset="semiogram",
        person=folder,
        activity="walking",
        is_fall=False,
        placement="waist",
    )


def _samples(path: Path) -> Samples:
    lines = [
        line for line in path.read_text("utf-8-sig", "replace").splitlines() if not line.startswith("//")
    ]
    try:
        header = lines[0].split("\t")
        whole = [line for line in lines[1:] if line.count("\t") >= header.index(_COLUMNS[-1]) + 1]
        table = np.genfromtxt(
            whole or [""], delimiter="\t", usecols=list(map(header.index, _COLUMNS)), ndmin=2
        )
    except (ValueError, IndexError) as error:
        raise LatentwalkError(
            f"{path} is not as its data set publishes it: {error}. Download it again."
        ) from None
    samples = counted_samples(table.reshape(-1, len(_COLUMNS)), path, "")
    return replace(samples, time_s=(samples.time_s - samples.time_s[0]).round(2))


def reference_walks(path: Path) -> list[ReferenceWalk]:
    """The trial's one walk. An algorithm marked its events. Raises `LatentwalkError` if they are damaged."""
    return out_and_back(read_trial_notes(_events_file(path)))


FORMAT = DatasetFormat("semiogram", _matches, _read)
