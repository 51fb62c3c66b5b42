"""The app in chromium. The tests that use it fail, and never skip, if the browser cannot be had."""

import os
from types import SimpleNamespace

import pytest
from app_pages import SOON
from app_process import chromium, started_app


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder, log = tmp_path_factory.mktemp("temporary"), tmp_path_factory.mktemp("log") / "stderr"
    environment = os.environ | {"TMPDIR": str(folder)}
    with (
        log.open("w") as errors,
        started_app("--no-browser", env=environment, stderr=errors) as (address, _),
        chromium() as browser,
    ):
        yield SimpleNamespace(address=address, browser=browser, folder=folder)
    assert "Traceback" not in log.read_text()
    assert not list(folder.iterdir())


@pytest.fixture(scope="module")
def expect():
    from playwright.sync_api import expect

    expect.set_options(timeout=SOON)
    return expect


@pytest.fixture
def new_tab(app):
    """Opens tabs of one window, and checks that none had an error or called another address."""
    faults = []

    def open_tab():
        page = window.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on(
            "request", lambda sent: sent.url.startswith((app.address, "data:")) or faults.append(sent.url)
        )
        page.goto(app.address)
        page.get_by_text("Choose your table as you keep it").wait_for()
        return page

    with app.browser.new_context(viewport={"width": 1280, "height": 800}) as window:
        yield open_tab
    assert not faults
