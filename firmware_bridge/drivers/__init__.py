"""The table of protocols, and all that a driver's author needs."""

import importlib
from dataclasses import replace
from functools import partial

from ...core.errors import LatentwalkError
from ...core.samples import ACC, GRAVITY_MPS2, GYR
from .contract import (
    Battery,
    DeviceProtocol,
    Driver,
    Emulator,
    Fault,
    Gatt,
    Loss,
    Output,
    Readings,
    Row,
    Send,
    SetBaud,
    Settings,
    Trouble,
)
from .options import Option, choice, flag, number, text, words

__all__ = [
    "ACC",
    "GRAVITY_MPS2",
    "GYR",
    "Battery",
    "DeviceProtocol",
    "Driver",
    "Emulator",
    "Fault",
    "Gatt",
    "Loss",
    "Option",
    "Output",
    "Readings",
    "Row",
    "Send",
    "SetBaud",
    "Settings",
    "Trouble",
    "choice",
    "find_protocol",
    "flag",
    "number",
    "protocol_names",
    "text",
    "words",
]

ENTRY_POINT_GROUP = "latentwalk.drivers"

#: Each protocol's module, which offers `PROTOCOL`, and its emulator in `emulation/` if that names none.
BUILT_IN = {
    "witmotion": (".witmotion", "WitMotionEmulator"),
    "movesense": (".movesense", "MovesenseEmulator"),
    "polar": (".polar", "PolarEmulator"),
    "csv": (".lines", "LinesEmulator"),
    "sensorlogger": (".sensor_logger", "SensorLoggerEmulator"),
    "walker": ("..walker.driver", ""),
}


def protocol_names() -> list[str]:
    from importlib.metadata import entry_points

    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


def find_protocol(name: str) -> DeviceProtocol:
    """One of ours, or one that an installed package offers as an entry point."""
    if name in BUILT_IN:
        module, emulator = BUILT_IN[name]
        built_in: DeviceProtocol = importlib.import_module(module, __name__).PROTOCOL
        return replace(built_in, emulator=partial(_emulate, module, emulator)) if emulator else built_in
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            protocol = entry.load()
        except Exception as error:
            raise LatentwalkError(
                f"The driver {name!r} ({entry.value}) does not load: {error}. Reinstall its package."
            ) from error
        if not isinstance(protocol, DeviceProtocol):
            raise LatentwalkError(f"The entry point {entry.value} must be a DeviceProtocol. Tell its author.")
        return protocol
    raise LatentwalkError(f"There is no protocol {name!r}. Choose from {', '.join(protocol_names())}.")


def _emulate(module: str, name: str, settings: Settings, channels: tuple[str, ...]) -> Emulator:
    emulator: Emulator = getattr(importlib.import_module(f"..emulation{module}", __name__), name)(
        settings, channels
    )
    return emulator
