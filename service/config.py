"""The monitor's settings, and the TOML file that holds them. All is checked before anything starts."""

import codecs
import re
import socket
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.errors import LatentwalkError
from ..core.loopback import is_loopback
from ..device.activity.recogniser import MAX_LAG_S
from ..device.gait.step_length import checked_height_m
from ..device.pacing import GATHER_S, MAX_GATHER_S
from ..device.stage import NOT_WORN_S
from ..firmware_bridge.live.source import Source
from ..firmware_bridge.live.sources import parse_source
from .alarm.messages import check_name
from .alarm.timing import Timing
from .buttons import ButtonSettings
from .delivery.command import CommandSettings
from .delivery.contract import OutputSettings
from .delivery.mqtt import MqttSettings
from .delivery.notify import NotifySettings
from .delivery.webhook import WebhookSettings
from .secrets_file import read_secrets
from .store.database import Retention
from .toml_records import check_keys, expand_variables, read_record, read_value

FORMAT_VERSION = 1
MAX_FILE_BYTES = 256 * 1024
DEFAULT_PORT = 8750
MIN_TOKEN_LENGTH = 16
#: The keys that go to the monitor as its `options`.
STAGE_OPTIONS = ("steps", "activity_lag_s", "not_worn_after_s", "height_m")
OUTPUTS = (WebhookSettings, MqttSettings, NotifySettings, CommandSettings)


@dataclass(frozen=True, kw_only=True)
class PageSettings:
    listen: str = f"127.0.0.1:{DEFAULT_PORT}"
    token: str = field(default="", repr=False)

    @property
    def address(self) -> tuple[str, int]:
        match = re.fullmatch(r"(\d+)|(\[[0-9a-fA-F:]+\]|[\w.-]+)?(?::(\d+))?", self.listen, re.ASCII)
        if not match or (port := int(match[1] or match[3] or DEFAULT_PORT)) > 65535:
            raise LatentwalkError("listen must be PORT or HOST:PORT, such as 127.0.0.1:8750.")
        return (match[2] or "127.0.0.1").strip("[]"), port

    def check(self) -> None:
        make_one = "Make one with: python3 -c 'import secrets; print(secrets.token_urlsafe())'"
        if not is_loopback(self.address[0]) and not self.token:
            raise LatentwalkError(
                "The page needs a token to listen beyond this machine, or anyone could cancel an alarm. "
                f"Set token under [page], or LATENTWALK_TOKEN. {make_one}"
            )
        if self.token and not re.fullmatch(rf"[\w.~-]{{{MIN_TOKEN_LENGTH},200}}", self.token, re.ASCII):
            raise LatentwalkError(
                f"The page's token must be {MIN_TOKEN_LENGTH} to 200 letters, digits, - or _. {make_one}"
            )


@dataclass(frozen=True, kw_only=True)
class HeartbeatSettings:
    url: str = field(default="", repr=False)
    every_s: float = 60.0


@dataclass(frozen=True, kw_only=True)
class Config:
    name: str = ""
    #: What messages call the person. Without it they use `name`.
    wearer: str = ""
    state: Path | None = None
    placement: str | None = None
    models: tuple[Path, ...] = ()
    backend: str = "auto"
    sensitivity: str = "normal"
    steps: bool = False
    activity_lag_s: float = 0.0
    gather_s: float = GATHER_S
    not_worn_after_s: float = NOT_WORN_S
    height_m: float | None = None
    sources: tuple[Source, ...] = ()
    outputs: tuple[OutputSettings, ...] = ()
    buttons: tuple[ButtonSettings, ...] = ()
    alarm: Timing = field(default_factory=Timing)
    page: PageSettings = field(default_factory=PageSettings)
    heartbeat: HeartbeatSettings = field(default_factory=HeartbeatSettings)
    store: Retention = field(default_factory=Retention)

    @property
    def monitor_name(self) -> str:
        return self.name or socket.gethostname()

    def named_outputs(self) -> list[OutputSettings]:
        """Every output, the heartbeat's too, with the name that it has in logs and in the outbox."""
        return name_outputs(self.outputs, self.heartbeat)

    def check(self) -> None:
        """What can be judged only once the file and the command line are merged."""
        self.page.check()
        for key, most in (("activity_lag_s", MAX_LAG_S), ("gather_s", MAX_GATHER_S)):
            if getattr(self, key) > most:
                raise LatentwalkError(f"{key} must be {most:g} or less.")
        checked_height_m(self.height_m)
        check_name(self.name, "The monitor's name")
        check_name(self.wearer, "The wearer's name")
        for output in self.named_outputs():
            if isinstance(output, MqttSettings) and not (self.name or output.topic):
                raise LatentwalkError(
                    "With MQTT the monitor needs a name that no other monitor on the broker has. "
                    'Give --name, or name = "room-12" at the top of the configuration.'
                )


def name_outputs(given: Sequence[OutputSettings], heartbeat: HeartbeatSettings) -> list[OutputSettings]:
    outputs = list(given)
    if heartbeat.url:
        outputs.append(
            WebhookSettings(name="heartbeat", url=heartbeat.url, receives="nothing", also=("heartbeat",))
        )
    named: dict[str, OutputSettings] = {}
    for index, output in enumerate(outputs):
        number = sum(other.kind == output.kind for other in outputs[: index + 1])
        name = output.name or (output.kind if number == 1 else f"{output.kind}-{number}")
        if name in named:
            raise LatentwalkError(f"Two outputs are named {name!r}. Give each a name of its own.")
        named[name] = replace(output, name=name)
    return list(named.values())


_TOP_KEYS = (
    "name",
    "wearer",
    "state",
    "placement",
    "models",
    "backend",
    "sensitivity",
    "gather_s",
    *STAGE_OPTIONS,
)
_SECTIONS = {"alarm": Timing, "page": PageSettings, "heartbeat": HeartbeatSettings, "store": Retention}


def load_config(path: str | Path) -> Config:
    """Read a monitor's TOML file. Raises `LatentwalkError`, naming the place, for anything wrong in it."""
    file = ConfigFile(path)
    settings = file.settings(Config, _TOP_KEYS, _SECTIONS, lists=("source", "button"))
    sources = []
    for place, table in _repeated(file.document, "source"):
        with _located(path, place):
            if isinstance(table, dict):
                table = {key: expand_variables(key, value, file.folder) for key, value in table.items()}
            elif not isinstance(table, str):
                raise LatentwalkError("This must be a table with a url.")
            sources.append(parse_source(table))
    return Config(**settings, sources=tuple(sources), buttons=tuple(file.records("button", ButtonSettings)))


class ConfigFile:
    """What a monitor's file and a station's have in common."""

    def __init__(self, path: str | Path) -> None:
        self._path = path
        self.document, self.folder = _read_document(Path(path)), Path(path).absolute().parent

    def settings(
        self, kind: type, keys: Sequence[str], sections: Mapping[str, type], lists: Sequence[str] = ()
    ) -> dict[str, Any]:
        """The fields of `kind` that `keys`, `sections` and the outputs give. `lists` are the caller's."""
        document, hints = self.document, typing.get_type_hints(kind)
        with _located(self._path):
            check_keys(document, ("format", *keys, *lists, *sections, *(each.kind for each in OUTPUTS)))
            settings = {k: read_value(k, hints[k], document[k], self.folder) for k in keys if k in document}
        for key, section in sections.items():
            with _located(self._path, f"[{key}]"):
                settings[key] = read_record(section, document.get(key, {}), self.folder)
        # The service may not read the file itself, and has all of it in its environment.
        with suppress(LatentwalkError):
            if token := read_secrets(self.folder).get("LATENTWALK_TOKEN"):
                settings["page"] = replace(settings["page"], token=token)
        outputs = [output for each in OUTPUTS for output in self.records(each.kind, each)]
        return {**settings, "outputs": tuple(outputs)}

    def records(self, key: str, kind: type) -> Iterator[Any]:
        for place, table in _repeated(self.document, key):
            with _located(self._path, place):
                yield read_record(kind, table, self.folder)


def configured_state(path: str | Path) -> Path | None:
    """The state folder alone, for a command that has none of the secrets in its environment."""
    document = _read_document(Path(path))
    with _located(path):
        folder = Path(path).absolute().parent
        return read_value("state", Path, document["state"], folder) if "state" in document else None


def _read_document(path: Path) -> dict[str, Any]:
    with _located(path):
        try:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
            if len(data) > MAX_FILE_BYTES:
                raise LatentwalkError(f"A configuration is at most {MAX_FILE_BYTES // 1024} kB. Is this one?")
            wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            document = _parse(re.sub(r"\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig")))
        except OSError as error:
            raise LatentwalkError(f"{error.strerror}. Check the path given to --config.") from None
        except UnicodeDecodeError:
            raise LatentwalkError("This is not UTF-8 text. Save it as UTF-8.") from None
        except (ValueError, RecursionError) as error:
            raise LatentwalkError(f"This is not valid TOML: {error}.") from None
        version = document.get("format", FORMAT_VERSION)
        if type(version) is not int or version < 1:
            raise LatentwalkError(f"format must be a whole number. Write format = {FORMAT_VERSION}.")
        if version > FORMAT_VERSION:
            raise LatentwalkError(
                f"This is configuration format {version}, and this latentwalk reads up to {FORMAT_VERSION}. "
                "Upgrade latentwalk."
            )
        return document


def _parse(text: str) -> dict[str, Any]:
    """Text copied from a web page may come with its fence, or with spaces that do not break."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    return tomllib.loads(re.sub(r"(?m)^```\w*[ \t]*$", "", text.replace("\N{NO-BREAK SPACE}", " ")))


def _repeated(document: dict[str, Any], key: str) -> list[tuple[str, Any]]:
    """`[[key]]` tables, or a lone `[key]`, each with words for its place in the file."""
    tables = document.get(key, [])
    if not isinstance(tables, list):
        return [(f"[{key}]", tables)]
    return [(f"[[{key}]] number {number}", table) for number, table in enumerate(tables, 1)]


@contextmanager
def _located(*place: object) -> Iterator[None]:
    try:
        yield
    except LatentwalkError as error:
        raise LatentwalkError(f"{', '.join(map(str, place))}: {error}") from None
