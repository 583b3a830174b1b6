"""Finding a manifest's files in a download by their content, so that its layout does not matter."""

import functools
import os
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PurePosixPath

from ...core.errors import LatentwalkError
from .manifest import Manifest, manifests, sha256_of

#: All the data sets together, in full, hold far fewer.
MAX_FILES = 300_000
_ARCHIVES = (".zip", ".rar", ".7z", ".tar", ".gz", ".tgz", ".xz")


@dataclass(frozen=True, eq=False)
class Finding:
    """How a download compares with one manifest. Keys are the manifest's paths.

    Attributes:
        manifest: What was looked for.
        found: Where each file with the right checksum is.
        changed: Where a file has the right name, and other content or none that can be read.
        missing: The files of which there is no sign.
        archive: If files are missing, an archive in the download that may hold them.
    """

    manifest: Manifest
    found: Mapping[str, Path]
    changed: Mapping[str, Path]
    missing: tuple[str, ...]
    archive: Path | None = None

    @property
    def state(self) -> str:
        """`complete`, `incomplete`, or `absent` if there is no sign of any file."""
        if not self.changed and not self.missing:
            return "complete"
        return "incomplete" if self.found or self.changed else "absent"

    def problems(self) -> list[str]:
        """What is wrong and what to do about it, as sentences. There are none for a complete set."""
        name, total, sentences = self.manifest.name, len(self.manifest.files), []
        if self.changed:
            sentences.append(
                f"{name}: {len(self.changed)} of {total} files differ from the published ones or cannot be "
                f"read, such as {next(iter(self.changed.values()))}. Download them again, and let no editor "
                "or git change their line ends."
            )
        if self.missing:
            unpack = f"Unpack archives such as {self.archive}, or download" if self.archive else "Download"
            sentences.append(
                f"{name}: {len(self.missing)} of {total} files are missing, such as {self.missing[0]}. "
                f"{unpack} them from {self.manifest.source}"
            )
        return sentences


def check_download(folder: str | Path, names: Iterable[str] | None = None) -> list[Finding]:
    """Look for each manifest's files in a folder, at any depth. Other files there are ignored.

    Args:
        folder: One unpacked download, or a folder of several. Nothing in it is changed.
        names: The data sets to look for. By default, all.

    Returns:
        One finding for each data set.

    Raises:
        LatentwalkError: A name is unknown, `folder` is no folder, or it holds more than 300,000 files.
    """
    known = manifests()
    wanted = list(known if names is None else dict.fromkeys(names))
    if unknown := [name for name in wanted if name not in known]:
        raise LatentwalkError(f"There is no data set {unknown[0]!r}. Choose from {', '.join(known)}.")
    download = _Download(Path(folder))
    return [download.compare(known[name]) for name in wanted]


@contextmanager
def listed_files(folder: str | Path, names: Iterable[str] | None = None) -> Iterator[Path]:
    """Give exactly the files of the manifests, checked, for as long as the `with` block lasts.

    Args:
        folder: As for `check_download`.
        names: The data sets that are needed. By default, all of which `folder` has any file.

    Yields:
        A temporary folder of links to the files, laid out as `NAME/PATH`.

    Raises:
        LatentwalkError: A file of one of those sets is missing or changed, or `check_download` refuses.
    """
    findings = [each for each in check_download(folder, names) if names is not None or each.state != "absent"]
    if problems := [sentence for finding in findings for sentence in finding.problems()]:
        raise LatentwalkError("\n".join([f"{folder} lacks files that the manifests list.", *problems]))
    with tempfile.TemporaryDirectory(prefix="latentwalk-data-") as scratch:
        link_files(findings, Path(scratch))
        yield Path(scratch)


def link_files(findings: Sequence[Finding], out: Path) -> None:
    for finding in findings:
        for name, path in finding.found.items():
            link = out / finding.manifest.name / name
            link.parent.mkdir(parents=True, exist_ok=True)
            try:
                link.symlink_to(path.resolve())
            except OSError:  # Windows and FAT may have no links.
                shutil.copyfile(path, link)


class _Download:
    """Only a file of a wanted size or name is ever read."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            cure = "Unpack it, and give the folder" if folder.exists() else "Check the path"
            raise LatentwalkError(f"{folder} is not a folder. {cure}.")
        self._by_size: dict[int, list[Path]] = defaultdict(list)
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        self._archives: list[Path] = []
        self._checksum = functools.cache(_readable_checksum)
        for count, path in enumerate(_files_in(folder)):
            if count >= MAX_FILES:
                raise LatentwalkError(
                    f"{folder} holds more than {MAX_FILES:,} files. Give the folder of the downloads alone."
                )
            self._by_size[path.stat().st_size].append(path)
            self._by_name[path.name].append(path)
            self._archives += [path] * (path.suffix.lower() in _ARCHIVES)

    def compare(self, manifest: Manifest) -> Finding:
        found = {}
        for name, (size, checksum) in manifest.files.items():
            namesakes = self._by_name.get(name.rpartition("/")[2], ())
            likely = (path for path in namesakes if path.stat().st_size == size)
            candidates = chain(likely, self._by_size.get(size, ()))
            if match := next((path for path in candidates if self._checksum(path) == checksum), None):
                found[name] = match
        shared = Counter(PurePosixPath(name).name for name in manifest.files)
        changed = {}
        for name in manifest.files.keys() - found.keys():
            parts = PurePosixPath(name).parts
            # A name such as ACC.csv means something only with its folder's.
            ending = parts[-2:] if shared[parts[-1]] > 1 else parts[-1:]
            for path in self._by_name.get(parts[-1], ()):
                if path.parts[-len(ending) :] == ending and self._belongs(path, manifest, found):
                    changed[name] = path
        missing = tuple(name for name in manifest.files if name not in found and name not in changed)
        near = [path for path in self._archives if manifest.name in str(path).lower()] or self._archives
        archive = near[0] if near and missing else None
        return Finding(manifest, found, dict(sorted(changed.items())), missing, archive)

    def _belongs(self, path: Path, manifest: Manifest, found: Mapping[str, Path]) -> bool:
        """Two sets may both have a 1-1.json, and any folder may have a labels.txt."""
        if self._checksum(path) in _every_checksum():
            return False
        return bool(found) or manifest.name in str(path.absolute()).lower()


@functools.cache
def _every_checksum() -> frozenset[str]:
    return frozenset(checksum for each in manifests().values() for _, checksum in each.files.values())


def _readable_checksum(path: Path) -> str | None:
    try:
        return sha256_of(path)
    except OSError:
        return None


def _files_in(folder: Path) -> Iterator[Path]:
    """Links to folders are followed, each once."""
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from filter(os.path.isfile, (Path(parent, name) for name in sorted(files)))
