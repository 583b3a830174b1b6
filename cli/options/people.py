"""Who is taken for whom, in the commands that split or group by person."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.recording import Recording
from ...firmware_bridge.files import people_of
from ..output import note

_FILES_SHOWN = 3


def with_people(recordings: Sequence[Recording], *, strict: bool) -> list[Recording]:
    """The recordings, each with its person, which is printed. `strict` refuses to guess."""
    people = people_of(recordings, strict=strict)
    files: dict[str, list[str]] = defaultdict(list)
    for recording, person in zip(recordings, people, strict=True):
        files[person] += [str(Path(*Path(recording.name).parts[-2:]))] * (not recording.dataset)
    note(f"{len(files)} {'person' if len(files) == 1 else 'people'}. --people says otherwise.")
    for person, names in files.items():
        more = f" and {len(names) - _FILES_SHOWN} more" * (len(names) > _FILES_SHOWN)
        line = f"  {person}: {', '.join(names[:_FILES_SHOWN])}{more}"
        if names:
            note(line if line.isprintable() else ascii(line))
    return [
        r if r.person else replace(r, person=person) for r, person in zip(recordings, people, strict=True)
    ]
