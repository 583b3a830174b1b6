"""Writers of the loggers' binary files, bit by bit and apart from the readers."""

import datetime
import io
import struct
import zipfile

import numpy as np

#: 14 March 2024, 09:20:05 on the logger's own clock.
START_S = 1_710_408_005


def _calendar(clock_s):
    return datetime.datetime.fromtimestamp(clock_s, datetime.UTC)


def cwa_header(*, ax6=False, annotation=b""):
    return (b"MD\xfc\x03" + bytes([0x64 * ax6])).ljust(64, b"\xff") + annotation.ljust(960)


def cwa_payloads(acc_g, gyr_degps=None, *, packed=True):
    """The layout's code, its scales, and each block's rows and bytes."""
    if gyr_degps is not None:
        counts = np.hstack((gyr_degps * 2**15 / 1000, acc_g * 4096)).round().astype("<i2")
        layout, scales, rows = 0x62, 4 << 13 | 3 << 10, 40
    elif packed:
        whole = (acc_g * 256).round().astype(np.int64)
        exponent = np.searchsorted((512, 1024, 2048), np.abs(whole).max(axis=1), "right")
        x, y, z = ((whole >> exponent[:, None]) & 1023).T
        counts = (exponent << 30 | z << 20 | y << 10 | x).astype("<u4")
        layout, scales, rows = 0x30, 0, 120
    else:
        counts, layout, scales, rows = (acc_g * 256).round().astype("<i2"), 0x32, 0, 80
    parts = [counts[at : at + rows] for at in range(0, len(counts), rows)]
    return layout, scales, [(len(part), part.tobytes()) for part in parts]


def cwa_blocks(layout, scales, payloads, *, true_hz=100.0, start_s=START_S, fractional=True):
    """A logger set to 100 Hz, whose chip runs at `true_hz`."""
    done = 0
    for sequence, (rows, payload) in enumerate(payloads):
        first_s = start_s + done / true_hz
        second, part_s = divmod(first_s + rows / true_hz, 1)
        fraction = int(part_s * 2**15)
        offset = rows - int(fraction / 2**15 * 100) if fractional else round((second - first_s) * true_hz)
        at = _calendar(second)
        date = (
            (at.year - 2000) << 26
            | at.month << 22
            | at.day << 17
            | at.hour << 12
            | at.minute << 6
            | at.second
        )
        mark = 0x8000 | fraction if fractional else 77
        head = (b"AX", 508, mark, 0, sequence, date, scales, 0, 0, 0, 0x4A, layout, offset, rows)
        block = struct.pack("<2sHHIIIHHBBBBhH480s", *head, payload)
        yield block + struct.pack("<H", -int(np.frombuffer(block, "<u2").sum()) % 2**16)
        done += rows


def cwa(acc_g, gyr_degps=None, *, packed=True, annotation=b"", **clock):
    blocks = cwa_blocks(*cwa_payloads(acc_g, gyr_degps, packed=packed), **clock)
    return cwa_header(ax6=gyr_degps is not None, annotation=annotation) + b"".join(blocks)


def twelve_bits(counts):
    digits = "".join(f"{count & 0xFFF:03X}" for count in np.ravel(counts).tolist())
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def gt3x_record(kind, second, payload):
    record = struct.pack("<BBIH", 0x1E, kind, second, len(payload)) + payload
    return record + bytes([np.bitwise_xor.reduce(np.frombuffer(record, np.uint8)) ^ 0xFF])


def gt3x_payloads(acc_g, *, kind=26, rate_hz=100, counts_per_g=256):
    counts = (acc_g * counts_per_g).round().astype("<i2")[:, (1, 0, 2) if kind == 0 else (0, 1, 2)]
    seconds = (counts[at : at + rate_hz] for at in range(0, len(counts), rate_hz))
    return [second.tobytes() if kind == 26 else twelve_bits(second) for second in seconds]


def gt3x_records(acc_g, *, kind=26, start_s=START_S, **scale):
    payloads = gt3x_payloads(acc_g, kind=kind, **scale)
    return [gt3x_record(kind, start_s + second, payload) for second, payload in enumerate(payloads)]


def gt3x_info(more="Acceleration Scale: 256,0", *, serial="TAS1", rate_hz=100):
    ticks = 621_355_968_000_000_000 + START_S * 10**7
    lines = (
        f"Serial Number: {serial}",
        f"Sample Rate: {rate_hz}",
        f"Start Date: {ticks}",
        "TimeZone: -05:00:00",
    )
    return "\r\n".join((*lines, more))


def zipped(members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def gt3x(records, info=None, **more):
    return zipped({"log.bin": b"".join(records), "info.txt": info or gt3x_info()}, **more)


GENEACTIV_HEADER = (
    b"Device Identity\r\nDevice Type:GENEActiv\r\n\r\nTime Zone:GMT +05:30\r\n"
    b"Device Location Code:left wrist\r\n"
    b"Subject Code:p07\r\nSubject Notes:\0\0\0\0\r\n\r\nCalibration Data\r\nx gain:25000\r\nx offset:300\r\n"
    b"y gain:26000\r\ny offset:-1100\r\nz gain:24000\r\nz offset:0\r\n\r\n"
)


def geneactiv_payloads(acc_g):
    counts = ((acc_g * (25000, 26000, 24000) + (300, -1100, 0)) / 100).round().astype(int)
    rows = np.column_stack((counts, np.full(len(counts), 0xABE)))
    return [twelve_bits(rows[at : at + 300]).hex().upper() for at in range(0, len(rows), 300)]


def geneactiv_pages(payloads, *, start_s=START_S):
    for sequence, payload in enumerate(payloads):
        yield (
            f"Recorded Data\r\nDevice Unique Serial Code:1\r\nSequence Number:{sequence}\r\n"
            f"Page Time:{_calendar(start_s + 3 * sequence):%Y-%m-%d %H:%M:%S}:000\r\nUnassigned:\r\n"
            f"Temperature:28,2\r\nDevice Status:Recording\r\nMeasurement Frequency:100,0\r\n{payload}\r\n"
        ).encode()


def geneactiv(acc_g):
    return GENEACTIV_HEADER + b"".join(geneactiv_pages(geneactiv_payloads(acc_g)))
