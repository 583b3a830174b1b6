"""Folds by person, for every model. No person is ever on both sides of one."""

from collections.abc import Sequence


def deal(people: Sequence[str], count: int) -> list[frozenset[str]]:
    """Each fold's people, dealt out in turn. Where neighbours are alike, the folds are too."""
    people = list(dict.fromkeys(people))
    return [frozenset(people[index::count]) for index in range(min(count, len(people)))]
