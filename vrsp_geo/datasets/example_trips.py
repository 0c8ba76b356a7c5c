"""The trips that the examples show."""

HELSINKI_STATION = (60.16515, 24.94518)
# A what-if, of which nothing was measured: the street, the chance and the seconds.
HELSINKI_DELAY = ("Lönnrotinkatu", 0.15, 180.0)
# The first incident was chosen as one where that delay makes a steadier route pay, and the second as one
# where the detour is too long to pay. On most trips the routes hardly differ.
HELSINKI_TRIPS = ((60.1654, 24.9356), (60.1673, 24.94))

# The paper gives no coordinates. The station and the hospital are where OpenStreetMap has them (node
# 6781468786 and way 26599740); the accident is a point of our choosing.
SOURASKY_HOSPITAL = (32.0804, 34.7897)
SOURASKY_MISSION = {
    "Fire station (Tel Aviv)": (32.0725, 34.7849),
    "Accident (an example)": (32.0894, 34.7754),
    "Sourasky Medical Center": SOURASKY_HOSPITAL,
}

TABLE_1_LIMIT = 1.5
"""A limit, in min², that the fastest route of Table 1 exceeds. The paper's own, 4, doesn't bind."""

TABLE_1_LAYOUT = {
    1: (0, 0),
    2: (1, 0),
    3: (2, 0),
    4: (1.5, -1),
    5: (2.5, 1),
    6: (3, 0),
    7: (4, 0),
    8: (5, 1),
    9: (5, -1),
    10: (6, 0),
}
"""Where the diagram puts the nodes of Table 1. These are not coordinates."""
