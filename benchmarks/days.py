"""The real-life figures of docs/fall-figures.md, through the models of fall_folds.py.

    python benchmarks/days.py [SECTION...]

`sensors` also rewrites the figures that `inspect`, `run --check` and the status quote.
"""

import itertools
import json
from collections import Counter

import numpy as np
from fall_folds import DEVICES, days, folds, kept, of, show, trials, unseen_part
from personal_memory import WRISTBAND
from sections import data, run_sections
from sklearn.ensemble import HistGradientBoostingClassifier

from latentwalk.core.samples import ACC
from latentwalk.device.backends import open_scorers
from latentwalk.device.falls import features
from latentwalk.device.falls.signal import SignalRows
from latentwalk.device.health import limits as sensor_limits
from latentwalk.device.health.grade import SensorGrade
from latentwalk.device.model import WORN_PLACEMENTS, shipped_model
from latentwalk.device.signal.motion import RATE_HZ, MotionTracker
from latentwalk.device.signal.resample import Resampler
from latentwalk.evaluate.falls.carer_calls import lying_on, monitored
from latentwalk.evaluate.falls.day_figures import EVERYONE, day_rows, fall_figures, stream_day
from latentwalk.evaluate.falls.measures import measure
from latentwalk.train.recipes.falls import public_trials

GRADES = {
    sensor_limits.GOOD: None,
    sensor_limits.NO_GYROSCOPE: SensorGrade(rate_hz=50, has_gyroscope=False),
    sensor_limits.NARROW: SensorGrade(rate_hz=50, has_gyroscope=True, range_g=2),
    sensor_limits.WEAK: WRISTBAND,
}


def falls_of(dataset=None, placement=None):
    return [trial for trial in of(dataset, placement) if trial.kind == "fall"]


def rates():
    worn = [day for day in days() if day.placement in WORN_PLACEMENTS]
    outcomes = [stream_day(day, unseen_part(day)) for day in worn]
    show("In 24 h worn, people unseen", day_rows(outcomes, trials(), unseen_part))
    for placement in sorted({day.placement for day in worn}):
        counts = sum((each.counts for each in outcomes if each.day.placement == placement), Counter())
        print(placement, dict(counts))


def settings():
    nurses, rows = [day for day in days() if day.dataset == "nurses"], []
    for sensitivity in ("low", "high"):
        outcomes = [stream_day(day, unseen_part(day), sensitivity) for day in nurses]
        pooled = day_rows(outcomes, trials(), unseen_part, sensitivity)
        rows += [{"setting": sensitivity, **row} for row in pooled if row["person"] == EVERYONE]
    show("The nurses at other sensitivities", rows)


def shipped():
    part = shipped_model("wrist").parts["falls"]
    outcomes = [stream_day(day, part) for day in days() if day.dataset == "nurses"]
    show(
        "The shipped model on the nurses, whom it has met", day_rows(outcomes, [], None, is_shipped=True)[-1:]
    )


def reviews():
    rows = []
    for dataset, placement in sorted({(t.dataset, t.placement) for t in trials()}):
        own = falls_of(dataset, placement)
        longer = [monitored(t, unseen_part(t)) for t in map(lying_on, own) if t]
        outcomes = Counter(e.details["outcome"] for o in longer for e in o.events if e.type == "fall_review")
        figures = fall_figures(own, unseen_part)
        rows.append({"dataset": dataset, "placement": placement, **figures, "reviews": dict(outcomes)})
    show("Acted falls, with the lying part extended for the review", rows)


def sensors():
    """People unseen, with each placement's data sets pooled. Then a data set unseen, where there is one."""
    unseen = {placement: name for name, placement in DEVICES.items()}
    published, rows = {}, []
    for placement, (kind, grade) in itertools.product(WORN_PLACEMENTS, GRADES.items()):
        row = fall_figures(falls_of(None, placement), unseen_part, grade)
        if name := unseen.get(placement):
            part = kept(name, placement)
            other = fall_figures(falls_of(name, placement), lambda trial, part=part: part, grade)
            row |= {"found_on_a_new_device": other["sensitivity"], "called_on_a_new_device": other["called"]}
        elif placement == "pocket" and kind == sensor_limits.WEAK:
            part, phones = shipped_model(placement).parts["falls"], public_trials(data("tfall"), ["tfall"])
            row["found_on_a_new_device"] = measure([monitored(t, part) for t in phones], "fall")[
                "sensitivity"
            ]
        numbers = {key.replace("sensitivity", "found"): np.round(v, 3).tolist() for key, v in row.items()}
        published.setdefault(placement, {})[kind] = {"data": "public data sets, people unseen", **numbers}
        new = {f"{key}_on_a_new_device": numbers.get(f"{key}_on_a_new_device") for key in ("found", "called")}
        rows.append({"placement": placement, "sensor": kind, **row, **new})
    show("Acted falls through each kind of sensor", rows)
    sensor_limits.FIGURES.write_text(json.dumps(published) + "\n")


def tfall():
    part = shipped_model("pocket").parts["falls"]
    outcomes = [monitored(trial, part) for trial in public_trials(data("tfall"), ["tfall"])]
    groups = {
        where: [o for o in outcomes if where in o.trial.activity] for where in ("pocket", "handbag", "")
    }
    show(
        "tFall, by the shipped model",
        [{"carried": w or "both", **measure(g, "fall")} for w, g in groups.items()],
    )


def longer_look():
    """Trees on the waist's trials as recorded, with more than the verdict's window to go by."""
    waist, longer = of(None, "waist"), features.Window(np.array([-400, -275, -150, -90]))
    scorers = open_scorers(shipped_model("waist").parts["falls"])
    # Most trials begin upright. This stands in for a minute's knowledge of whether the wearer lies.
    starts = {
        p: [t.samples.columns(ACC)[:20].mean(axis=0) for t in waist if t.person == p]
        for p in {t.person for t in waist}
    }
    table, owners = [], []
    for number, trial in enumerate(waist):
        frames = Resampler(RATE_HZ).push(trial.samples.time_s, trial.samples.values)
        time_s, values = (np.concatenate([getattr(f, name) for f in frames]) for name in ("time_s", "values"))
        rows = SignalRows(scorers.novelty).push(MotionTracker().push(values))
        rows = np.concatenate((rows[:1].repeat(longer.before - features.VERDICT_WINDOW.before, axis=0), rows))
        anchors = features.impacts(rows, longer.before, len(rows))
        if trial.kind == "fall":
            anchors = anchors[np.abs(time_s[anchors - longer.before] - trial.impact_s) < 1]
        anchors = anchors[
            np.argsort(-rows[anchors, features.MAGNITUDE_G])[: 1 if trial.kind == "fall" else 5]
        ]
        upright = features.unit(np.median(starts[trial.person], axis=0))
        for anchor in anchors[:, None]:
            before = features.unit(rows[anchor[0] - 150 : anchor[0] - 90, features.ACC_G].mean(axis=0))
            windows = (
                features.window_features(rows, anchor, w)[0] for w in (features.VERDICT_WINDOW, longer)
            )
            table.append(np.concatenate((*windows, [before @ upright])))
            owners.append(number)
    table, width = np.array(table), features.VERDICT_WINDOW.width
    is_fall, found = np.array([trial.kind == "fall" for trial in waist]), []
    inputs = {
        "3 s before": np.r_[:width],
        "8 s before": np.r_[: width + 42],
        "3 s, and whether lying": np.r_[:width, -1],
    }
    for name, columns in inputs.items():
        highest = np.full(len(waist), -np.inf)
        for fold in folds():
            held = np.array([fold.holds(waist[number]) for number in owners])
            trees = HistGradientBoostingClassifier(max_iter=150, max_features=0.3, random_state=0)
            trees.fit(table[~held][:, columns], is_fall[owners][~held])
            np.maximum.at(highest, np.array(owners)[held], trees.decision_function(table[held][:, columns]))
        found.append(
            {
                "look": name,
                "missed": int((highest[is_fall] < 0).sum()),
                "false": int((highest[~is_fall] >= 0).sum()),
            }
        )
    show(f"A longer look, in {is_fall.sum()} falls and {(~is_fall).sum()} other trials", found)


if __name__ == "__main__":
    run_sections(rates, settings, shipped, reviews, sensors, tfall, longer_look)
