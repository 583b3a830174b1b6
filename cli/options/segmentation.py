"""What `segment` and `train segmentation` share."""

import click

from ...device.segmentation.poses import LIMBS_M
from .checks import Number


def _groups(
    context: click.Context, parameter: click.Parameter, given: tuple[str, ...]
) -> dict[str, list[str]]:
    groups = {}
    for text in given:
        name, _, listed = text.partition("=")
        points = list(dict.fromkeys(filter(None, map(str.strip, listed.split(",")))))
        if not name.strip() or not points or name.strip() in groups:
            raise click.BadParameter(
                "give each group its own name and its members: legs=left_knee,right_knee"
            )
        groups[name.strip()] = points
    return groups


def _limbs(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, float]:
    limbs_m = {}
    for text in given:
        name, _, length = text.partition("=")
        if name not in LIMBS_M:
            raise click.BadParameter(f"give one of {', '.join(LIMBS_M)} and its length in metres: thigh=0.45")
        limbs_m[name] = Number(0.05, 1.5).convert(length, parameter, context)
    return limbs_m


groups = click.option(
    "--group",
    "groups",
    multiple=True,
    metavar="NAME=A,B",
    callback=_groups,
    help="Joints or sensors to segment together. Repeatable.  [default: legs, arms]",
)
limbs = click.option(
    "--limb",
    "limbs_m",
    multiple=True,
    metavar="LIMB=METRES",
    callback=_limbs,
    help=f"For orientations: the length of the {', '.join(LIMBS_M)}. Repeatable.",
)
