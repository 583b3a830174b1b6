from contextlib import ExitStack

import pytest

from latentwalk.firmware_bridge.files import read_recording, write_plain_csv
from latentwalk.service.config import PageSettings
from latentwalk.service.page.server import PageServer
from latentwalk.service.page.view import PageView
from support import need_program
from support.browser import PHONE
from support.carers import NtfyServer, Receiver
from support.service import Home


@pytest.fixture
def make_home(tmp_path):
    homes = []

    def make(**settings):
        homes.append(Home(tmp_path / "state", **settings))
        return homes[-1]

    yield make
    for home in homes:
        home.crash()


@pytest.fixture
def home(make_home):
    return make_home()


@pytest.fixture
def serve():
    """Serves a home's page, and gives its endpoint."""
    with ExitStack() as stack:

        def serve(home, listen="0", token=""):
            server = stack.enter_context(PageServer(PageSettings(listen=listen, token=token), "key"))
            stack.enter_context(server.serving(home.service, PageView(home.service, lambda sensor: None)))
            return server.endpoint

        yield serve


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="session")
def fall_file(data):
    """15 s of a real person: walking, then an acted fall."""
    return data / "sisfall/SA01/F01_SA01_R01.txt"


@pytest.fixture(scope="session")
def walk_file(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("walk") / "walk.csv"
    write_plain_csv(path, [read_recording(data / "sisfall/SA01/D01_SA01_R01.txt").sensors])
    return path


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    program = need_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport=PHONE) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", errors.append)
        yield page
    assert errors == []


@pytest.fixture
def ntfy(tmp_path):
    with NtfyServer(need_program("ntfy"), tmp_path) as server:
        yield server
