import random
from contextlib import suppress

import pytest

from latentwalk.firmware_bridge.buttons.bthome import Advertisement, UnreadableError, read_advertisement
from support.buttons import ADDRESS, KEY, LONG, SHORT, packet


def test_the_format_s_published_example_decrypts():
    data = bytes.fromhex("41a47266c95f730011223378237214")
    key = bytes.fromhex("231d39c1d7cc1ab1aee224cd096db932")
    assert read_advertisement(data, "54:48:E6:8F:80:A5", key) == Advertisement(counter=0x33221100)


def test_other_readings_before_the_buttons_are_stepped_over():
    data = bytes.fromhex("44 0007 0132 023a01 053a013a 1501 3a00 3a04 450001")
    assert read_advertisement(data, ADDRESS, None) == Advertisement(("", "long_press"), 0.5, True, 7)


@pytest.mark.parametrize(
    ("data", "key", "words"),
    [
        (packet(1, SHORT, key=KEY), None, "Give its key"),
        (packet(1, SHORT, key="ff" * 16), KEY, "key is wrong"),
        (packet(1, SHORT), KEY, "without encryption"),
        (b"\x20\x3a\x01", None, "BTHome v2"),
    ],
)
def test_what_cannot_be_trusted_says_why(data, key, words):
    with pytest.raises(UnreadableError, match=words):
        read_advertisement(data, ADDRESS, key and bytes.fromhex(key))


def test_no_change_to_an_encrypted_packet_passes_and_no_bytes_raise_anything_else():
    rng, sound, key = random.Random(0), packet(9, LONG, key=KEY), bytes.fromhex(KEY)
    assert read_advertisement(sound, ADDRESS, key).gestures == ("long_press",)
    flipped = ((int.from_bytes(sound) ^ 1 << bit).to_bytes(len(sound)) for bit in range(8 * len(sound)))
    for data in (*flipped, *(sound[:end] for end in range(len(sound)))):
        with pytest.raises(UnreadableError):
            read_advertisement(data, ADDRESS, key)
    for _ in range(2000):
        with suppress(UnreadableError):
            battery = read_advertisement(b"\x40" + rng.randbytes(rng.randrange(20)), ADDRESS, None).battery
            assert battery is None or 0 <= battery <= 1
