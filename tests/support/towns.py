"""Made-up towns as OSM files. Nodes are given in metres east and north of a point on the equator."""

import math
from xml.etree import ElementTree

import numpy as np

import vrsp_geo as vg
from tests.support.outside import CASES

METRE = 1 / math.radians(6_371_009)


def at(east, north):
    """Return the (lat, lon) of a spot."""
    return north * METRE, 30 + east * METRE


def osm_xml(nodes, ways, relations=()):
    """Nodes are id: (east, north[, tags]); ways id: (nodes[, tags]); relations (tags, members)."""
    root = ElementTree.Element("osm", version="0.6")

    def add(parent, kind, tags=None, **attributes):
        element = ElementTree.SubElement(parent, kind, {key: str(one) for key, one in attributes.items()})
        for key, value in (tags or {}).items():
            if value is not None:
                add(element, "tag", k=key, v=value)
        return element

    for number, (east, north, *tags) in nodes.items():
        lat, lon = at(east, north)
        add(root, "node", *tags, id=number, lat=f"{lat:.7f}", lon=f"{lon:.7f}")
    for number, (refs, *tags) in ways.items():
        way = add(root, "way", {"highway": "residential", **dict(*tags)}, id=number)
        for ref in refs:
            add(way, "nd", ref=ref)
    for number, (tags, members) in enumerate(relations, 1):
        relation = add(root, "relation", tags, id=number)
        for kind, ref, role in members:
            add(relation, "member", type=kind, ref=ref, role=role)
    return ElementTree.tostring(root, encoding="unicode")


def restriction(kind, source, via, target, **tags):
    """Return a relation. `via` is a node, or a list of ways."""
    middle = [("way", way, "via") for way in via] if isinstance(via, list) else [("node", via, "via")]
    members = [("way", source, "from"), *middle, ("way", target, "to")]
    return {"type": "restriction", "restriction": kind, **tags}, members


def town(folder, nodes, ways, relations=(), profile="car", period="night"):
    file = folder / "town.osm"
    file.write_text(osm_xml(nodes, ways, relations), "utf-8")
    return vg.add_synthetic_times(vg.network_from_file(file, profile), period)


def two_roads(folder, names=("High Street", "Back Lane", "Station", "Hospital")):
    """From node 1 to 3: by node 2, 100 s with a variance of 900; by 4 and 5, 120 s with one of 120."""
    nodes = {
        1: (0, 0),
        2: (500, 0),
        3: (1000, 0),
        4: (0, 300),
        5: (1000, 300),
        8: (0, 0, {"amenity": "fire_station", "name": names[2]}),
        9: (1000, 0, {"amenity": "hospital", "name": names[3]}),
    }
    network = town(folder, nodes, {1: ([1, 2, 3], {"name": names[0]}), 2: ([1, 4, 5, 3], {"name": names[1]})})
    high = network.edges["osmid"] == 1
    return network.with_times(high.map({True: 50, False: 40}), high.map({True: 450, False: 40}))


def street_points(network, count, seed):
    """Return the (lat, lon) of random spots along the streets."""
    lines = network.edges.geometry.sample(count, random_state=seed)
    return [(point.y, point.x) for point in (line.interpolate(0.37, normalized=True) for line in lines)]


def case(name, **options):
    """Return the router of one of tests/cases, with synthetic night times."""
    return vg.Router(vg.add_synthetic_times(vg.network_from_file(CASES / name, **options), "night"))


def grid(folder, side=8, block=200, main=3):
    """A square of two-way streets with no times, of which every third is a main road. Nodes count from 1."""
    number = np.arange(1, side**2 + 1).reshape(side, side)
    nodes = {int(node): (block * column, block * row) for (row, column), node in np.ndenumerate(number)}
    ways = {
        way: (
            line.tolist(),
            {"highway": "residential" if (way - 1) % side % main else "primary", "name": f"Street {way}"},
        )
        for way, line in enumerate([*number, *number.T], 1)
    }
    (file := folder / "grid.osm").write_text(osm_xml(nodes, ways), "utf-8")
    return vg.network_from_file(file)
