"""Saved maps in a Chromium that has no network."""

import shutil
from contextlib import contextmanager

import pytest

FLAGS = ["--disable-quic", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]


@contextmanager
def browser_session():
    """Yield a function that opens a file. The page's `faults` lists its errors, dialogs and requests."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    def open_page(path, width=1280, height=800, **device):
        page = chromium.new_context(
            offline=True, viewport={"width": width, "height": height}, **device
        ).new_page()
        page.set_default_timeout(15_000)
        page.faults = faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        own = (path.as_uri(), "data:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector(".leaflet-streets-pane canvas, body > h1")
        return page

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield open_page
        chromium.close()
