"""`latentwalk report`."""

import sys
from datetime import datetime, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import click

from ..core.atomic import replacing
from ..device import LatentwalkError, load_model
from ..firmware_bridge.files import ReadOptions, find_recordings
from ..report import words
from ..report.contents import Contents
from ..report.inputs import Gathering, Request
from ..report.page import render
from ..report.tables import TABLES, csv_lines
from ..service.store.folder import default_state_folder
from ..service.store.history import is_store
from . import options
from .options.checks import Number, check_output
from .options.files import file_options
from .output import note, print_json
from .output.progress import with_progress

_DAY = click.DateTime(["%Y-%m-%d"])
_MOMENT = click.DateTime(["%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S"])


@click.command("report")
@click.argument("sources", metavar="[FILE|STATE_DIR]...", nargs=-1)
@click.option(
    "--state",
    multiple=True,
    metavar="DIR",
    help="A monitor's store. Repeatable.  [default: the user's data folder]",
)
@click.option("--out", default="report.html", show_default=True, metavar="FILE", help="The page to write.")
@click.option("--csv", metavar="FILE.csv", help="The table of days. The other tables go beside it.")
@click.option("--no-csv", is_flag=True, help="Write the page alone.")
@click.option("--name", default="", help="Whom it is about.  [default: the monitor's name]")
@click.option("--since", type=_DAY, metavar="YYYY-MM-DD", help="The first day.")
@click.option("--until", type=_DAY, metavar="YYYY-MM-DD", help="The last day.")
@click.option("--timezone", metavar="ZONE", help="Such as Europe/Oslo.  [default: this computer's]")
@click.option("--start", type=_MOMENT, metavar="YYYY-MM-DDTHH:MM", help="When a lone recording began.")
@click.option(
    "--body-mass", type=Number(20, 400), metavar="KG", help="Gives walker load as a share of weight."
)
@options.height
@options.placement
@options.models
@options.sensitivity
@options.backend
@options.as_json
@file_options
def command(
    sources: tuple[str, ...],
    state: tuple[str, ...],
    out: str,
    csv: str | None,
    no_csv: bool,
    name: str,
    since: datetime | None,
    until: datetime | None,
    timezone: str | None,
    start: datetime | None,
    body_mass: float | None,
    height_m: float | None,
    placement: str | None,
    models: tuple[str, ...],
    sensitivity: str | None,
    backend: str,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Write one HTML page, and CSV tables beside it, from recordings or from a monitor's store."""
    zone = _zone(timezone)
    _check_dates(since, until, start)
    tables = {} if no_csv else _table_paths(out, csv)
    paths = _find(sources, state, read_options)
    if start and (len(paths) > 1 or is_store(paths[0])):
        raise LatentwalkError("--start dates one recording. Give just one, or leave --start out.")
    for output in (out, *tables.values()):
        check_output(output, (*paths, *models))
    request = Request(
        name=name,
        zone=zone,
        since=since and since.date(),
        until=until and until.date(),
        start_unix_s=None if start is None else start.replace(tzinfo=zone).timestamp(),
        body_mass_kg=body_mass,
        read_options=read_options,
        placement=placement,
        models=[load_model(path) for path in models],
        backend=backend,
        sensitivity=sensitivity or "normal",
        height_m=height_m,
        watch=with_progress,
    )
    gathering = Gathering(paths, request)
    unread = _read_all(gathering, paths)
    contents = gathering.contents()
    for output in (out, *tables.values()):
        check_output(output, gathering.files)
    _write(contents, out, tables)
    if as_json:
        changes = [change.to_dict() for change in contents.weeks.changes]
        print_json(
            {
                "out": out,
                "csv": tables,
                **contents.totals,
                "gait_changes": changes,
                "cautions": contents.cautions,
            }
        )
    if unread:
        sys.exit(1)


def _zone(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise LatentwalkError(
            f"This computer knows no time zone {name!r}. Give one such as Europe/Oslo, or install tzdata."
        ) from None


def _check_dates(since: datetime | None, until: datetime | None, start: datetime | None) -> None:
    if since and until and since > until:
        raise LatentwalkError("--since is later than --until. Swap them.")
    if any(when and not 1971 <= when.year < 3000 for when in (since, until, start)):
        raise LatentwalkError("Give dates from the year 1971 to 2999.")


def _table_paths(out: str, csv: str | None) -> dict[str, str]:
    """Never the page's own name with .csv, which is likely the recording's."""
    if out.lower().endswith(".csv"):
        raise LatentwalkError("--out names the HTML page. Name the tables with --csv.")
    if not csv and Path(out).exists() and not Path(out).is_file():
        return {}
    stem = (csv or out).removesuffix(Path(csv or out).suffix)
    paths = {table: f"{stem}-{table}.csv" for table in TABLES} | ({"days": csv} if csv else {})
    if Path(out).resolve() == Path(paths["days"]).resolve():
        raise LatentwalkError("--out and --csv name the same file. Give each its own.")
    return paths


def _find(sources: tuple[str, ...], states: tuple[str, ...], read_options: ReadOptions) -> list[str]:
    stores = [source for source in sources if is_store(source)]
    for state in states or [str(default_state_folder())] * (not sources):
        if not is_store(state):
            raise LatentwalkError(
                f"{state} holds no store. Give recordings, or the folder of `latentwalk run --state`."
            )
        stores.append(state)
    once = {Path(store).resolve(): store for store in stores}
    return [*once.values(), *find_recordings([s for s in sources if s not in stores], read_options)]


def _read_all(gathering: Gathering, paths: list[str]) -> int:
    """Gives how many could not be read."""
    unread = 0
    for path in paths:
        try:
            notes = gathering.read(path)
        except LatentwalkError as error:
            if (unread := unread + 1) == len(paths):
                raise
            note(f"Left out: {error}")
        else:
            if len(paths) == 1:
                note(" ".join(notes))
    return unread


def _write(contents: Contents, out: str, tables: dict[str, str]) -> None:
    texts = {out: [render(contents)], **{path: csv_lines(TABLES[t](contents)) for t, path in tables.items()}}
    for path, lines in texts.items():
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
    for caution in contents.cautions:
        note(caution)
    totals = contents.totals
    found = "falls not looked for"
    if totals["falls"] is not None:
        found = f"{words.count(totals['falls'], 'fall')}, {words.count(totals['near_falls'], 'near-fall')}"
    if totals["false_alarms"]:
        found += f", {words.count(totals['false_alarms'], 'false alarm')}"
    note(f"{words.duration(totals['monitored_s'])} monitored, {found}. Wrote {', '.join(texts)}.")
