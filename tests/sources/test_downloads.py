import copy
import json
import re

import osmnx as ox
import pandas as pd
import pytest
import shapely

import vrsp_geo as vg
from tests.support.command import run
from tests.support.servers import Reply
from tests.support.towns import street_points
from vrsp_geo.sources.osm import servers

BOX = (34.76, 32.06, 34.80, 32.10)


def settings():
    return copy.deepcopy(
        {
            name: value
            for name, value in vars(ox.settings).items()
            if name[0] != "_" and name != "annotations" and not isinstance(value, type(ox))
        }
    )


def asked(server, kind):
    return [request.query for request in server.seen if request.kind == kind]


@pytest.mark.parametrize("profile", ["emergency", "car"])
@pytest.mark.filterwarnings("ignore:The street nearest to")
def test_a_download_and_a_file_give_the_same_routes(server, data, profile):
    downloaded = vg.network_from_place("Tel Aviv-Yafo, Israel", profile=profile)
    read = vg.network_from_file(data / "overpass/tel_aviv_streets.json", profile)
    pd.testing.assert_frame_equal(downloaded.edges, read.edges)
    points = street_points(read, 20, 3)
    tables = [
        vg.travel_time_matrix(vg.Router(vg.add_synthetic_times(one)), points, max_std=60)
        for one in (downloaded, read)
    ]
    pd.testing.assert_frame_equal(*tables)
    assert tables[0]["travel_time"].notna().mean() > 0.5
    assert "way/26599740" in downloaded.places.index


def test_restrictions_take_a_query_of_their_own_and_are_obeyed(server):
    network = vg.add_synthetic_times(vg.network_from_bbox(BOX))
    route = vg.Router(network).route((32.0894, 34.7754), (32.0804, 34.7897))
    ways = route.to_gdf()["osmid"]
    turn = next(at for at in range(5, len(ways)) if ways.iloc[at] != ways.iloc[at - 1])
    members = [
        ("way", ways.iloc[turn - 1], "from"),
        ("node", route.nodes[turn], "via"),
        ("way", ways.iloc[turn], "to"),
    ]
    relation = {
        "type": "relation",
        "id": 1,
        "tags": {"type": "restriction", "restriction": "no_straight_on"},
        "members": [{"type": kind, "ref": int(ref), "role": role} for kind, ref, role in members],
    }
    server.replies["turns"] = [Reply(json.dumps({"elements": [relation]}).encode())]
    restricted = vg.add_synthetic_times(vg.network_from_bbox((*BOX[:3], 32.11)))
    assert restricted.summary.restrictions_applied == 1
    assert vg.Router(restricted).route((32.0894, 34.7754), (32.0804, 34.7897)).mean > route.mean


@pytest.mark.parametrize(
    ("download", "bounds"),
    [
        (lambda: vg.network_from_bbox(BOX), BOX),
        (lambda: vg.network_from_polygon(shapely.box(*BOX)), BOX),
        (lambda: vg.network_from_point((32.08, 34.78), dist=1112), (34.7682, 32.07, 34.7918, 32.09)),
    ],
)
def test_the_queries_ask_for_the_area(server, download, bounds):
    download()
    assert [request.kind for request in server.seen] == ["streets", "turns", "places", "scenery"]
    for request in server.seen:
        numbers = [float(one) for one in re.search(r'poly:"(.*?)"', request.query)[1].split()]
        assert shapely.Polygon(zip(numbers[1::2], numbers[::2], strict=True)).bounds == pytest.approx(
            bounds, abs=1e-4
        )
        assert request.query.startswith("[out:json]")
    assert all(
        word in server.seen[0].query for word in ("residential", "service", "busway", "emergency", "(._;>;)")
    )


def test_downloads_are_cached_named_and_leave_settings_alone(server, tmp_path):
    before = settings()
    for _ in range(2):
        vg.network_from_place('Tel Aviv "];out;')
    assert settings() == before
    assert asked(server, "search") == ['Tel Aviv "];out;']
    assert len(server.seen) == len(list(tmp_path.glob("user-cache/vrsp_geo/*"))) == 5
    assert all(request.agent.startswith("vrsp_geo/") for request in server.seen)
    assert "Tel Aviv" not in asked(server, "streets")[0]
    assert not (tmp_path / "cache").exists()


def test_a_callers_own_settings_are_respected(server, tmp_path, monkeypatch):
    hooked = []
    own = {
        "cache_folder": tmp_path / "mine",
        "http_user_agent": "City of Example",
        "requests_kwargs": {"hooks": {"response": lambda reply, **_: hooked.append(reply.status_code)}},
    }
    for name, value in own.items():
        monkeypatch.setattr(ox.settings, name, value)
    vg.network_from_place("Tel Aviv")
    assert {request.agent for request in server.seen} == {"City of Example"}
    assert (len(list(tmp_path.glob("mine/*"))), hooked) == (5, [200] * 5)


@pytest.mark.parametrize("kind", ["streets", "turns", "search"])
@pytest.mark.parametrize(
    ("reply", "cause", "pauses"),
    [
        (Reply(status=429, headers=[("Retry-After", "7")]), "busy .HTTP 429", [30, 30]),
        (Reply(status=429, headers=[("Retry-After", "45")]), "busy .HTTP 429", [45, 45]),
        (Reply(status=429), "busy .HTTP 429", [30, 60]),
        (Reply(status=503, headers=[("Retry-After", "7")]), "busy .HTTP 503", [7, 7]),
        (Reply(status=406), "refused this client.*http_user_agent", []),
        (Reply(status=429, headers=[("Retry-After", "3600")]), "in 3600 s", []),
        (Reply(status=504), "busy .HTTP 504", [5, 10]),
        (Reply(status=403), "refused", []),
        (Reply(b""), "not JSON", [5, 10]),
        (Reply(b'{"elements": [{"type": "no'), "cut off", [5, 10]),
        (Reply(b'{"elements": []}' + b" " * 100, cut=True), "cut off", [5, 10]),
    ],
)
def test_failures_end_in_advice_and_are_not_cached(server, kind, reply, cause, pauses):
    good, server.replies[kind], before = server.replies[kind], [reply], settings()
    download = (
        (lambda: vg.network_from_place("Tel Aviv")) if kind == "search" else lambda: vg.network_from_bbox(BOX)
    )
    with pytest.raises(vg.DownloadError, match=rf"{cause}.*\.pbf extract"):
        download()
    assert (server.pauses, len(asked(server, kind)), settings()) == (pauses, len(pauses) + 1, before)
    server.replies[kind] = good
    assert len(download().edges) > 1000


def test_a_busy_server_that_recovers(server):
    server.replies["streets"].insert(0, Reply(status=429))
    assert len(vg.network_from_bbox(BOX).edges) > 1000
    assert server.pauses == [30]


@pytest.mark.parametrize("kind", ["streets", "turns", "places"])
def test_a_partial_reply_makes_no_network(server, kind):
    partial = json.loads(server.replies[kind][0].body) | {"remark": "runtime error: Query timed out"}
    server.replies[kind] = [Reply(json.dumps(partial).encode())]
    with pytest.raises(vg.DownloadError, match=r"only part.*timed out"):
        vg.network_from_bbox(BOX)


def test_an_empty_area_an_unknown_place_and_an_address(server):
    server.replies["streets"] = server.real("overpass/empty.json")
    with pytest.raises(vg.DownloadError, match=r"no streets in.*swapped"):
        vg.network_from_bbox(BOX)
    server.replies["search"] = [Reply(b"[]")]
    with pytest.raises(vg.DownloadError, match="No place named 'Atlantis'"):
        vg.network_from_place("Atlantis")
    server.replies["search"] = server.real("nominatim/street_address.json")
    with pytest.raises(vg.DownloadError, match=r"not an area.*network_from_point"):
        vg.network_from_place("1 Example Street")


def test_no_network(server):
    server.shutdown()
    server.server_close()
    for download in (lambda: vg.network_from_bbox(BOX), lambda: vg.network_from_place("Tel Aviv")):
        with pytest.raises(vg.DownloadError, match=r"can't be reached.*\.pbf extract"):
            download()


def test_too_large_an_area_is_refused_unasked(server):
    with pytest.raises(vg.DownloadError, match=r"too large for Overpass.*\.pbf extract"):
        vg.network_from_bbox((34, 31, 36, 33))
    assert not server.seen


def test_the_commands_download(server, tmp_path):
    assert "Ichilov" in run("route --place 'Tel Aviv' --from 32.0894,34.7754 --to 'Ichilov Hospital'").out
    assert "Sourasky Medical Center" in run("sourasky --download").out
    assert (tmp_path / "sourasky.html").is_file()


def test_the_timeout_allows_for_the_servers_queue(server, monkeypatch):
    monkeypatch.setattr(ox.settings, "requests_timeout", 0.2)
    server.replies["turns"] = [server.replies["turns"][0]._replace(queued=0.6)]
    assert len(vg.network_from_bbox(BOX).edges) > 1000


def test_a_reply_that_stalls_is_not_blamed_on_the_connection(server, monkeypatch):
    monkeypatch.setattr(ox.settings, "requests_timeout", 0.3)
    monkeypatch.setattr(servers, "QUEUE", 0)
    server.replies["streets"] = [Reply(b'{"elements": []}', cut=True, stalls=1.5)]
    with pytest.raises(vg.DownloadError, match="was reached, but its answer stalled"):
        vg.network_from_bbox(BOX)


def test_a_polygons_holes_are_left_out(server):
    hole = shapely.box(34.777, 32.075, 34.787, 32.085)
    whole, holed = (
        vg.network_from_polygon(area).edges
        for area in (shapely.box(*BOX), shapely.box(*BOX).difference(hole))
    )
    inside = whole.within(hole).groupby(whole["osmid"]).all()
    assert inside.sum() > 50
    assert set(holed["osmid"]) == set(inside.index[~inside])


def test_the_place_that_was_found_is_shown_and_a_lesser_result_warns(server):
    found = json.loads(server.replies["search"][0].body)
    assert found[0]["display_name"] in vg.network_from_place("Tel Aviv").summary.notes[0]
    point = found[0] | {
        "display_name": "A village",
        "importance": 1,
        "geojson": {"type": "Point", "coordinates": [0, 0]},
    }
    server.replies["search"] = [Reply(json.dumps([point, *found]).encode())]
    for _ in ("asked", "cached"):
        with pytest.warns(vg.VrspWarning, match="top result for 'Springfield' is A village"):
            vg.network_from_place("Springfield")
