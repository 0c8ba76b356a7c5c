"""Real road layers, judged against their own columns as pandas reads them."""

import gzip
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import shapely

import vrsp_geo as vg
from tests.support.reading import with_warnings


def trips(network, count, nodes=None):
    """Yield the edges of so many routes between random nodes, or from some nodes."""
    router, random, edges = (
        vg.Router(vg.add_synthetic_times(network)),
        np.random.default_rng(0),
        network.edges,
    )
    starts, ends = (
        edges.index.get_level_values("u") if nodes is None else nodes,
        edges.index.get_level_values("v"),
    )
    while count:
        try:
            route = router.route(int(random.choice(starts)), int(random.choice(ends)))
        except vg.NoRouteError:
            continue
        count -= 1
        yield edges.loc[list(route.edges)]


def test_no_trip_in_cambridge_goes_the_wrong_way(data):
    file = data / "lines" / "cambridge_centerlines.geojson.gz"
    with gzip.open(file) as stream:
        layer = gpd.read_file(stream.read())
    one_way = layer[layer["Direction"].isin(["1", "-1"])]
    allowed = np.where(one_way["Direction"] == "1", one_way.geometry, one_way.geometry.reverse())
    points, line = shapely.get_coordinates(allowed, return_index=True)
    steps = np.hstack((points[:-1], points[1:]))[line[:-1] == line[1:]].round(6)
    right, wrong = ({tuple(step) for step in own} for own in (steps, steps[:, [2, 3, 0, 1]]))
    driven = [
        tuple(shapely.get_coordinates(line).ravel().round(6))
        for edges in trips(with_warnings(vg.network_from_file, file)[0], 200)
        for line in edges.geometry
    ]
    assert sum(step in right for step in driven) > 5000
    assert not (wrong - right).intersection(driven)


def test_tallahassee_s_interstate_is_left_only_by_ramps(data):
    file = data / "lines" / "tallahassee_tiger.zip"
    code, network = gpd.read_file(file)["MTFCC"].to_numpy(), with_warnings(vg.network_from_file, file)[0]
    on_interstate = network.edges[code[network.edges["osmid"] - 1] == "S1100"].index.get_level_values("u")
    changes = set()
    for edges in trips(network, 200, on_interstate):
        codes = code[edges["osmid"] - 1]
        changes.update(pairwise(codes))
    assert {after for before, after in changes if before == "S1100"} == {"S1100", "S1630"}
    assert {before for before, after in changes if after == "S1100"} <= {"S1100", "S1630"}


def test_rutland_s_zip_gives_the_coverage_of_its_pbf(data):
    stations = {"Oakham": (52.6695, -0.7195), "Uppingham": (52.5905, -0.7225)}
    from_zip, from_pbf = (
        vg.coverage(vg.Router(vg.add_response_times(vg.network_from_file(file))), stations, deadline="10min")
        for file in (data / "lines" / "rutland_geofabrik.shp.zip", data / "osm" / "rutland.osm.pbf")
    )
    assert 0.2 < from_pbf.on_time_share < 0.8
    assert from_zip.on_time_share == pytest.approx(from_pbf.on_time_share, abs=0.01)
    assert from_zip.share == pytest.approx(from_pbf.share, abs=0.01)
