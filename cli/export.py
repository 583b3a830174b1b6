"""`latentwalk export`."""

from pathlib import Path

import click

from ..core.errors import LatentwalkError
from ..device.model import PLACEMENTS, Model, load_model, shipped_model
from ..export.formats import FORMATS, export_model
from . import options
from .options.checks import check_output
from .output import note, print_json


@click.command("export")
@click.argument("model_path", metavar="MODEL")
@click.option(
    "--format", "format_name", type=click.Choice(list(FORMATS)), required=True, help="What to write."
)
@click.option("--out", required=True, metavar="PATH", help="Where to write it.")
@click.option("--part", "parts", multiple=True, metavar="NAME", help="Only this part. Repeatable.")
@click.option("--stream", is_flag=True, help="With onnx: one graph from raw samples to the latent trace.")
@options.as_json
def command(
    model_path: str, format_name: str, out: str, parts: tuple[str, ...], stream: bool, as_json: bool
) -> None:
    """Hand a model to another runtime. MODEL is a .lwm file, or a placement for its shipped model."""
    shipped = model_path in PLACEMENTS and not Path(model_path).is_file()
    model = shipped_model(model_path) if shipped else load_model(model_path)
    if format_name != "c":  # That is a folder, which its exporter checks.
        check_output(out, [model_path])
    if missing := [name for name in parts if name not in model.parts]:
        raise LatentwalkError(f"{model.path} has no part {missing[0]}. Choose from {', '.join(model.parts)}.")
    if stream and set(parts) - {"walking"}:
        raise LatentwalkError("--stream writes the walking part alone. Leave out --part.")
    if parts:
        model = Model({name: model.parts[name] for name in parts}, model.path)
    for line in export_model(model, format_name, out, stream=stream):
        note(line)
    note(f"Wrote {out}.")
    if as_json:
        print_json({"out": out, "format": format_name, "parts": ["walking"] if stream else list(model.parts)})
