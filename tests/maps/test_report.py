import re

import geopandas as gpd
import pandas as pd
import pytest
from matplotlib.figure import Figure

import vrsp_geo as vg
from tests.support.command import run
from tests.support.evidence import text_of_report
from vrsp_geo.maps.colours import ORANGE

NASTY = "<img src=x onerror=alert(1)> {{7*7}} $x^$"
LOG, STATIONS, WARDS = (
    vg.datasets.example_file(f"helsinki_{name}")
    for name in ("log_generated.csv", "stations_generated.csv", "wards_generated.geojson")
)
CITY = vg.datasets.example_file("helsinki.osm.pbf")


def test_a_report_has_the_study_s_figures_fits_a_phone_and_keeps_names_as_text(browser, helsinki, tmp_path):
    stations, wards = pd.read_csv(STATIONS), gpd.read_file(WARDS)
    stations.loc[0, "station"] = wards.loc[0, "name"] = NASTY
    before, after = (vg.coverage(helsinki, some, 150, demand=wards) for some in (stations[:2], stations))
    check = vg.check_times(helsinki.network, LOG, stations=STATIONS)
    vg.report(before.compare(after), tmp_path / "study.html", areas=wards, check=check, title=NASTY)
    tab = browser(tmp_path / "study.html", width=360, height=700)
    text = tab.inner_text("body")
    shares = [before.on_time_share, *before.stations["on_time_share"], *after.by_area(wards)["on_time_share"]]
    assert all(f"{share:.1%}" in text for share in (*shares, check.overall["held_90"]))
    assert "Stations added: West (made up)." in text
    assert "synthetic" in tab.inner_text(".alert")
    assert tab.title() == tab.inner_text("h1") == NASTY
    assert tab.evaluate("[...document.images].map(image => image.naturalWidth > 900)") == [True] * 2
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    assert not tab.faults


def test_a_report_names_the_worst_ward_and_explains_a_log_that_sent_other_stations(tmp_path):
    log, streets = vg.read_responses(LOG, stations=STATIONS), vg.datasets.helsinki()
    router = vg.Router(vg.add_response_times(streets, "midday", vg.fit_response_model(streets, log)))
    plan = vg.site_stations(router, STATIONS, 1, deadline="4min", demand=log)
    text = text_of_report(plan, tmp_path / "report.html", areas=WARDS)

    calls = log.incidents.assign(in_time=log.incidents["travel_time"] <= 240)
    spots = gpd.GeoDataFrame(
        calls, geometry=gpd.points_from_xy(calls["dest_lon"], calls["dest_lat"]), crs=4326
    )
    by_ward = spots.sjoin(gpd.read_file(WARDS)).groupby("name")["in_time"].mean()
    assert f"does worst today is {by_ward.idxmin()}: {by_ward.min():.1%}" in text
    # The sample draws each run's station at random from three.
    assert int(
        re.search(r"at (\d+)% of the real incidents the first unit came from elsewhere", text)[1]
    ) == pytest.approx(67, abs=5)
    rise = 100 * (round(plan.after.on_time_share, 3) - round(plan.before.on_time_share, 3))
    assert set(re.findall(r"(?:rise of|adds) ([\d.]+) points", text)) == {f"{rise:.1f}"}

    first_due = calls[calls["station"].to_numpy() == plan.before.demand["station"].to_numpy()]
    as_planned = vg.read_responses(
        first_due[["origin_lat", "origin_lon", "dest_lat", "dest_lon", "travel_time"]]
    )
    assert "elsewhere" not in str(vg.coverage(router, STATIONS, demand=as_planned))


def test_a_printed_map_is_to_scale_and_credited(helsinki):
    trip = helsinki.compare("Erottajan paloasema", (60.170, 24.944))
    ax = vg.plot_map(trip, Figure().subplots())
    drawn = next(line for line in ax.lines if line.get_color() == ORANGE).get_xydata()
    assert (((drawn[1:] - drawn[:-1]) ** 2).sum(axis=1) ** 0.5).sum() == pytest.approx(
        trip.fastest.length, 1e-3
    )
    words = " ".join(text.get_text() for text in ax.texts).replace("\n", " ")
    assert "OpenStreetMap" in words
    assert "synthetic" in words
    with pytest.raises(vg.InputError, match="not a Network"):
        vg.plot_map(helsinki.network)


def test_a_coverage_map_names_its_stations_and_opens_on_all_of_them(browser, helsinki, tmp_path):
    (page := vg.coverage_map(vg.coverage(helsinki, STATIONS, 30))).save(tmp_path / "map.html")
    tab = browser(tmp_path / "map.html")
    assert tab.locator(".vrsp-pin .label").all_text_contents() == pd.read_csv(STATIONS)["station"].tolist()
    west, south, east, north = helsinki.network.edges.query("highway == 'primary'").total_bounds
    assert tab.evaluate(f"{page.get_name()}.getBounds().contains([[{south}, {west}], [{north}, {east}]])")
    assert tab.locator(".leaflet-borders-pane path").count() == 3
    tab.hover(".leaflet-control-layers")
    tab.get_by_label("Time bands").check()
    assert tab.locator(".leaflet-fills-pane path").count() == 4
    assert not tab.faults


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = f"'{CITY}' --stations '{STATIONS}'"
    run(f"isochrones {study} --deadline 4min --deadline 200 -o reach.geojson -o reach.gpkg")
    for shapes in map(gpd.read_file, ("reach.geojson", "reach.gpkg")):
        assert shapes["deadline"].tolist() == [200, 240]
        assert shapes.geometry[1].contains(shapes.geometry[0])
    out = run(
        f"coverage {study} --areas '{WARDS}' --busy 30% -o wards.csv -o map.png --districts due.geojson"
    ).out
    assert "out 30% of the time" in out.replace("\n", " ")
    assert pd.read_csv("wards.csv")["id"].tolist() == gpd.read_file(WARDS)["name"].tolist()
    assert len(gpd.read_file("due.geojson")) == 3
    assert "best 2 stations to keep" in run(f"site {study} --count 2 --keep -o kept.csv").out
    assert set(pd.read_csv("kept.csv")["id"]) < set(pd.read_csv(STATIONS)["station"])
    run(f"report {study} --log '{LOG}' --fit --add 1 -o study.html")
    assert "Check against helsinki_log_generated.csv" in (tmp_path / "study.html").read_text("utf-8")
    assert "no share" in run(f"coverage {study} --busy often", code=2).err
