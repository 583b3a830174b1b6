"""Where samples come from, as a URL or a TOML table. Everything is checked before anything is opened."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ...core.errors import LatentwalkError
from ..drivers import find_protocol
from ..drivers.options import Option, number, text
from .capture import is_capture, read_header
from .links import TRANSPORTS
from .source import Source

MAX_SOURCES = 16
EXAMPLE = "witmotion+serial:///dev/ttyUSB0?rate=50"
_COMMON = {"name": text(), "placement": text(), "silent_after": number(0.1, 600)}
_NAME = re.compile(r"[\w-]{0,40}")
_SECRET = re.compile(r"(token=)[^&]*", re.IGNORECASE)


def parse_source(spec: str | Mapping[str, Any]) -> Source:
    """From `PROTOCOL+TRANSPORT://ADDRESS?options`, or a table with that as `url` and more options as keys."""
    table = {"url": spec} if isinstance(spec, str) else dict(spec)
    url = table.pop("url", None)
    if not isinstance(url, str):
        raise LatentwalkError(f'A source needs a url, such as url = "{EXAMPLE}".')
    return _parse_or_explain(url, table)


def check_sources(sources: Iterable[Source | str | Mapping[str, Any]]) -> tuple[Source, ...]:
    """Refuse sources that cannot run together, and give each of several a name."""
    parsed = [source if isinstance(source, Source) else parse_source(source) for source in sources]
    for source in parsed:
        if source.transport == "replay" and is_capture(Path(source.address)):
            if len(parsed) > 1:
                raise LatentwalkError(f"The capture {source.address} has its own timeline. Play it alone.")
            parsed = _captured_sources(source)
    if not parsed:
        raise LatentwalkError("There is no source. `latentwalk scan` lists sensors with a URL for each.")
    if len(parsed) > MAX_SOURCES:
        raise LatentwalkError(f"There are {len(parsed)} sources, and the limit is {MAX_SOURCES}.")
    named: list[Source] = []
    for index, source in enumerate(parsed):
        for other in named:
            if source.name == other.name:
                raise LatentwalkError(f"Two sources are named {source.name!r}. Give each its own name.")
            if _claim(source) and _claim(source) == _claim(other):
                raise LatentwalkError(
                    f"{other.url} and {source.url} use the same device or port. Remove one."
                )
        if len(parsed) > 1 and not source.name:
            name = source.placement or source.protocol_name or source.transport
            taken = {other.name for other in (*parsed, *named)}
            source = replace(source, name=f"{name}_{index + 1}" if name in taken else name)
        named.append(source)
    return tuple(named)


def _captured_sources(replay: Source) -> list[Source]:
    tables = [dict(table) for table in read_header(Path(replay.address))["sources"]]
    sources = [_parse_or_explain(str(table.pop("url", "")), table, check_address=False) for table in tables]
    return [replace(s, played_from=replay, placement=replay.placement or s.placement) for s in sources]


def _parse_or_explain(url: str, table: Mapping[str, Any], *, check_address: bool = True) -> Source:
    try:
        return _parse(url, table, check_address)
    except LatentwalkError as error:
        raise LatentwalkError(f"Source {_SECRET.sub(r'token=...', url)!r}: {error}") from None


def _split_scheme(url: str) -> tuple[str, str, str]:
    """The protocol's name, the transport, and all that follows `://`."""
    scheme, found, rest = url.strip().partition("://")
    protocol_name, _, transport = scheme.lower().rpartition("+")
    if not found or not (protocol_name or transport in ("replay", "push")):
        raise LatentwalkError(
            f"a source is PROTOCOL+TRANSPORT://ADDRESS, such as {EXAMPLE}, or replay:///path/to/file.csv. "
            "`latentwalk scan` lists sensors with a URL for each."
        )
    return protocol_name, transport, rest


def _parse(url: str, table: Mapping[str, Any], check_address: bool) -> Source:
    protocol_name, transport_name, rest = _split_scheme(url)
    address, _, query = rest.partition("?")
    protocol = find_protocol(protocol_name) if protocol_name else None
    if protocol and transport_name not in protocol.transports:
        raise LatentwalkError(
            f"{protocol_name} does not run over {transport_name!r}. "
            f"Choose from {', '.join(protocol.transports)}."
        )
    transport = TRANSPORTS[transport_name]
    given = _merge(query, table)
    settings = _check_options(
        given, {**_COMMON, **transport.options, **(protocol.options if protocol else {})}
    )
    settings["transport"] = transport_name
    for key in ("name", "placement"):
        if not _NAME.fullmatch(settings[key]):
            raise LatentwalkError(f"{key} must be up to 40 letters, digits, - and _.")
    address = unquote(address)
    if not address.isprintable():
        raise LatentwalkError("its address holds a control character. Remove it.")
    address = transport.check(address, settings) if check_address else address
    if protocol:
        protocol.driver(settings)
    return Source(
        protocol_name=protocol_name,
        protocol=protocol,
        transport=transport_name,
        address=address,
        settings=settings,
        given={key: value for key, value in given.items() if key != "token"},
        name=settings["name"],
        placement=settings["placement"].lower() or (protocol.placement if protocol else ""),
    )


def _merge(query: str, table: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(table)
    for pair in filter(None, query.split("&")):
        key, _, value = map(unquote, pair.partition("="))
        if key in given:
            raise LatentwalkError(f"the option {key!r} is given twice. Keep one.")
        given[key] = value
    return given


def _check_options(given: Mapping[str, Any], known: Mapping[str, Option]) -> dict[str, Any]:
    settings = {key: option.default for key, option in known.items()}
    for key, value in given.items():
        if key not in known:
            raise LatentwalkError(f"there is no option {key!r}. Choose from {', '.join(sorted(known))}.")
        try:
            settings[key] = known[key].parse(value)
        except ValueError as error:
            shown = "" if key == "token" else f", not {value!r}"
            raise LatentwalkError(f"{key} must be {error}{shown}.") from None
    return settings


def _claim(source: Source) -> tuple[str, ...]:
    """What a source needs for itself alone."""
    if source.transport in ("replay", "push"):
        return ()
    return ("ble" if source.transport == "nus" else source.transport, source.address)
