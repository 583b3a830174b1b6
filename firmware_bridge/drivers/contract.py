"""What a driver and its emulator offer. Neither touches a port, a thread or a clock."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .options import Option

#: A source's checked options by name, with defaults filled in, and its `transport`.
Settings = Mapping[str, Any]
Row = Sequence[float]

#: `ble` uses the protocol's own GATT service, and `nus` the Nordic UART service.
BYTE_TRANSPORTS = ("serial", "ble", "nus", "tcp", "stdin", "push")


@dataclass(frozen=True, slots=True)
class Readings:
    """Consecutive samples in SI units, one row each."""

    channels: tuple[str, ...]
    rows: Sequence[Row]
    #: The device's own time of each row, as sent: it may wrap or restart. A counter gives counter / rate.
    device_s: Sequence[float] | None = None


@dataclass(frozen=True, slots=True)
class Send:
    """Bytes for the other end. `endpoint` names a GATT characteristic, and is empty for the usual one."""

    data: bytes
    endpoint: str = ""
    #: How long the next command must wait.
    pause_s: float = 0.0


@dataclass(frozen=True, slots=True)
class SetBaud:
    """Change a serial port's speed, after the commands before it."""

    baud: int


@dataclass(frozen=True, slots=True)
class Loss:
    """Frames that failed their check, and samples known to be missing which no device time will show."""

    damaged: int = 0
    lost: int = 0


@dataclass(frozen=True, slots=True)
class Battery:
    """The device's charge, as a `fraction` from 0 to 1."""

    fraction: float


@dataclass(frozen=True, slots=True)
class Trouble:
    """Why no samples come, and the cure. It becomes the `cause` and `message` of the `silent` fault."""

    cause: str
    message: str


@dataclass(frozen=True, slots=True)
class Fault:
    """A fault that only the driver can see. The same `reason` with an empty message ends it."""

    reason: str
    message: str


Output = Readings | Send | SetBaud | Loss | Battery | Trouble | Fault


class Driver:
    """One connection's conversation. A new one is built, from `Settings`, for each connection.

    `receive` must take any bytes, cut anywhere, without raising and in bounded memory.
    """

    #: The rate that samples should have. Zero if unknown, and then `Readings` should have `device_s`.
    rate_hz = 0.0
    #: The rate that the device itself has named, if it has.
    reported_rate_hz = 0.0
    #: The period after which `device_s` starts again from zero. Zero if it never does.
    wrap_s = 0.0
    #: True if `device_s` comes from a counter, which cannot show a wrong rate. Arrivals then do.
    has_counter = False
    #: The device has no faster setting, so samples that come faster are a backlog.
    max_rate_hz = 2000.0

    def start(self) -> Sequence[Output]:
        """The link is open."""
        return ()

    def receive(self, data: bytes, endpoint: str = "") -> Sequence[Output]:
        """Some bytes have come. Returns the samples in them, and anything else that follows from them.

        Args:
            data: Any bytes, cut anywhere unless the protocol's `Gatt` says that each packet is a frame.
            endpoint: The name of the GATT characteristic that sent them. Empty for the usual one.
        """
        raise NotImplementedError

    def tick(self) -> Sequence[Output]:
        """About a second has passed: time to retry a command, or to ask for the battery."""
        return ()

    def flush(self) -> Sequence[Output]:
        """The link is lost or silent: give up any samples that were held back."""
        return ()

    def stop(self) -> Sequence[Send]:
        """The last commands before an orderly disconnection."""
        return ()


class Emulator:
    """The device's side of one connection. Built from `Settings` and the recording's channels."""

    #: The columns that `emit` takes, from those of the recording.
    channels: tuple[str, ...] = ()
    #: The recording is resampled to this rate, which a command may change. Zero keeps its own times.
    rate_hz = 0.0
    #: The recording waits while this is false.
    streaming = True
    #: A host whose serial port has another speed hears only noise. Zero for any speed.
    baud = 0
    #: The kinds of device that the setting `variant` chooses among.
    variants: tuple[str, ...] = ()
    #: The BLE service that this kind offers, if it is not the protocol's usual one.
    gatt: "Gatt | None" = None
    #: Without a connection for this long, it switches itself off. Zero for never.
    sleeps_after_s = 0.0

    def receive(self, data: bytes, endpoint: str = "") -> Sequence[Send]:
        """Obey the host's bytes, and give the replies."""
        return ()

    def emit(self, time_s: float, row: Row) -> Sequence[Send]:
        """What the device sends on taking one sample, `time_s` after it was switched on."""
        raise NotImplementedError

    def flush(self) -> Sequence[Send]:
        """The recording has ended: send any part-filled frame."""
        return ()


@dataclass(frozen=True)
class Gatt:
    """A BLE service's UUIDs. Characteristics are keyed by endpoint name, the usual one by ""."""

    service: str
    notify: Mapping[str, str]
    write: Mapping[str, str]
    #: True if packet boundaries mean nothing, so that a long write may be cut.
    is_stream: bool = True
    #: What to do if a device lacks the service.
    if_missing: str = "Check the address and the protocol."
    #: Services that other models of the device offer in its place.
    alternatives: tuple["Gatt", ...] = ()


NORDIC_UART = Gatt(
    service="6e400001-b5a3-f393-e0a9-e50e24dcca9e",
    notify={"": "6e400003-b5a3-f393-e0a9-e50e24dcca9e"},
    write={"": "6e400002-b5a3-f393-e0a9-e50e24dcca9e"},
)


@dataclass(frozen=True, kw_only=True)
class DeviceProtocol:
    """One row of the driver table."""

    #: Raises `LatentwalkError` for settings that do not go together.
    driver: Callable[[Settings], Driver]
    emulator: Callable[[Settings, tuple[str, ...]], Emulator] | None = None
    #: The parser of each option in its URL, by name.
    options: Mapping[str, Option] = field(default_factory=dict)
    #: The transports that can carry it.
    transports: tuple[str, ...] = BYTE_TRANSPORTS
    gatt: Gatt = NORDIC_UART
    #: How its advertised BLE names begin, for `scan`.
    ble_names: tuple[str, ...] = ()
    #: The speed of its serial port, unless the user says.
    baud: int = 115200
    #: This long without a sample is a fault.
    silent_s: float = 3.0
    #: What its user must know, said once at the start.
    caution: str = ""
    #: Where it is, unless the user says. Empty for a sensor that can be worn anywhere.
    placement: str = ""
    #: What else to try when a BLE sensor is lost or cannot be found.
    if_absent: str = ""
