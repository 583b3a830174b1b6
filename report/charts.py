"""Inline SVG. Widths are in percent and heights in pixels, so that text keeps its size on any screen."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.samples import Floats
from ..device.walking.region import Region
from .markup import Content, Markup, tag
from .spans import Spans

#: A place along the axis, from 0 to 1, and its text.
Tick = tuple[float, str]
STRIP_COLUMNS = 144
_WIDTH = 1000
#: The part of a latent path that is drawn as the incident itself, from the impact.
AT_IMPACT_S = (-1.0, 1.0)


@dataclass(frozen=True)
class Scale:
    """Round values that take in `low` and `high`, mapped down a drawing of `height` pixels."""

    levels: tuple[float, ...]
    height: int

    @classmethod
    def of(cls, low: float, high: float, height: int, steps: int = 4) -> "Scale":
        rough = max(high - low, 1e-6) / steps
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - 1e-9))
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        return cls(tuple(step * index for index in range(first, last + 1)), height)

    def y(self, value: float) -> float:
        return round(self.height * (self.levels[-1] - value) / (self.levels[-1] - self.levels[0]), 1)

    def grid(self) -> Iterable[Markup]:
        for level in self.levels:
            yield self.rule(level, "grid")
            yield tag("text.level", f"{round(level, 6):,g}", x=-6, y=self.y(level) + 4)

    def rule(self, level: float, style: str) -> Markup:
        return tag(f"line.{style}", x1=0, x2="100%", y1=self.y(level), y2=self.y(level))


def across(share: float) -> str:
    return f"{100 * share:.2f}%"


def drawing(label: str | None, height: int, *content: Content, style: str = "plot") -> Markup:
    described = {"role": "img", "aria_label": label} if label else {"aria_hidden": "true"}
    return tag(f"svg.{style}", content, width="100%", height=height, **described)


def axis(ticks: Sequence[Tick]) -> Markup:
    marks = (
        (
            tag("line.tick", x1=across(at), x2=across(at), y1=0, y2=4),
            tag("text", text, x=across(at), y=17, text_anchor="end" if at > 0.97 else "middle"),
        )
        for at, text in ticks
    )
    return drawing(None, 22, marks, style="axis")


def _stretched(width: int, height: int, *content: Content) -> Markup:
    box = f"0 0 {width} {height}"
    return tag("svg", content, viewBox=box, preserveAspectRatio="none", width="100%", height="100%")


def polyline(x: Floats, y: Floats) -> str:
    """Path data. NaN lifts the pen."""
    parts, pen = [], "M"
    for a, b in zip(x.round(1).tolist(), y.round(1).tolist(), strict=True):
        if a == a and b == b:
            parts.append(f"{pen}{a:g} {b:g}")
        pen = " " if a == a and b == b else "M"
    return "".join(parts)


def line(shares: Floats, values: Floats, scale: Scale, style: str) -> Markup:
    y = np.array([scale.y(value) for value in values.tolist()])
    return _stretched(_WIDTH, scale.height, tag(f"path.{style}", d=polyline(shares * _WIDTH, y)))


def stacked(layers: Sequence[tuple[Spans, str]], start_s: float, end_s: float) -> Markup:
    """Every layer rises by its share of each column's time, so that a short walk still shows."""
    edges_s = np.linspace(start_s, max(end_s, start_s + 1e-3), STRIP_COLUMNS + 1)
    shares = [np.diff(spans.elapsed_s(edges_s)) / np.diff(edges_s) for spans, _ in layers]
    paths = []
    for top, (_, colour) in zip(np.cumsum(shares, axis=0), layers, strict=True):
        y = np.clip(40 - np.ceil(40 * top - 1e-3), 0, 40).astype(int)
        steps = "".join(f"H{x}V{y[x]}" for x in np.flatnonzero(np.diff(y, prepend=40)))
        paths.append(tag("path", d=f"M0 40{steps}H{STRIP_COLUMNS}V40z", fill=colour))
    return _stretched(STRIP_COLUMNS, 40, reversed(paths))


def blocks(spans: Spans, start_s: float, end_s: float, fills: Mapping[str, str]) -> Iterable[Markup]:
    length_s = max(end_s - start_s, 1e-3)
    for from_s, to_s, label in spans:
        x, width = across((from_s - start_s) / length_s), across((to_s - from_s) / length_s)
        yield tag("rect", x=x, width=width, height="100%", fill=fills[label])


def symbol(kind: str, share: float = 0.5, y: float = 7, title: str | None = None) -> Markup:
    """Shapes differ as well as colours."""
    shapes = {
        "fall": "M-6 -5H6L0 7z",
        "near_fall": "M0 -6L5 0L0 6L-5 0z",
        "help": "M-2 -6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
        "long_lie": "M-6 -2.5h12v5h-12z",
    }
    outline = shapes.get(kind, "M-4 -4h8v8h-8z")
    return tag("svg.pin", tag(f"path.{kind}", title and tag("title", title), d=outline), x=across(share), y=y)


def swatch(*content: Content) -> Markup:
    return tag("svg.swatch", content, width=14, height=14, aria_hidden="true")


def patch(fill: str) -> Markup:
    return swatch(tag("rect", width=14, height=14, rx=2, fill=fill))


def latent_plot(path: Floats, region: Region | None, label: str) -> Markup:
    """The path over the region of normal walking, both on one square scale."""
    time_s, points = path[:, 0], path[:, 1:]
    shown = [points]
    if region is not None and region.inside.any():
        rows, columns = region.inside.nonzero()
        shown.append(np.column_stack((region.x[columns], region.y[rows])))
    low, high = np.concatenate(shown).min(axis=0), np.concatenate(shown).max(axis=0)
    reach = max(float((high - low).max()), 1e-3) * 0.56

    def place(xy: Floats) -> Floats:
        placed: Floats = 150 + (xy - (low + high) / 2) / reach * (150, -150)
        return placed

    ground = None
    if len(shown) > 1 and region is not None:
        dots = "".join(f"M{x:.0f} {y:.0f}h0" for x, y in place(shown[1]))
        ground = tag(
            "path.region", d=dots, stroke_width=round(2.2 * 150 * (region.x[1] - region.x[0]) / reach)
        )
    x, y = place(points).T
    x[1:][np.diff(time_s) > 0.5] = np.nan
    first, last = time_s.searchsorted(AT_IMPACT_S)
    parts = {
        "before": slice(0, first + 1),
        "after": slice(max(last - 1, 0), None),
        "impact": slice(first, last),
    }
    lines = (tag(f"path.trail.{style}", d=polyline(x[rows], y[rows])) for style, rows in parts.items())
    end = tag("circle.end", cx=round(place(points[-1])[0], 1), cy=round(y[-1], 1), r=4)
    return tag("svg.latent", ground, lines, end, viewBox="0 0 300 300", role="img", aria_label=label)
