"""Finding the compiled module that suits this CPU."""

import functools
import importlib
from typing import Any, Protocol, cast

from ...core.errors import LatentwalkError
from ...core.samples import Floats
from . import constants, layout
from .fingerprint import fingerprint

#: The fields of an `lw_event`, in order.
RawEvent = tuple[int, int, float, float, float, float, float, int]


class Library(Protocol):
    """What module.c offers. Each `open_` gives a handle, which holds a copy of the model and all state.

    `columns` says where the three axes of acceleration and the three of rotation are, or -1.
    """

    __name__: str
    fingerprint: str

    def has_avx2(self) -> bool: ...

    def open_encoder(self, model: layout.Encoder, /) -> object: ...

    def encode(self, handle: object, features: Floats, /) -> tuple[Floats, Floats, Floats]: ...

    def open_classifier(self, model: layout.ClassifierStruct, /) -> object: ...

    def classify(self, handle: object, windows: Floats, /) -> Floats: ...

    def open_walking(
        self, model: layout.WalkingModel, columns: tuple[int, ...], keeps_scores: bool, /
    ) -> object: ...

    def open_falls(
        self,
        model: layout.FallsModel,
        columns: tuple[int, ...],
        keeps_scores: bool,
        thresholds: tuple[Any, ...],
        gives_evidence: bool,
        /,
    ) -> object: ...

    def push(self, handle: object, time_s: Floats, values: Floats, /) -> list[RawEvent]: ...

    def interrupt(self, handle: object, /) -> list[RawEvent]: ...

    def take_scores(self, handle: object, /) -> Floats:
        """Since the last call: rows of a time and its scores. A warning's second score is NaN."""


@functools.cache
def find_library() -> Library | None:
    """None if it was not built, or if an editable install's sources have changed since."""
    plain = _current("_plain")
    if plain is None or constants.HEADER.read_text("utf-8") != constants.header_text():
        return None
    return (plain.has_avx2() and _current("_avx2")) or plain


def library() -> Library:
    found = find_library()
    if found is None:
        raise LatentwalkError(
            "The native back end is not built in this installation, or is older than its sources. Install a "
            "C compiler and Python's headers (apt install gcc python3-dev), then install latentwalk again. "
            "Or use --backend numpy."
        )
    return found


def _current(name: str) -> Library | None:
    try:
        module = cast(Library, importlib.import_module(f"{__package__}.{name}"))
    except ImportError:
        return None
    return module if module.fingerprint == fingerprint() else None
