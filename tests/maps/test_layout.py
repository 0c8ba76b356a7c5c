"""Every kind of page, wide and narrow, with long names; and names that never collide, on screen or paper."""

import io
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread
from shapely import affinity

import vrsp_geo as vg
from vrsp_geo.basics.internals import inner
from vrsp_geo.maps.colours import BLUE
from vrsp_geo.network.network import replace_in, without_times

LONG = (
    "Avenida do Professor Doutor Francisco de Sá Carneiro e Albuquerque",
    "Llanfairpwllgwyngyllgogerychwyrndrobwllllantysiliogogogoch" * 2,
    "שדרות הרב יצחק אייזיק הלוי הרצוג פינת ז'בוטינסקי",
    "شارع الملك عبد العزيز بن عبد الرحمن آل سعود",
    "<img src=x onerror=alert(1)> {{7*7}} ${1+1} 東京都道三一七号環状六号線",
)
SIZES = {"desktop": {"width": 1280, "height": 800}, "phone": {"width": 360, "height": 700}}
STATIONS = dict(zip(LONG, [(60.16515, 24.94518), (60.1745, 24.9505), (60.170, 24.938)], strict=False))
INCIDENT = (60.1654, 24.9356)

# Whatever sticks out of the window or of a box that doesn't scroll; and cells squeezed to a sliver.
OVERFLOWS = """() => {
    const all = (selector) => [...document.querySelectorAll(selector)];
    const scrolls = (one) => !one.matches(".vrsp-panel") && getComputedStyle(one).overflowX === "auto";
    const boxes = all("html, .vrsp-panel *, body > :not(.folium-map), td, th")
        .filter((one) => !one.closest("svg") && one.clientWidth && !scrolls(one));
    const slivers = all("td").filter((one) => one.innerText.length > 20 && one.clientWidth < 60);
    return [...boxes.filter((one) => one.scrollWidth > one.clientWidth + 1), ...slivers]
        .map((one) => one.outerHTML.slice(0, 120));
}"""
NAMES = """() => [...document.querySelectorAll(".vrsp-name, .vrsp-callout, .vrsp-pin .label")]
    .filter((one) => one.checkVisibility({visibilityProperty: true}))
    .map(function (one) {
        const { x, y, width, height } = one.getBoundingClientRect();
        const turn = new DOMMatrix(getComputedStyle(one).transform);
        const size = [one.offsetWidth, one.offsetHeight];
        return [one.textContent, x + width / 2, y + height / 2, ...size, Math.atan2(turn.b, turn.a)];
    })"""


def outline(x, y, width, height, angle):
    box = shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
    return affinity.rotate(box, angle, use_radians=True)


def collisions(labels):
    outlines = [(text, outline(*place)) for text, *place in labels]
    return [(one[0], other[0]) for one, other in combinations(outlines, 2) if one[1].intersects(other[1])]


def names_on(tab):
    tab.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return tab.evaluate(NAMES)


@pytest.fixture(scope="module")
def router():
    network = vg.add_response_times(vg.datasets.helsinki())
    network = vg.add_delay(network, "Lönnrotinkatu", chance=0.15, duration=180)
    streets = inner(network).streets
    names = streets.edges["name"].cat
    longer = [f"{name} {LONG[at % len(LONG)]}" for at, name in enumerate(names.categories)]
    edges = streets.edges.assign(name=names.rename_categories(longer))
    network = replace_in(network, streets=replace(streets, edges=edges))
    places = pd.DataFrame([(name, *spot) for name, spot in STATIONS.items()], columns=["name", "lat", "lon"])
    return vg.Router(vg.add_places(network, places))


def coverage(router, count=3):
    return vg.coverage(router, dict(list(STATIONS.items())[:count]), 180)


def matched(router):
    return vg.match_traces(router.network, vg.datasets.example_file("helsinki_traces_generated.csv.gz"))


class Report:
    def __init__(self, result):
        self.save = lambda path: vg.report(result, path, title=LONG[1])


PAGES = {
    "comparison": lambda router: vg.route_map(router.compare(LONG[0], INCIDENT)),
    "three routes": lambda router: vg.route_map(router.compare(LONG[0], INCIDENT, max_std=500)),
    "deadline": lambda router: vg.route_map(router.compare(LONG[1], INCIDENT, deadline=300, via=LONG[2])),
    "route": lambda router: vg.route_map(router.route(LONG[1], LONG[2])),
    "dispatch": lambda router: vg.route_map(vg.dispatch(router, STATIONS, INCIDENT)),
    "network": lambda router: vg.network_map(
        vg.add_synthetic_times(without_times(router.network)).with_times(9, 9, source=LONG[1]), "source"
    ),
    "steadiness": lambda router: vg.steadiness_map(router, LONG[1]),
    "coverage": lambda router: vg.coverage_map(coverage(router)),
    "change": lambda router: vg.coverage_map(coverage(router).compare(coverage(router, 2))),
    "siting": lambda router: vg.coverage_map(
        vg.site_stations(router, {LONG[0]: STATIONS[LONG[0]]}, 2, deadline=180)
    ),
    "isochrones": lambda router: vg.coverage_map(vg.isochrones(router, STATIONS, (200, 240))),
    "trace": lambda router: vg.match_map(matched(router)),
    "report": lambda router: Report(coverage(router)),
    "sourasky": lambda _: vg.datasets.sourasky_page(),
}


@pytest.mark.parametrize("kind", PAGES)
def test_every_page_fits_a_desktop_and_a_phone(browser, router, tmp_path, kind):
    PAGES[kind](router).save(tmp_path / "page.html")
    for size in SIZES.values():
        tab = browser(tmp_path / "page.html", **size)
        tab.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        assert tab.evaluate(OVERFLOWS) == []
        assert collisions(names_on(tab)) == []
        assert tab.locator("img[src=x]").count() == 0
        assert not tab.faults
        tab.close()


def test_the_check_for_overflow_finds_one(browser, router, tmp_path):
    PAGES["dispatch"](router).save(tmp_path / "page.html")
    tab = browser(tmp_path / "page.html", **SIZES["phone"])
    tab.add_style_tag(content="td { white-space: nowrap }")
    assert tab.evaluate(OVERFLOWS)


TRIPS = {
    "rutland": [(52.672, -0.735), (52.63, -0.55)],
    "tel_aviv": [(32.0725, 34.7849), (32.0894, 34.7754)],
    "baltimore": [(39.29, -76.60), (39.268, -76.59)],
}


def main_streets(trip):
    tables = (inner(route).by_street().dropna(subset="name") for route in (trip.fastest, trip.constrained))
    return {
        name for table in tables for name in table["name"][table["length"] > 0.08 * table["length"].sum()]
    }


@pytest.mark.parametrize("name", TRIPS)
def test_a_route_can_be_followed_by_its_names_and_more_appear_on_zooming_in(browser, city, tmp_path, name):
    trip = city(name).compare(*TRIPS[name])
    (page := vg.route_map(trip)).save(tmp_path / "page.html")
    tab = browser(tmp_path / "page.html")
    at_first = names_on(tab)
    assert main_streets(trip) <= set(tab.locator(".vrsp-name.route").all_inner_texts())
    assert collisions(at_first) == []
    seen = []
    for zoom in (12, 16.5):
        tab.evaluate(f"void {page.get_name()}.setView({list(TRIPS[name][0])}, {zoom}, {{animate: false}})")
        labels = names_on(tab)
        assert collisions(labels) == []
        seen.append({text for text, *_ in labels})
    assert len(seen[1] - seen[0]) >= 10


@pytest.mark.parametrize("name", TRIPS)
def test_the_same_on_paper(city, name):
    trip, figure = city(name).compare(*TRIPS[name]), Figure((7.2, 7.6), layout="compressed")
    ax, labels = vg.plot_map(trip, figure.subplots()), []
    figure.draw_without_rendering()
    for text in (one for one in ax.texts if not one.get_in_layout()):
        angle = np.radians(text.get_rotation())
        text.set_rotation(0)
        box = text.get_window_extent()
        labels.append(
            (text.get_text(), *ax.transData.transform(text.get_position()), box.width, box.height, angle)
        )
    assert len(main_streets(trip) - {text for text, *_ in labels}) <= 1
    assert len(labels) > 15
    assert collisions(labels) == []


def test_a_printed_title_of_two_hebrew_names_reads_from_the_start_to_the_end(city):
    title = vg.plot_map(city("tel_aviv").route(*TRIPS["tel_aviv"]), Figure().subplots()).get_title("left")
    assert title.startswith("\u200e")
    assert "\u200e → " in title


@pytest.mark.filterwarnings("error")
def test_a_name_that_no_font_has_is_left_off_a_picture(helsinki):
    streets = inner(helsinki).net.streets
    names = streets.edges["name"].cat
    edges = streets.edges.assign(
        name=names.rename_categories(lambda name: name.replace("Bulevardi", "\U0003ff00"))
    )
    router = helsinki.with_network(replace_in(helsinki.network, streets=replace(streets, edges=edges)))
    ax = vg.plot_map(router.route("Erottajan paloasema", (60.1673, 24.94)), Figure().subplots())
    ax.figure.draw_without_rendering()
    assert "Korkeavuorenkatu" in [text.get_text() for text in ax.texts]


def test_a_long_route_without_names_is_painted_whole(browser, city, tmp_path):
    trip = city("san_francisco").compare((37.779, -122.404), (37.76, -122.46))
    (page := vg.route_map(trip)).save(tmp_path / "page.html")
    tab = browser(tmp_path / "page.html")
    tab.add_style_tag(content=".leaflet-labels-pane { display: none }")
    left, picture = tab.locator(".folium-map").bounding_box()["x"], imread(io.BytesIO(tab.screenshot()))
    for share in np.linspace(0.25, 0.85, 13):
        point = trip.constrained.geometry.interpolate(share, normalized=True)
        spot = tab.evaluate(f"{page.get_name()}.latLngToContainerPoint([{point.y}, {point.x}])")
        around = picture[spot["y"] - 2 : spot["y"] + 3, int(left) + spot["x"] - 2 :][:, :5, :3]
        assert np.isclose(around, to_rgb(BLUE), atol=0.02).all(axis=2).any()
