"""`latentwalk train phases`."""

from collections.abc import Callable
from dataclasses import replace

import click

from ...core.atomic import check_writable
from ...core.recording import Recording
from ...device.gait.phases import PhaseModel
from ...device.model import Model
from ...train.phases.fit import PhaseSettings, fit_phases
from .. import options
from ..options.checks import check_output
from ..options.phases import phase_options
from ..options.plot import plot_option
from ..output import note, print_json, print_table


@click.command("phases")
@options.model_out
@click.option(
    "--method",
    type=click.Choice(("hmm", "mixture")),
    default="hmm",
    show_default=True,
    help="The paper's is mixture, which ignores the order of the samples.",
)
@plot_option
@options.as_json
@phase_options
def command(
    out: str,
    method: str,
    plot: str | None,
    as_json: bool,
    settings: PhaseSettings,
    load: Callable[[], list[Recording]],
) -> None:
    """Learn gait phases from insoles with four or more sensors a foot. Needs no labels."""
    check_writable(out)
    recordings = load()
    check_output(out, (recording.name for recording in recordings))
    part = fit_phases(recordings, replace(settings, hmm=method == "hmm"))
    Model({"phases": part}).save(out)
    model = PhaseModel.from_part(part)
    if as_json:
        numbers = {"weights": model.weights.round(4).tolist(), "on": model.on.round(4).tolist()}
        print_json({"out": out, "channels": model.channels, **part.provenance, **numbers})
    else:
        print_table(
            ("chance of being on", *model.names),
            [
                *(
                    (name, *(f"{p:.2f}" for p in on))
                    for name, on in zip(model.channels, model.on.T, strict=True)
                ),
                ("share of the time", *(f"{weight:.2f}" for weight in model.weights)),
            ],
        )
    note(f"Wrote {out}.")
    if plot:
        from ...report.gait_plots import plot_phases

        plot_phases(model, recordings[0], plot)
