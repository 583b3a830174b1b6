"""Options that mean the same in every command."""

import click

from ...device.gait.step_length import ASSUMED_HEIGHT_M, checked_height_m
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
height = click.option(
    "--height",
    "height_m",
    type=float,
    metavar="METRES",
    callback=lambda _context, _option, given: None if given is None else checked_height_m(given),
    help=f"The wearer's, which scales walking speed from the trunk.  [default: {ASSUMED_HEIGHT_M}]",
)
