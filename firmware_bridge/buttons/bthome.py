"""BTHome v2 advertisements (bthome.io/format), as far as a button needs them."""

from collections.abc import Iterator
from dataclasses import dataclass

SERVICE_UUID = "0000fcd2-0000-1000-8000-00805f9b34fb"
KEY_BYTES = 16
_ENCRYPTED, _VERSION_2 = 0x01, 2
_COUNTER_BYTES = _TAG_BYTES = 4
_PACKET_ID, _BATTERY, _BATTERY_LOW, _BUTTON = 0x00, 0x01, 0x15, 0x3A
#: Objects come in order of their ids, so none after the button's need be known.
_LENGTHS = {
    **dict.fromkeys(range(_BUTTON + 1), 1),
    **dict.fromkeys((0x02, 0x03, 0x06, 0x07, 0x08, 0x0C, 0x0D, 0x0E, 0x12, 0x13, 0x14), 2),
    **dict.fromkeys((0x04, 0x05, 0x0A, 0x0B), 3),
}
SHORT_PRESS = "press"
_GESTURES = {
    0x01: SHORT_PRESS,
    0x02: "double_press",
    0x03: "triple_press",
    0x04: "long_press",
    0x05: "long_double_press",
    0x06: "long_triple_press",
    0x80: "hold",
    # Shelly's buttons sent this for a hold before the format named one.
    0xFE: "hold",
}


class UnreadableError(ValueError):
    """Its text says why, and what to do."""


@dataclass(frozen=True)
class Advertisement:
    #: One for each button of the device, and empty where that button was not pressed.
    gestures: tuple[str, ...] = ()
    #: From 0 to 1.
    battery: float | None = None
    battery_low: bool = False
    #: Tells one press from the next. Each press is broadcast many times.
    packet_id: int | None = None
    #: Rises with each packet of a device that encrypts. None for one that does not.
    counter: int | None = None


def read_advertisement(data: bytes, address: str, key: bytes | None) -> Advertisement:
    """Reads the service data that `address` sent. With a `key`, only what was encrypted with it is read.

    Raises `UnreadableError` for any other data.
    """
    if not data or data[0] >> 5 != _VERSION_2:
        raise UnreadableError("It does not speak BTHome v2. Update its firmware.")
    objects, counter = data[1:], None
    if is_encrypted(data):
        objects, counter = _decrypt(data, address, key)
    elif key:
        raise UnreadableError("It sends without encryption. Turn that on in its app, or remove the key.")
    found = list(_objects(objects))
    single = dict(found)
    return Advertisement(
        gestures=tuple(_GESTURES.get(value, "") for kind, value in found if kind == _BUTTON),
        battery=min(single[_BATTERY], 100) / 100 if _BATTERY in single else None,
        battery_low=bool(single.get(_BATTERY_LOW)),
        packet_id=single.get(_PACKET_ID),
        counter=counter,
    )


def is_encrypted(data: bytes) -> bool:
    return bool(data and data[0] & _ENCRYPTED)


def _objects(data: bytes) -> Iterator[tuple[int, int]]:
    start = 0
    while start < len(data) and (length := _LENGTHS.get(data[start])) and start + length < len(data):
        yield data[start], int.from_bytes(data[start + 1 : start + 1 + length], "little")
        start += 1 + length


def _decrypt(data: bytes, address: str, key: bytes | None) -> tuple[bytes, int]:
    if key is None:
        raise UnreadableError("It encrypts what it sends. Give its key, which its app shows.")
    from cryptography.exceptions import InvalidTag
    from cryptography.hazmat.primitives.ciphers.aead import AESCCM

    tag_at = len(data) - _TAG_BYTES
    counter_at = tag_at - _COUNTER_BYTES
    counter = data[counter_at:tag_at]
    nonce = bytes.fromhex(address.replace(":", "")) + b"\xd2\xfc" + data[:1] + counter
    try:
        if counter_at < 1:
            raise InvalidTag
        objects = AESCCM(key, _TAG_BYTES).decrypt(nonce, data[1:counter_at] + data[tag_at:], None)
    except InvalidTag:
        raise UnreadableError("Its key is wrong. Copy the key from its app again.") from None
    return objects, int.from_bytes(counter, "little")
