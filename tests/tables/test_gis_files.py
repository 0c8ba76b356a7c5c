"""GIS files are read whole, as they were written, and without opening anything else."""

import json
import socketserver
import sqlite3
import threading
import zipfile
from contextlib import closing

import geopandas as gpd
import pytest
import shapely

import vrsp_geo as vg
from tests.support.outside import CASES
from tests.support.reading import with_warnings

SPOTS = [shapely.Point(24.9452, 60.1652), shapely.Point(24.95, 60.176)]


@pytest.fixture
def ids(helsinki):
    return lambda source, **options: (
        vg.dispatch(helsinki, source, (60.17, 24.94), **options).table.sort_values("id")["id"].tolist()
    )


def points(*names):
    return gpd.GeoDataFrame({"name": names}, geometry=SPOTS[: len(names)], crs=4326)


@pytest.mark.parametrize("has_cpg", [True, False])
@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["איכילוב", "תחנה מרכזית"], "cp1255"),
        (["Kävelykatu", "Töölö"], "utf-8"),
        (["Kävelykatu", "Töölö"], "cp1252"),
    ],
)
def test_a_shapefile_s_names_are_whole(ids, tmp_path, names, encoding, has_cpg):
    raw = [name.encode(encoding).decode("latin-1") for name in names]
    points(*raw).to_file(file := tmp_path / "a.shp", encoding="ISO-8859-1")
    file.with_suffix(".cpg").write_text(encoding.removeprefix("cp"))
    if not has_cpg:
        file.with_suffix(".cpg").unlink()
    found, said = with_warnings(ids, file)
    assert (found, f"read as {encoding}" in said) == (names, not has_cpg and encoding != "utf-8")


def test_a_geojson_takes_its_encoding(tmp_path):
    layer = gpd.read_file(CASES / "lines" / "oneway_sens.geojson").assign(name="רחוב הרצל", highway="primary")
    (file := tmp_path / "a.geojson").write_bytes(layer.to_json(ensure_ascii=False).encode("cp1255"))
    assert set(vg.network_from_file(file, encoding="cp1255").edges["name"]) == {"רחוב הרצל"}


@pytest.mark.parametrize("names", [["01-02-03", "2024-05-06"], ["12:01", "12:02"], [7, 2**60]])
def test_a_geojson_s_ids_come_back_as_given(ids, tmp_path, names):
    (file := tmp_path / "a.geojson").write_text(points(*names).to_json())
    assert ids(file) == names


def test_the_folder_that_fits_is_read_and_named(ids, tmp_path):
    folders = "".join(
        f"<Folder><name>{folder}</name><Placemark><name>{folder[0]}</name><Point><coordinates>24.9452,60.1652"
        "</coordinates></Point></Placemark></Folder>"
        for folder in ("Hydrants", "Stations")
    )
    (file := tmp_path / "a.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    found, said = with_warnings(ids, file)
    assert (found, "'Stations' was read" in said) == (["S"], True)
    assert ids(file, layer="Hydrants") == ["H"]


def test_areas_are_the_polygons_of_a_file(helsinki, tmp_path):
    points("A", "B").to_file(file := tmp_path / "town.gpkg", layer="first")
    wards = gpd.read_file(vg.datasets.example_file("helsinki_wards_generated.geojson"))
    wards.to_file(file, layer="second")
    table = vg.coverage(helsinki, points("A")).by_area(file)
    assert (len(table), "'second' was read" in " ".join(table.attrs["notes"])) == (len(wards), True)


@pytest.mark.parametrize("suffix", [".gpkg", ".fgb", ".gml", ".tab", ".gdb", ".kml", ".parquet", ".geojsonl"])
def test_each_supported_format_reads_and_gains_no_file(ids, tmp_path, suffix):
    file, frame = tmp_path / f"a{suffix}", points("A", "B")
    frame.to_parquet(file) if suffix == ".parquet" else frame.to_file(
        file, driver={".gdb": "OpenFileGDB", ".kml": "KML"}.get(suffix)
    )
    before = sorted(tmp_path.rglob("*"))
    assert (ids(file), sorted(tmp_path.rglob("*"))) == (["A", "B"], before)


def test_topojson_reads(ids, tmp_path):
    shape = {"type": "Point", "coordinates": [24.9452, 60.1652], "properties": {"name": "A"}}
    objects = {"stations": {"type": "GeometryCollection", "geometries": [shape]}}
    (file := tmp_path / "a.json").write_text(json.dumps({"type": "Topology", "objects": objects, "arcs": []}))
    assert ids(file) == ["A"]


@pytest.mark.parametrize("part", [".shp", ".shx", ".dbf", ".gpkg", ".geojson", ".fgb"])
def test_a_file_that_is_cut_off_is_called_so(tmp_path, part):
    file = tmp_path / f"a{'.shp' if part in ('.shx', '.dbf') else part}"
    vg.datasets.helsinki().edges.reset_index()[["name", "highway", "oneway", "geometry"]].astype(
        {"name": str, "highway": str}
    ).to_file(file)
    whole = file.with_suffix(part).read_bytes()
    file.with_suffix(part).write_bytes(whole[: len(whole) * 9 // 10])
    with pytest.raises(vg.InputError, match="damaged"):
        vg.network_from_file(file)


@pytest.fixture
def address():
    """Yield a loopback address, and fail if anything connects to it."""
    visits = []
    with socketserver.TCPServer(("127.0.0.1", 0), lambda *call: visits.append(call)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}/a"
        server.shutdown()
    assert not visits


def test_a_linked_crs_is_not_fetched(ids, address, tmp_path):
    crs = {"type": "link", "properties": {"href": f"{address}/epsg/3067/", "type": "proj4"}}
    (file := tmp_path / "a.geojson").write_text(
        json.dumps(json.loads(points("A").to_crs(3067).to_json()) | {"crs": crs})
    )
    assert ids(file) == ["A"]


def test_a_schema_is_not_fetched(ids, address, tmp_path):
    points("A").to_file(file := tmp_path / "a.gml")
    file.with_suffix(".xsd").unlink()
    schema = f"{address}?SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a"
    file.write_text(file.read_text().replace(" a.xsd", f" {schema}"))
    assert ids(file) == ["A"]


@pytest.mark.parametrize(
    "name", ["a.geojson", "a.shp", "a.gpkg", "a.kml", "a.gml", "a.tab", "a.fgb", "a.zip"]
)
def test_a_file_that_points_elsewhere_is_refused(ids, address, tmp_path, name):
    points("secret").to_file(other := tmp_path / "other.gpkg", layer="a")
    for source in (address, other):
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
        text = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
        (file := tmp_path / name).write_text(text)
        if name == "a.zip":
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr("a.shp", text)
        for read in (ids, vg.network_from_lines):
            with pytest.raises(vg.InputError, match="points to other files"):
                read(file)


def test_a_geopackage_s_table_stands_for_no_other_file(ids, tmp_path):
    points("A").to_file(file := tmp_path / "a.gpkg")
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        sql = "CREATE VIRTUAL TABLE b USING VirtualOGR('other.gpkg')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'b', 'b', 0, ?)", [sql])
    with pytest.raises(vg.InputError, match="points to other files"):
        ids(file)
