"""Labelled stretches of time that do not overlap."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.samples import Floats

#: Start, end and label.
Span = tuple[float, float, str]


@dataclass(frozen=True, eq=False)
class Spans:
    start_s: Floats
    end_s: Floats
    labels: NDArray[np.object_]

    @classmethod
    def of(cls, spans: Iterable[Span]) -> Spans:
        """Where two overlap, the earlier keeps the time. Neighbours with one label become one."""
        kept: list[Span] = []
        for start_s, end_s, label in sorted(spans):
            if kept:
                start_s = max(start_s, kept[-1][1])
            if end_s <= start_s:
                continue
            if kept and kept[-1][1:] == (start_s, label):
                start_s = kept.pop()[0]
            kept.append((start_s, end_s, label))
        times_s = np.array([span[:2] for span in kept], np.float64).reshape(-1, 2).T.copy()
        return cls(times_s[0], times_s[1], np.array([span[2] for span in kept], object))

    def __iter__(self) -> Iterator[Span]:
        return zip(self.start_s.tolist(), self.end_s.tolist(), self.labels.tolist(), strict=True)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def total_s(self) -> float:
        return float((self.end_s - self.start_s).sum())

    def totals_s(self) -> dict[str, float]:
        """By label, the longest first."""
        totals = {label: self.only({label}).total_s for label in sorted(set(self.labels))}
        return dict(sorted(totals.items(), key=lambda item: -item[1]))

    def only(self, labels: Iterable[str]) -> Spans:
        wanted = set(labels)
        kept = np.array([label in wanted for label in self.labels], bool)
        return Spans(self.start_s[kept], self.end_s[kept], self.labels[kept])

    def between(self, start_s: float, end_s: float) -> Spans:
        rows = slice(self.end_s.searchsorted(start_s, "right"), self.start_s.searchsorted(end_s))
        return Spans(
            np.maximum(self.start_s[rows], start_s), np.minimum(self.end_s[rows], end_s), self.labels[rows]
        )

    def within(self, other: Spans) -> Spans:
        return Spans.of(span for start_s, end_s, _ in other for span in self.between(start_s, end_s))

    def gaps(self, start_s: float, end_s: float, label: str = "") -> Spans:
        inside = self.between(start_s, end_s)
        edges = zip([start_s, *inside.end_s.tolist()], [*inside.start_s.tolist(), end_s], strict=True)
        return Spans.of((a, b, label) for a, b in edges)

    def at(self, time_s: float) -> str | None:
        row = self.end_s.searchsorted(time_s, "right")
        return str(self.labels[row]) if row < len(self) and self.start_s[row] <= time_s else None

    def elapsed_s(self, time_s: Floats) -> Floats:
        """How much of the time before each of these is covered."""
        if not len(self):
            return np.zeros(len(time_s))
        lengths_s = self.end_s - self.start_s
        row = np.maximum(self.start_s.searchsorted(time_s, "right") - 1, 0)
        part_s = np.clip(time_s - self.start_s[row], 0, lengths_s[row])
        elapsed_s: Floats = (lengths_s.cumsum() - lengths_s)[row] + part_s
        return elapsed_s
