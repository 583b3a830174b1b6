"""Writing a plan's files, and making it the machine's service."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import LatentwalkError
from ..secrets_file import SECRETS_FILE, secrets_text
from .plan import BUZZER_FILE, CONFIG_FILE, Plan

USER = "latentwalk"
UNIT_FILE = "latentwalk.service"
SYSTEM_FOLDER, SYSTEM_STATE = Path("/etc/latentwalk"), Path("/var/lib/latentwalk")
SYSTEM_UNITS = Path("/etc/systemd/system")
#: For serial ports, Bluetooth and the buzzer. Those that the machine lacks are left out.
_GROUPS = ("dialout", "bluetooth", "gpio")


def can_install_service() -> bool:
    return sys.platform == "linux" and os.geteuid() == 0 and Path("/run/systemd/system").is_dir()


def program() -> Path:
    """The `latentwalk` of the Python that runs this."""
    beside = Path(sys.executable).with_name("latentwalk")
    return beside if beside.exists() else Path(shutil.which("latentwalk") or "latentwalk").absolute()


def check_visible_to_service(*paths: Path) -> None:
    for path in paths:
        if any(path.is_relative_to(hidden) for hidden in ("/home", "/root")):
            raise LatentwalkError(
                f"The service cannot see home folders, and so not {path}. Install with deploy/install.sh and "
                "keep the default folders, or give --no-service."
            )


def write_files(plan: Plan, units: Path) -> list[Path]:
    """Gives the earlier files that differed, each of which is kept under a new name."""
    text, secrets = plan.configuration()
    files = {
        plan.folder / SECRETS_FILE: (secrets_text(secrets), 0o600),
        plan.folder / BUZZER_FILE: (plan.buzzer_script(), 0o755),
        plan.folder / CONFIG_FILE: (text, 0o644),
        units / UNIT_FILE: (unit_text(plan), 0o644),
    }
    kept = [_write(path, content, mode) for path, (content, mode) in files.items() if content is not None]
    return [path for path in kept if path]


def unit_text(plan: Plan) -> str:
    text = Path(__file__).with_name(UNIT_FILE).read_text()
    start = f"ExecStart={_word(program())} run --config {_word(plan.folder / CONFIG_FILE)} --json"
    text = re.sub(r"(?m)^ExecStart=.*", lambda _: start, text)
    text = text.replace(str(SYSTEM_FOLDER / SECRETS_FILE), str(plan.folder / SECRETS_FILE).replace("%", "%%"))
    if plan.state != SYSTEM_STATE:
        text = text.replace(
            "ProtectSystem=strict\n", f"ProtectSystem=strict\nReadWritePaths={_word(plan.state)}\n"
        )
    return text


def start_service(plan: Plan) -> None:
    """Now and at every boot. Raises `LatentwalkError` with the system's own words if that fails."""
    if not _succeeds("getent", "passwd", USER):
        _run("useradd", "--system", "--user-group", "--shell", "/usr/sbin/nologin", USER)
    if groups := [group for group in _GROUPS if _succeeds("getent", "group", group)]:
        _run("usermod", "--append", "--groups", ",".join(groups), USER)
    if plan.state != SYSTEM_STATE:
        _run("install", "-d", "-m", "700", "-o", USER, "-g", USER, str(plan.state))
    _run("systemctl", "daemon-reload")
    _run("systemctl", "enable", UNIT_FILE)
    _run("systemctl", "restart", UNIT_FILE)


@contextmanager
def service_paused() -> Iterator[None]:
    """A running monitor holds its sensor. It is started again however the block ends."""
    was_running = _succeeds("systemctl", "is-active", "--quiet", UNIT_FILE)
    if was_running:
        _run("systemctl", "stop", UNIT_FILE)
    try:
        yield
    finally:
        if was_running:
            _run("systemctl", "start", UNIT_FILE)


def _write(path: Path, content: str, mode: int) -> Path | None:
    kept = None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.read_bytes() != content.encode():
            kept = path.with_name(f"{path.name}.before-{time.strftime('%Y%m%d-%H%M%S')}")
            shutil.copy2(path, kept)
        fresh = path.with_name(f".{path.name}.new")
        fresh.unlink(missing_ok=True)
        with os.fdopen(os.open(fresh, os.O_WRONLY | os.O_CREAT, mode), "wb") as file:
            file.write(content.encode())
            file.flush()
            os.fsync(file.fileno())
        fresh.chmod(mode)
        fresh.replace(path)
    except OSError as error:
        raise LatentwalkError(f"Cannot write {path}: {error.strerror}. Use sudo, or another --dir.") from None
    return kept


def _word(path: Path) -> str:
    """One argument, as a unit's line needs it."""
    text = str(path).replace("%", "%%").replace("$", "$$")
    return text if re.fullmatch(r"[\w/.+-]+", text) else '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _succeeds(*command: str) -> bool:
    try:
        _run(*command)
    except LatentwalkError:
        return False
    return True


def _run(*command: str) -> None:
    try:
        result = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    except OSError as error:
        raise LatentwalkError(f"Cannot run {command[0]}: {error.strerror}. Give --no-service.") from None
    if result.returncode:
        raise LatentwalkError(
            f"`{' '.join(command)}` failed: {result.stderr.strip()[-300:]} "
            "Run this with sudo, and see `journalctl -u latentwalk`."
        )
