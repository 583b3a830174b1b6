"""`latentwalk evaluate falls`."""

import click

from ...core.errors import LatentwalkError
from ...device.model import WORN_PLACEMENTS, Part
from ...evaluate.falls import cross_validation as evaluation
from ...evaluate.falls.day_figures import day_rows, stream_day
from ...evaluate.falls.summary import as_table, summarise
from ...train.falls import Day, Trial
from .. import options
from ..options.falls import Load, fall_options, given_parts, print_day_rows
from ..options.plot import plot_option
from ..output import note, print_json, print_table

_TITLES = {
    "fall": "fall, per trial, with 95% intervals",
    "fall_warning": "fall_warning, counted within 1.5 s before the largest acceleration",
    "by_age_group": "fall, by age group",
    "by_activity": "Trials with each event, by activity",
}


@click.command("falls")
@click.option(
    "--by",
    type=click.Choice(["person", "dataset"]),
    default="person",
    show_default=True,
    help="What a fold holds.",
)
@click.option("--folds", type=click.IntRange(2, 100), default=3, show_default=True, help="Groups of people.")
@click.option("--model", metavar="FILE|shipped", help="Fit nothing: score this model as it is.")
@click.option("--ablate", is_flag=True, help="Also fit each fold without the latent model.")
@options.sensitivity
@plot_option
@options.as_json
@fall_options
def command(
    by: str,
    folds: int,
    model: str | None,
    ablate: bool,
    sensitivity: str | None,
    plot: str | None,
    as_json: bool,
    paths: list[str],
    placement: str | None,
    load: Load,
) -> None:
    """Cross-validate both fall stages, beside the threshold rule and boosted trees on the same features.

    Recordings are marked as for `train falls`, and days among them get their false events in 24 h.
    --plot draws ROC curves and lead times.
    """
    trials, days, settings = load(fits=not model, splits=not model and by == "person")
    placements = {trial.placement for trial in trials} & ({placement} if placement else set(WORN_PLACEMENTS))
    if not placements:
        found = ", ".join(sorted({trial.placement for trial in trials}))
        raise LatentwalkError(f"These sensors are at the {found}. Choose one with --sensor and --placement.")
    sensitivity = sensitivity or "normal"
    scored = [trial for trial in trials if trial.placement in placements]
    fitted: list[tuple[evaluation.Fold, dict[str, Part]]] = []
    if model:
        parts = given_parts(model, placements, [*scored, *days])
        fitted.append((evaluation.Fold("all", lambda each: True), parts))
        results = {
            evaluation.GP: list(evaluation.stream_parts(scored, parts, sensitivity)),
            evaluation.RULE: list(evaluation.stream_rule(scored)),
        }
    else:
        by_person = by == "person"
        results = evaluation.cross_validate(
            trials,
            evaluation.folds_by_person(trials, folds, days)
            if by_person
            else evaluation.folds_by_dataset(trials, days),
            placements,
            settings,
            sensitivity=sensitivity,
            ablate=ablate,
            days=days,
            on_fitted=lambda done: fitted.append((done.fold, done.parts)),
        )

    def part_for(each: Trial | Day) -> Part:
        return next(parts[each.placement] for fold, parts in fitted if fold.holds(each))

    summary = summarise(results)
    outcomes = [stream_day(day, part_for(day), sensitivity) for day in days if day.placement in placements]
    by_day = day_rows(outcomes, scored, part_for, sensitivity)
    if as_json:
        print_json({**summary, "days": by_day} if by_day else summary)
    else:
        for name, rows in summary.items():
            click.echo(f"{_TITLES[name]}:\n")
            print_table(*as_table(rows))
            click.echo()
        if by_day:
            print_day_rows(by_day)
    if plot:
        from ...evaluate.falls.plots import plot_results

        plot_results(plot, results)
        note(f"Wrote {plot}.")
