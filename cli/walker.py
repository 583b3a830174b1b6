"""`latentwalk walker`."""

from typing import Any

import click
import numpy as np

from ..core.atomic import check_writable
from ..core.errors import LatentwalkError
from ..core.samples import Samples
from ..device.activity.recogniser import usable_rows
from ..firmware_bridge.files import ReadOptions, read_recording, write_plain_csv
from ..firmware_bridge.simulation.walker import ENDINGS, MAX_DURATION_S, simulate_walker
from ..firmware_bridge.walker.channels import LOADS, SPEED
from ..firmware_bridge.walker.figures import derive, summarise, unloaded_zero_n
from . import options
from .options.checks import Number, check_output
from .options.files import file_options
from .options.plot import plot_option
from .output import note, print_json, print_table


@click.group("walker")
def command() -> None:
    """Figures, load-cell zeros and simulated recordings of an instrumented walker."""


@command.command()
@click.argument("file")
@click.option(
    "--lifted-zero", is_flag=True, help="For a pick-up walker: zero each cell where it is in the air."
)
@click.option("--out", metavar="OUT.csv", help="Also write the quantities for every sample.")
@plot_option
@options.as_json
@file_options
def figures(
    file: str, lifted_zero: bool, out: str | None, plot: str | None, as_json: bool, read_options: ReadOptions
) -> None:
    """Distance, speed, load, centre of pressure and lifts."""
    if out:
        check_output(out, (file,))
    derived = derive(_read_walker(file, read_options), lifted_zero=lifted_zero)
    summary: dict[str, Any] = summarise(derived)
    if out:
        write_plain_csv(out, [(derived,)])
    if plot:
        from ..report.walker_plot import plot_walker

        plot_walker(plot, derived)
    if as_json:
        print_json(summary)
    else:
        print_table(("figure", "value"), list(summary.items()))


@command.command()
@click.argument("file")
@file_options
def zero(file: str, read_options: ReadOptions) -> None:
    """The source option that zeroes the load cells, from a recording of the walker standing alone."""
    zero_n = unloaded_zero_n(_read_walker(file, read_options))
    click.echo("load_zero_n=" + ",".join(f"{value:.2f}" for value in zero_n))


@command.command()
@click.option("--out", required=True, metavar="OUT.csv", help="Gets labelled plain CSV.")
@click.option("--seconds", type=Number(1, MAX_DURATION_S), default=360.0, show_default=True)
@click.option(
    "--person", type=click.IntRange(0), default=1000, show_default=True, help="Picks user and walker."
)
@click.option("--ending", type=click.Choice(ENDINGS), help="Walk on, and finish with this mishap.")
@click.option("--extras", is_flag=True, help="Fit the gyroscope and the second wheel.")
@options.seed
def simulate(out: str, seconds: float, person: int, ending: str | None, extras: bool, seed: int) -> None:
    """Write a simulated course. Six minutes cover all thirteen behaviours."""
    check_writable(out)
    samples = simulate_walker(seconds, person=person, seed=seed, ending=ending, extras=extras)
    write_plain_csv(out, [(samples,)])
    note(f"Wrote {samples.duration_s:.0f} simulated seconds to {out}.")


def _read_walker(file: str, read_options: ReadOptions) -> Samples:
    recording = read_recording(file, read_options)
    for message in recording.notes:
        note(message)
    walkers = [samples for samples in recording.sensors if samples.has(LOADS) or samples.has((SPEED,))]
    if len(walkers) != 1:
        raise LatentwalkError(
            f"{file} holds {len(walkers)} sensors with {SPEED} or {', '.join(LOADS)}. "
            "Give a recording of one walker, or choose with --sensor."
        )
    samples = walkers[0][usable_rows(walkers[0])]
    if len(samples) < 2 or not np.ptp(samples.time_s):
        raise LatentwalkError(f"{file} holds fewer than two usable samples. Record for longer.")
    return samples
