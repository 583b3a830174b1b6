"""`latentwalk inspect`."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..core.errors import LatentwalkError
from ..device.backends import resolve_backend
from ..device.health.grade import GradeMeter
from ..device.health.limits import describe_limits, placement_limits
from ..device.model import FORMAT_VERSION, PLACEMENTS, Model, load_model, shipped_model
from ..firmware_bridge.files import ReadOptions, open_recording
from ..firmware_bridge.files.describe import Tally
from . import options
from .options.files import file_options
from .options.live import seconds, stop_signals
from .output import print_json
from .output.progress import with_progress

#: Longer lists are counted in the text. `--json` has them whole.
MAX_LISTED = 24


@click.command("inspect")
@click.argument("targets", nargs=-1, metavar="[FILE | MODEL.lwm | URL]...")
@click.option("--source", "urls", multiple=True, metavar="URL", help="A live source.")
@click.option(
    "--placement",
    type=click.Choice(PLACEMENTS),
    help="Where the sensor is. Given alone, describes the shipped model for that place.",
)
@seconds("--duration", "--seconds", default=5.0, help="How long to listen to a live source.")
@options.as_json
@file_options
def command(
    targets: tuple[str, ...],
    urls: tuple[str, ...],
    placement: str | None,
    duration_s: float,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Describe a recording, a model file or a live source. With none, describe this installation."""
    targets += urls
    if not (targets or placement):
        _show(_describe_installation(), as_json)
    if not targets and placement:
        _show({**describe_model(shipped_model(placement)), "limits": placement_limits(placement)}, as_json)
    for target in targets:
        if "://" in target or target in urls:
            _inspect_source(target, placement, duration_s, as_json)
        elif _is_model(Path(target)):
            _show(describe_model(load_model(target)), as_json)
        else:
            _show(_describe_recording(target, placement, read_options), as_json)


def describe_model(model: Model) -> dict[str, Any]:
    parts = {
        name: {
            "placements": list(part.placements),
            "channels": list(part.channels),
            "rate_hz": part.rate_hz,
            "numbers": sum(array.size for array in part.arrays.values()),
            "has_graph": part.graph is not None,
            "settings": dict(part.settings),
            "provenance": dict(part.provenance),
        }
        for name, part in model.parts.items()
    }
    return {
        "model": model.path,
        "format_version": FORMAT_VERSION,
        "backend": resolve_backend("auto"),
        "parts": parts,
    }


def _describe_recording(path: str, placement: str | None, read_options: ReadOptions) -> dict[str, Any]:
    tally = Tally(with_progress(open_recording(path, replace(read_options, needs_gravity=False))))
    meters: dict[str, GradeMeter] = defaultdict(GradeMeter)
    for batch in tally:
        for samples in batch:
            meters[samples.sensor].push(samples)
    described = tally.to_dict()
    for sensor in described["sensors"]:
        if sensor.get("has_gravity"):
            place = sensor["sensor"] or placement or described.get("placement") or "waist"
            sensor |= describe_limits(place, meters[sensor["sensor"]].grade)
    return described


def _describe_installation() -> dict[str, Any]:
    from importlib.metadata import version

    from ..firmware_bridge.drivers import protocol_names

    return {
        "version": version("latentwalk"),
        "backend": resolve_backend("auto"),
        "protocols": protocol_names(),
        "shipped": {placement: list(shipped_model(placement).parts) for placement in PLACEMENTS},
    }


def _inspect_source(url: str, placement: str | None, duration_s: float, as_json: bool) -> None:
    from ..device.inspect_source import Survey

    survey = Survey(url, placement)
    with stop_signals(survey.wake) as stopped:
        reports = survey.run(duration_s, stopped.is_set)
    for report in reports:
        _show({**report, "backend": resolve_backend("auto")}, as_json)
    for report in reports:
        if not report["samples"]:
            raise LatentwalkError(report["faults"].get("silent", f"{report['url']} gave no samples."))


def _is_model(path: Path) -> bool:
    if path.suffix.lower() == ".lwm":
        return True
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()[:1] == ["manifest.json"]
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def _show(description: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(description)
    else:
        click.echo("\n".join(_outline(description)))


def _outline(description: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    width = max(map(len, description), default=0)
    for key, value in description.items():
        if value in ("", None, [], {}):
            continue
        label = f"{indent}{_text(key)}"
        if isinstance(value, Mapping):
            yield label
            yield from _outline(value, indent + "  ")
        elif isinstance(value, list) and (
            key in ("notes", "limits") or any(isinstance(v, Mapping) for v in value)
        ):
            yield label
            for item in value:
                if not isinstance(item, Mapping):
                    yield f"{indent}  - {_text(item)}"
                    continue
                for number, line in enumerate(_outline(item)):
                    yield f"{indent}  {' ' if number else '-'} {line}"
        else:
            yield f"{label:<{len(indent) + width}}  {_text(value)}"


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value)) if len(value) <= MAX_LISTED else f"{len(value)} items"
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else ascii(text)
