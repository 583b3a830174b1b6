"""The report as one HTML file: no script, and nothing to fetch."""

from collections import Counter
from collections.abc import Iterator
from importlib import metadata, resources

from . import words
from .contents import Contents
from .days import activity_tables, missing_tables, strips
from .incidents import incident_cards, incident_list
from .markup import Content, Markup, facts, join, table, tag
from .trends import LOADING, WALKING, bout_table, change_table, load_in_words, loading_facts, trend_charts
from .weeks import week_table

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
    "style-src 'unsafe-inline'\">"
)
_PATTERNS = Markup(
    '<svg width="0" height="0" aria-hidden="true" style="position:absolute"><pattern id="missing" width="5" '
    'height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="5" height="5" '
    'fill="#fff"/><rect width="1.2" height="5" fill="#7d8791"/></pattern></svg>'
)
_TERMS = (
    ("Monitored", "At least one sensor gave usable samples. Nothing is known of missing time."),
    ("Fall, near-fall", "Detected from the signals. Some are missed, and some knocks pass for falls."),
    ("Bout", "Four or more steps with no pause over 3 s, or a little more for a slow walker. With a walker "
     "alone, a spell of walking with it."),
    ("Walking speed", "The mean over a bout's strides, turns included. From the trunk it is an estimate, "
     "so its changes say more than its size."),
    ("Cadence", "Steps a minute while walking steadily, turns left out."),
    ("Stride-time variability", "The spread of stride times within a bout, as a share of their mean."),
    ("Unsteadiness", "How much the walking resembles a stumble. It is not the chance of a fall. An unsteady "
     "episode is a stumble, or a stretch of very slow or limping steps."),
    ("Latent distance", "How far a week's walking lies from the first weeks' in the walking model's map. "
     "At 1 it has moved by the whole size of the usual step cycle. Moving the sensor moves it too."),
    ("Walker load", "What the user adds to the walker's legs while holding it. Sitting on it is left out."),
    ("Latent path", "The movement as the walking model maps it. Violent or still spells can lie in the "
     "middle of the map too: the curve \N{LEFT DOUBLE QUOTATION MARK}Unlike walking"
     "\N{RIGHT DOUBLE QUOTATION MARK} tells them apart."),
)  # fmt: skip
#: The columns of the table of all periods: figure, heading, and digits. None shows a duration.
_COLUMNS = (
    ("monitored_s", "Monitored", None),
    ("missing_s", "Missing", None),
    ("falls", "Falls", 0),
    ("near_falls", "Near-falls", 0),
    ("walking_s", "Walking", None),
    ("bouts", "Bouts", 0),
    ("steps", "Steps", 0),
    ("speed_mps", "Speed, m/s", 2),
    ("cadence_spm", "Cadence", 0),
    ("unsteadiness", "Unsteadiness", 2),
    ("walker_load_n", "Load, N", 0),
)


def render(contents: Contents) -> str:
    title = "Mobility and falls" + f": {contents.name}" * bool(contents.name)
    style = Markup(resources.files(__package__).joinpath("report.css").read_text("utf-8"))
    header = tag(
        "header",
        tag("h1", title),
        tag("p.scope", _scope(contents)),
        (tag("p.caution", caution) for caution in contents.cautions),
        tag(
            "div.tiles",
            (
                tag(f"div.tile.{tone}", *map(tag, ("h2", "b", "p"), texts))
                for tone, *texts in _tiles(contents)
            ),
        ),
    )
    sections = (
        tag("section", tag("h2", heading), body)
        for heading, content in _sections(contents)
        if (body := join(content))
    )
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    body = tag("body", _PATTERNS, tag("main", header, sections))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _sections(contents: Contents) -> Iterator[tuple[str, Content]]:
    several = len(contents.periods) > 1
    yield "Falls and near-falls", incident_list(contents)
    yield "Week by week", week_table(contents.weeks)
    yield "What has changed", change_table(contents)
    yield f"{contents.unit.capitalize()} by {contents.unit}" if several else "Timeline", strips(contents)
    if contents.totals["bouts"]:
        yield "Walking", (trend_charts(contents, WALKING), bout_table(contents))
    if contents.totals["walker_load_n"] is not None:
        yield "Walker loading", (facts(loading_facts(contents)), trend_charts(contents, LOADING))
    yield "Activity", activity_tables(contents)
    yield "Each incident", incident_cards(contents)
    yield "Time monitored and missing", missing_tables(contents)
    if several:
        yield f"Figures for each {contents.unit}", _period_table(contents)
    yield "How to read this", (facts(_TERMS, "terms"), _sources(contents))


def _scope(contents: Contents) -> str:
    days = sorted({period.day for period in contents.periods if period.day})
    undated = [period for period in contents.periods if not period.day]
    parts = []
    if days:
        ends = " to ".join(dict.fromkeys(words.day(day, year=True) for day in (days[0], days[-1])))
        first = contents.clock(contents.periods[0].start_s)
        zone = str(contents.zone) if contents.zone else f"the local zone ({first:%Z})"
        parts.append(f"{ends}{f', {len(days)} days' * (len(days) > 1)}. Times are in {zone}.")
    if undated:
        named = undated[0].timeline.name if len(undated) == 1 else words.count(len(undated), "recording")
        parts.append(f"{named}, without a date.")
    return " ".join(parts)


def _tiles(contents: Contents) -> Iterator[tuple[str, str, str, str]]:
    """Tone, name, figure and remark."""
    totals = contents.totals
    whole_s = totals["monitored_s"] + totals["missing_s"]
    yield (
        "alert" if totals["falls"] else "plain",
        "Falls",
        words.number(totals["falls"]),
        _about_falls(contents),
    )
    if totals["near_falls"] is not None:
        calls = f"And {words.count(totals['help_calls'], 'call')} for help" if totals["help_calls"] else ""
        tone = "notice" if totals["near_falls"] or calls else "plain"
        yield tone, "Near-falls", words.number(totals["near_falls"]), calls or "Stumbles without a fall"
    if totals["long_lies"]:
        yield "alert", "No movement", words.number(totals["long_lies"]), "Alarms for a long time without any"
    missing = f"{words.duration(totals['missing_s'])} missing" if totals["missing_s"] else "none missing"
    share = words.percent(totals["monitored_s"], whole_s)
    tone = "notice" if totals["missing_s"] > 0.2 * whole_s else "plain"
    yield tone, "Monitored", words.duration(totals["monitored_s"]), f"{share} of the time, {missing}"
    if totals["bouts"] is not None:
        steps = "" if totals["steps"] is None else f"{words.count(totals['steps'], 'step')} in "
        longest = f", the longest {words.duration(totals['longest_bout_s'])}" if totals["bouts"] else ""
        remark = f"{steps}{words.count(totals['bouts'], 'bout')}{longest}"
        yield "plain", "Walking", words.duration(totals["walking_s"]), remark
    if totals["speed_mps"] is not None:
        heights_m = {piece.height_m for period in contents.periods for piece in period.pieces}
        basis = (
            f", for a height of {heights_m.pop()} m" if len(heights_m) == 1 and None not in heights_m else ""
        )
        remark = f"Median{basis}; {words.number(totals['distance_m'], 0, ' m')} walked"
        yield "plain", "Walking speed", words.number(totals["speed_mps"], 2, " m/s"), remark
    if totals["cadence_spm"] is not None:
        yield "plain", "Cadence", words.number(totals["cadence_spm"]), "Steps a minute, median"
    if totals["unsteadiness"] is not None:
        episodes = words.count(totals["unsteady_episodes"], "unsteady episode")
        yield (
            "plain",
            "Unsteadiness",
            words.number(totals["unsteadiness"], 2),
            f"Median, from 0 to 1; {episodes}",
        )
    if totals["walker_load_n"] is not None:
        remark = f"Mean while held: {load_in_words(contents)}"
        yield "plain", "Walker load", words.number(totals["walker_load_n"], 0, " N"), remark


def _about_falls(contents: Contents) -> str:
    if contents.totals["falls"] is None:
        return "Not watched for"
    verdicts = Counter(
        c.incident.verdict for _, _, c in contents.cases() if c.incident.event["type"] == "fall"
    )
    parts = [
        f"{verdicts[verdict]} {text}"
        for verdict, text in (
            ("real", "confirmed"),
            ("fine", "cancelled by the wearer"),
            ("", "not confirmed"),
        )
        if verdicts[verdict]
    ]
    remark = ", ".join(parts) or "None detected"
    false = verdicts["false_alarm"]
    return f"{remark}; {words.count(false, 'false alarm')} not counted" if false else remark


def _period_table(contents: Contents) -> Markup:
    columns = [column for column in _COLUMNS if contents.totals[column[0]] is not None]
    rows = (
        (
            name if contents.unit == "day" else f"{number}. {name}",
            *(
                words.duration(figures[key]) if digits is None else words.number(figures[key], digits)
                for key, _, digits in columns
            ),
        )
        for number, (name, figures) in enumerate(zip(contents.names, contents.figures, strict=True), 1)
    )
    return table("Figures", [contents.unit.capitalize(), *(heading for _, heading, _ in columns)], rows)


def _sources(contents: Contents) -> Content:
    made = contents.clock(contents.made_s)
    listed = (tag("li", tag("b", name), " ", " ".join(notes)) for name, notes in contents.sources)
    return (
        tag(
            "details",
            tag("summary", f"Read from {words.count(len(contents.sources), 'source')}"),
            tag("ul", listed),
        ),
        tag(
            "p.quiet",
            f"A dash means not measured. Made on {words.day(made, year=True)} at {made:%H:%M} by latentwalk "
            f"{metadata.version('latentwalk')}, which is not a medical device.",
        ),
    )
