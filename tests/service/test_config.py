import configparser
import dataclasses
import re
import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError
from latentwalk.service import runner
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.buttons import ButtonSettings
from latentwalk.service.config import OUTPUTS, Config, HeartbeatSettings, PageSettings, load_config
from latentwalk.service.store.database import Retention
from support import LATENTWALK, ROOT, json_lines, latentwalk, need_program

EXAMPLE = ROOT / "deploy/latentwalk.toml"
UNIT = ROOT / "deploy/latentwalk.service"


def test_the_example_shows_the_true_defaults():
    config = load_config(EXAMPLE)
    assert (config.alarm, config.store) == (Timing(), Retention())


def test_the_example_is_valid_with_every_setting_turned_on(tmp_path, monkeypatch):
    text = re.sub(r"(?m)^#(?=\S)", "", EXAMPLE.read_text())
    text = text.replace("/usr/local/bin/buzzer", sys.executable)
    text = text.replace("personal.lwm", str(ROOT / "device/models/waist-walking.lwm"))
    for name in re.findall(r"\$\{(\w+)\}", text):
        url = "http://127.0.0.1/beat" if "HEARTBEAT" in name else "json://127.0.0.1"
        monkeypatch.setenv(name, url if name.endswith("_URL") else "5" * 32)
    (path := tmp_path / "all.toml").write_text(text)
    done = latentwalk("run", "--config", path, "--check")
    assert "daughter, neighbour" in done.stderr
    assert all(name in done.stderr for name in ("webhook", "mqtt", "command", "heartbeat"))


def test_format_1_still_means_the_same(monkeypatch):
    monkeypatch.setenv("PAGE_TOKEN", "t" * 16)
    config = load_config(ROOT / "tests/formats/configuration-1.toml")
    assert (config.name, config.state) == ("room-12", ROOT / "tests/formats/state")
    assert [(source.name, source.transport) for source in config.sources] == [("belt", "serial")]
    assert [(output.name, output.receives) for output in config.named_outputs()] == [
        ("webhook", "alerts"),
        ("mqtt", "alerts"),
        ("neighbour", "escalations"),
        ("heartbeat", "nothing"),
    ]
    assert (config.alarm.cancel_window_s, config.page.token, config.store.max_mb) == (20, "t" * 16, 50)


def test_every_key_is_in_the_manual():
    manual = (ROOT / "docs/configuration.md").read_text()
    records = (Config, Timing, PageSettings, HeartbeatSettings, Retention, ButtonSettings, *OUTPUTS)
    keys = {field.name for record in records for field in dataclasses.fields(record)} - {
        "sources",
        "outputs",
        "buttons",
    }
    assert [key for key in keys if not re.search(rf"`\[?{key}\]?`", manual)] == []


@pytest.mark.parametrize("record", [Config, Timing, HeartbeatSettings, Retention])
def test_the_manual_gives_the_true_numbers(record):
    manual = (ROOT / "docs/configuration.md").read_text()
    defaults = {f.name: f.default for f in dataclasses.fields(record) if type(f.default) in (int, float)}
    stated = {key: float(re.search(rf"\| `{key}` \|.*? `?([\d.]+)`? \|", manual)[1]) for key in defaults}
    assert stated == defaults


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")], ids=repr
)
def test_a_file_from_another_editor_means_the_same(tmp_path, encoding, ending):
    (path := tmp_path / "saved.toml").write_bytes(EXAMPLE.read_text().replace("\n", ending).encode(encoding))
    assert repr(load_config(path)) == repr(load_config(EXAMPLE))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[alarm]\ncancel_window = 5", "Did you mean cancel_window_s"),
        ('[alarm]\nrepeat_s = "60 s"', "no quotes or unit"),
        ("[alarm]\nrepeat_s = 0", "more than 0"),
        ("[alarm]\nstill_down_s = inf", "must be a number"),
        ("[[webhook]]", "url is missing"),
        ('[[webhook]]\nurl = "ftp://SECRET"', r"\[\[webhook\]\] number 1: .* must begin http"),
        ('[[webhook]]\nurl = "http://a/${NOT_SET}"', "NOT_SET, which is not set"),
        ('[[command]]\nrun = "buzzer --on SECRET"', "must be a list"),
        ('[[command]]\nrun = ["no-such-buzzer"]', "no program"),
        ('[[mqtt]]\nurl = "mqtt://a"\nreceives = "all"', "receives must be one of"),
        ('[[mqtt]]\nurl = "mqtt://a"', "needs a name"),
        ('[page]\ntoken = "SECRET"', "16 to 200"),
        ('[page]\nlisten = "99999"', "HOST:PORT"),
        ('name = "a\\u001b[2J"', "on one line"),
        ("format = 2", "configuration format 2"),
        ("name = SECRET", "not valid TOML"),
        pytest.param("#" * 300_000, "at most 256 kB", id="huge"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_quoted(tmp_path, text, words):
    (path := tmp_path / "wrong.toml").write_text(text)
    with pytest.raises(LatentwalkError, match=words) as refusal:
        load_config(path).check()
    assert "SECRET" not in str(refusal.value)


@pytest.mark.parametrize("name", ["Zimmer\u00a012", "علی\u200cپور", "部屋\u30001"])
def test_a_name_may_be_in_any_script(make_home, name):
    Config(name=name).check()
    assert make_home(name=name).see("fall")["monitor"] == name


_PLACES = ["", "[alarm]", "[page]", "[store]", "[[source]]", "[[webhook]]", "[mqtt]", "[[command]]"]
_KEYS = ["url", "name", "state", "models", "source", "alarm", "also", "headers", "run", "listen", "max_mb"]
_VALUES = ["1", "-1", "nan", "true", '""', '"\\u0000"', '"http://["', "[]", "[[1]]", "{a = 1}", "1979-05-27"]


@given(st.lists(st.tuples(*map(st.sampled_from, (_PLACES, _KEYS, _VALUES))), min_size=1, max_size=2))
def test_any_value_is_taken_or_refused_in_words(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text("".join(f"{place}\n{key} = {value}\n" for place, key, value in lines))
    with suppress(LatentwalkError):
        load_config(path).check()


@pytest.mark.parametrize("unit", sorted(ROOT.glob("deploy/*.service")), ids=lambda unit: unit.name)
def test_systemd_accepts_the_unit(tmp_path, unit):
    (path := tmp_path / unit.name).write_text(
        unit.read_text().replace("/opt/latentwalk/bin/latentwalk", LATENTWALK)
    )
    done = subprocess.run([need_program("systemd-analyze"), "verify", path], capture_output=True, text=True)
    # A misspelt key is only a warning.
    assert (done.returncode, [line for line in done.stderr.splitlines() if "latentwalk" in line]) == (0, [])


def test_the_unit_restarts_for_ever_and_fits_the_example():
    unit = configparser.ConfigParser()
    unit.read(UNIT)
    service = unit["Service"]
    assert (service["Restart"], unit["Unit"]["StartLimitIntervalSec"]) == ("always", "0")
    assert float(service["WatchdogSec"]) > 10 * runner.TICK_S
    assert str(load_config(EXAMPLE).state) == f"/var/lib/{service['StateDirectory']}"


def test_the_activity_lag_delays_activities_and_no_fall(tmp_path):
    latentwalk("demo", "--save", tmp_path / "story.csv")
    (path := tmp_path / "lag.toml").write_text("activity_lag_s = 3")
    source = ("--source", f"replay://{tmp_path / 'story.csv'}?speed=0", "--listen", 0, "--json")
    times_s = []
    for number, override in enumerate(((), ("--activity-lag", 0))):
        done = latentwalk("run", "--config", path, *source, "--state", tmp_path / str(number), *override)
        times_s.append({event["type"]: event["time_s"] for event in reversed(json_lines(done.stdout))})
    assert times_s[0]["fall"] == times_s[1]["fall"]
    assert times_s[0]["activity"] > times_s[1]["activity"] + 2
    path.write_text("activity_lag_s = 61")
    assert "60 or less" in latentwalk("run", "--config", path, *source, "--check", check=False).stderr
