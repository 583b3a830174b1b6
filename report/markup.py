"""HTML and SVG in which text stays text: everything is escaped, unless `tag` made it."""

import html
import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias


class Markup(str):
    """Already escaped."""


Content: TypeAlias = "str | Iterable[Content] | None"

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Without what a file's name may hold and no page or table should."""
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text)


def join(content: Content) -> Markup:
    if content is None or isinstance(content, Markup):
        return Markup(content or "")
    if isinstance(content, str):
        return Markup(html.escape(printable(content)))
    return Markup("".join(map(join, content)))


def tag(name: str, /, *content: Content, **attributes: object) -> Markup:
    """`tag("p.note", "text", aria_label="...")`. Words after dots are classes."""
    name, *classes = name.split(".")
    pairs = {"class": " ".join(classes) or None, **attributes}
    shown = "".join(
        f' {key.replace("_", "-")}="{html.escape(printable(str(value)))}"'
        for key, value in pairs.items()
        if value is not None
    )
    return Markup(f"<{name}{shown}>{join(content)}</{name}>")


def table(
    caption: str,
    header: Sequence[str],
    rows: Iterable[Sequence[Content]],
    style: str = "",
    *,
    stacks: bool = False,
) -> Markup:
    """Each row's first cell names it.

    A wide table scrolls inside its own frame. With `stacks`, a phone shows each row as a list instead.
    """
    style = ".".join(filter(None, (style, "stacks" * stacks)))
    body = (
        tag(
            "tr",
            tag("th", row[0], scope="row"),
            (
                tag("td", cell, data_name=name if stacks else None)
                for name, cell in zip(header[1:], row[1:], strict=False)
            ),
        )
        for row in rows
    )
    head = tag("thead", tag("tr", (tag("th", name, scope="col") for name in header)))
    return tag(
        "div.scroll",
        tag(f"table.{style}" if style else "table", head, tag("tbody", body)),
        role="region",
        tabindex=0,
        aria_label=caption,
    )


def facts(pairs: Iterable[tuple[str, str]], style: str = "facts") -> Markup:
    return tag(f"dl.{style}", (tag("div", tag("dt", name), tag("dd", text)) for name, text in pairs))
