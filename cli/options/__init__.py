"""Options that mean the same in every command."""

import click

from ...device.model import PLACEMENTS
from ...device.stage import BACKENDS, SENSITIVITIES

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, one object a line.")
placement = click.option(
    "--placement",
    type=click.Choice(PLACEMENTS),
    help="Where the sensor is. Picks the shipped model.  [default: waist]",
)
models = click.option(
    "--model", "models", multiple=True, metavar="FILE", help="Its parts replace the shipped ones. Repeatable."
)
backend = click.option(
    "--backend", type=click.Choice(BACKENDS), default="auto", show_default=True, help="What runs the model."
)
sensitivity = click.option(
    "--sensitivity",
    type=click.Choice(SENSITIVITIES),
    help="Higher misses fewer falls and raises more false alarms.  [default: normal]",
)
seed = click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, show_default=True, help="Random seed."
)
model_out = click.option("--out", required=True, metavar="MODEL.lwm", help="The model file to write.")
