import os
import shutil
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect, sync_playwright

from barstress.example import write_example
from barstress.flows.run import run_site
from tests.page.browsing import Server

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


# Not for the session: while Playwright runs, no other test can start an event loop.
@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        stop = pytest.fail if os.environ.get("BARSTRESS_TEST_REQUIRE_ALL") else pytest.skip
        stop("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def allowed_errors():
    """Chromium logs each refused request. A test that causes one adds a part of that line."""
    return []


@pytest.fixture
def page(browser, allowed_errors):
    """A tab that fails its test on any console error, and on any request to another host."""
    context = browser.new_context(
        viewport={"width": 1360, "height": 900}, timezone_id="America/New_York"
    )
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
    site = write_example(server.folder / "example", end=datetime.now(UTC))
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
