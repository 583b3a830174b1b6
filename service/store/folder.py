"""The state folder: one monitor at a time, and a note of where that monitor listens."""

import errno
import hashlib
import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from ...core.errors import LatentwalkError

ENDPOINT_FILE = "endpoint.json"
#: Inside the default folder, for runs whose sources are all recordings.
REHEARSAL_FOLDER = "replay"
#: A request that carries `Endpoint.monitor_key` in this header is refused by any other monitor.
MONITOR_HEADER = "X-Latentwalk-Monitor"
#: The disk is at fault, not the user. The monitor must start all the same.
_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO)

log = logging.getLogger(__name__)


class FolderInUseError(LatentwalkError):
    """Another monitor holds the folder's lock."""


class NoMonitorError(LatentwalkError):
    """Nothing answers there, or something other than the monitor that was meant."""


class UnusableFolderError(LatentwalkError):
    """The folder cannot be made or written."""


def folder_key(folder: Path) -> str:
    """Tells the owner of this folder from those of others."""
    return hashlib.sha256(bytes(folder.resolve())).hexdigest()[:12]


def is_writable(folder: Path) -> bool:
    """Whether this user could keep state there. It makes nothing."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)  # noqa: PTH112 (is_dir may raise)


def default_state_folder() -> Path:
    import platformdirs

    return platformdirs.user_data_path("latentwalk", appauthor=False)


@contextmanager
def claiming(folder: Path) -> Iterator[None]:
    """Create the folder and hold its lock, which the system frees however the process ends."""
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not _lock(folder, stack):
                raise FolderInUseError(
                    f"Another monitor is already using the state folder {folder}. "
                    "Stop it, or give this one its own folder with --state."
                )
            if not os.access(folder, os.W_OK) and not _is_read_only(folder):
                raise PermissionError(errno.EACCES, "Permission denied")
        except OSError as error:
            if error.errno not in _DISK_TROUBLE:
                cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
                raise UnusableFolderError(
                    f"Cannot use {folder} as the state folder: {cause}. Choose another with --state."
                ) from None
        yield


if sys.platform == "win32":
    import msvcrt

    def _lock(folder: Path, stack: ExitStack) -> bool:
        try:
            msvcrt.locking(stack.enter_context((folder / "lock").open("a")).fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

    def _is_read_only(folder: Path) -> bool:
        return False
else:
    import fcntl

    def _lock(folder: Path, stack: ExitStack) -> bool:
        # The folder itself is locked, which needs no space on the disk.
        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _is_read_only(folder: Path) -> bool:
        return bool(os.statvfs(folder).f_flag & os.ST_RDONLY)


@dataclass(frozen=True)
class Endpoint:
    url: str
    token: str = ""
    #: Tells this monitor from another that has since taken its port.
    monitor_key: str = ""

    @property
    def page_url(self) -> str:
        return f"{self.url}/?token={self.token}" if self.token else f"{self.url}/"


def write_endpoint(folder: Path, endpoint: Endpoint) -> None:
    """Overwrites in place, and the file stays after the run: that still works on a full disk."""
    try:
        with os.fdopen(os.open(folder / ENDPOINT_FILE, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
            file.write(json.dumps(asdict(endpoint)))
            file.truncate()
    except OSError as error:
        log.warning(
            "Cannot write to %s (%s), so `latentwalk alarm` needs --url %s",
            folder,
            error.strerror,
            endpoint.url,
        )


def read_endpoint(folder: Path) -> Endpoint:
    try:
        return Endpoint(**json.loads((folder / ENDPOINT_FILE).read_text()))
    except PermissionError:
        raise LatentwalkError(
            f"The state folder {folder} belongs to another user. Run this with sudo, or give --url."
        ) from None
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        raise NoMonitorError(
            f"No monitor is running on the state folder {folder}. "
            "Start `latentwalk run`, or give the --state or --config that it was given."
        ) from None
