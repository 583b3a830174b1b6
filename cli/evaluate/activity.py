"""`latentwalk evaluate activity`."""

import math
from typing import Any

import click

from ...core.errors import LatentwalkError
from ...device.activity.recogniser import MAX_LAG_S
from ...device.model import load_model
from ...firmware_bridge.files import ReadOptions
from ...firmware_bridge.files.people import people_of
from .. import options
from ..options.activity import METHOD_NAMES, activity_options, chosen_settings, read_all
from ..options.checks import Number
from ..options.files import people_file_options
from ..options.people import with_people
from ..options.plot import plot_option
from ..output import note, print_json, print_table

_FIGURES = ("accuracy", "balanced_accuracy", "transition_precision", "transition_recall")


@click.command("activity")
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--method",
    "methods",
    type=click.Choice((*METHOD_NAMES, "all")),
    multiple=True,
    help=f"Repeatable.  [default: {METHOD_NAMES[0]}]",
)
@click.option("--model", metavar="FILE", help="Score this model as it is, and train nothing.")
@click.option("--folds", type=click.IntRange(2), help="Groups of people.  [default: leave one person out]")
@click.option(
    "--tolerance",
    "tolerance_s",
    type=Number(0, 60),
    default=0.0,
    show_default=True,
    metavar="SECONDS",
    help="Count a label found this near as right. The paper uses 0.5.",
)
@click.option(
    "--lag", "lag_s", type=Number(0, MAX_LAG_S), default=0.0, metavar="SECONDS", help="Fixed-lag smoothing."
)
@click.option("--smooth", is_flag=True, help="Use the whole recording for every label.")
@plot_option
@activity_options
@options.as_json
@people_file_options
def command(
    files: tuple[str, ...],
    methods: tuple[str, ...],
    model: str | None,
    folds: int | None,
    tolerance_s: float,
    lag_s: float,
    smooth: bool,
    plot: str | None,
    as_json: bool,
    read_options: ReadOptions,
    **given: Any,
) -> None:
    """Accuracy, confusion and transitions on people left out of training. Causal, unless asked to smooth."""
    from ...evaluate.activity.cross_validation import fit_folds, score
    from ...train.activity import ActivitySettings

    if model and (methods or folds):
        raise click.UsageError("--model trains nothing, so it takes no --method or --folds.")
    if smooth and lag_s:
        raise click.UsageError("--smooth already sees the whole recording. Give it or --lag, not both.")
    methods = METHOD_NAMES if "all" in methods else tuple(dict.fromkeys(methods)) or METHOD_NAMES[:1]
    given = chosen_settings(methods, given)
    part = load_model(model).parts.get("activity") if model else None
    if model and part is None:
        raise LatentwalkError(f"{model} has no activity part. Fit one with `latentwalk train activity`.")
    recordings = with_people(read_all(files, read_options), strict=not model)

    outcomes = {}
    for method in [model] if model else methods:
        if part:
            cases = [(person, r, part) for person, r in zip(people_of(recordings), recordings, strict=True)]
        else:
            settings = ActivitySettings(method=method, **given)
            note(f"Cross-validating {method}.")
            cases = list(
                fit_folds(recordings, settings, folds, lambda n, count: note(f"  fold {n} of {count}"))
            )
        outcomes[method] = score(cases, math.inf if smooth else lag_s)

    results = [{"method": method, **outcome.to_dict(tolerance_s)} for method, outcome in outcomes.items()]
    if as_json:
        for result in results:
            print_json(result)
    else:
        _print_tables(results)
        if not tolerance_s:
            note("With no tolerance a transition must match to the sample. The paper uses --tolerance 0.5.")
    if plot:
        from ...evaluate.activity.plots import plot_outcomes

        plot_outcomes(plot, outcomes, tolerance_s)


def _print_tables(results: list[dict[str, Any]]) -> None:
    header = ["method", *(name.replace("_", " ") for name in _FIGURES)]
    print_table(header, [[result["method"], *(_percent(result[n]) for n in _FIGURES)] for result in results])
    for result in results:
        click.echo(f"\n{result['method']}: samples by true label (rows) and predicted label (columns)\n")
        rows = [
            [f"{number} {label}", *counts, _percent(result["recall"][label])]
            for number, (label, counts) in enumerate(
                zip(result["labels"], result["confusion"], strict=True), 1
            )
        ]
        print_table(["", *(str(number + 1) for number in range(len(rows))), "recall"], rows)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
