"""Which files make a recording: in a folder, in a zip, or around the one file that was named."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core import column_names as kinds
from ...core.column_names import part_named
from ...core.errors import LatentwalkError
from .. import datasets
from . import loggers
from .app_exports import METADATA, PAUSES, family_of
from .entries import Entry, file_entry, is_zip, zip_entries
from .format import DatasetFormat
from .header import NotATableError, peek_header
from .loggers import empatica
from .options import ReadOptions
from .witmotion_log import is_witmotion_log

_TABLE_SUFFIXES = (".csv", ".tsv")
_SUFFIXES = (*_TABLE_SUFFIXES, ".txt", ".dat", ".log", ".jsonl", *loggers.SUFFIXES)
_PART_ORDER = (kinds.ACC, kinds.LINEAR, kinds.GRAVITY, kinds.GYR, kinds.UNUSED)
_ACCESSORIES = ("watch", "wristmotion", "headphone")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Found:
    """One recording. The first of its `parts` stands for it."""

    parts: tuple[Entry, ...]
    beside: dict[str, Entry] = field(default_factory=dict)
    dataset: DatasetFormat | None = None
    #: Whether the user named the first part itself, rather than its folder.
    named: bool = False
    notes: tuple[str, ...] = ()


def find_recordings(paths: Iterable[str | Path], options: ReadOptions | None = None) -> list[str]:
    """The path of each recording, once. A folder or a zip of several is opened.

    Args:
        paths: Files, folders and zips.
        options: What you know of them. With `columns`, tables that have no header are found too.

    Raises:
        LatentwalkError: A path does not exist, or a folder or zip holds no recording.
    """
    found: dict[object, str] = {}
    for given in map(str, paths):
        path = Path(given)
        if (given and path.is_dir()) or (path.is_file() and _is_archive(file_entry(given))):
            inside = _search(given, _contents(given), options or ReadOptions())
            for recording in inside:
                whole = len(inside) == 1 and (len(recording.parts) > 1 or not path.is_dir())
                found.setdefault(_identity(recording), given if whole else recording.parts[0].name)
        elif path.is_file():
            found.setdefault(_identity(_around(given, None)), given)
        else:
            if given != "-" and not path.exists():
                locate(given, options or ReadOptions())
            found.setdefault(given, given)
    return list(found.values())


def locate(given: str, options: ReadOptions) -> Found:
    """The one recording that a path means."""
    path = Path(given)
    if not given:
        raise LatentwalkError("The path of the recording is empty. Give a file, a folder or a zip.")
    if given != "-" and not path.exists():
        archive = next((parent for parent in path.parents if parent.is_file()), None)
        members = (
            zip_entries(file_entry(str(archive))) if archive and is_zip(file_entry(str(archive))) else []
        )
        for member in members:
            if Path(member.name) == path:
                return _export(member, members, named=True)
        raise LatentwalkError(f"{given} does not exist. Check the path.")
    if given != "-" and path.is_dir():
        inside = _search(given, _contents(given), options)
    elif loggers.find_logger(entry := file_entry(given)):
        return Found((entry,), named=True)
    elif is_zip(entry):
        inside = _search(given, zip_entries(entry), options)
    else:
        return _around(given, entry, as_dataset=not options.columns)
    if phone := _phone_among(inside):
        return phone
    if len(inside) > 1:
        shown = ", ".join(found.parts[0].name for found in inside[:3])
        raise LatentwalkError(f"{given} holds {len(inside)} recordings, such as {shown}. Give one of them.")
    return inside[0]


def _is_log(entry: Entry) -> bool:
    try:
        return loggers.find_logger(entry) is not None
    except LatentwalkError:
        return False


def _is_archive(entry: Entry) -> bool:
    return entry.name.lower().endswith(".zip") and not _is_log(entry)


def _phone_among(inside: list[Found]) -> Found | None:
    """A Sensor Logger export may hold a watch and headphones too. As one recording, it is the phone's."""
    phones = [found for found in inside if not found.parts[0].path.name.lower().startswith(_ACCESSORIES)]
    if len(inside) == 1 or len(phones) != 1 or len({found.parts[0].path.parent for found in inside}) > 1:
        return None
    others = ", ".join(found.parts[0].name for found in inside if found is not phones[0])
    note = f"This is the phone's recording. For its watch or headphones, give {others}."
    return replace(phones[0], notes=(note,)) if METADATA in phones[0].beside else None


def _identity(found: Found) -> str:
    return min(os.path.abspath(part.name) for part in found.parts)  # noqa: PTH100 - links stay apart


def _dataset_of(name: str) -> tuple[DatasetFormat, str] | None:
    """The data set that a file on disk is from, and the file that stands for its trial."""
    path = Path(name)
    for known in datasets.formats():
        if known.matches(path):
            return known, name
    for known in datasets.formats():
        if main := known.main_file(path):
            return known, name.removesuffix(path.name) + main.name if main.parent == path.parent else str(
                main
            )
    return None


def _around(given: str, entry: Entry | None, *, as_dataset: bool = True) -> Found:
    entry = entry or file_entry(given)
    if not entry.on_disk:
        return Found((entry,), named=True)
    if as_dataset and (trial := _dataset_of(given)):
        if not Path(trial[1]).exists():
            raise LatentwalkError(
                f"{given} is one part of a {trial[0].name} trial, and {Path(trial[1]).name} is not beside "
                "it. Keep each trial's files together."
            )
        return Found((file_entry(trial[1]),), dataset=trial[0], named=True)
    folder = given.removesuffix(Path(given).name)
    others = [PAUSES] if Path(folder, PAUSES).is_file() else []
    if family_of(entry) and os.access(folder or ".", os.R_OK):
        others += sorted(path.name for path in Path(folder).iterdir())
    beside = [
        file_entry(folder + name)
        for name in others
        if _may_hold_samples(name) and Path(folder, name).is_file()
    ]
    return _export(entry, beside, named=True)


def _may_hold_samples(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(_SUFFIXES)


def _export(entry: Entry, near: Sequence[Entry], *, named: bool) -> Found:
    family, folder = family_of(entry), entry.path.parent
    kin = [
        other
        for other in near
        if family and other.path.suffix.lower() == entry.path.suffix.lower() and family_of(other) == family
    ]
    kin.sort(key=_part_rank)
    parts = (entry, *(other for other in kin if other.name != entry.name)) if named or not kin else tuple(kin)
    wanted = {str(folder / name).lower(): name for name in (METADATA, PAUSES)}
    beside = {wanted[key]: other for other in near if (key := str(other.path).lower()) in wanted}
    return Found(parts, beside, named=named)


def _part_rank(entry: Entry) -> tuple[int, int]:
    """Named alone, the first part must lead to the same reading as the whole export."""
    kind, variant = part_named(entry.path.stem)
    return _PART_ORDER.index(kind) if kind in _PART_ORDER else 0, ("total", "", "uncalibrated").index(variant)


def _contents(given: str) -> list[Entry]:
    if not Path(given).is_dir():
        return zip_entries(file_entry(given))
    names = []
    for folder, folders, files in os.walk(given):
        folders[:] = [name for name in folders if not name.startswith(".")]
        names += [os.path.join(folder, name) for name in files]  # noqa: PTH118 - keeps the user's spelling
    return [file_entry(name) for name in sorted(names) if Path(name).is_file()]


def _search(given: str, entries: list[Entry], options: ReadOptions) -> list[Found]:
    entries = [e for e in entries if not e.path.name.startswith(".") and "__MACOSX" not in e.path.parts]
    found: dict[str, Found] = {}
    rest: dict[object, list[Entry]] = {}
    for entry in entries:
        if entry.path.suffix.lower() in (*loggers.SUFFIXES, ".zip") and _is_log(entry):
            found[entry.name] = Found((entry,))
        elif entry.on_disk and not options.columns and (trial := _dataset_of(entry.name)):
            if trial[1] == entry.name:
                found[entry.name] = Found((entry,), dataset=trial[0])
        elif entry.on_disk and entry.path.suffix.lower() == ".zip":
            found |= _search_quietly(entry, options)
        elif _may_hold_samples(entry.name):
            rest.setdefault(family_of(entry) or entry, []).append(entry)
    metadata = [e for e in entries if e.name.lower().endswith((METADATA, PAUSES))]
    strangers: list[tuple[Entry, LatentwalkError]] = []
    for kin in rest.values():
        export = _export(kin[0], [*kin, *metadata], named=False)
        if part_named(export.parts[0].path.stem)[0] == kinds.UNUSED and len(rest) > 1:
            continue
        problems = [_why_not(part, options) for part in export.parts[:3]]
        if problems[0] and all(problems):
            strangers.append((export.parts[0], problems[0]))
        else:
            found[export.parts[0].name] = export
    if not found:
        raise _nothing_in(given, entries, strangers)
    exports = {f.parts[0].path.parent for f in found.values() if f.dataset or f.beside or len(f.parts) > 1}
    for entry, _ in strangers:
        belongs = exports.intersection(entry.path.parents[:2]) or entry.path.parent.name == "meta"
        belongs = belongs or entry.path.name in empatica.OTHER_SIGNALS
        if entry.path.suffix.lower() in _TABLE_SUFFIXES and not belongs:
            _log.warning("Skipped %s: it has no header of a recording.", entry.name)
    return [found[name] for name in sorted(found)]


def _search_quietly(archive: Entry, options: ReadOptions) -> dict[str, Found]:
    try:
        inside = _search(archive.name, zip_entries(archive), options)
    except LatentwalkError as error:
        _log.warning("Skipped: %s", error)
        return {}
    return {found.parts[0].name: found for found in inside}


def _why_not(entry: Entry, options: ReadOptions) -> LatentwalkError | None:
    """A table with a fault is still a recording, so that the fault is reported when it is read."""
    try:
        if not (is_witmotion_log(entry) or empatica.matches(entry)):
            peek_header(entry, options)
    except NotATableError as error:
        return error
    except LatentwalkError as error:
        if entry.path.suffix.lower() not in _TABLE_SUFFIXES or entry.start().count(b"\n") < 2:
            return error
    return None


def _nothing_in(
    given: str, entries: list[Entry], strangers: list[tuple[Entry, LatentwalkError]]
) -> LatentwalkError:
    if any(
        not entry.on_disk and known.matches(Path(entry.name))
        for entry in entries
        for known in datasets.formats()
    ):
        return LatentwalkError(f"{given} holds trials of a public data set. Unzip it, and give the folder.")
    cause = str(strangers[0][1]) if strangers else "Give a CSV, or an app's export with its CSV files in it."
    return LatentwalkError(f"{given} holds no recording. {cause}")
