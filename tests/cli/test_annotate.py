import numpy as np
import pytest

from latentwalk.firmware_bridge import LatentwalkError, read_recording
from latentwalk.firmware_bridge.files.label_spans import read_spans
from support import latentwalk


@pytest.mark.parametrize(
    "content",
    [
        b"1.5,62,K\xc3\xbcche\n62,70.25,walk\n",
        b"\xef\xbb\xbfstart_s,end_s,label\r\n0:01.5,1:02,K\xc3\xbcche\r\n1:02,0:01:10.25,walk\r\n,,\r\n",
        "Day 1\nLabel;Start;End;Note\nwalk;62;70,25;\nKüche;1,5;62;tired".encode("cp1252"),
        "1.500000\t62.000000\tKüche\n\\\t0\t8000\n62\t70.25\twalk\n".encode("utf-16"),
    ],
)
def test_spans_as_people_save_them(content, tmp_path):
    (path := tmp_path / "spans.csv").write_bytes(content)
    found = [(span.start_s, span.end_s, span.label) for span in read_spans(str(path))]
    assert found == [(1.5, 62, "Küche"), (62, 70.25, "walk")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,5,a\n4,9,b", "lines 1 and 2: the spans overlap"),
        ("0,5,a\n9,6,b", "line 2: the end"),
        ("0,5,a\n5,soon,b", "'soon' is not a time"),
        ("0,5x,a\n5,9,b", "cannot read"),
        ("0,soon,a\n5,9,b", "cannot read"),
        ("0,5,a\n5,9", "a label needs"),
        ("start,end,label", "no spans"),
    ],
)
def test_bad_spans_are_refused(text, words, tmp_path):
    (path := tmp_path / "spans.csv").write_text(text)
    with pytest.raises(LatentwalkError, match=words):
        read_spans(str(path))


def test_annotate_labels_just_the_spans(tmp_path):
    (tmp_path / "in.csv").write_text("time_s,grip_n\n" + "".join(f"{n / 10},{n}\n" for n in range(8)))
    (tmp_path / "spans.csv").write_text('0,0.2,"sit, slowly"\n0.3,0.5,walk\n')
    command = (
        "annotate",
        tmp_path / "in.csv",
        "--spans",
        tmp_path / "spans.csv",
        "--out",
        tmp_path / "o.csv",
    )
    assert "line 2: no sample" in latentwalk(*command, "--offset", 0.6, check=False).stderr
    latentwalk(*command, "--offset", 0.1)
    samples = read_recording(tmp_path / "o.csv").sensor()
    assert samples.labels.tolist() == ["", "sit, slowly", "sit, slowly", "", "walk", "walk", "", ""]
    np.testing.assert_array_equal(samples.values[:, 0], np.arange(8))
