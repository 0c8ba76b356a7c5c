import geopandas as gpd
import pandas as pd
import pytest

import vrsp_geo as vg
from tests.support.towns import at, two_roads

TABLE = pd.DataFrame([("North", *at(0, 300)), ("West", *at(0, 0))], None, ["Name", "Latitude", "Longitude"])
POINTS = gpd.GeoDataFrame(
    TABLE[["Name"]], geometry=gpd.points_from_xy(TABLE["Longitude"], TABLE["Latitude"]), crs=4326
)


@pytest.fixture
def router(tmp_path):
    return vg.Router(two_roads(tmp_path))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.csv", lambda file: TABLE.to_csv(file, sep=";", decimal=",", encoding="utf-16", index=False)),
        ("a.xlsx", lambda file: TABLE.to_excel(file, startrow=1, index=False)),
        ("a.geojson", lambda file: POINTS.to_file(file)),
        ("a.geojson", lambda file: POINTS.to_crs(3857).to_file(file)),
        ("a.gpkg", lambda file: POINTS.to_crs(32636).to_file(file)),
        ("", lambda _: TABLE),
        ("", lambda _: POINTS.to_crs(32636)),
        ("", lambda _: {"North": at(0, 300), "West": "Station"}),
    ],
)
def test_stations_in_any_form(router, tmp_path, name, write):
    given = write(tmp_path / name)
    result = vg.dispatch(router, str(tmp_path / name) if name else given, "Hospital")
    assert dict(result.table[["id", "travel_time"]].to_numpy()) == pytest.approx(
        {"North": 80, "West": 100}, rel=1e-3
    )
    assert result.best == "North"


@pytest.mark.parametrize(
    "header",
    ["Station Name,Latitude (WGS84),Longitude (WGS84)", "Call sign,LAT_DD,LON_DD", "Unit No,POINT_Y,POINT_X"],
)
def test_headers_that_analysts_use_and_a_point_to_be_decided(router, tmp_path, header):
    (tmp_path / "a.csv").write_text(f"{header},Population 2020\nE1,0,30,10\nE2,TBD,TBD,30\n")
    table = vg.dispatch(router, tmp_path / "a.csv", 3).table
    assert (table["id"].tolist(), table["problem"][1]) == (["E1", "E2"], "It has no coordinates.")
    with pytest.warns(vg.VrspWarning, match="75.0% of the demand"):
        assert vg.coverage(router, [1], demand=tmp_path / "a.csv").share == 0.25


def test_kinds_rows_and_text_serve_as_locations(router):
    hospital = router.network.places.query("kind == 'hospital'").iloc[0]
    assert vg.dispatch(router, "fire_station", hospital).routes == {
        "Station": router.route("0, 30", hospital)
    }
    assert "counts the same" in repr(vg.coverage(router, [1], demand=[2, 3]))


def test_among_units_that_are_sure_to_be_in_time_the_fastest_wins(router):
    units = {"steady": 4, "quick": 2}
    assert vg.dispatch(router, units, 3, deadline="10min").best == "quick"
    assert vg.coverage(router, units, "10min", demand=[3]).demand["station"][0] == "quick"


def test_the_objective_changes_the_ranking(router):
    def first(**goal):
        return vg.dispatch(router, {"quick": 2, "steady": 4}, 3, **goal).best

    # 50 s with a variance of 450 s², against 80 s with one of 80 s².
    assert [first(), first(max_std=15), first(percentile=90), first(percentile=99)] == [
        "quick",
        "steady",
        "quick",
        "steady",
    ]
    assert [first(deadline=70), first(deadline=120)] == ["quick", "steady"]


def test_one_bad_point_is_reported_in_its_row(router):
    points = {"fine": 1, "far": at(0, 9000), "blank": (float("nan"),) * 2, "unknown": "Nowhere"}
    table = vg.dispatch(router, points, 3).table
    assert table["rank"].isna().tolist() == table["problem"].notna().tolist() == [False, True, True, True]
    matrix = vg.travel_time_matrix(router, points, [3, "Nowhere"])
    assert matrix["travel_time"].notna().tolist() == [True] + [False] * 7
    assert matrix["problem"][1].startswith("Destination: The network has no node or place named 'Nowhere'")
    assert vg.travel_time_matrix(router, [1], [3], max_std=1)["problem"][0] == "no route within the limit"


def test_namesakes_keep_their_own_rows(router):
    assert vg.dispatch(router, TABLE.assign(Name="Central"), 3).table["id"].tolist() == [
        "Central",
        "Central (2)",
    ]


def test_names_cannot_become_formulas(router, tmp_path):
    names = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "a;=1", "בית"]
    with pytest.warns(vg.VrspWarning, match="at one spot"):
        vg.dispatch(router, dict.fromkeys(names, 1), 3).save(tmp_path / "out.csv")
    saved = pd.read_csv(tmp_path / "out.csv", encoding="utf-8-sig")
    assert saved["id"].tolist() == [*(f"'{name}" for name in names[:5]), *names[5:]]
    assert saved["travel_time"].tolist() == [100] * 7
