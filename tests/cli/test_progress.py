"""The progress bar, on a real terminal."""

import os
import re
import sys

import pytest

from latentwalk.cli.output import note, progress
from latentwalk.firmware_bridge.files import open_recording
from support.tables import PLAIN, swaying, table


@pytest.fixture
def stream(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_S", 0.0)
    monkeypatch.setattr(progress, "_REDRAW_S", 0.0)
    walk = swaying(400)
    (tmp_path / "week.csv").write_text(table(PLAIN, walk.time_s, walk.values))
    return progress.with_progress(open_recording(tmp_path / "week.csv"))


def test_a_terminal_sees_the_bar_rise_and_give_way(stream, monkeypatch):
    screen, terminal = os.openpty()
    with os.fdopen(terminal, "w") as file:
        monkeypatch.setattr(sys, "stderr", file)
        for number, _ in enumerate(stream):
            if number == 2:
                note("a note")
        note("the end")
        shown = b""
        while b"the end" not in shown:
            shown += os.read(screen, 65536)
    os.close(screen)
    percents = [int(found) for found in re.findall(rb"(\d+)%", shown)]
    assert percents == sorted(percents) and percents[0] < 30 and percents[-1] == 100
    assert re.search(rb"week.csv\r +\ra note", shown) and re.search(rb"\r +\rthe end", shown)


def test_a_log_gets_no_bar(stream, capsys):
    assert len(stream.read().sensor()) == 20_000
    assert capsys.readouterr() == ("", "")
