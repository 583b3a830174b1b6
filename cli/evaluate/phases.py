"""`latentwalk evaluate phases`."""

from collections.abc import Callable

import click

from ...core.recording import Recording
from ...evaluate.phases import evaluate_phases
from ...train.phases.fit import PhaseSettings
from .. import options
from ..options.phases import phase_options
from ..output import print_json, print_table


@click.command("phases")
@click.option("--folds", type=click.IntRange(2, 100), default=4, show_default=True, help="Groups of people.")
@options.as_json
@phase_options
def command(folds: int, as_json: bool, settings: PhaseSettings, load: Callable[..., list[Recording]]) -> None:
    """Compare the mixture and the HMM on unseen people: likelihood, and contacts against the total force."""
    rows = evaluate_phases(load(strict=True), settings, folds)
    if as_json:
        for row in rows:
            print_json(row)
        return
    table = [("log-likelihood a sample", *(row["log_likelihood"] for row in rows))]
    for event in ("heel_strike", "toe_off"):
        for key, name in (("f1", "F1"), ("mean_error_ms", "mean error, ms"), ("bias_ms", "bias, ms")):
            table.append((f"{event.replace('_', ' ')}: {name}", *(row[event][key] for row in rows)))
    for time in ("stance", "swing", "double_support"):
        table.append(
            (f"mean {time.replace('_', ' ')}: error, ms", *(row[f"{time}_error_ms"] for row in rows))
        )
    table.append(("worst walk's stance: error, ms", *(row["worst_stance_error_ms"] for row in rows)))
    print_table(("unseen people", *(row["method"] for row in rows)), table)
