import ipaddress
import os
import socket
import warnings
from functools import cache
from types import SimpleNamespace

import osmnx as ox
import platformdirs
import pytest
from hypothesis import HealthCheck, settings

import vrsp_geo as vg
from tests.support.browser import browser_session
from tests.support.outside import DATA
from tests.support.servers import Reply, serving
from vrsp_geo.sources.osm import servers

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"In CI a skip is a failure: {report.longrepr}"
    return report


def _is_loopback(host):
    try:
        return host in (None, "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail a test that connects to, or looks up, anything beyond this machine."""
    attempts = []

    def guard(owner, name, host_of):
        real = getattr(owner, name)

        def guarded(*args, **kwargs):
            if not _is_loopback(host := host_of(*args, **kwargs)):
                attempts.append(host)
                raise OSError(f"Tests stay on loopback, and {host} is not.")
            return real(*args, **kwargs)

        monkeypatch.setattr(owner, name, guarded)

    for name in ("connect", "connect_ex"):
        guard(socket.socket, name, lambda _, address: address[0] if isinstance(address, tuple) else None)
    for name in ("getaddrinfo", "gethostbyname"):
        guard(socket, name, lambda host, *_, **__: host)
    monkeypatch.setenv("no_proxy", "*")
    yield
    assert not attempts


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("needs the outside test data: see docs/test-data.md")
    return DATA


@pytest.fixture(scope="session")
def city(data):
    """Return a function that gives the router of a real city, with synthetic peak times."""

    @cache
    def load(name, profile="emergency"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\d+ (simplified )?edges of tel_aviv.graphml")
            network = vg.network_from_file(next(data.glob(f"osm/{name}.*")), profile)
        return vg.Router(vg.add_synthetic_times(network, "am_peak"))

    return load


@pytest.fixture(scope="session")
def helsinki():
    return vg.Router(vg.add_synthetic_times(vg.datasets.helsinki(), "pm_peak"))


@pytest.fixture(scope="module")
def browser():
    with browser_session() as open_page:
        yield open_page


@pytest.fixture
def server(data, tmp_path, monkeypatch):
    """Point osmnx at a loopback server that gives real replies for Tel Aviv, and record pauses."""

    def real(name):
        return [Reply((data / name).read_bytes())]

    replies = {
        "streets": real("overpass/tel_aviv_streets.json"),
        "places": real("overpass/tel_aviv_amenities.json"),
        "turns": real("overpass/empty.json"),
        "scenery": real("overpass/empty.json"),
        "search": real("nominatim/tel_aviv_yafo.json"),
    }
    with serving(**replies) as server:
        local = {"overpass_url": server.url + "api", "nominatim_url": server.url, "doh_url_template": None}
        for name, value in (local | {"overpass_rate_limit": False}).items():
            monkeypatch.setattr(ox.settings, name, value)
        monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path / "user-cache" / name)
        server.pauses, server.real = [], real
        monkeypatch.setattr(servers, "time", SimpleNamespace(sleep=server.pauses.append))
        monkeypatch.chdir(tmp_path)
        yield server
