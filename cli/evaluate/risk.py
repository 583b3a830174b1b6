"""`latentwalk evaluate risk`."""

from collections.abc import Callable

import click

from ...core.recording import Recording
from ...device.risk.features import FEATURE_SETS
from ...evaluate.risk import CLASSIFIERS, evaluate_risk, measures, replay_events
from ...train.risk.examples import RiskExamples
from ...train.risk.fit import RiskSettings
from .. import options
from ..options.plot import plot_option
from ..options.risk import risk_options
from ..output import print_json, print_table

_SHOWN = {
    "balanced_accuracy": "balanced",
    "accuracy": "accuracy",
    "error_rate": "error",
    "sensitivity": "sensitivity",
    "generality": "generality",
    "precision": "precision",
    "f_measure": "F",
    "roc_area": "ROC area",
}


@click.command("risk")
@click.option("--folds", type=click.IntRange(2, 100), default=5, show_default=True, help="Groups of people.")
@click.option("--quick", is_flag=True, help="Judge only the model that `train risk` would write.")
@plot_option
@options.as_json
@risk_options
def command(
    folds: int,
    quick: bool,
    plot: str | None,
    as_json: bool,
    settings: RiskSettings,
    load: Callable[..., tuple[list[Recording], RiskExamples]],
) -> None:
    """Compare feature sets and classifiers for unsteady walking, split by person."""
    recordings, examples = load(strict=True)
    evaluation = evaluate_risk(
        examples, settings, [] if quick else list(FEATURE_SETS), list(CLASSIFIERS), folds
    )
    scored = [(outcome, measures(examples.unsteady, outcome)) for outcome in evaluation.outcomes]
    streamed = replay_events(recordings, evaluation)
    people, unsteady = len(set(examples.people.tolist())), int(examples.unsteady.sum())
    steady = len(examples.unsteady) - unsteady
    if as_json:
        table = [{"features": o.features, "classifier": o.classifier, **values} for o, values in scored]
        counts = {"people": people, "unsteady_windows": unsteady, "steady_windows": steady}
        print_json({**counts, **scored[0][1], "table": table, "streamed": streamed})
    else:
        click.echo(
            f"{unsteady} unsteady and {steady} steady windows of {people} people, split by person, in %:\n"
        )
        print_table(
            ("features", "classifier", *_SHOWN.values()),
            [
                (o.features, o.classifier, *(f"{100 * values[key]:.1f}" for key in _SHOWN))
                for o, values in scored
            ],
        )
        click.echo("\nThe trained model on whole recordings, as a stream:\n")
        print_table([key.replace("_", " ") for key in streamed[0]], [list(row.values()) for row in streamed])
    if plot:
        from ...report.gait_plots import plot_roc

        curves = {
            f"{o.features}, {o.classifier}": o.scores
            for o in evaluation.outcomes
            if quick or o.classifier == "forest"
        }
        plot_roc(examples.unsteady, curves, plot)
