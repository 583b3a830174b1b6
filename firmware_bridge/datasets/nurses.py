"""The nurses' shifts of Hosseini et al. (2022), each an Empatica E4's ACC.csv: hours long, so streamed."""

import re
from dataclasses import replace
from pathlib import Path

from ..files.entries import file_entry
from ..files.format import DatasetFormat
from ..files.loggers import empatica
from ..files.stream import RecordingStream


def _matches(path: Path) -> bool:
    is_text = path.suffix.lower() in (".csv", ".txt", ".tsv") and path.is_file()
    return is_text and empatica.matches(file_entry(str(path)))


def _main_file(path: Path) -> Path | None:
    main = path.with_name("ACC.csv")
    return main if path.name in empatica.OTHER_SIGNALS and _matches(main) else None


def _open(path: Path) -> RecordingStream:
    stream = empatica.open_stream(file_entry(str(path)))
    # The data set names each shift's folder after its nurse and its start.
    shift = re.fullmatch(r"([0-9A-Z]{2})_\d{10}", path.absolute().parent.name)
    return replace(stream, head=replace(stream.head, dataset="nurses", person=shift[1])) if shift else stream


FORMAT = DatasetFormat(empatica.NAME, _matches, lambda path: _open(path).read(), _main_file, _open)
