"""The acted figures of docs/fall-figures.md, through the models of fall_folds.py.

python benchmarks/falls.py [SECTION...]
"""

import functools
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
from fall_folds import DEVICES, folds, kept, of, show
from sections import ROOT, data, run_sections

from latentwalk.core.samples import ACC, GRAVITY_MPS2
from latentwalk.device import Model, Monitor
from latentwalk.device.falls.calibration import learn_false_alarms
from latentwalk.device.falls.scorers import to_probability
from latentwalk.device.model import shipped_model
from latentwalk.evaluate.falls import cross_validation as evaluation
from latentwalk.evaluate.falls.carer_calls import with_samples
from latentwalk.evaluate.falls.measures import grouped, measure
from latentwalk.evaluate.falls.plots import plot_results
from latentwalk.evaluate.falls.scoring import UNSEEN, Outcome
from latentwalk.evaluate.falls.summary import summarise
from latentwalk.train.falls.augment import motion_of, turned
from latentwalk.train.falls.mishaps import MISHAPS
from latentwalk.train.falls.pendant import on_a_cord
from latentwalk.train.recipes.falls import PLACEMENTS, public_trials

#: SisFall's falls from walking or jogging, and the direction that its protocol asks for.
DIRECTIONS = {"F01": "forward", "F02": "backward", "F03": "sideways", "F04": "forward", "F05": "forward"}
#: FallAllD's falls after which the person gets up.
RECOVERIES = {f"A{code}" for code in (102, 104, 106, 108, 110, *range(116, 129, 2))}


def parts_of(fold):
    return {placement: kept(fold.name, placement) for placement in PLACEMENTS}


def unseen(some, sensitivity="normal"):
    return [
        outcome
        for fold in folds()
        for outcome in evaluation.stream_parts(list(filter(fold.holds, some)), parts_of(fold), sensitivity)
    ]


@functools.cache
def as_recorded():
    return unseen(of())


def brief(outcomes):
    """Sensitivity / specificity of both stages."""
    figures = {kind: measure(outcomes, kind) for kind in ("fall", "fall_warning")}
    row = {kind: f"{f['sensitivity']:.1%} / {f['specificity']:.1%}" for kind, f in figures.items()}
    return {**row, "lead ms": round(1000 * (figures["fall_warning"]["median_lead_s"] or 0))}


def beside_the_rule(outcomes):
    rule = list(evaluation.stream_rule([outcome.trial for outcome in outcomes]))
    return {evaluation.GP: outcomes, evaluation.RULE: rule}


def people():
    results = beside_the_rule(as_recorded())
    for title, rows in summarise(results).items():
        show(f"Unseen people: {title}", rows)
    sisfall = {name: [o for o in found if o.trial.dataset == "sisfall"] for name, found in results.items()}
    plot_results(ROOT / "docs/images/falls-roc.png", sisfall)


def devices():
    outcomes = [
        outcome
        for name, placement in DEVICES.items()
        for outcome in evaluation.stream_parts(of(name, placement), {placement: kept(name, placement)})
    ]
    results = beside_the_rule(outcomes)
    for title, rows in summarise(results).items():
        show(f"Unseen data sets: {title}", rows)


def ablation():
    sisfall = [outcome for outcome in as_recorded() if outcome.trial.dataset == "sisfall"]
    novel = [Outcome(t, Monitor(stages=["walking"]).push(t.samples)) for t in of("sisfall")]
    signs = {
        "unusual_motion": (novel, lambda o: o.flagged("unusual_motion")),
        "any impact": (sisfall, lambda o: o.fall_score > UNSEEN),
        "fall_warning": (sisfall, lambda o: bool(o.times_s("fall_warning"))),
        "fall": (sisfall, lambda o: o.flagged("fall")),
        "fall and a warning": (sisfall, lambda o: o.flagged("fall") and bool(o.times_s("fall_warning"))),
    }
    for name, (outcomes, says) in signs.items():
        falls, others = ([says(o) for o in outcomes if (o.trial.kind == "fall") == is_] for is_ in (1, 0))
        print(f"SisFall, {name} as the detector: {np.mean(falls):.1%} / {1 - np.mean(others):.1%}")


def clipped(samples, range_g):
    values = samples.values.copy()
    values[:, :3] = values[:, :3].clip(-range_g * GRAVITY_MPS2, range_g * GRAVITY_MPS2)
    return replace(samples, values=values)


def sensors():
    rng = np.random.default_rng(0)
    changes = {
        "as recorded": lambda s: s,
        "turned, 100 Hz": lambda s: turned(s, rng)[::2],
        "50 Hz": lambda s: s[::4],
        "20 Hz": lambda s: s[::10],
        "±4 g": lambda s: clipped(s, 4),
        "±2 g": lambda s: clipped(s, 2),
        "no gyroscope": lambda s: s.select(ACC),
        "20 Hz, ±2 g, no gyroscope": lambda s: clipped(s, 2).select(ACC)[::10],
    }

    rows = [
        {
            "sensor": name,
            **brief(unseen([with_samples(trial, change(trial.samples)) for trial in of("sisfall")])),
        }
        for name, change in changes.items()
    ]
    show("SisFall through a poorer sensor", rows)


def pendant():
    rng, swinging = np.random.default_rng(2), []
    for trial in of("umafall", "chest"):
        acc_g, gyr_radps = on_a_cord(trial.samples.time_s, *motion_of(trial.samples), rng)
        values = np.hstack((acc_g * GRAVITY_MPS2, gyr_radps))[:, : len(trial.samples.channels)]
        swinging.append(with_samples(trial, replace(trial.samples, values=values)))
    show("UMAFall's chest tag on a simulated cord", [brief(unseen(swinging))])


def sensitivity():
    rows = [
        {"setting": setting, "placement": placement, **brief(group)}
        for setting in ("low", "normal", "high")
        for (placement,), group in grouped(
            as_recorded() if setting == "normal" else unseen(of(), setting), "placement"
        ).items()
    ]
    show("Sensitivity", rows)


def hapt():
    everyday = public_trials(data("hapt"), ["hapt"])
    hours = sum(trial.samples.duration_s for trial in everyday) / 3600
    for setting in ("low", "normal", "high"):
        outcomes = evaluation.stream_parts(
            everyday, {"waist": shipped_model("waist").parts["falls"]}, setting
        )
        print(f"HAPT, {hours:.1f} h, {setting}:", dict(Counter(e.type for o in outcomes for e in o.events)))


def pairs():
    rows = []
    for worn in (["waist"], ["wrist"], ["pocket"], ["waist", "wrist"], ["wrist", "pocket"]):
        together = defaultdict(list)
        for trial in of("umafall"):
            together[trial.name] += [trial] * (trial.placement in worn)
        outcomes = []
        for own in filter(None, together.values()):
            [parts] = (parts_of(fold) for fold in folds() if fold.holds(own[0]))
            monitor = Monitor(models=[Model({"falls": parts[name]}) for name in worn], stages=["falls"])
            events = monitor.push(*(replace(trial.samples, sensor=trial.placement) for trial in own))
            outcomes.append(Outcome(own[0], events + monitor.finish()))
        rows.append({"worn": " and ".join(worn), **measure(outcomes, "fall")})
    show("UMAFall, two sensors", rows)


def details():
    outcomes = as_recorded()
    falls = [(o, e) for o in outcomes for e in o.events if e.type == "fall" and o.trial.kind == "fall"]
    delays_s = [e.time_s - e.details["impact_time_s"] for _, e in falls]
    print(f"\nFrom impact to fall: median {np.median(delays_s):.2f} s, at most {max(delays_s):.2f} s")
    told = Counter(
        (DIRECTIONS[o.trial.activity], e.details["direction"])
        for o, e in falls
        if o.trial.dataset == "sisfall" and o.trial.activity in DIRECTIONS
    )
    print("Direction (asked, told):", sorted(told.items(), key=str))
    rose = Counter(
        (o.trial.dataset, o.trial.activity in RECOVERIES, bool(o.times_s("recovery"))) for o, _ in falls
    )
    print("Recovery (data set, gets up, told):", sorted(rose.items()))
    for key, group in grouped(outcomes, "dataset", "placement", "kind").items():
        print("near_fall in", *key, sum(bool(o.times_s("near_fall")) for o in group), "of", len(group))
    judged = [outcome for outcome in outcomes if outcome.fall_score > UNSEEN]
    chances = np.array([to_probability(outcome.fall_score) for outcome in judged])
    were_falls = np.array([outcome.trial.kind == "fall" for outcome in judged])
    bins = np.digitize(chances, (0.05, 0.2, 0.5, 0.8, 0.95))
    for own in (bins == index for index in np.unique(bins)):
        print(
            f"{own.sum()} trials of mean probability {chances[own].mean():.3f}: {were_falls[own].mean():.3f}"
        )


def mishaps():
    rng, rows = np.random.default_rng(1), []
    for placement in PLACEMENTS:
        everyday = [trial for trial in of(None, placement) if trial.kind == "other"]
        row = {"placement": placement}
        for mishap in MISHAPS:
            outcomes = unseen([mishap(everyday[i], rng) for i in rng.integers(len(everyday), size=200)])
            row[mishap.__name__] = sum(outcome.flagged("fall") for outcome in outcomes)
        rows.append(row)
    show("`fall` in 200 simulated mishaps of the sensor", rows)


def cancelled():
    """Each person cancels the first false alarm of each activity. The rest of their trials are scored."""
    for setting in ("normal", "high"):
        counts = Counter()
        outcomes = as_recorded() if setting == "normal" else unseen(of(), setting)
        for (_, placement), own in grouped(outcomes, "person", "placement").items():
            false = [o for o in own if o.trial.kind != "fall" and o.flagged("fall")]
            taught = list({o.trial.activity: o for o in reversed(false)}.values())
            if not taught:
                continue
            [part] = (parts_of(fold)[placement] for fold in folds() if fold.holds(own[0].trial))
            lesson = learn_false_alarms(part, [outcome.trial.samples for outcome in taught], setting)
            counts.update(learned=lesson.learned, refused=lesson.refused)
            again = evaluation.stream_parts([o.trial for o in own], {placement: lesson.part}, setting)
            for before, after in zip(own, again, strict=True):
                kind = "falls" if before.trial.kind == "fall" else "taught" if before in taught else "other"
                counts[f"{kind} before"] += before.flagged("fall")
                counts[f"{kind} after"] += after.flagged("fall")
        print(f"Cancelled alarms, {setting}:", dict(counts))


if __name__ == "__main__":
    run_sections(
        people, devices, ablation, sensors, pendant, sensitivity, hapt, pairs, details, mishaps, cancelled
    )
