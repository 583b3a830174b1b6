"""ActiGraph `.gt3x` files, as the maker's GT3X and NHANES-GT3X File Format documents describe them."""

import itertools
import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core.errors import LatentwalkError
from ....core.samples import GRAVITY_MPS2, Floats
from ..entries import Entry, is_zip, zip_entries
from ..limits import MAX_GAP_DAYS, MAX_RATE_HZ, MIN_RATE_HZ
from ..repairs import Repairs
from ..time_columns import DAY_S
from .pages import PAGE, Log, Pages, number_in, settings_in, twelve_bit_numbers, utc_offset_in

#: A record: separator, type, the second it belongs to, and size. Its payload and a checksum follow.
_HEAD = struct.Struct("<BBIH")
_SEPARATOR = 0x1E
_TWELVE_BITS_YXZ, _EVENT, _PARAMETERS, _SIXTEEN_BITS, _TWELVE_BITS_XYZ = 0, 3, 21, 26, 27
_ROW_BITS = {_TWELVE_BITS_YXZ: 36, _SIXTEEN_BITS: 48, _TWELVE_BITS_XYZ: 36}
_FELL_ASLEEP = b"\x08"
_ACCEL_SCALE_KEY = struct.pack("<HH", 0, 55)
#: For files that state no scale, by the beginning of the serial number.
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
#: Its dates are .NET ticks: tenths of a microsecond since the year 1.
_TICKS_AT_1970 = 621_355_968_000_000_000

Record = tuple[int, int, bytes]


@dataclass(frozen=True, eq=False)
class _Settings:
    rate_hz: float
    start_s: float
    #: Acceleration in m/s2 is (counts - offset) @ gain.
    offset: Floats
    gain: Floats


def matches(entry: Entry) -> bool:
    try:
        members = _members(entry) if is_zip(entry) else {}
    except LatentwalkError:
        return entry.path.suffix.lower() == ".gt3x"
    return "info.txt" in members and not members.keys().isdisjoint(("log.bin", "activity.bin"))


def _members(entry: Entry) -> dict[str, Entry]:
    return {m.name[len(entry.name) + 1 :].lower(): m for m in zip_entries(entry, has_own_checks=True)}


def open_log(entry: Entry) -> Log:
    members = _members(entry)
    if "info.txt" not in members or not (content := members.get("log.bin") or members.get("activity.bin")):
        raise LatentwalkError(f"{entry.name} lacks info.txt or log.bin. Download it from the logger again.")
    info = settings_in(members["info.txt"].start(1 << 16).decode("utf-8-sig", "replace"))
    rate_hz = number_in(info.get("sample rate", ""))
    start_s = round((number_in(info.get("start date", "")) - _TICKS_AT_1970) / 1e7, 3)
    if not (MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ and 0 < start_s < 2**32):
        raise LatentwalkError(
            f"{entry.name} states no sample rate or start date. Download it from the logger again."
        )
    calibration = (
        _own_calibration(members["calibration.json"], rate_hz) if "calibration.json" in members else None
    )
    offset, gain_g = calibration or (np.zeros(3), np.eye(3) / _counts_per_g(entry, info, content, start_s))
    settings = _Settings(rate_hz, start_s, offset, gain_g * GRAVITY_MPS2)
    return Log(
        device="ActiGraph",
        content=content,
        pages=partial(_logged_pages if "log.bin" in members else _unbroken_pages, content, settings),
        stamp_error_s=0.0,
        left_out="all but the main accelerometer, such as light, wear sensing and a Link's separate IMU",
        utc_offset_s=utc_offset_in(info.get("timezone", "")),
        person=info.get("subject name", ""),
        place=info.get("limb", ""),
        if_empty="The logger never started, or kept only activity counts, which are not raw data.",
    )


def _counts_per_g(entry: Entry, info: dict[str, str], log: Entry, start_s: float) -> float:
    if (stated := number_in(info.get("acceleration scale", ""))) >= 1:
        return stated
    for kind, _, payload in next(_records(log, start_s, Repairs()), []):
        for at in range(0, len(payload) - 7, 8) if kind == _PARAMETERS else ():
            if payload.startswith(_ACCEL_SCALE_KEY, at):
                fraction = int.from_bytes(payload[at + 4 : at + 7], "little", signed=True) / 2**23
                if 1 <= (scale := fraction * 2.0 ** payload[at + 7]) < 1e6:
                    return scale
    if known := _COUNTS_PER_G.get(info.get("serial number", "")[:3]):
        return known
    raise LatentwalkError(f"{entry.name} does not state its scale. In ActiLife, export it as raw CSV.")


def _own_calibration(entry: Entry, rate_hz: float) -> tuple[Floats, Floats] | None:
    """The offset and gain in g of a watch that stores its counts uncalibrated."""
    try:
        stored = json.loads(entry.start(1 << 16))
        if stored.get("isCalibrated", True):
            return None
        if stored["calibrationMethod"] != 2:
            raise ValueError
        offset = [float(stored[f"offset{axis}_{rate_hz:g}"]) for axis in "XYZ"]
        gain = np.empty((3, 3))
        for row, column in itertools.combinations_with_replacement(range(3), 2):
            counts = float(stored[f"sensitivity{'XYZ'[row]}{'XYZ'[column]}_{rate_hz:g}"]) / 100
            gain[row, column] = gain[column, row] = (
                1 / counts if row == column else 1 / (250 + counts) - 1 / 250
            )
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        raise LatentwalkError(
            f"{entry.name} is damaged, or of an unknown kind. Export the recording as raw CSV."
        ) from None
    return np.array(offset), gain


def _logged_pages(log: Entry, settings: _Settings, repairs: Repairs) -> Iterator[Pages]:
    """A record for each second. There is none while the logger sleeps."""
    for records in _records(log, settings.start_s, repairs):
        asleep = sum(kind == _EVENT and payload == _FELL_ASLEEP for kind, _, payload in records)
        repairs.add("Times that the logger slept for lack of movement, left as gaps", asleep)
        # Docking the logger leaves a record of one byte.
        seconds = (record for record in records if record[0] in _ROW_BITS and len(record[2]) >= 6)
        for (kind, size), alike in itertools.groupby(seconds, lambda record: (record[0], len(record[2]))):
            _, stamps, payloads = zip(*alike, strict=True)
            rows = size * 8 // _ROW_BITS[kind]
            heads = np.array([(stamp, 0, stamp, rows, settings.rate_hz) for stamp in stamps], PAGE)
            packed = np.frombuffer(b"".join(payloads), np.uint8).reshape(-1, size)
            yield Pages(heads, _values(packed, kind, settings))


def _unbroken_pages(activity: Entry, settings: _Settings, repairs: Repairs) -> Iterator[Pages]:
    """Firmware up to 2.5 wrote one run of samples, with no stamps."""
    done = 0
    for number, chunk in enumerate(_chunks(activity, repairs, 9 << 13)):
        if len(values := _values(np.frombuffer(chunk, np.uint8)[None], _TWELVE_BITS_YXZ, settings)):
            head = (settings.start_s + done / settings.rate_hz, 0, number, len(values), settings.rate_hz)
            yield Pages(np.array([head], PAGE), values)
            done += len(values)


def _values(packed: np.ndarray, kind: int, settings: _Settings) -> Floats:
    rows = packed.shape[1] * 8 // _ROW_BITS[kind]
    if kind == _SIXTEEN_BITS:
        counts = np.ascontiguousarray(packed[:, : 6 * rows]).view("<i2").reshape(-1, 3)
    else:
        counts = twelve_bit_numbers(packed)[:, : 3 * rows].reshape(-1, 3)
    counts = counts[:, (1, 0, 2)] if kind == _TWELVE_BITS_YXZ else counts
    acc_mps2: Floats = (counts - settings.offset) @ settings.gain
    return acc_mps2


def _chunks(content: Entry, repairs: Repairs, size: int = 1 << 18) -> Iterator[bytes]:
    """Damage to the compression ends the recording, and costs nothing of what came before."""
    try:
        yield from content.blocks(size)
    except LatentwalkError:
        lost = f"at {content.share_read():.0%} of the file"
        repairs.add("Damage after which nothing more could be unpacked", first=lost)


def _records(log: Entry, start_s: float, repairs: Repairs) -> Iterator[list[Record]]:
    """The type, second and payload of those whose checksum holds. After damage, the next is searched for."""
    rest, rest_at, last_s, in_step = b"", 0, start_s, True
    for chunk in itertools.chain(_chunks(log, repairs), [b""]):
        data, at, records = rest + chunk, 0, []
        parities = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        while at + _HEAD.size < len(data):
            separator, kind, second, size = _HEAD.unpack_from(data, at)
            end = at + _HEAD.size + size + 1
            # One byte of checksum passes too much by chance, so a record that was searched for needs a date.
            likely = separator == _SEPARATOR and (in_step or abs(second - last_s) < MAX_GAP_DAYS * DAY_S)
            if likely and end > len(data) and chunk:
                break
            if likely and end <= len(data) and parities[at] ^ parities[end] == 0xFF:
                records.append((kind, second, data[at + _HEAD.size : end - 1]))
                at, last_s, in_step = end, second, True
                continue
            skipped_to = data.find(_SEPARATOR, at + 1) % (len(data) + 1)
            # Zeros between records are padding.
            if in_step and data[at:skipped_to].strip(b"\0"):
                repairs.add("Damaged or cut-off stretches, left as gaps", first=f"at byte {rest_at + at}")
                in_step = False
            at = skipped_to
        rest, rest_at = data[at:], rest_at + at
        yield records
