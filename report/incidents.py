"""The page's account of falls and near-falls: a list of all, and a card for each."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import charts, words
from .contents import Contents
from .excerpt import AFTER_S, BEFORE_S, Curve, Excerpt
from .markup import Content, Markup, facts, table, tag
from .periods import Case, Period

#: A card takes about 20 kB. Falls come first, then the latest of the rest.
MAX_CARDS = 500
#: More near-falls than this would bury the falls, so their cards start folded.
_MAX_OPEN = 5
_LEAD_UP_SHOWN = 4
_ALARM_STEPS = {
    "alarm_raised": "raised",
    "alarm_escalated": "escalated",
    "alarm_acknowledged": "answered",
    "alarm_cancelled": "cancelled",
    "alarm_resolved": "ended",
    "alarm_withdrawn": "countdown stopped with no call",
}
_OUTCOMES = {"up": "Walking again", "moving": "Moving, but not known to be up", "down": "Not seen to move"}
_CAUSES = {
    "walker_tipped": "The walker tipped over",
    "agreement": "The wearable saw its wearer going down as the walker was lost",
}


def incident_list(contents: Contents) -> Content:
    cases = list(contents.cases())
    if not cases:
        if contents.totals["falls"] is None:
            return tag(
                "p", "Nothing was watching for falls, so this report cannot tell whether there were any."
            )
        watched = words.duration(contents.totals["monitored_s"])
        return tag("p", f"No fall or near-fall was detected in the {watched} monitored.")
    drawn = _drawn(contents)
    rows = (
        (
            tag("a", _title(number, case), href=f"#incident-{number}")
            if number in drawn
            else _title(number, case),
            words.moment(period, case.incident, contents.zone),
            words.activity(case.activity_before),
            words.number(case.incident.event.get("impact_g"), 1, " g"),
            _up_again(case, brief=True),
            words.VERDICTS.get(case.incident.verdict, words.UNKNOWN),
        )
        for number, period, case in cases
    )
    header = ("Incident", "When", "Activity before", "Impact", "Up again after", "Verdict")
    return table("Falls and near-falls", header, rows, "words", stacks=True)


def incident_cards(contents: Contents) -> Iterator[Content]:
    drawn, cases = _drawn(contents), list(contents.cases())
    if len(drawn) < len(cases):
        yield tag("p", f"{len(drawn)} of {len(cases):,} incidents are drawn: falls first, then the latest.")
    for number, period, case in cases:
        if number in drawn:
            unfolded = case.incident.kind in ("fall", "help", "long_lie") or len(cases) <= _MAX_OPEN
            yield _card(contents, number, period, case, unfolded=unfolded)


def _drawn(contents: Contents) -> set[int]:
    ranked = sorted(contents.cases(), key=lambda item: (item[2].incident.kind != "fall", -item[0]))
    return {number for number, _, _ in ranked[:MAX_CARDS]}


def _title(number: int, case: Case) -> Content:
    kind = case.incident.kind
    return charts.swatch(charts.symbol(kind)), f"{number}. {words.KINDS[kind]}"


def _up_again(case: Case, *, brief: bool) -> str:
    incident = case.incident
    if incident.event["type"] != "fall":
        return words.UNKNOWN
    if incident.up_again_s is not None:
        return "After " * (not brief) + words.duration(incident.up_again_s - incident.at_s)
    watched_s = case.watched_until_s - incident.at_s
    ending = f"; monitoring ended {words.duration(watched_s)} later" if watched_s < 3600 else ""
    return "Not seen" + ending * (not brief)


def _card(contents: Contents, number: int, period: Period, case: Case, *, unfolded: bool) -> Markup:
    excerpt, when = case.incident.excerpt, words.moment(period, case.incident, contents.zone)
    drawings: Content = tag("p.quiet", "No signal was kept for this incident.")
    if excerpt:
        drawings = tag("div.drawings", _signals(contents, period, case, excerpt), _latent(excerpt))
    return tag(
        "details.card",
        tag("summary", tag("h3", _title(number, case), tag("span.when", f" {when}"))),
        tag("div", facts(_facts(period, case)), drawings, id=f"incident-{number}"),
        open="" if unfolded else None,
    )


def _facts(period: Period, case: Case) -> Iterator[tuple[str, str]]:
    incident, event = case.incident, case.incident.event
    lead_up = [f"{words.activity(label)} {words.duration(b - a)}" for a, b, label in case.lead_up]
    yield "Activity before", words.activity(case.activity_before)
    if lead_up:
        yield "Leading up to it", " \N{RIGHTWARDS ARROW} ".join(lead_up[-_LEAD_UP_SHOWN:])
    if (bout := case.last_bout) and bout.cadence_spm:
        unsteadiness = "" if bout.unsteadiness is None else f", unsteadiness {bout.unsteadiness:.2f}"
        speed = "" if bout.speed_mps is None else f", {bout.speed_mps:.2f} m/s"
        yield "Last walk", f"{bout.steps} steps at {bout.cadence_spm:.0f} a minute{speed}{unsteadiness}"
    if flagged := [at_s for at_s in period.unsteady_s if 0 < incident.at_s - at_s < 600]:
        yield "Unsteady walking", f"Last began {words.duration(incident.at_s - flagged[-1])} before"
    if event.get("impact_g") is not None:
        yield (
            "Impact",
            f"{event['impact_g']:.1f} g" + f", {event.get('direction')}" * bool(event.get("direction")),
        )
    if incident.warned_s is not None:
        yield "Warning", f"{incident.warned_s:.2f} s before the impact"
    if incident.outcome in _OUTCOMES:
        yield "Just afterwards", _OUTCOMES[incident.outcome]
    if event["type"] == "fall":
        yield "Up again", _up_again(case, brief=False)
    if seen := _witnesses(event):
        yield "Seen by", seen
    if incident.sequel:
        first = {step["type"]: at_s for at_s, step in reversed(incident.sequel)}
        steps = (
            f"{_ALARM_STEPS[kind]} after {words.duration(max(at_s - incident.at_s, 0))}"
            for kind, at_s in sorted(first.items(), key=lambda item: item[1])
        )
        yield "Alarm", ", ".join(steps).capitalize()
        if "alarm_raised" in first:
            told = (
                f"{output} after {words.duration(max(at_s - incident.at_s, 0))}"
                for output, at_s in incident.delivered.items()
            )
            yield "Delivered to", ", ".join(told) or "Nobody, as far as the record shows"
    if incident.verdict:
        yield "Verdict", words.VERDICTS.get(incident.verdict, incident.verdict)
    if period.day and "id" not in event:
        yield "Recording", f"{words.file_name(incident.source)}, at {event['time_s']:.1f} s"


def _witnesses(event: Mapping[str, Any]) -> str:
    sensors = event.get("sensor", "").replace("+", " and ")
    return _CAUSES.get(event.get("cause", ""), f"The {sensors} sensor" if sensors else "")


def _signals(contents: Contents, period: Period, case: Case, excerpt: Excerpt) -> Markup:
    at_s = case.incident.at_s
    several = len({curve.sensor for curve in excerpt.curves}) > 1
    lanes: list[Content] = [_lane(curve, f"{curve.sensor}: " if several else "") for curve in excerpt.curves]
    for sensor, track in period.activity.items():
        shown = track.between(at_s - BEFORE_S, at_s + AFTER_S)
        if len(shown):
            names = [
                (charts.patch(contents.colours[label]), words.activity(label)) for label in shown.totals_s()
            ]
            blocks = charts.blocks(shown, at_s - BEFORE_S, at_s + AFTER_S, contents.colours)
            caption = tag("p.lane", f"{sensor}: " * several, "Activity ", (tag("span.key", n) for n in names))
            lanes.append((caption, charts.drawing(None, 12, blocks)))
    ticks = [
        (_share(time_s), f"{time_s:+.0f}" if time_s else "0")
        for time_s in np.arange(-BEFORE_S, AFTER_S + 1, 5)
    ]
    moment = "impact" if "impact_time_s" in case.incident.event else "event"
    return tag("div.signals", lanes, charts.axis(ticks), tag("p.lane.middle", f"Seconds from the {moment}"))


def _share(time_s: float) -> float:
    return float((time_s + BEFORE_S) / (BEFORE_S + AFTER_S))


def _lane(curve: Curve, prefix: str) -> Content:
    low, high = float(np.nanmin(curve.values)), float(np.nanmax(curve.values))
    scale = charts.Scale.of(
        low if low < -0.1 * curve.least_top else 0, max(high, curve.least_top), 56, steps=3
    )
    first, last = map(_share, charts.AT_IMPACT_S)
    return (
        tag("p.lane", prefix + curve.name),
        charts.drawing(
            f"{prefix}{curve.name}: from {low:.1f} to {high:.1f}",
            scale.height,
            tag("rect.moment", x=charts.across(first), width=charts.across(last - first), height="100%"),
            scale.grid(),
            None if curve.mark is None else scale.rule(curve.mark, "mark"),
            charts.line((curve.time_s + BEFORE_S) / (BEFORE_S + AFTER_S), curve.values, scale, "curve"),
        ),
    )


def _latent(excerpt: Excerpt) -> Markup | None:
    if excerpt.path is None:
        return None
    keys = [
        (charts.swatch(tag(f"path.trail.{style}", d="M0 7H14")), text)
        for style, text in (("before", "Before"), ("impact", "Within 1 s"), ("after", "After"))
    ]
    note = "Each stride is a loop. The dot is where the path ends."
    if excerpt.region is None:
        note += " The monitor's model was not given, so normal walking is not shaded."
    else:
        keys.append((charts.swatch(tag("path.region", d="M7 7h0", stroke_width=14)), "Normal walking"))
    return tag(
        "figure",
        tag("p.lane", "Latent path"),
        charts.latent_plot(excerpt.path, excerpt.region, "The latent path before, at and after the incident"),
        tag("figcaption", (tag("span.key", key) for key in keys), tag("p", note)),
    )
