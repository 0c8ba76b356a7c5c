"""Asking Nominatim and Overpass: under the caller's osmnx settings, with a cache and bounded retries.

osmnx geocodes. Overpass is asked directly, at the address and with the options that osmnx is set to
use, because osmnx can't fetch restriction relations and applies tag rules of its own.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import osmnx as ox
import platformdirs
import requests
import shapely
from urllib3.exceptions import ReadTimeoutError

from vrsp_geo import __version__
from vrsp_geo.basics.errors import DownloadError, InputError, warn
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.limits import MAX_BYTES
from vrsp_geo.basics.safe_saving.outputs import write_text
from vrsp_geo.streets.geometry import Polygonal

Reply = TypeVar("Reply")

ATTEMPTS = 3
FIRST_PAUSE = 5.0  # seconds, doubled after each attempt, where the server names no time
LONGEST_PAUSE = 120.0
COOL_DOWN = 30.0  # the least that Overpass asks for after a 429
QUEUE = 30.0  # Overpass may keep a query waiting for 15 s before its own clock starts.

_TRY_AN_EXTRACT = (
    "Or work from a file: download a .pbf extract of the region (Geofabrik and BBBike publish them), and "
    "read it with network_from_file(path, bbox=...) or `vrsp-geo build FILE --bbox ...`."
)

_SETTINGS_LOCK = threading.Lock()


class _TryAgainError(Exception):
    def __init__(self, problem: str, pause: float | None = None, least: float = 0.0) -> None:
        super().__init__(problem)
        self.pause, self.least = pause, least


class GeocodedPlace(NamedTuple):
    """A place as the geocoder knows it."""

    name: str
    outline: Polygonal


def download_error(problem: str) -> DownloadError:
    """Return the error for a download that failed."""
    return DownloadError(f"{problem} {_TRY_AN_EXTRACT}")


def bare_problem(error: Exception) -> str:
    """Return what an error says, without the advice to work from a file."""
    return str(error).removesuffix(_TRY_AN_EXTRACT).strip()


def _identity() -> dict[str, str]:
    """Name this package, unless the caller has named their own."""
    own = f"vrsp_geo/{__version__} (osmnx/{ox.__version__})"
    values = {name: getattr(ox.settings, name) for name in ("http_user_agent", "http_referer")}
    return {
        name: own if value.startswith("OSMnx Python package") else value for name, value in values.items()
    }


def _check_status(response: requests.Response, **_: object) -> None:
    if response.status_code in (429, 502, 503, 504):
        raise _TryAgainError(
            f"it is busy (HTTP {response.status_code})",
            _retry_after(response.headers.get("Retry-After", "")),
            COOL_DOWN if response.status_code == 429 else 0.0,
        )
    if response.status_code == 406:
        raise download_error(
            "The server refused this client (HTTP 406). Name yourself, with a way to reach you, in "
            "osmnx.settings.http_user_agent and http_referer, or use another server."
        )
    if response.status_code >= 400:
        raise download_error(
            f"The server refused the request (HTTP {response.status_code}). Check the addresses in "
            "osmnx.settings."
        )


def _retry_after(header: str) -> float | None:
    try:
        if header.strip().isdigit():
            return float(header)
        return max(0.0, (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return None


def _with_retries(server: str, ask: Callable[[], Reply]) -> Reply:
    attempt = 1
    while True:
        try:
            return ask()
        except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError):
            trouble = _TryAgainError("its reply was cut off")
        except requests.RequestException as error:
            # A reply that stalls after its first bytes comes as a connection error, around a timeout.
            stalled = any(isinstance(cause, ReadTimeoutError) for cause in error.args)
            if stalled or isinstance(error, requests.ReadTimeout):
                raise download_error(
                    f"{server} was reached, but its answer stalled for over {ox.settings.requests_timeout} "
                    "s. Try later, or a smaller area, or raise osmnx.settings.requests_timeout."
                ) from error
            raise download_error(
                f"{server} can't be reached ({type(error).__name__}). Check the network connection and any "
                "proxy."
            ) from error
        except _TryAgainError as error:
            trouble = error
        if trouble.pause is None:
            pause = max(FIRST_PAUSE, trouble.least) * 2 ** (attempt - 1)
        else:
            pause = max(trouble.pause, trouble.least)
        if attempt == ATTEMPTS or pause > LONGEST_PAUSE:
            when = f"in {pause:.0f} s, as it asks" if trouble.pause else "later"
            raise download_error(
                f"{server} gave no usable answer in {attempt} of {ATTEMPTS} attempts: {trouble}. Try again "
                f"{when}."
            )
        with progress(f"{server}: {trouble}; trying again in {pause:.0f} s"):
            time.sleep(pause)
        attempt += 1


def _cached(key: str, fetch: Callable[[], Reply], worth_keeping: Callable[[Reply], bool] = bool) -> Reply:
    if not ox.settings.use_cache:
        return fetch()
    chosen = ox.settings.cache_folder
    folder = platformdirs.user_cache_path("vrsp_geo") if chosen == "./cache" else Path(chosen)
    file = folder / f"vrsp-{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
    with contextlib.suppress(OSError, ValueError):
        reply: Reply = json.loads(file.read_bytes())
        return reply
    reply = fetch()
    if worth_keeping(reply):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            write_text(file, json.dumps(reply))
        except (InputError, OSError) as error:
            warn(f"The download could not be cached in {folder}: {error}")
    return reply


@contextlib.contextmanager
def _borrowed_settings(**values: object) -> Iterator[None]:
    with _SETTINGS_LOCK:
        before = {name: getattr(ox.settings, name) for name in values}
        vars(ox.settings).update(values)
        try:
            yield
        finally:
            vars(ox.settings).update(before)


def _request_options() -> dict[str, Any]:
    """Return the caller's options for requests, with a hook that keeps osmnx from retrying for ever."""
    options = dict(ox.settings.requests_kwargs)
    theirs = options.get("hooks", {}).get("response", [])
    return {**options, "hooks": {"response": [*([theirs] if callable(theirs) else theirs), _check_status]}}


def geocode(query: str | dict[str, str]) -> GeocodedPlace:
    """Return a named place: the first result that is an area, with a warning if it isn't the top one."""

    def ask() -> dict[str, str]:
        options, replies = _request_options(), list[requests.Response]()
        options["hooks"]["response"].append(lambda response, **_: replies.append(response))
        with _borrowed_settings(use_cache=False, requests_kwargs=options, **_identity()):
            try:
                place = ox.geocode_to_gdf(query).iloc[0]
                top = replies[-1].json()[0]
                name = str(place.get("display_name", query))
                top_name = str(top.get("display_name", name))
                return {"name": name, "outline": place.geometry.wkt, "top": top_name}
            except requests.RequestException:
                raise
            except TypeError as error:
                raise download_error(
                    f"{query!r} was found, but as a point or a line, not an area. Name a city or district, "
                    "or use network_from_point."
                ) from error
            except (KeyError, ValueError) as error:
                if isinstance(error.__cause__, requests.JSONDecodeError):
                    raise _TryAgainError("its reply was cut off or not JSON") from error
                raise download_error(
                    f"No place named {query!r} was found. Check the spelling, and add the region or country."
                ) from error

    with progress(f"Looking up {query}"):
        key = json.dumps(["named outline", ox.settings.nominatim_url, query], sort_keys=True)
        found = _cached(key, lambda: _with_retries("Nominatim", ask))
    if found["top"] != found["name"]:
        warn(
            f"The geocoder's top result for {query!r} is {found['top']}, but {found['name']} was taken, as "
            "the best that is an area. If that is the wrong place, add the region and country, or use "
            "network_from_point."
        )
    return GeocodedPlace(found["name"], shapely.from_wkt(found["outline"]))


def overpass(what: str, statements: str, *, keep_empty: bool) -> list[dict[str, Any]]:
    """Return the elements of a whole reply to an Overpass query."""
    settings = ox.settings
    memory = "" if settings.overpass_memory is None else f"[maxsize:{settings.overpass_memory}]"
    preamble = settings.overpass_settings.format(timeout=round(settings.requests_timeout), maxsize=memory)
    query = f"{preamble};{statements}"
    url = settings.overpass_url.rstrip("/") + "/interpreter"
    identity = _identity()
    headers = {"User-Agent": identity["http_user_agent"], "Referer": identity["http_referer"]}

    def ask() -> list[dict[str, Any]]:
        timeout = (settings.requests_timeout, settings.requests_timeout + QUEUE)
        options = {"timeout": timeout, **_request_options(), "stream": True}
        body = bytearray()
        with (
            progress(f"Downloading {what}"),
            requests.post(url, data={"data": query}, headers=headers, **options) as response,
        ):
            for chunk in response.iter_content(1 << 20):
                body += chunk
                if len(body) > MAX_BYTES:
                    raise download_error(
                        f"The reply is larger than {MAX_BYTES / 1e9:g} GB. Choose a smaller area."
                    )
        try:
            reply = json.loads(body)
            elements = list(reply["elements"])
        except (KeyError, TypeError, ValueError):
            raise _TryAgainError("its reply was empty, cut off or not JSON") from None
        if "remark" in reply:
            raise download_error(
                f"Overpass sent only part of the {what}, with the remark {reply['remark']!r:.200}. Try a "
                "smaller area, or later."
            )
        return elements

    fetch = partial(_with_retries, "Overpass", ask)
    return list(_cached(url + query, fetch, lambda elements: keep_empty or bool(elements)))
