"""Settings that run, but would leave a carer in the dark."""

import pytest

from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.service.config import load_config
from latentwalk.service.runner import Runner
from support import latentwalk
from support.devices import strolling
from support.service import Run

SOURCE = '[[source]]\nurl = "witmotion+serial:///dev/null"\n'
OUTPUTS = '[[webhook]]\nurl = "http://127.0.0.1/hook"\n[heartbeat]\nurl = "http://127.0.0.1/beat"\n'


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (SOURCE + OUTPUTS, ""),
        (SOURCE + '[[notify]]\nurl = "ntfy://127.0.0.1/topic"\nwatchdog_s = 600', ""),
        (f'name = "a"\n{SOURCE}[[mqtt]]\nurl = "mqtt://127.0.0.1"\nversion = "3.1.1"', "broker denies"),
        (SOURCE + OUTPUTS + '[[button]]\naddress = "7C:C6:B6:00:11:22"', "has no key"),
        (SOURCE + OUTPUTS + "[alarm]\nlong_lie_s = 7200", "Sleep will be taken"),
        (SOURCE + OUTPUTS + '[alarm]\nlong_lie_s = 120\nrest_hours = ["22:00-07:00"]', "is in seconds"),
        (SOURCE + 'placement = "ankle"\n' + OUTPUTS, "NO FALL WILL BE DETECTED"),
        (SOURCE + SOURCE.replace("null", "zero") + OUTPUTS, "One monitor is for one person"),
        (
            SOURCE + OUTPUTS.replace("[heartbeat]", 'receives = "escalations"\n[heartbeat]'),
            "No alert will leave",
        ),
        (SOURCE + OUTPUTS.partition("[heartbeat]")[0], "Nothing watches this monitor"),
        (SOURCE + OUTPUTS + "[alarm]\nfault_s = 86400", "wait 24.0 hours"),
        (SOURCE + OUTPUTS + '[alarm]\nnot_worn_hours = ["07:00-22:00"]', "most of the day"),
        (SOURCE + OUTPUTS + '[alarm]\nnot_worn_hours = ["20:00-08:00", "22:00-09:00"]', ""),
        (SOURCE + OUTPUTS + '[alarm]\nrest_hours = ["20:00-08:00", "08:00-20:00"]', "most of the day"),
        (SOURCE + OUTPUTS + '[[notify]]\nurl = "ntfy://127.0.0.1/A-SECRET-TOPIC"', "Choose your own"),
        ("```toml\n" + (SOURCE + OUTPUTS).replace(" ", "\N{NO-BREAK SPACE}") + "```\n", ""),
        (SOURCE + OUTPUTS + "[alarm]\ncancel_window_s = 30000", "wait 500 min"),
        (
            '[[source]]\nurl = "sensorlogger+http://127.0.0.1:8000?token=CHOOSE-A-TOKEN"\n' + OUTPUTS,
            "Choose your own",
        ),
    ],
)
def test_each_gets_its_warning_and_no_other(tmp_path, text, warning):
    (tmp_path / "c.toml").write_text(text)
    warnings = Runner(load_config(tmp_path / "c.toml"), print).warnings()
    assert [warning in line for line in warnings] == [True] * bool(warning)


def test_a_monitor_with_no_fall_stage_tells_the_carer_and_fails_its_test(tmp_path, receiver):
    write_plain_csv(tmp_path / "walk.csv", [[strolling(60)]])
    (tmp_path / "c.toml").write_text("[alarm]\nfault_s = 0.1")
    options = (
        "--source",
        f"replay://{tmp_path}/walk.csv?placement=ankle&loop=true",
        "--webhook",
        receiver.url,
    )
    with Run(tmp_path / "state", "--config", tmp_path / "c.toml", *options) as run:
        assert receiver.wait_for("sensor_fault")["reason"] == "no_fall_model"
        done = latentwalk("alarm", "test", "--state", run.state, check=False)
    assert done.returncode and "no sensor can show a fall" in done.stderr


def test_check_finds_the_secrets_that_the_service_would_be_given(tmp_path):
    (config := tmp_path / "c.toml").write_text(
        SOURCE + '[[webhook]]\nurl = "${CARER_URL}"\n[page]\nlisten = "0.0.0.0:8750"'
    )
    assert "secrets.env" in latentwalk("run", "--config", config, "--check", check=False).stderr
    (tmp_path / "secrets.env").write_text(f"CARER_URL=http://127.0.0.1/hook\nLATENTWALK_TOKEN={'t' * 16}\n")
    assert "The settings are valid" in latentwalk("run", "--config", config, "--check").stderr


def test_a_state_folder_that_cannot_be_used_is_an_alert_and_falls_are_still_sent(
    tmp_path, receiver, fall_file
):
    (tmp_path / "file").touch()
    state, source = tmp_path / "file/state", ("--source", f"replay://{fall_file}?speed=10")
    assert "cannot write to" in latentwalk("run", "--state", state, *source, "--check").stderr
    with Run(state, *source, "--webhook", receiver.url, "--cancel-window", "0") as run:
        assert run.finish() == 0
    assert receiver.types()[:2] == ["store_fault", "fall"]
