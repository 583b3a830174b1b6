"""`latentwalk data`."""

from pathlib import Path
from typing import Any

import click

from ..core.errors import LatentwalkError
from ..firmware_bridge.manifests import Finding, check_download, manifests
from ..firmware_bridge.manifests.checking import link_files
from . import options
from .output import note, print_json, print_table


@click.group("data")
def command() -> None:
    """The public data sets behind the shipped models and the published figures."""


@command.command("list")
@options.as_json
def list_sets(as_json: bool) -> None:
    """Say where each data set comes from. --json adds its people, files and checksums."""
    if as_json:
        for manifest in manifests().values():
            print_json(vars(manifest))
        return
    for each in manifests().values():
        megabytes = sum(size for size, _ in each.files.values()) / 1e6
        use = "trains shipped models" if each.trains_shipped_models else "for testing only"
        click.echo(f"{each.name}: {len(each.files):,} files, {megabytes:.1f} MB, {use}")
        click.echo(f"  Source: {each.source}\n  Terms:  {each.terms}\n  Credit: {each.credit}")


@command.command()
@click.argument("folder", envvar="LATENTWALK_DATA", type=click.Path(path_type=Path))
@click.option("--set", "names", multiple=True, metavar="NAME", help="This set must be there. Repeatable.")
@click.option(
    "--link",
    type=click.Path(path_type=Path),
    help="Make this new folder, with links to just the listed files.",
)
@options.as_json
def check(folder: Path, names: tuple[str, ...], link: Path | None, as_json: bool) -> None:
    """Check your own downloads against the manifests. FOLDER is $LATENTWALK_DATA unless you give it.

    Files are found by their checksums, in any layout, and others are ignored. It fails if a set is only
    partly there, or if none is.
    """
    if link and link.exists() and (not link.is_dir() or any(link.iterdir())):
        raise LatentwalkError(f"{link} is already there. Give --link a new or an empty folder.")
    findings = check_download(folder, names or None)
    if as_json:
        for finding in findings:
            print_json(_described(finding))
    else:
        rows = [(f.manifest.name, f.state, *map(len, (f.found, f.changed, f.missing))) for f in findings]
        print_table(("data set", "state", "files right", "changed", "missing"), rows)
    judged = [finding for finding in findings if names or finding.state != "absent"]
    if not judged:
        packed = next((f" Unpack archives such as {f.archive}." for f in findings if f.archive), "")
        raise LatentwalkError(
            f"{folder} holds no file of any data set.{packed} `latentwalk data list` says where to get them."
        )
    if problems := [sentence for finding in judged for sentence in finding.problems()]:
        raise LatentwalkError("\n".join(problems))
    if link:
        link_files(judged, link)
        note(f"Wrote {link}. Set LATENTWALK_DATA to it.")


def _described(finding: Finding) -> dict[str, Any]:
    return {
        "name": finding.manifest.name,
        "state": finding.state,
        "found": len(finding.found),
        "changed": {name: str(path) for name, path in finding.changed.items()},
        "missing": finding.missing,
    }
