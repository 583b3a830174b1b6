"""`latentwalk train falls`."""

import click

from ...device.model import Model
from ...train.falls import fit_falls
from .. import options
from ..options.checks import check_output
from ..options.falls import Load, fall_options, main_placement
from ..output import note, print_json


@click.command("falls")
@options.model_out
@options.as_json
@fall_options
def command(
    out: str,
    as_json: bool,
    paths: list[str],
    placement: str | None,
    load: Load,
) -> None:
    """Fit the fall warning and the fall verdict to recordings with and without falls.

    A fall is marked by the word `fall` in the label column or, in a file with no labels, in its name.
    `stumble` and `near_fall` mark a stumble. The public data sets need no marks.

    Long recordings with no marks are taken as real life. The moments in them that look most like a fall are
    learned as none, and the falls are degraded to their sensor.
    """
    check_output(out, paths)
    trials, days, settings = load()
    placement = main_placement(trials, placement)
    part = fit_falls(trials, [placement], settings, days=days)[placement]
    Model({"falls": part}).save(out)
    note(f"Wrote {out}, for the {placement}. `latentwalk evaluate falls` measures it on unseen people.")
    if as_json:
        print_json({"out": out, "placements": part.placements, **part.provenance})
