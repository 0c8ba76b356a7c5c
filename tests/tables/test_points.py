"""Stations and demand as analysts have them."""

import shutil
import zipfile

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import CASES
from tests.support.towns import case

STATION, HERE = "Erottajan paloasema", (60.170, 24.944)
LAYER = gpd.GeoDataFrame({"name": ["A"]}, geometry=gpd.points_from_xy([24.944], [60.170]), crs=4326)


def said(result):
    return " ".join(repr(result).split())


def demand_of(router, demand, **options):
    return vg.coverage(router, [router.network.nodes.index[0]], demand=demand, **options)


def zipped(folder, name, members):
    with zipfile.ZipFile(folder / name, "w") as archive:
        for member in members:
            archive.write(member, f"export/{member.name}")
    return folder / name


def shapefile(folder, name="a.shp"):
    LAYER.to_crs(3067).to_file(folder / "a.shp")
    for part in folder.glob("a.*"):
        part.rename(part.with_stem(name.removesuffix(".shp")))
    return folder / name


@pytest.mark.parametrize(
    "make",
    [
        *(lambda _, name=name: CASES / name for name in ("stations.kml", "the_geom.csv", "socrata.csv")),
        shapefile,
        lambda folder: shapefile(folder, "new!ä;1.shp"),
        lambda folder: zipped(folder, "b.zip", shapefile(folder).parent.glob("a.*")),
        lambda folder: zipped(folder, "b.kmz", [CASES / "stations.kml"]),
        lambda folder: (LAYER.to_file(folder / "a.gdb", driver="OpenFileGDB"), folder / "a.gdb")[1],
        lambda folder: (
            (folder / "a.csv").write_text('name,Location 1\nA,"1 Main St\nTown\n(60.170, 24.944)"'),
            folder / "a.csv",
        )[1],
    ],
)
def test_one_station_in_any_file(helsinki, tmp_path, make):
    stations = vg.coverage(helsinki, str(make(tmp_path))).stations
    assert stations[["id", "y", "x"]].to_numpy().tolist() == [
        ["A", pytest.approx(60.170), pytest.approx(24.944)]
    ]


def test_projected_coordinates_need_their_crs(helsinki):
    with pytest.raises(vg.InputError, match=r"aren't degrees.*crs="):
        vg.add_places(helsinki.network, CASES / "projected.csv")
    place = vg.add_places(helsinki.network, CASES / "projected.csv", crs="EPSG:3067").places.iloc[-1]
    assert (place["y"], place["x"]) == pytest.approx((60.1717, 24.9434), abs=1e-3)
    assert (
        "A"
        in run(
            "dispatch --incident 60.17,24.944 --crs EPSG:3067 --stations",
            CASES / "projected.csv",
            vg.datasets.example_file("helsinki.osm.pbf"),
        ).out
    )


@pytest.mark.parametrize("name", ["gone.kml", "gone.fgb", "./gone", "GONE.CSV"])
def test_a_missing_file_is_no_place(helsinki, name):
    with pytest.raises(FileNotFoundError):
        vg.coverage(helsinki, name)
    with pytest.raises(FileNotFoundError):
        helsinki.route(name, HERE)


@pytest.mark.parametrize(
    ("name", "ids"), [("ids_zero.csv", ["007", "012"]), ("tracts_geoid.csv", ["06081602900", "06081602800"])]
)
def test_ids_come_back_as_given(helsinki, name, ids):
    assert demand_of(helsinki, CASES / name).demand["id"].tolist() == ids
    assert vg.travel_time_matrix(helsinki, CASES / name)["from_id"].unique().tolist() == ids


def test_an_id_beats_a_name_that_repeats():
    assert demand_of(case("island.osm"), CASES / "tracts.geojson").demand["id"].tolist() == ["t1", "t2"]


@pytest.mark.parametrize("suffix", [None, ".csv", ".xlsx", ".parquet", ".gpkg"])
def test_integers_stay_integers_so_that_results_join(helsinki, tmp_path, suffix):
    table = pd.DataFrame(
        {"id": [2**53 + 1 if suffix != ".xlsx" else 9, 5], "lat": [60.170, 60.173], "lon": [24.944, 24.950]}
    )
    source = table if suffix is None else tmp_path / f"a{suffix}"
    if suffix == ".gpkg":
        gpd.GeoDataFrame(
            table[["id"]], geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=4326
        ).to_file(source)
    elif suffix:
        getattr(table, f"to_{suffix[1:].replace('xlsx', 'excel')}")(source, index=False)
    result = vg.coverage(helsinki, source, demand=source)
    for frame, column in (
        (result.demand, "id"),
        (result.demand, "station"),
        (vg.dispatch(helsinki, source, HERE).table, "id"),
    ):
        assert len(table.merge(frame, left_on="id", right_on=column)) == 2
    result.save(tmp_path / "out.gpkg")
    assert pyogrio.read_dataframe(tmp_path / "out.gpkg", "demand")["id"].tolist() == table["id"].tolist()


@pytest.mark.parametrize("header", ["POP2000", "POP20", "TotalPop"])
def test_people_are_not_businesses(helsinki, tmp_path, header):
    (tmp_path / "a.csv").write_text((CASES / "demand_bus_count.csv").read_text().replace("POP2000", header))
    result = demand_of(helsinki, tmp_path / "a.csv")
    assert result.demand["weight"].tolist() == [9000, 1000]
    assert f"weighted by '{header}', not by 'BUS_COUNT'" in said(result)


def test_columns_can_be_chosen_and_rivals_are_not_passed_over_in_silence(helsinki, tmp_path):
    (file := tmp_path / "a.csv").write_text(
        "tract,name,lat,lon,pop_male,pop_total,pop_density\n04,A,60.17,24.944,4,9,77\n"
    )
    with pytest.warns(vg.VrspWarning, match=r"by 'pop_total', not by 'pop_male'\. Choose with weight="):
        assert demand_of(helsinki, file).demand["weight"][0] == 9
    assert demand_of(helsinki, file, id="tract", weight="pop_male").demand[["id", "weight"]].iloc[
        0
    ].tolist() == ["04", 4]
    both = vg.coverage(helsinki, CASES / "socrata.csv", demand=file, id="tract", weight=False)
    assert (both.stations["id"][0], both.demand["id"][0], both.demand["weight"][0]) == ("A", "04", 1)
    with pytest.raises(vg.InputError, match="the column 'ward', which id= names"):
        vg.coverage(helsinki, CASES / "socrata.csv", demand=file, id="ward", weight=False)
    streets = shutil.copy(vg.datasets.example_file("helsinki.osm.pbf"), tmp_path)
    assert (
        "weighted by 'pop_male'" in run("coverage --id tract --weight pop_male --demand", file, streets).out
    )


def test_demand_off_the_map_is_told_apart(helsinki):
    with pytest.warns(vg.VrspWarning, match=r"90\.0% of the demand, are off the map"):
        result = vg.coverage(helsinki, STATION, demand=CASES / "demand_outside.csv")
    assert result.demand["status"].tolist() == ["covered", "off the map"]
    assert "Unreachable 0.0% Off the map 90.0%" in said(result)
    with pytest.raises(vg.InputError, match="None of the 1 demand points is on the map"):
        vg.coverage(helsinki, STATION, demand=[(60.30, 25.05)])


def test_a_column_that_the_job_does_not_use_cannot_refuse_the_file(helsinki, tmp_path):
    assert len(vg.dispatch(helsinki, CASES / "hospitals_minus999.csv", STATION, direction="from").routes) == 2
    (tmp_path / "a.csv").write_text("name,note,lat,lon,Note\nA,x,60.17,24.944,y\n")
    assert vg.dispatch(helsinki, tmp_path / "a.csv", STATION).best == "A"
    (tmp_path / "a.csv").write_text("name,lat,lon,Lat\nA,60.17,24.944,61\n")
    with pytest.raises(vg.InputError, match="two columns named 'lat'"):
        vg.dispatch(helsinki, tmp_path / "a.csv", STATION)


def test_a_file_of_several_layers(helsinki, tmp_path):
    for name in ("old", "new"):
        LAYER.assign(name=name).to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.warns(vg.VrspWarning, match="'old' was read"):
        vg.dispatch(helsinki, tmp_path / "a.gpkg", STATION)
    assert vg.dispatch(helsinki, tmp_path / "a.gpkg", STATION, layer="new").best == "new"


def test_a_unit_that_is_written_twice(tmp_path):
    text = (CASES / "wide_unit_twice.csv").read_text()
    (tmp_path / "wide.csv").write_text(
        text.replace(" (", "（").replace("(", "（").replace(")", "）"), "utf-8"
    )
    for file in (CASES / "wide_unit_twice.csv", tmp_path / "wide.csv"):
        assert vg.read_survey(file).stretches[["u", "v", "mean"]].to_numpy().tolist() == [
            [1, 2, pytest.approx(13.8)],
            [2, 3, pytest.approx(50.4)],
        ]
