"""For maintainers: `python -m latentwalk.firmware_bridge.manifests FOLDER` lists a data set's files anew.

FOLDER has the set's name, and holds just the files to use. The rest of the manifest is written by hand.
"""

import json
from pathlib import Path

import click

from ..files import ReadOptions, find_recordings, open_recording
from .manifest import FOLDER, sha256_of

_BY_HAND = {"source": "", "terms": "", "credit": "", "trains_shipped_models": False}


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path))
def relist(folder: Path) -> None:
    """Write the people, files and checksums of FOLDER into the manifest of its name."""
    path = FOLDER / f"{folder.name}.json"
    old = json.loads(path.read_text("utf-8")) if path.exists() else _BY_HAND
    options = ReadOptions(needs_gravity=False)
    people = {open_recording(name, options).head.person for name in find_recordings([folder], options)}
    head = {key: old[key] for key in _BY_HAND} | {"people": sorted(people - {""})}
    files = {
        file.relative_to(folder).as_posix(): [file.stat().st_size, sha256_of(file)]
        for file in sorted(folder.rglob("*"))
        if file.is_file() and not file.name.lower().startswith((".", "licen", "readme"))
    }
    # A file a line, so that a change reads well in a diff.
    above, below = (
        ",\n".join(
            f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in each.items()
        )
        for each in (head, files)
    )
    path.write_text(f'{{\n{above},\n"files": {{\n{below}\n}}}}\n', "utf-8")
    click.echo(f"{path.name} lists {len(files)} files.")


if __name__ == "__main__":
    relist()
