import pytest


def restarts(home):
    home.service.report_downtime()
    home.settle()
    return [message["down_s"] for message in home.carer if message["type"] == "monitor_restarted"]


def test_a_first_start_reports_nothing(home):
    assert restarts(home) == []


@pytest.mark.parametrize(("down_s", "told"), [(10, False), (3600, True)])
def test_a_carer_hears_of_a_long_stop(home, down_s, told):
    home.wait(600, 60)
    home.crash()
    home.time.advance(down_s)
    home.start()
    assert restarts(home) == [pytest.approx(down_s, abs=60)] * told


def test_a_reboot_is_always_reported_since_the_date_may_have_stood_still(home):
    home.crash()
    home.time.reboot()
    home.start()
    assert restarts(home) == [None]
