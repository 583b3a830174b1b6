"""The C encoder and the Arduino example, compiled and run on the host."""

import ctypes
import struct
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.firmware_bridge.walker.frames import (
    Extension,
    Identity,
    LoadCalibration,
    Sample,
    WalkerFrameParser,
    encode,
)
from support import ROOT, need_program
from support.walker import received

FOLDER = ROOT / "firmware_bridge/walker/walker_firmware"
STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror")
U8, U16, I16 = st.integers(0, 255), st.integers(0, 65535), st.integers(-32768, 32767)
FOUR = st.tuples(*[I16] * 4)

# A board that rolls at 1,000 counts a second, with a clock that wraps and one long stall.
BOARD = """
#include <stdint.h>
#include <stdio.h>
enum { A0, A1, A2, A3, A4, A5, A6, INPUT_PULLUP, RISING, CHANGE };
static uint32_t now = 0xFFF00000u;
static void (*on_edge)();
static uint32_t micros() { return now; }
static int analogRead(int pin) { return pin < A2 ? 512 : pin == A2 ? 614 : 100 + 20 * (pin - A2); }
static int levels[4], mode;
static int digitalRead(int pin) { return levels[pin]; }
static int digitalPinToInterrupt(int pin) { return pin; }
static void attachInterrupt(int, void (*handler)(), int when) { on_edge = handler, mode = when; }
static void set(int pin, int level) {
    levels[pin] = level;
    if (pin == 2 && (level || mode == CHANGE)) on_edge();
}
// One turn of the encoder's cycle, with a tremble at each edge of its first channel.
static void roll() {
    set(3, 1), set(2, 1), set(2, 0), set(2, 1), set(2, 0), set(2, 1);
    set(3, 0), set(2, 0), set(2, 1), set(2, 0);
}
static void pinMode(int, int) {}
static void noInterrupts() {}
static void interrupts() {}
static struct {
    void begin(long) {}
    int read() { return -1; }
    void write(const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, stdout); }
} Serial;
void setup();
void loop();
int main() {
    setup();
    for (int ms = 0; ms < 6000; ms++, now += 1000, roll())
        if (ms < 3000 || ms >= 3100) loop();
}
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("firmware") / "frames.so"
    command = [
        need_program("gcc"),
        *STRICT,
        "-O2",
        "-shared",
        "-fPIC",
        FOLDER / "walker_frames.c",
        "-o",
        path,
    ]
    subprocess.run(command, check=True)
    return ctypes.CDLL(str(path))


@given(
    U8,
    st.builds(Sample, *[I16] * 7, U16),
    st.builds(Extension, I16, I16, I16, U16),
    st.builds(Identity, st.just(1), U8, U8, U8, *[U16] * 6),
    st.builds(LoadCalibration, FOUR, FOUR),
)
def test_c_and_python_agree_byte_for_byte(library, sequence, sample, extension, identity, cells):
    for name, message, in_memory in [
        ("sample", sample, struct.pack("7hH", *sample)),
        ("extension", extension, struct.pack("3hH", *extension)),
        ("identity", identity, struct.pack("3B6H", *identity[1:])),
        ("load_calibration", cells, struct.pack("8h", *cells[0], *cells[1])),
    ]:
        frame = ctypes.create_string_buffer(b"\xff" * 24, 24)
        getattr(library, f"walker_encode_{name}")(frame, ctypes.c_uint8(sequence), in_memory)
        assert frame.raw == encode(sequence, message) + b"\xff" * 4
        assert WalkerFrameParser().push(frame.raw[:20]) == ([(sequence, message)], 0)


def test_the_arduino_example_speaks_the_protocol(tmp_path):
    (tmp_path / "Arduino.h").write_text(BOARD)
    sources = ("-x", "c++", FOLDER / "walker_firmware.ino", "-x", "c", FOLDER / "walker_frames.c")
    subprocess.run(
        [need_program("g++"), "-Wall", "-Werror", "-I", tmp_path, *sources, "-o", tmp_path / "board"],
        check=True,
    )
    heard = received([subprocess.run([tmp_path / "board"], capture_output=True, check=True).stdout])
    assert (len(heard), heard.time_s[-1]) == (295, pytest.approx(5.98))
    assert heard.values[-1] == pytest.approx([0, 0, 9.807, 10, 20, 30, 40, 0.6136], abs=1e-3)
    assert heard.values[1:, -1] == pytest.approx(0.6136, abs=1e-3)
