"""Pages in a Chromium that reaches nothing beyond this machine."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def browser_session():
    """Yield a function that opens a file, or a URL on loopback.

    The page's `faults` lists its errors, its dialogs, and its requests to anywhere else.
    """
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    def open_page(place, width=1280, height=800, **device):
        served = isinstance(place, str)
        url = place if served else place.as_uri()
        own = (f"http://{urlsplit(url).netloc}/" if served else url, "data:", "blob:")
        page = chromium.new_context(
            offline=not served, viewport={"width": width, "height": height}, **device
        ).new_page()
        page.set_default_timeout(120_000 if served else 15_000)
        page.faults = faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "console", lambda message: message.type == "error" and not served and faults.append(message.text)
        )
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(url)
        page.wait_for_selector(".leaflet-streets-pane canvas, body > h1, .jp-Notebook .jp-Cell")
        return page

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield open_page
        chromium.close()
