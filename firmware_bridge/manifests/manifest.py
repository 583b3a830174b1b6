"""A data set's manifest: one JSON file in this folder."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parent


@dataclass(frozen=True, kw_only=True, eq=False)
class Manifest:
    """The part of one public data set that this project uses.

    Attributes:
        name: The set's name here, and its folder's.
        source: Where to download it.
        terms: As its publisher or a third party reports them.
        credit: Whom to cite.
        trains_shipped_models: False for a set that serves only for testing.
        people: Who is in the files, by the set's own codes. Empty where the set does not say.
        files: For each path within the set, its size in bytes and its SHA-256.
    """

    name: str
    source: str
    terms: str
    credit: str
    trains_shipped_models: bool
    people: tuple[str, ...]
    files: Mapping[str, tuple[int, str]]


@functools.cache
def manifests() -> Mapping[str, Manifest]:
    """Every data set's manifest.

    Returns:
        The manifests by name, in alphabetical order.
    """
    found = {}
    for path in sorted(FOLDER.glob("*.json")):
        stored = json.loads(path.read_text("utf-8"))
        files = {name: (size, checksum) for name, (size, checksum) in stored["files"].items()}
        found[path.stem] = Manifest(
            name=path.stem, **stored | {"people": tuple(stored["people"]), "files": files}
        )
    return found


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
