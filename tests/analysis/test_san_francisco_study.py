import re

import pytest
import shapely

import vrsp_geo as vg
from tests.support import san_francisco
from tests.support.command import run
from tests.support.evidence import text_of_page, text_of_report

pytestmark = pytest.mark.usefixtures("data")


def test_one_command_gives_the_verdict_of_the_log(data, tmp_path):
    files = (
        f"'{data}/osm/san_francisco.graphml.gz' --stations '{san_francisco.STATIONS}' --log "
        f"'{san_francisco.EXPORT}'"
    )
    rows = "--units E{station} --where 'Unit Type=ENGINE' --where Priority=3,E"
    run(f"report {files} {rows} --fit --deadline 4:20 -o", tmp_path / "report.html")
    text, seconds = text_of_page(tmp_path / "report.html"), san_francisco.first_engines()
    assert re.search(
        rf"{(seconds <= 260).mean():.1%} of {len(seconds):,} real incidents .* falls short of a standard",
        text,
    )
    assert "meets a standard" not in text
    assert "of the time, as the log shows" in text


def test_a_station_that_is_shut_in_comes_first_and_keeps_its_row(tmp_path):
    router, log = vg.Router(vg.add_response_times(san_francisco.streets())), san_francisco.engines()
    closed = router.with_network(vg.close_streets(router.network, shapely.Point(-122.3872, 37.7474)))
    before, after = (vg.coverage(one, san_francisco.STATIONS, demand=log) for one in (router, closed))
    text = text_of_report(before.compare(after), tmp_path / "report.html")
    assert text.index("Station 25 is shut in") < text.index("%")
    assert re.search(r"25 \(shut in\) \d+ \d+ [\d.]+% [\d.]+% [\d.]+% -\d", text)
    real = (san_francisco.first_engines() <= 240).mean()
    stated = float(re.search(rf"from the real {real:.1%} to about ([\d.]+)%", text)[1]) / 100
    assert stated == pytest.approx(real + after.on_time_share - before.on_time_share, abs=0.0015)
    assert log.busy.mean() == pytest.approx(0.05, abs=0.005)
    given = vg.coverage(router, san_francisco.STATIONS, demand=log, busy=log.busy)
    assert given.on_time_share == before.on_time_share


def test_times_that_were_fitted_on_other_days_agree_with_the_log():
    real, modelled, stations_that_agree = san_francisco.held_out_study("fitting", "judging")
    assert modelled == pytest.approx(real, abs=0.015)
    assert stations_that_agree >= 0.9
