"""A raw capture, read as the recording that its bytes decode to."""

from itertools import groupby
from pathlib import Path
from urllib.parse import quote

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Samples
from ..files.format import DatasetFormat

MAX_NOTES = 20


def _read(path: Path) -> Recording:
    from ..live.link_health import Notice
    from ..live.playback import open_hub
    from ..live.sources import check_sources

    chunks: dict[str, list[Samples]] = {}
    notes: list[str] = []
    with open_hub(check_sources([{"url": f"replay://{quote(str(path))}", "speed": 0}])) as hub:
        while not hub.finished:
            for update in [*(hub.poll() or ()), *(hub.close() if hub.finished else ())]:
                if isinstance(update, Samples):
                    chunks.setdefault(update.sensor, []).append(update)
                elif isinstance(update, Notice) and update.message and len(notes) < MAX_NOTES:
                    notes.append(f"At {update.time_s:.2f} s, {update.reason}: {update.message}")
    if not chunks:
        raise LatentwalkError(f"{path} holds no samples. `latentwalk inspect replay://{path}` shows why.")
    sensors = tuple(map(_join, chunks.values()))
    placement = hub.sources[0].placement if len(hub.sources) == 1 else ""
    return Recording(sensors, placement=placement, notes=tuple(notes))


def _join(chunks: list[Samples]) -> Samples:
    from ..live.recorder import with_channels

    runs = [Samples.join(list(run)) for _, run in groupby(chunks, lambda samples: samples.channels)]
    channels = tuple(dict.fromkeys(name for run in runs for name in run.channels))
    return Samples.join([with_channels(run, channels) for run in runs])


FORMAT = DatasetFormat("latentwalk raw capture", lambda path: path.suffix.lower() == ".lwraw", _read)
