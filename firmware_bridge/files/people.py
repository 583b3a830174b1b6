"""Whose recording is it? Folds must never share a person."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ...core.errors import LatentwalkError
from ...core.recording import Recording

_NUMBERED = re.compile(
    r"(?<![a-z])(person|subject|subj|sub|participant|patient|user|volunteer|[pu])[ _-]?0*(\d+)"
)
#: `s1` may be a subject or a session.
_S_NUMBER = re.compile(r"s0*\d+")
#: Words that say when, how or what was recorded, and never who.
_NO_NAME = re.compile(
    r"(day|d|week|wk|session|sess|ses|visit|trial|t|run|r|rep|take|test|train|round|part|rec|recording|log|data"
    r"|export|file|imu|acc|accel|sensor|raw|am|pm|morning|afternoon|evening|night|pre|post|before|after|baseline"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|waist|chest|wrist|pocket|walker|left|right"
    r"|(walk|sit|sitt|stand|ly|runn|jog|jogg|turn|fall|stumble|stair|rest)(s|ing)?|adl|other|no|near|normal"
    r"|steady|unsteady|slow|fast|forward|backward)\d*|\d+"
)
_DATE = re.compile(r"(19|20)\d\d[-_.]?\d\d[-_.]?\d\d(t?[-_.\d]*)|\d\d?[-_.]\d\d?[-_.](19|20)?\d\d")
_RULES: dict[str, Callable[[Path], str]] = {
    "folder": lambda path: str(path.parent),
    "name": lambda path: path.stem.partition("_")[0],
    "file": str,
}
RULE_HELP = "folder, name (up to the first underscore), file, or a pattern such as '(ada|bo)' or 'P[0-9]+'"


def person_by_rule(name: str, rule: str) -> str:
    """Who the user says that a recording is of. A pattern is looked for in its path."""
    path = Path(name).absolute()
    if rule in _RULES:
        return _RULES[rule](path)
    try:
        # The last match, since the folders above a study may hold anything.
        found = [*re.finditer(rule, str(path))]
    except re.error as error:
        raise LatentwalkError(f"--people {rule!r} is no pattern ({error}). Give {RULE_HELP}.") from None
    if not found or not (person := found[-1][min(found[-1].re.groups, 1)]):
        raise LatentwalkError(f"--people {rule!r} finds nobody in {name}. Give {RULE_HELP}.")
    return person


def people_of(recordings: Sequence[Recording], *, strict: bool = False) -> list[str]:
    """One name for each recording, equal where the person is the same.

    A data set or a `person` column has the first word. Then comes a number such as `subject07` or `p3` in
    every path, then the folder, then the first word of the file's name. Dates and words such as `day2` or
    `walk` name nobody. Where the names can be read in two ways, or in none, `strict` refuses to guess.
    """
    paths = [Path(recording.name).absolute() for recording in recordings if not recording.person]
    readings = _readings(paths) if len(paths) > 1 else [[path.stem for path in paths]]
    if strict and len(readings) != 1:
        shown = ", ".join(str(Path(*path.parts[-2:])) for path in paths[:3])
        doubt = " or ".join(", ".join(sorted(set(names))[:3]) for names in readings)
        raise LatentwalkError(
            f"It is not clear whose recordings these are: {shown}. "
            + (f"The people could be {doubt}. " if doubt else "Their names say nobody. ")
            + f"Say so with --people: {RULE_HELP}."
        )
    guesses = iter(readings[0] if readings else map(str, paths))
    return ["/".join(filter(None, (r.dataset, r.person))) if r.person else next(guesses) for r in recordings]


def _readings(paths: list[Path]) -> list[list[str]]:
    """Each way to take the paths for people, the most cautious first."""
    # The folders that all share tell nobody apart.
    shared = len(Path(os.path.commonpath([path.parent for path in paths])).parts)
    parts = [[*path.parts[shared:-1], path.stem] for path in paths]
    numbers = [_NUMBERED.findall("/".join(own).lower()) for own in parts]
    if all(numbers):
        return [["".join(found[-1]) for found in numbers]]
    folders = [next(filter(None, map(_folder_words, reversed(own[:-1]))), []) for own in parts]
    words = folders if all(folders) else [_words(own[-1]) for own in parts]
    if not all(words):
        return []
    names = ["_".join(own) if words is folders else own[0] for own in words]
    sessions = [next(filter(_S_NUMBER.fullmatch, own), "") for own in words]
    others = [next((word for word in own if word != s), "") for own, s in zip(words, sessions, strict=True)]
    # ada1 and ada2 may be one person. SA01 and SA02 are a study's codes.
    stems = [re.sub(r"(?<=[a-z]{2})\d+$", "", name) for name in names]
    rivals = [others, sessions] if all(sessions) and all(others) else [stems, names]
    return (
        rivals[-1:]
        if len(set(zip(*rivals, strict=True))) == len(set(rivals[0])) == len(set(rivals[1]))
        else rivals
    )


def _words(name: str) -> list[str]:
    words = re.findall(r"[^\W_]+", _DATE.sub(" ", name))
    kept = [word for word in words if not _NO_NAME.fullmatch(word.lower())]
    return [word if re.fullmatch(r"[A-Z]{2,3}\d+", word) else word.lower() for word in kept]


def _folder_words(name: str) -> list[str]:
    """A folder that is a short number alone is a participant's."""
    return [name] if name.isdigit() and len(name) < 4 else _words(name)
