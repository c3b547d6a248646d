import os
import shutil
from contextlib import ExitStack, contextmanager
from functools import cache

import pytest
from playwright.sync_api import expect, sync_playwright

from barstress.example import write_example
from barstress.flows.run import run_site
from tests.page.browsing import Server

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


# One browser serves all these tests. While Playwright runs, no other test can start an event
# loop, so it is no session fixture: it stops as soon as a test of another folder comes next.
_running = ExitStack()


@cache
def _browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        stop = pytest.fail if os.environ.get("BARSTRESS_TEST_REQUIRE_ALL") else pytest.skip
        stop("needs chromium on PATH")
    _running.callback(_browser.cache_clear)
    return _running.enter_context(sync_playwright()).chromium.launch(executable_path=program)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    try:
        return (yield)
    finally:
        if nextitem is None or nextitem.path.parent != item.path.parent:
            _running.close()


@pytest.fixture
def browser():
    return _browser()


@pytest.fixture
def allowed_errors():
    """Chromium logs each refused request. A test that causes one adds a part of that line."""
    return []


@pytest.fixture
def page(browser, allowed_errors):
    with _tab(browser, allowed_errors, viewport={"width": 1360, "height": 900}) as page:
        yield page


@pytest.fixture
def phone(browser, allowed_errors):
    size = {"width": 390, "height": 844}
    with _tab(browser, allowed_errors, viewport=size, has_touch=True, is_mobile=True) as page:
        yield page


@contextmanager
def _tab(browser, allowed_errors, **device):
    """A tab that fails its test on any console error, and on any request to another host."""
    context = browser.new_context(timezone_id="America/New_York", **device)
    context.set_default_timeout(PATIENCE_MS)
    page, errors, requests = context.new_page(), [], []
    page.on("console", lambda line: line.type in ("error", "warning") and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    context.on("request", lambda request: requests.append(request.url))
    yield page
    context.close()
    assert [line for line in errors if not any(part in line for part in allowed_errors)] == []
    own = ("http://127.0.0.1:", "blob:http://127.0.0.1:", "data:")
    assert [url for url in requests if not url.startswith(own)] == []


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("page"))
    site = write_example(server.folder / "example")
    assert run_site(server.settings, site).errors == []
    server.start()
    yield server
    server.stop()


@pytest.fixture
def server(browser, request):
    """Holds the example, which no test changes. Tests add structures of their own."""
    return request.getfixturevalue("shared_server")


@pytest.fixture
def own_server(browser, tmp_path):
    """Starts empty."""
    server = Server(tmp_path)
    server.start()
    yield server
    server.stop()
