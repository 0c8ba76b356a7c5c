from itertools import groupby

import folium
import pytest
import shapely
from matplotlib.figure import Figure

import vrsp_geo as vg
from tests.support.towns import at, two_roads
from vrsp_geo.basics.display import printout_of

NASTY = "{{7*7}} ${1+1} </script><img src=x onerror=alert(1)> `\\ {% raw %} \"' רחוב ויצמן"


@pytest.fixture
def router(tmp_path):
    return vg.Router(two_roads(tmp_path, [f"{NASTY} {number}" for number in range(4)]))


def opened(browser, page, folder, **size):
    page.save(folder / "map.html")
    tab = browser(folder / "map.html", **size)
    tab.map = page.get_name()
    return tab


def hover(tab, east, north):
    box = tab.locator(".folium-map").bounding_box()
    spot = tab.evaluate(f"{tab.map}.latLngToContainerPoint({list(at(east, north))})")
    tab.mouse.move(box["x"] + spot["x"], box["y"] + spot["y"], steps=3)
    tab.wait_for_timeout(300)  # for the last tooltip to fade
    return tab.locator(".leaflet-tooltip").last.inner_text()


def test_a_saved_map_draws_offline_and_names_stay_text(browser, router, tmp_path):
    tab = opened(browser, vg.route_map(router.compare(f"{NASTY} 2", f"{NASTY} 3")), tmp_path)
    assert tab.locator("path.route-fastest").count() == tab.locator("path.route-constrained").count() == 1
    assert f"{NASTY} 0\nFastest route: 1 min 40 s" in hover(tab, 500, 0)
    assert f"{NASTY} 1\nConstrained route: 2 min" in hover(tab, 500, 300)
    assert hover(tab, 0, 0) == f"Origin: {NASTY} 2"
    assert tab.title() == tab.inner_text("h1") == f"{NASTY} 2 → {NASTY} 3"
    for words in (
        "Mean",
        "Take the constrained route",
        "Standard deviation",
        "90% arrive within",
        "Length",
        "The limit is",
        "20 s (20.0%) longer",
        "as supplied",
    ):
        assert words in tab.inner_text(".vrsp-panel")
    assert "OpenStreetMap" in tab.inner_text(".leaflet-control-attribution")
    assert tab.locator(".leaflet-control-scale").is_visible()
    assert not tab.faults


@pytest.mark.parametrize(
    "draw",
    [
        lambda router: vg.route_map(router.route(4, 3, max_std=1000, via=1)),
        lambda router: vg.route_map(vg.dispatch(router, {NASTY: 4, "far": at(0, 9000), "b": 2}, 1)),
        lambda router: vg.network_map(router.network),
        lambda router: vg.steadiness_map(router, f"{NASTY} 2"),
        lambda router: vg.network_map(router.network, "unreliability"),
        lambda router: vg.network_map(router.network.with_times(9, 9, source=NASTY), "source"),
        lambda router: vg.coverage_map(vg.coverage(router, {NASTY: 1}, 90, demand={NASTY: 2})),
        lambda router: vg.coverage_map(
            vg.coverage(router, {NASTY: 1}, 60).compare(vg.coverage(router, [3], 60))
        ),
    ],
)
def test_every_kind_of_map_keeps_names_as_text(browser, router, tmp_path, draw):
    tab = opened(browser, draw(router), tmp_path)
    tab.evaluate(f"{tab.map}.setView({list(at(500, 300))}, 15, {{animate: false}}) && 0")
    assert hover(tab, 500, 300).startswith(f"{NASTY} 1\n")
    assert tab.locator("img[src=x]").count() == 0
    assert not tab.faults


def test_a_third_route_that_is_recommended_is_drawn(browser, router, tmp_path):
    trip = router.compare(1, 3, max_std=100)
    tab = opened(browser, vg.route_map(trip), tmp_path, width=360, height=700)
    assert tab.locator(".vrsp-panel p").first.inner_text() == trip.advice
    assert tab.locator("path.route-recommended").count() == 1
    assert tab.evaluate("document.querySelector('.vrsp-panel').scrollWidth") == 360
    for plot in (vg.plot_map, vg.plot_front, vg.plot_arrival):
        key = plot(trip, ax=Figure().subplots()).get_legend().get_texts()
        assert any(text.get_text().startswith("Recommended") for text in key)


def test_a_phone_shows_the_map_and_the_panel(browser, helsinki, tmp_path):
    trip = helsinki.compare("Erottajan paloasema", (60.170, 24.944))
    tab = opened(browser, vg.route_map(trip), tmp_path, width=360, height=700)
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    assert tab.evaluate("document.querySelector('.vrsp-panel').scrollWidth") == 360
    assert tab.locator(".folium-map").bounding_box()["height"] >= 350
    assert "synthetic" in tab.inner_text(".vrsp-panel")


def test_the_rest_of_the_front_and_a_callers_layer_can_be_switched(browser, helsinki, tmp_path):
    trip = helsinki.compare((60.1652, 24.9452), (60.170, 24.944), via=(60.1745, 24.9505))
    page = vg.route_map(trip)
    folium.Marker((60.17, 24.95)).add_to(folium.FeatureGroup("Mine").add_to(page))
    tab = opened(browser, page, tmp_path)
    tab.hover(".leaflet-control-layers")
    assert "Mine" in tab.inner_text(".leaflet-control-layers")
    tab.click(".leaflet-control-layers >> text=Other routes on the front")
    assert tab.locator("path.route-front").count() == len(trip.front) - 2 > 0
    assert not tab.faults


@pytest.mark.parametrize(
    ("limit", "words"), [(30, "already meets the limit"), (1, "No route meets the limit")]
)
def test_the_map_says_when_the_limit_is_slack_or_out_of_reach(router, limit, words):
    assert words in vg.route_map(router.compare(1, 3, max_std=limit)).get_root().render()


@pytest.mark.parametrize(
    ("name", "trip", "most"),
    [
        ("tel_aviv", [(32.0894, 34.7754), (32.0804, 34.7897)], 2e6),
        ("rutland", [(52.672, -0.735), (52.63, -0.55)], 2e6),
        ("porto", [(41.10, -8.62), (41.24, -8.62)], 3e6),
    ],
)
def test_file_sizes(city, tmp_path, name, trip, most):
    vg.route_map(city(name).compare(*trip)).save(tmp_path / "map.html")
    assert (tmp_path / "map.html").stat().st_size < most


def test_results_in_a_notebook_keep_names_as_text(router):
    html = router.compare(f"{NASTY} 2", 3)._repr_html_()
    assert "<img" not in html
    assert "&#60;img" in html


def test_what_cannot_be_drawn():
    with pytest.raises(vg.InputError, match="needs coordinates"):
        vg.route_map(vg.Router(vg.datasets.sourasky()).compare(1, 10))
    with pytest.raises(vg.InputError, match="no travel times"):
        vg.network_map(vg.datasets.helsinki())


def test_the_slider_shows_exactly_the_routes_of_the_front(browser, city, tmp_path):
    trip = city("heidelberg").compare((49.43, 8.65), (49.38, 8.69))
    tab = opened(browser, vg.route_map(trip), tmp_path, has_touch=True)
    slider = tab.get_by_role("slider")
    drawn = f"Object.values({tab.map}._layers).find(one => one.options.className == 'route-slid').toGeoJSON()"
    assert int(slider.get_attribute("max")) + 1 == len(trip.front) > 5
    chosen = tab.inner_text(".vrsp-panel")
    assert int(slider.input_value()) == len(trip.front) - 1 - trip.front.index(trip.constrained)
    slider.press("Home")  # As in the explorer, the limit is tightest on the left.
    for number, route in enumerate(reversed(trip.front), 1):
        assert tab.inner_text("output") == f"Route {number} of {len(trip.front)}"
        assert (
            tab.locator(".vrsp-routes td:nth-child(3)").all_inner_texts()
            == list(printout_of(route).rows[0])[:4]
        )
        assert tab.locator("path.route-avoided").count() == stretches_off(trip.fastest, route)
        if route == trip.constrained:
            assert tab.inner_text(".vrsp-panel") == chosen
        else:
            line = shapely.geometry.shape(tab.evaluate(drawn)["geometry"])
            assert line.hausdorff_distance(route.geometry) < 2e-5
            assert line.length == pytest.approx(route.geometry.length, 0.005)
            assert tab.inner_text(".vrsp-routes li:nth-child(2)") == tab.inner_text("output")
            assert tab.locator("path.route-constrained").count() == 0
            assert "The advice at the top is about the constrained route" in tab.inner_text(".vrsp-front")
        slider.press("ArrowRight")
    slider.tap(position={"x": 2, "y": 14})
    assert tab.inner_text("output").startswith("Route 1 of")
    assert not tab.faults


def stretches_off(fastest, route):
    return sum(not shared for shared, _ in groupby(fastest.edges, set(route.edges).__contains__))


def test_the_map_shows_why_and_which_way(browser, router, tmp_path):
    """High Street takes 100 s with a variance of 900, and Back Lane 120 s with one of 120."""
    tab = opened(browser, vg.route_map(router.compare(1, 3)), tmp_path)
    tab.wait_for_selector(".vrsp-callout")
    assert tab.inner_text(".vrsp-callout") == "1Avoided: mean 1 min 40 s,\nstandard deviation 30.0 s"
    rows = [f"1{NASTY} 0", "1 min 40 s", "30.0 s", "The detour", "2 min", "11.0 s"]
    assert tab.locator(".vrsp-avoided td").all_inner_texts() == rows
    assert tab.locator(".vrsp-curves polyline[points*=',']").count() == 2
    turns = tab.locator(".vrsp-arrow").evaluate_all(
        "(all) => all.map((one) => getComputedStyle(one).transform)"
    )
    ways = {
        tuple(round(float(part)) for part in turn.removeprefix("matrix(").split(",")[:2]) for turn in turns
    }
    assert ways == {(1, 0), (0, -1), (0, 1)}  # east, north and south, and never west
    assert "Percentiles rest on" not in tab.inner_text(".vrsp-panel")
    tab.click("summary:has-text('Sources and caveats')")
    assert "Percentiles rest on" in tab.inner_text(".vrsp-panel")


def test_the_sourasky_page_shows_the_best_route_for_each_limit(browser, tmp_path):
    vg.datasets.sourasky_page().save(tmp_path / "page.html")
    tab, router = browser(tmp_path / "page.html"), vg.Router(vg.datasets.sourasky())
    for limit in ("1.3", "1.55", "1.56", "4"):
        tab.fill("#slider", limit)
        route = router.route(1, 10, max_variance=3600 * float(limit))
        assert "→".join(map(str, route.nodes)) == tab.inner_text("#routes td.constrained >> nth=0")
        assert len(tab.get_attribute("svg .constrained", "points").split()) == len(route.nodes)
    first_run = tab.locator("#runs tbody tr").nth(1).locator("td").all_inner_texts()
    assert first_run[-2:] == ["5.93", "5.93"]  # 0.20 + 0.83 + 1.84 + 0.77 + 0.54 + 1.75
    assert tab.locator("#runs tbody tr").count() == 11
    tab.fill("#slider", "1.29")
    assert tab.inner_text("#verdict").startswith("No route meets")
    assert not tab.faults


def test_a_click_gives_coordinates_that_the_router_takes(browser, router, tmp_path):
    tab = opened(browser, vg.network_map(router.network), tmp_path)
    hover(tab, 500, 300)
    tab.mouse.down()
    tab.mouse.up()
    assert router.route(4, tab.input_value(".vrsp-spot input")).length == pytest.approx(500, abs=4)


def test_tiles_come_from_the_given_url(browser, router, tmp_path):
    page = vg.route_map(router.route(1, 3), tiles="http://127.0.0.1:9/{z}/{x}/{y}.png")
    tab = opened(browser, page, tmp_path)
    assert tab.locator("img.leaflet-tile").first.get_attribute("src").startswith("http://127.0.0.1:9/")
    with pytest.raises(vg.InputError, match="must be a URL"):
        vg.route_map(router.route(1, 3), tiles="OpenStreetMap")
