import math

import pytest

import vrsp_geo as vg
from tests.support.towns import at, town

LINE = {1: (0, 0), 2: (100, 0), 3: (200, 0), 4: (300, 0), 5: (0, 900), 6: (300, 900)}


def street(tmp_path, profile, tags=(), node_tags=()):
    """Return a town whose way 2, from node 2 to 3, has these tags, and has a long way round it."""
    nodes = LINE | {7: (150, 0, dict(node_tags))}
    return town(tmp_path, nodes, {1: ([2, 1, 5, 6, 4, 3],), 2: ([2, 7, 3], dict(tags))}, profile=profile)


def use(network):
    """Say how way 2 is driven: through it in either direction, only to get to it, or not at all."""
    if 7 not in network.nodes.index:
        return "closed"
    router = vg.Router(network)
    through = [7 in router.route(*ends).nodes for ends in ((1, 4), (4, 1))]
    assert router.route(1, 7).nodes[-1] == router.route(7, 1).nodes[0] == 7
    return {(1, 1): "both", (1, 0): "forward", (0, 1): "backward", (0, 0): "ends"}[tuple(through)]


def parsed(text):
    return [pair.split("=") for pair in text.split()]


@pytest.mark.parametrize(
    ("tags", "car", "emergency"),
    [
        ("", "both", "both"),
        ("oneway=yes", "forward", "forward"),
        ("oneway=true", "forward", "forward"),
        ("oneway=1", "forward", "forward"),
        ("oneway=-1", "backward", "backward"),
        ("oneway=reverse", "backward", "backward"),
        ("oneway=alternating", "both", "both"),
        ("oneway=reversible", "closed", "closed"),
        ("highway=motorway", "forward", "forward"),
        ("highway=motorway oneway=no", "both", "both"),
        ("junction=roundabout", "forward", "forward"),
        ("junction=circular", "forward", "forward"),
        ("oneway=yes oneway:bicycle=no", "forward", "forward"),
        ("oneway=no oneway:motor_vehicle=yes", "forward", "forward"),
        ("oneway=yes oneway:emergency=no", "forward", "both"),
        ("oneway=yes oneway:bus=no", "forward", "both"),
        ("motor_vehicle:backward=no", "forward", "forward"),
        ("access=no", "closed", "closed"),
        ("access=no motorcar=yes", "both", "both"),
        ("access=yes vehicle=no", "closed", "closed"),
        ("vehicle=no motor_vehicle=yes", "both", "both"),
        ("motor_vehicle=yes motorcar=no", "closed", "closed"),
        ("motor_vehicle=agricultural;forestry", "closed", "closed"),
        ("access=no emergency=yes", "closed", "both"),
        ("motor_vehicle=no emergency=designated", "closed", "both"),
        ("emergency=no", "both", "closed"),
        ("access=no psv=yes", "closed", "both"),
        ("highway=busway", "closed", "both"),
        ("highway=service service=emergency_access", "closed", "both"),
        ("highway=pedestrian emergency=yes", "closed", "both"),
        ("access=private", "ends", "ends"),
        ("motor_vehicle=destination", "ends", "ends"),
        ("highway=service service=driveway", "ends", "ends"),
        ("highway=service service=parking_aisle", "ends", "ends"),
        ("highway=footway access=yes", "closed", "closed"),
        ("highway=steps", "closed", "closed"),
        ("highway=track motor_vehicle=yes", "both", "both"),
        ("highway=construction construction=primary", "closed", "closed"),
        ("highway=proposed", "closed", "closed"),
        ("construction=minor", "both", "both"),
        ("highway=service area=yes", "closed", "closed"),
    ],
)
def test_way_tags(tmp_path, tags, car, emergency):
    assert [use(street(tmp_path, one, parsed(tags))) for one in ("car", "emergency")] == [car, emergency]


@pytest.mark.parametrize(
    ("tags", "car", "emergency"),
    [
        ("barrier=bollard", "ends", "ends"),
        ("barrier=bollard emergency=yes", "ends", "both"),
        ("barrier=block motor_vehicle=yes", "both", "both"),
        ("barrier=gate", "both", "both"),
        ("barrier=gate access=private", "ends", "ends"),
        ("barrier=lift_gate locked=yes", "ends", "ends"),
        ("barrier=toll_booth", "both", "both"),
        ("barrier=kerb kerb=lowered", "both", "both"),
        ("barrier=bus_trap bus=yes", "ends", "ends"),
    ],
)
def test_barriers(tmp_path, tags, car, emergency):
    assert [use(street(tmp_path, one, (), parsed(tags))) for one in ("car", "emergency")] == [car, emergency]


@pytest.mark.parametrize(
    ("tags", "forward", "backward"),
    [
        ({"maxspeed": "50"}, 50, 50),
        ({"maxspeed": "30 mph"}, 48.28, 48.28),
        ({"maxspeed": "10 knots"}, 18.52, 18.52),
        ({"maxspeed": "60;50"}, 50, 50),
        ({"maxspeed": "IL:urban"}, 50, 50),
        ({"maxspeed": "DE:zone30"}, 30, 30),
        ({"maxspeed": "walk"}, 7, 7),
        ({"maxspeed": "none"}, 130, 130),
        ({"maxspeed": "0"}, math.nan, math.nan),
        ({"maxspeed": "signals"}, math.nan, math.nan),
        ({"maxspeed": "50", "maxspeed:forward": "70"}, 70, 50),
        ({"maxspeed:backward": "20"}, math.nan, 20),
        ({"maxspeed:type": "GB:nsl_single"}, 96.56, 96.56),
    ],
)
def test_speed_limits(tmp_path, tags, forward, backward):
    limits = street(tmp_path, "car", tags).edges["maxspeed"]
    assert [limits[2, 7, 0], limits[7, 2, 0]] == pytest.approx([forward, backward], abs=0.01, nan_ok=True)


@pytest.mark.parametrize("method", ["exact", "dp", "fptas"])
def test_no_car_park_is_cut_through_to_save_variance(tmp_path, method):
    network = street(tmp_path, "emergency", {"highway": "service", "service": "parking_aisle"})
    router = vg.Router(network.with_times(10, 100.0 * (network.edges["osmid"] == 1)))
    with pytest.raises(vg.InfeasibleLimitError):
        router.route(1, 4, max_variance=250, method=method)
    assert router.route(1, at(175, 0), method=method).nodes == [1, 2, 7, 3]


def test_the_load_summary(tmp_path):
    nodes = LINE | {8: (0, 2000), 9: (100, 2000)}
    ways = {
        1: ([1, 2, 3], {"maxspeed": "30"}),
        2: ([3, 4, 99, 5, 6], {"access:conditional": "no @ (22:00-06:00)"}),
        3: ([8, 9], {"highway": "steps"}),
    }
    summary = town(tmp_path, nodes, ways).summary
    assert (summary.streets_kept, summary.streets_skipped, summary.ways_cut, summary.conditional_ways) == (
        2,
        1,
        1,
        1,
    )
    assert (summary.length, summary.speeds_assumed, summary.outside_main) == pytest.approx(
        (600, 4 / 6, 0.5), 1e-3
    )
