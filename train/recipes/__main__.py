"""Rebuild the shipped models: `python -m latentwalk.train.recipes [NAME...]`, or `make models`."""

import importlib
import tempfile
from contextlib import nullcontext
from pathlib import Path

import click

from ...core.errors import LatentwalkError
from ...device.model import SHIPPED_FOLDER, load_model
from ...firmware_bridge.manifests import listed_files

_ACTED = ("sisfall", "fallalld", "umafall", "weda_fall")
#: Each recipe, and the data sets that it needs.
RECIPES = {
    "walking": _ACTED,
    "falls": (*_ACTED, "nurses", "daphnet"),
    "risk": _ACTED[:2],
    "activity": _ACTED[:2],
    "steps": _ACTED[:2],
    "walker": (),
}
#: A model that has less of any of these than the one it would replace is a poorer one.
_AMOUNTS = ("people", "falls", "other_trials")
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*RECIPES, "gait"]))
@click.option("--data", type=_FOLDER, envvar="LATENTWALK_DATA", show_envvar=True, help="Your downloads.")
@click.option("--out", type=_FOLDER, default=SHIPPED_FOLDER, help="By default, in place.")
@click.option(
    "--all-files", is_flag=True, help="Use all that DATA/NAME holds, and not just the manifests' files."
)
def rebuild(names: tuple[str, ...], data: Path | None, out: Path, all_files: bool) -> None:
    """Rebuild these shipped models, or all of them, from the files that the data manifests list."""
    # The risk model's recipe was released as `gait`.
    names = tuple("risk" if name == "gait" else name for name in names) or tuple(RECIPES)
    needed = sorted({dataset for name in names for dataset in RECIPES[name]})
    if needed and data is None:
        raise click.ClickException("Set LATENTWALK_DATA to the folder of your downloads. See docs/data.md.")
    data = data or Path()
    empty = [name for name in needed if all_files and not any(map(Path.is_file, (data / name).rglob("*")))]
    if empty:
        raise click.ClickException(f"{data} lacks {', '.join(empty)}. Nothing was changed. See docs/data.md.")
    try:
        with listed_files(data, needed) if needed and not all_files else nullcontext(data) as folder:
            for name in names:
                click.echo(f"Building {name}.", err=True)
                _rebuild(name, folder, out)
    except LatentwalkError as error:
        raise click.ClickException(str(error)) from None


def _rebuild(name: str, data: Path, out: Path) -> None:
    """Only a whole set of models, none from less data than before, takes the place of the old."""
    with tempfile.TemporaryDirectory() as scratch:
        importlib.import_module(f"{__package__}.{name}").build(data, Path(scratch))
        built = {out / path.name: load_model(path) for path in Path(scratch).iterdir()}
    for path, model in built.items():
        for kind, old in load_model(path).parts.items() if path.exists() else ():
            for key in _AMOUNTS:
                had, has = (part.provenance.get(key, 0) for part in (old, model.parts[kind]))
                if has < had:
                    raise LatentwalkError(
                        f"{path.name} was made from {had} {key.replace('_', ' ')}, and {data} gives {has}. "
                        "It is unchanged. Complete the data, or give another --out."
                    )
    for path, model in built.items():
        model.save(path)


if __name__ == "__main__":
    rebuild()
