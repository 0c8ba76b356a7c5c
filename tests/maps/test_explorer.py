import pytest
import shapely

import vrsp_geo as vg
from tests.support.lab import MAP, jupyter_lab, pixel, run_next_cell, settled
from tests.support.towns import at, town, two_roads
from vrsp_geo.basics.display import printout_of

NASTY = "<img src=x onerror=alert(1)> $a$ {{7*7}}"
CELL = f"""
import vrsp_geo as vg
city = vg.network_from_file("town.gpkg")
slow = city.with_times(2 * city.edges["travel_time"], city.edges["travel_time_var"])
week = vg.Router(vg.add_synthetic_times(city))
explorer = vg.explore({{"Day": vg.Router(city), "Week": week, {NASTY!r}: vg.Router(slow)}}, deadline=110)
explorer
"""


def figures(trip):
    _, header, rows, _ = printout_of(trip)
    return [cell for column in list(zip(header, *rows, strict=True))[1:] for cell in column]


def ends(tab):
    script = f"Object.values({MAP}._layers).filter(one => one.options.draggable).map(one => one.getLatLng())"
    return [(point["lat"], point["lng"]) for point in tab.evaluate(script)]


def test_the_explorer_in_jupyter_lab(browser, tmp_path):
    network = two_roads(tmp_path, (NASTY, "Back Lane", "Station", "Hospital"))
    router = vg.Router(network)
    vg.save_network(network, tmp_path / "town.gpkg")
    with jupyter_lab(
        tmp_path, CELL, "explorer.save('trip.html'); print('Saved', explorer.comparison.fastest.mean)"
    ) as url:
        tab = browser(url, 1400, 1200)
        run_next_cell(tab)
        tab.wait_for_selector(".vrsp-map canvas")
        tab.wait_for_function(f"{MAP}.getZoom() > 13")
        tab.evaluate(f"void {MAP}.setZoom(15.5, {{animate: false}})")
        for point in (at(0, 20), at(1000, 20)):
            tab.mouse.click(*pixel(tab, point))
            shown = settled(tab)
        trip = router.compare(*ends(tab))
        assert shown == figures(trip)
        assert trip.constrained != trip.fastest
        assert NASTY in tab.inner_text("[data-is=avoided]")
        tab.wait_for_selector(".vrsp-name.route:has-text('Back Lane')")
        assert tab.locator("[data-is=charts] svg").count() == 2

        tab.locator("[data-is=share]").press("End")
        assert (
            settled(tab) == figures(router.compare(*ends(tab), max_variance=trip.fastest.variance)) != shown
        )

        tab.mouse.move(*pixel(tab, ends(tab)[1]))
        tab.mouse.down()
        tab.mouse.move(*pixel(tab, at(1000, 60)), steps=8)
        tab.mouse.up()
        assert settled(tab) == figures(router.compare(*ends(tab), max_std=100))
        assert ends(tab)[1] == pytest.approx(at(1000, 60), abs=1e-4)

        undelayed = settled(tab)
        tab.select_option("[data-is=tool]", "delay")
        tab.fill("[data-is=percent]", "10")
        tab.fill("[data-is=wait]", "2")
        tab.mouse.click(*pixel(tab, at(300, 300)))
        held = vg.add_delay(network, shapely.Point(at(300, 300)[::-1]), chance=0.1, duration=120)
        assert settled(tab) == figures(vg.Router(held).compare(*ends(tab), max_std=100)) != undelayed
        assert tab.inner_text("[data-is=summary] p").startswith("Take the")
        assert "10%, 2 min" in tab.inner_text("[title^=Delay]")
        assert tab.get_attribute("path.delayed-street", "d") != "M0 0"
        tab.mouse.click(*pixel(tab, at(500, 150)))
        assert settled(tab) != undelayed
        assert "No street meets" in tab.inner_text(".vrsp-problems")
        tab.click("[title^=Delay]")
        assert settled(tab) == undelayed
        assert tab.locator("[title^=Delay]").count() == 0

        tab.select_option("[data-is=tool]", "close")
        tab.mouse.click(*pixel(tab, at(700, 0)))
        shut = router.with_network(vg.close_streets(network, shapely.Point(at(700, 0)[::-1])))
        assert settled(tab) == figures(detour := shut.compare(*ends(tab)))
        assert detour.fastest.length > 1400
        tab.select_option("[data-is=tool]", "ends")
        tab.mouse.click(*pixel(tab, at(500, 305)))  # On the route, that closes its street all the same.
        assert settled(tab) == []
        assert "no route" in tab.inner_text("[role=alert].vrsp-problems")
        tab.locator("[title^=Closed]").last.click()
        assert settled(tab) == figures(detour)

        tab.evaluate(f"void {MAP}.setView({list(at(1000, 0))}, 18, {{animate: false}})")
        tab.mouse.move(*pixel(tab, ends(tab)[1]))
        tab.mouse.down()
        tab.mouse.move(*pixel(tab, at(1000, 80)), steps=4)
        tab.mouse.up()
        assert settled(tab) == figures(detour := shut.compare(*ends(tab)))
        assert all(
            tab.evaluate(f"{MAP}.getBounds().contains({list(at(*spot))})") for spot in ((0, 20), (0, 300))
        )

        assert tab.is_hidden("[data-is=hour]")
        tab.select_option("[data-is=times]", "Week")
        week = vg.Router(vg.add_synthetic_times(shut.network))
        for key, moment in (("ArrowRight", "Fri 18:00"), ("Home", "Mon 00:00")):
            tab.locator("[data-is=hour]").press(key)
            assert settled(tab) == figures(week.at(moment).compare(*ends(tab)))
            assert tab.inner_text("[data-is=moment]") == moment
        tab.uncheck("[data-is=hourly]")
        assert settled(tab) == figures(week.compare(*ends(tab)))

        tab.check("[data-is=chances]")
        tab.wait_for_selector("[data-is=key] li")
        tab.select_option("[data-is=times]", NASTY)
        assert settled(tab) != figures(detour)
        assert tab.locator("img[src=x]").count() == 0
        tab.evaluate("void (jupyterapp.shell.currentWidget.content.activeCellIndex = 1)")
        run_next_cell(tab)
        saved = tab.locator(".jp-OutputArea pre", has_text="Saved").inner_text()
        assert float(saved.split()[1]) == pytest.approx(2 * detour.fastest.mean)
        assert (tmp_path / "trip.html").is_file()
        assert not tab.faults
        tab.close()


def test_a_click_on_a_route_closes_its_own_street_and_not_a_nearer_one(tmp_path):
    nodes = {1: (0, 0), 2: (1000, 0), 3: (0, 12), 4: (1000, 12)}
    ways = {1: ([1, 2], {"name": "Main Road"}), 2: ([1, 3, 4, 2], {"name": "Side Road"})}
    explorer = vg.explore(vg.Router(town(tmp_path, nodes, ways)), 1, 2)
    for on_route, closed in (([{"route": 0}], "Main Road"), ([], "Side Road")):
        explorer._asked = explorer._asked | {"closures": [[*at(500, 9), *on_route]]}
        assert explorer.router.network.closures["name"].tolist() == [closed]
        explorer._asked = explorer._asked | {"share": 0.1 + len(on_route) / 2}  # Now the detour is shown.
        assert explorer.router.network.closures["name"].tolist() == [closed]


def test_the_explorer_from_python(tmp_path):
    router = vg.Router(two_roads(tmp_path))
    explorer = vg.explore(router, "Station")
    with pytest.raises(vg.InputError, match="Set both"):
        explorer.save(tmp_path / "trip.html")
    explorer.destination = 3
    assert explorer.comparison.constrained == router.compare("Station", 3).constrained
    assert (explorer.origin, explorer.destination) == ("Station", 3)
    with pytest.raises(vg.InputError, match="needs coordinates"):
        vg.explore(vg.Router(vg.datasets.sourasky()))
