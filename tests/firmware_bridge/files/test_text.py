"""However a table was saved, it gives the same samples or a message that names the cause."""

import gzip
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.firmware_bridge import LatentwalkError, read_recording
from support.tables import PLAIN, assert_same, swaying, table

TRUTH = swaying()
CLEAN = table(PLAIN, TRUTH.time_s, TRUTH.values)
HEADER, *ROWS = CLEAN.splitlines()


def lines(*parts):
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part))


def each(change):
    return lines(map(change, [HEADER, *ROWS]))


def numbers(change, text=CLEAN):
    return re.sub(r"-?\d+\.\d+", lambda found: change(found[0]), text)


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-16 big-endian": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": each(lambda line: "".join(f"{cell:>14}" for cell in line.split(","))),
    "space after commas": CLEAN.replace(",", ", "),
    "tab after commas": CLEAN.replace(",", ",\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": numbers(lambda n: f'"{n.replace(".", ",")}"'),
    "all quoted": each(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "whole lines quoted": each(lambda line: f'"{line}"'),
    "capitals": CLEAN.upper(),
    "exponents": numbers(lambda n: f"{float(n):.9E}"),
    "plus signs": numbers(lambda n: f"{float(n):+f}"),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "negatives in brackets": numbers(lambda n: f"({n[1:]})" if n[0] == "-" else n),
    "title rows": lines("Walk, 3 March", "", "Device:,phone,serial,1234", CLEAN),
    "title that names the axes": lines("# acc_x, acc_y, acc_z include gravity", CLEAN),
    "separator line": lines("sep=;", CLEAN.replace(",", ";")),
    "header as a comment": lines(f"# {HEADER}", (row.replace(",", " ") for row in ROWS)),
    "row of units": lines("time,ax,ay,az,gx,gy,gz", "s,m/s²,m/s²,m/s²,rad/s,rad/s,rad/s", ROWS),
    "row of groups": lines(",Accelerometer,,,Gyroscope,,", "time (s),x,y,z,x,y,z", ROWS),
    "blank rows": lines("", HEADER, "", ROWS[:9], "  ", ",,,,,,", ROWS[9:], "", ""),
    "comments": lines(HEADER, ROWS[:9], "# paused, resumed", ROWS[9:]),
    "trailing separators": each(lambda line: f"{line},"),
    "trailing separators in rows": lines(HEADER, (f"{row}," for row in ROWS)),
    "rows end in a semicolon": lines(HEADER, (f"{row};" for row in ROWS)),
    "reversed columns": each(lambda line: ",".join(line.split(",")[::-1])),
    "index column": lines(f",{HEADER}", (f"{n},{row}" for n, row in enumerate(ROWS))),
    "remarks": lines(f"{HEADER},remark", (f'{row},"fine, thanks"' for row in ROWS)),
    "remark on one row": lines(f"{HEADER},remark", ROWS[:9], f"{ROWS[9]},tripped", ROWS[10:]),
    "zeros after a power cut": CLEAN + "\0" * 100_000,
    "every row twice": lines(HEADER, (row for row in ROWS for _ in range(2))),
    "rows swapped": lines(HEADER, ROWS[:50], ROWS[51], ROWS[50], ROWS[52:]),
    "a packet sent again": lines(HEADER, ROWS[:200], ROWS[180:]),
    "packets swapped": lines(HEADER, ROWS[:100], ROWS[150:200], ROWS[100:150], ROWS[200:]),
    "header again": lines(HEADER, ROWS[:9], HEADER, ROWS[9:]),
    "totals": lines(HEADER, ROWS, "Total,1,2,3,4,5,6"),
}


@pytest.mark.parametrize("name", SAME)
def test_same_samples(read, name):
    assert_same(read(SAME[name]).sensor(), TRUTH)


def test_a_clean_file_needs_no_note(read):
    assert read(CLEAN).notes == ()


@pytest.mark.parametrize("lost", range(2, len(ROWS[-1]) + 1, 3))
def test_a_cut_off_last_line_is_left_out(read, lost):
    recording = read(CLEAN[:-lost])
    assert_same(recording.sensor(), TRUTH[:-1])
    assert "cut off" in recording.notes[0]


@pytest.mark.parametrize(
    "row",
    [
        "2.0,ERR,1,9,0,0,0",
        "2.0,#N/A,1,9,0,0,0",
        "2.0,,1,9,0,0,0",
        "2.0,NaN,1,9,0,0,0",
        "2.0,inf,1,9,0,0,0",
        "2.0,1e300,1,9,0,0,0",
        ",1,1,9,0,0,0",
        "2.0,1,9,0,0,0",
        "2.0,1,1,9,0,02.02,1,1,9,0,0,0",
        '2.0,"1,1,9,0,0,0',
        "rst:0x1 (POWERON_RESET)",
    ],
)
def test_a_damaged_row_is_left_out_and_named(read, row):
    recording = read(lines(HEADER, ROWS[:100], row, ROWS[101:]))
    assert_same(recording.sensor(), TRUTH[np.arange(len(TRUTH)) != 100])
    assert "left out: 1" in recording.notes[0]


REFUSED = {
    "is empty": "",
    "no rows": lines(HEADER),
    "--columns": lines("a,b,c,d,e,f,g", ROWS),
    "decimal commas": CLEAN.replace(".", ","),
    "no z axis": each(lambda line: ",".join(line.split(",")[:3])),
    "mean the same": CLEAN.replace("gyr_x_radps", "acc_x_mps2"),
    "unreadable rows": lines(HEADER, ROWS[:200], (row.replace(",", ";") for row in ROWS[200:])),
    "order of its columns": lines(HEADER, ROWS, ",".join(HEADER.split(",")[::-1]), ROWS),
    "runs backward": lines(HEADER, ROWS[::-1]),
    "Sort them": lines(HEADER, np.random.default_rng(0).permutation(ROWS)),
    "65536 characters": lines(HEADER, ROWS, "1" * 70_000),
    "200 characters": lines(f"{HEADER},label", f"{ROWS[0]},{'a' * 201}"),
    "1000 columns": lines(HEADER + ",a" * 1000, ROWS[0] + ",1" * 1000),
    "31 days": lines(HEADER, ROWS, "1e9,0,0,9,0,0,0"),
    "Excel": b"\xd0\xcf\x11\xe0" + bytes(500),
    "JSON": '[{"x": 1}]',
    "web page": "<!DOCTYPE html>",
    "not text": bytes(range(256)) * 4,
    "200 times": gzip.compress(CLEAN.encode() + bytes(30_000_000), 6),
    "cut-off archive": gzip.compress(CLEAN.encode())[:-100],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(read, cause):
    with pytest.raises(LatentwalkError, match=cause):
        read(REFUSED[cause])


def test_columns_can_be_named(read):
    names = (*PLAIN.split(",")[:4], "", "", "")
    for text in (lines(ROWS), lines("a,b,c,d,e,f,g", ROWS)):
        assert_same(read(text, columns=names).sensor(), TRUTH.select(names[1:4]))


def test_another_code_page_is_named_or_given(read):
    content = lines(f"{HEADER},label", (f"{row},ходьба" for row in ROWS)).encode("cp1251")
    assert "--encoding" in read(content).notes[0]
    assert set(read(content, encoding="cp1251").sensor().labels) == {"ходьба"}


@given(st.lists(st.tuples(st.integers(0, 600), st.integers(0, 9), st.binary(max_size=9)), max_size=6))
def test_damage_never_crashes(tmp_path, edits):
    content = bytearray(CLEAN[:6000].encode())
    for at, removed, added in edits:
        content[at : at + removed] = added
    (tmp_path / "damaged.csv").write_bytes(content)
    try:
        sensors = read_recording(tmp_path / "damaged.csv").sensors
    except LatentwalkError:
        return
    assert all(np.isfinite(s.values).all() and (np.diff(s.time_s) > 0).all() for s in sensors)
